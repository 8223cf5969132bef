"""Photic driving at each flash rate of a study."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calcarine.analysis.photic.lines import Line, Window, measure_line
from calcarine.analysis.quality import Quality, no_eeg_reason
from calcarine.analysis.signals.dsp import mains_lines, notch_gain
from calcarine.analysis.signals.leads import Leads
from calcarine.analysis.signals.montage import Derivation, as_recorded, mixing
from calcarine.numerics import Z_95
from calcarine.recording.electrodes import mirror_of, side_of, site_named
from calcarine.results.base import NotAssessed
from calcarine.results.photic import Harmonic, Photic, PhoticResponse, Sides
from calcarine.settings import Settings
from calcarine.study.stimuli.lights import Light, lights_of
from calcarine.study.visit import Study

_ROWS = (("O1", "Oz", "O2"), ("PO7", "PO3", "POz", "PO4", "PO8"), ("P3", "Pz", "P4"))
_HARMONICS = (1, 2, 3)
_WINDOW_S = (2.0, 10.0)
_LEAST_FLASHES = 4
_CLEAR_OF_MAINS_HZ = 1.5
_REST_WINDOWS = (3, 24)
_HIGHEST_SHARE = 0.45
"""Of the sampling rate. Above it an amplifier's own filter takes the response away."""
_SHORTEST_SHARE = 0.9
"""Of the shortest window, which whole flashes seldom fill."""
# Muscle and blinks make no line, and strong driving at a fast rate may itself be marked as muscle.
_SPOILING = ("movement", "pop", "clipping", "dropout")


@dataclass(frozen=True)
class _Source:
    """The back of the head in one recording."""

    quality: Quality
    derivations: list[Derivation]
    mains_hz: list[float | None]

    @property
    def leads(self) -> Leads:
        return Leads(self.quality.recording, mixing(self.derivations)[0])

    @property
    def lines_hz(self) -> list[float]:
        return [line for hz in self.mains_hz for line in mains_lines(hz, self.leads.rate_hz)]

    def obstacle(self, frequency_hz: float) -> str | None:
        channels = [self.quality.recording.channels[index] for index in self.leads.channels]
        if frequency_hz > _HIGHEST_SHARE * min(channel.rate_hz for channel in channels):
            return "the recording is sampled too slowly for this rate"
        if any(abs(frequency_hz - line) < _CLEAR_OF_MAINS_HZ for line in self.lines_hz):
            return "a response at this rate cannot be told from mains"
        return None

    def window(self, start_s: float, length_s: float, flash_hz: float) -> Window | None:
        leads, end_s = self.leads, start_s + length_s
        segment = leads.recording.segment_at(start_s)
        if segment is None or end_s > segment.end_s:
            return None
        for mark in self.quality.marks:
            during = mark.start_s < end_s and mark.end_s > start_s
            if during and mark.kind in _SPOILING and set(mark.channels) & set(leads.channels):
                return None
        first = round((start_s - segment.start_s) * leads.rate_hz)
        block = leads.around(segment, first, round(length_s * leads.rate_hz) + 1)
        gain = notch_gain(block.spectrum.frequencies_hz, self.lines_hz, 0.6)
        values = mixing(self.derivations)[1] @ block.spectrum.filtered(gain)[:, block.core]
        return Window(values, leads.rate_hz, flash_hz)

    def rest(self, length_s: float, flash_hz: float) -> Iterator[Window]:
        for segment in self.quality.recording.segments:
            start_s = segment.start_s
            for low_s, high_s in [*self.quality.not_resting_s, (segment.end_s, segment.end_s)]:
                while start_s + length_s <= min(low_s, segment.end_s):
                    if window := self.window(start_s, length_s, flash_hz):
                        yield window
                    start_s += length_s
                start_s = max(start_s, high_s)


def measure_photic(
    study: Study, qualities: list[Quality], settings: Settings
) -> Photic | NotAssessed:
    """Of the details' conditions if they name this stimulus, and else of the marked flashes."""
    lights = study.stimuli.flashes if study.details.stimulus.kind == "photic" else []
    marked = lights_of([train for q in qualities for train in q.course.flashes])
    # Notes that give no lengths still give the customary ones.
    are_unusable = not study.details.conditions and all(light.problem for light in lights)
    if not lights or (are_unusable and any(light.frequency_hz for light in marked)):
        lights = marked
    if not lights:
        return NotAssessed(
            reason="no marker names a flash rate or follows the flashes; "
            "list the markers and their 'frequency_hz' under 'conditions' in the details"
        )
    if not any(quality.sound for quality in qualities):
        return NotAssessed(reason=no_eeg_reason(qualities))
    sources = {
        number: _Source(quality, derivations, _mains(study, quality))
        for number, quality in enumerate(qualities)
        if (derivations := _posterior(quality))
    }
    if not sources:
        return NotAssessed(reason="no sound electrode is known to lie at the back of the head")
    return Photic(
        false_positive_rate=settings.photic.significance,
        responses=[_respond(light, sources, settings) for light in lights],
    )


def _mains(study: Study, quality: Quality) -> list[float | None]:
    return [*{study.details.mains_hz, quality.mains_detected_hz} - {None}] or [None]


def _posterior(quality: Quality) -> list[Derivation]:
    for row in _ROWS:
        found = [as_recorded(quality.recording, site, quality.unsound) for site in row]
        if any(found):
            return [derivation for derivation in found if derivation]
    return []


def _respond(light: Light, sources: dict[int, _Source], settings: Settings) -> PhoticResponse:
    def untested(reason: str) -> PhoticResponse:
        return PhoticResponse(
            name=light.name, frequency_hz=light.frequency_hz, driving=None, reason=reason
        )

    periods = [p for p in light.periods if p.recording in sources and p.duration_s]
    if light.problem or not periods or not light.frequency_hz:
        return untested(light.problem or "its recording has no sound posterior electrode")
    flash_hz, source = light.frequency_hz, sources[periods[0].recording]
    if obstacle := source.obstacle(flash_hz):
        return untested(obstacle)
    names = [derivation.name for derivation in source.derivations]
    periods = [p for p in periods if [d.name for d in sources[p.recording].derivations] == names]
    usual_s = float(np.quantile([p.duration_s for p in periods], 0.25, method="lower"))
    flashes = int(usual_s / np.ceil(usual_s / _WINDOW_S[1] - 0.05).clip(1) * flash_hz + 0.02)
    length_s = flashes / flash_hz
    if length_s < _SHORTEST_SHARE * _WINDOW_S[0] or flashes < _LEAST_FLASHES:
        return untested(f"a train must last {_WINDOW_S[0]:g} s and hold {_LEAST_FLASHES} flashes")
    cut = (
        sources[p.recording].window(p.start_s + n * length_s, length_s, p.frequency_hz or flash_hz)
        for p in periods
        for n in range(int(p.duration_s / length_s + 0.03))
    )
    if not (windows := [window for window in cut if window]):
        return untested("every train is cut short, or spoilt by movement or a loose electrode")
    rest = [
        w for w, _ in zip(source.rest(length_s, flash_hz), range(_REST_WINDOWS[1]), strict=False)
    ]
    lines = {h: measure_line(windows, h) for h in _HARMONICS if not source.obstacle(h * flash_hz)}
    chances = {
        h: line.p_values(measure_line(rest, h) if len(rest) >= _REST_WINDOWS[0] else None)
        * (len(lines) * len(names))
        for h, line in lines.items()
    }
    least, limit = np.min(list(chances.values()), axis=0), settings.photic.significance
    best = int(least.argmin())
    driven = [lines[h] for h in lines if chances[h].min() < limit]
    return PhoticResponse(
        name=light.name,
        frequency_hz=flash_hz,
        driving=bool(driven),
        snr=lines[1].snr[best],
        p_value=min(1.0, least[best]),
        channel=source.derivations[best].active,
        analysed_s=len(windows) * length_s,
        harmonics=[
            Harmonic(
                frequency_hz=h * flash_hz,
                snr=lines[h].snr[best],
                amplitude_uv=lines[h].excess[best] ** 0.5 if chances[h][best] < limit else None,
                driving=bool(chances[h][best] < limit),
            )
            if h in lines
            else Harmonic(frequency_hz=h * flash_hz)
            for h in _HARMONICS
        ],
        sides=_sides(source.derivations, driven, settings.bands.asymmetry_ratio),
        length_assumed=any(period.length_assumed for period in periods),
    )


def _sides(derivations: list[Derivation], driven: list[Line], ratio: float) -> Sides | None:
    sites = [derivation.active for derivation in derivations]
    pairs = [
        [sites.index(site), sites.index(mirror_of(site))]
        for site in sites
        if side_of(site) == "left" and mirror_of(site) in sites
    ]
    if not pairs or not driven:
        return None
    pair = pairs[0]
    ours, theirs = (derivations[row].reference for row in pair)
    if ours != theirs and not _mirrored(ours, theirs):
        return None
    sizes = np.sqrt(np.sum([line.excess[pair] for line in driven], axis=0))
    at_most = np.sqrt(np.sum([line.power[pair] for line in driven], axis=0))
    variances = np.max([line.beside[pair] / (2 * line.windows) for line in driven], axis=0)
    low, high = np.argsort(sizes)
    margin = Z_95 * np.sqrt(variances[high] + ratio**2 * variances[low])
    weaker: Literal["left", "right"] = "right" if low else "left"
    return Sides(
        left=sites[pair[0]],
        right=sites[pair[1]],
        left_uv=sizes[0],
        right_uv=sizes[1],
        left_to_right=sizes[0] / sizes[1] if sizes[low] > 2 * np.sqrt(variances[low]) else None,
        weaker=weaker if sizes[high] - ratio * at_most[low] > margin else None,
    )


def _mirrored(first: str, second: str) -> bool:
    return site_named(first) is not None and mirror_of(first) == second
