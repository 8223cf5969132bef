"""A few pages of the EEG itself, so that a reader can check what was marked."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from calcarine.analysis.artifacts.summary import list_transients
from calcarine.analysis.episodes.search import overlapping
from calcarine.analysis.episodes.summary import summarise_episodes
from calcarine.analysis.quality import Quality
from calcarine.analysis.signals import beats
from calcarine.analysis.signals.dsp import (
    Spectrum,
    band_gain,
    without_mains,
)
from calcarine.analysis.signals.ecg import Span, clearest_strip
from calcarine.analysis.signals.montage import mixing
from calcarine.analysis.signals.scalp import Scalp
from calcarine.results.base import NotAssessed
from calcarine.results.eeg import PAGE_S, Bands, EcgTrace, Excerpt
from calcarine.results.episodes import Episode, Episodes
from calcarine.study.phases import STATES
from calcarine.study.stimuli.notes import notes_of, tells_of_an_event

BAND_HZ = (0.5, 35.0)
_ECG_BAND_HZ = (1.0, 35.0)
"""A chest lead wanders more than the EEG, and the wander would take up its row."""
_RATE_HZ = 100
_MOST_EPISODES, _MOST_TRANSIENTS = 3, 2
_LEAD_IN_S = 2


@dataclass(frozen=True)
class _Wanted:
    recording: int
    at_s: float
    reason: str
    before_s: float = 0
    typical: bool = False


def choose_excerpts(qualities: list[Quality], bands: Bands | NotAssessed) -> list[Excerpt]:
    """The most remarkable first: episodes, a noted event and sharp transients; then a page of
    background, and the page with most kinds of artifact. Nothing is shown twice."""
    excerpts: list[Excerpt] = []
    for wanted in (*_remarkable(qualities), *_typical(bands), *_ordinary(qualities)):
        if not any(_repeats(wanted, shown) for shown in excerpts):
            excerpts += filter(None, [_excerpt(wanted, qualities[wanted.recording])])
    return excerpts


def _repeats(wanted: _Wanted, shown: Excerpt) -> bool:
    """Whether a page already shows this moment, or serves as the one page of background."""
    if wanted.reason == shown.reason == "cleanest":
        return True
    earliest_s = -PAGE_S / 2 if wanted.typical else 0
    return shown.recording == wanted.recording and (
        earliest_s <= wanted.at_s - shown.start_s < PAGE_S - 1
    )


def _typical(bands: Bands | NotAssessed) -> Iterator[_Wanted]:
    """Choices for the page of background. Without any, the page with least artifact serves."""
    if isinstance(bands, Bands):
        for page in bands.typical_pages:
            yield _Wanted(page.recording, page.start_s, "cleanest", typical=True)


def _remarkable(qualities: list[Quality]) -> Iterator[_Wanted]:
    episodes = summarise_episodes(qualities)
    ranked = sorted(episodes.events, key=lambda e: e.rank) if isinstance(episodes, Episodes) else []
    # One of each kind and place, before a second of any.
    firsts = list({(e.kind, e.place): e for e in reversed(ranked)}.values())
    for episode in sorted(ranked, key=lambda e: e not in firsts)[:_MOST_EPISODES]:
        yield _Wanted(episode.recording, _most_telling_s(episode), "episode", _LEAD_IN_S)
    noted = (
        _Wanted(number, note.onset_s, "note", PAGE_S // 2)
        for number, quality in enumerate(qualities)
        for note in notes_of(quality.recording)
        if tells_of_an_event(note.text)
    )
    yield from islice(noted, 1)
    transients = sorted(list_transients(qualities), key=lambda t: t.rank or 0)
    for place, transient in enumerate(transients[:_MOST_TRANSIENTS]):
        if transient.convincing or not place:
            yield _Wanted(transient.recording, transient.peak_s, "sharp_transient", PAGE_S // 2)


def _most_telling_s(episode: Episode) -> float:
    """Where it becomes plain. One that is so from the recording's start is shown at its middle."""
    plain_s = episode.start_s + episode.lead_in_s
    under_way = plain_s < _LEAD_IN_S and episode.end_s > 2 * PAGE_S
    return (episode.end_s - PAGE_S) / 2 + _LEAD_IN_S if under_way else plain_s


def _ordinary(qualities: list[Quality]) -> Iterator[_Wanted]:
    if candidates := [number for number, quality in enumerate(qualities) if quality.sound]:
        number = max(candidates, key=lambda n: qualities[n].recording.duration_s)
        yield from (_Wanted(number, *page) for page in _pages(qualities[number]))


def _pages(quality: Quality) -> list[tuple[float, str]]:
    segments = quality.recording.segments
    longest_s = min(PAGE_S, max(segment.duration_s for segment in segments))
    starts = np.concatenate(
        [np.arange(s.start_s, s.end_s - longest_s + 1e-6, PAGE_S) for s in segments]
    )
    starts = starts[~overlapping(quality.episodes, starts, starts + longest_s)]
    if not len(starts):
        return []
    lost, kinds = np.zeros(len(starts)), [set[str]() for _ in starts]
    for mark in quality.marks:
        overlaps_s = np.minimum(starts + longest_s, mark.end_s) - np.maximum(starts, mark.start_s)
        for page in np.flatnonzero(overlaps_s > 1e-3).tolist() if mark.spoils else ():
            lost[page] += len(mark.channels) * overlaps_s[page]
            kinds[page].add(mark.kind)
    closed = np.minimum(
        quality.course.eyes_at(starts), quality.course.eyes_at(starts + longest_s - 0.1)
    ) == STATES.index("closed")
    # Among equals, the page nearest the middle: a recording's ends are its least typical.
    off_centre = np.abs(np.linspace(-0.5, 0.5, len(starts)))
    not_resting = np.zeros(len(starts), bool)
    for low_s, high_s in quality.not_resting_s:
        not_resting |= (starts < high_s) & (starts + longest_s > low_s)
    cleanest = int(np.lexsort((off_centre, lost, ~closed, not_resting))[0])
    busiest = max(range(len(starts)), key=lambda page: (len(kinds[page]), lost[page]))
    pages = [(float(starts[cleanest]), "cleanest")]
    if kinds[busiest]:
        pages.append((float(starts[busiest]), "artifacts"))
    return pages


def _excerpt(wanted: _Wanted, quality: Quality) -> Excerpt | None:
    segment = quality.recording.segment_at(wanted.at_s + 1e-6)
    if segment is None or not (quality.search or quality.sound):
        return None
    length_s = min(PAGE_S, segment.duration_s)
    offset_s = max(0.0, int(wanted.at_s - wanted.before_s) - segment.start_s)
    offset_s = min(offset_s, segment.duration_s - length_s)
    # An episode is shown as it was searched, with no channel left out for its noise.
    unrejected = quality.search and (wanted.reason == "episode" or not quality.sound)
    scalp = (
        quality.search.scalp
        if quality.search and unrejected
        else Scalp.of(quality.recording, quality.sound)
    )
    leads, weights = scalp.leads, mixing(scalp.rows)[1]
    block = leads.around(segment, round(offset_s * leads.rate_hz), round(length_s * leads.rate_hz))
    spectrum = Spectrum.of(weights @ block.values, leads.rate_hz)
    hz = spectrum.frequencies_hz
    values = spectrum.filtered(band_gain(hz, *BAND_HZ) * without_mains(hz, leads.rate_hz))
    places = block.core.start + np.arange(int(length_s * _RATE_HZ)) * leads.rate_hz / _RATE_HZ
    rows = [
        np.rint(np.interp(places, np.arange(len(row)), row)).astype(int).tolist() for row in values
    ]
    return Excerpt.model_validate(
        {
            "recording": wanted.recording,
            "reason": wanted.reason,
            "start_s": segment.start_s + offset_s,
            "rate_hz": _RATE_HZ,
            "bipolar": scalp.bipolar,
            "typical": wanted.typical,
            "rows": dict(zip((row.name for row in scalp.rows), rows, strict=True)),
            "ecg": _ecg(Span(quality.recording, segment, segment.start_s + offset_s, length_s)),
        }
    )


def _ecg(page: Span) -> EcgTrace | None:
    """The lead that shows the beats best. One that shows none is drawn too, as it is."""
    strip = clearest_strip(page)
    if strip is None or page.length_s * _RATE_HZ < 1:
        return None
    wave = strip.wave(_ECG_BAND_HZ)[0]
    places = np.arange(int(page.length_s * _RATE_HZ)) * beats.RATE_HZ / _RATE_HZ
    drawn = np.interp(places, np.arange(len(wave)), wave)
    middle, half = (drawn.max() + drawn.min()) / 2, np.ptp(drawn) / 2
    fitted = np.rint(100 * (drawn - middle) / (half or 1))
    return EcgTrace(name=strip.name, values=fitted.astype(int).tolist())
