"""Reading and filtering one page. Only its own samples and a margin are read."""

import math
from bisect import bisect_right
from collections.abc import Collection, Iterator
from itertools import compress, takewhile

import numpy as np

from calcarine.analysis.display.montages import Line
from calcarine.analysis.signals.dsp import Spectrum, band_gain, mains_lines, notch_gain
from calcarine.analysis.signals.leads import Leads
from calcarine.analysis.signals.montage import mixing
from calcarine.errors import InputError
from calcarine.numerics import fast_length
from calcarine.recording import Floats, Mask, Recording, Segment
from calcarine.recording.spans import runs_of
from calcarine.results.display import Row, Stretch, View

MOST_SAMPLES = 10_000_000
"""That one page may read, margins included. It keeps a page's memory near 300 MB."""
_MARGIN_S, _SETTLING_CYCLES = 2.0, 2.0
"""The margin is this long, or this many periods of the high-pass's corner."""
_NOTCH_WIDTH_HZ = 2.0
_HIGH_AS = {"eeg": 1.0, "tenth": 0.1, "fitted": 1.0}


def read_page(
    recording: Recording, lines: list[Line], view: View, points: int, faulty: Collection[int] = ()
) -> list[Row]:
    """Each row has about `points` values at most. Nothing is filtered across a gap."""
    if view.highpass_hz and view.lowpass_hz and view.highpass_hz >= view.lowpass_hz:
        raise InputError("The high-pass must be below the low-pass.")
    alike: dict[tuple[float, bool], list[int]] = {}
    for place, line in enumerate(lines):
        rate_hz = Leads(recording, list(line.derivation.weights)).rate_hz
        alike.setdefault((rate_hz, line.filtered), []).append(place)
    _check_size(recording, lines, view)
    stretches: list[list[Stretch]] = [[] for _ in lines]
    for (_, filtered), places in alike.items():
        own = [lines[place] for place in places]
        # A sensor's or photodiode's steps are shown as they are.
        seen_as = view if filtered else View(start_s=view.start_s, seconds=view.seconds)
        for segment in _segments(recording, view):
            for row, stretch in _stretches(recording, own, segment, seen_as, points):
                stretches[places[row]].append(stretch)
    return [
        Row(
            name=line.derivation.name,
            group=line.group,
            scale=line.scale,
            stretches=found,
            faulty=line.rests_on(faulty),
        )
        for line, found in zip(lines, stretches, strict=True)
    ]


def interrupted(recording: Recording, lines: list[Line], view: View) -> set[int]:
    """The channels that have lost samples on this page."""
    _check_size(recording, lines, view)
    leads = Leads(recording, mixing([line.derivation for line in lines if line.group >= 0])[0])
    found: set[int] = set()
    for segment in _segments(recording, view):
        span = _samples_of(leads, segment, view)
        if span and (missing := leads.read(segment, span.start, span.stop)[1]) is not None:
            found.update(compress(leads.channels, np.asarray(missing.any(axis=1))))
    return found


def _samples_of(leads: Leads, segment: Segment, view: View) -> range:
    first = math.floor((view.start_s - segment.start_s) * leads.rate_hz)
    stop = math.ceil((view.end_s - segment.start_s) * leads.rate_hz) + 1
    return range(max(0, first), min(leads.length_of(segment), stop))


def _margin_s(view: View) -> float:
    return max(_MARGIN_S, _SETTLING_CYCLES / (view.highpass_hz or math.inf))


def _check_size(recording: Recording, lines: list[Line], view: View) -> None:
    channels = {index for line in lines for index in line.derivation.weights}
    per_s = sum(recording.channels[index].rate_hz for index in channels)
    if (count := per_s * (view.seconds + 2 * _margin_s(view))) > MOST_SAMPLES:
        raise InputError(
            f"This page needs {count / 1e6:.0f} million samples, and the limit is "
            f"{MOST_SAMPLES // 10**6} million. Choose a shorter page, a higher high-pass, "
            "or a montage of fewer channels."
        )


def _segments(recording: Recording, view: View) -> Iterator[Segment]:
    first = bisect_right(recording.segments, view.start_s, key=lambda segment: segment.end_s)
    return takewhile(lambda segment: segment.start_s < view.end_s, recording.segments[first:])


def _stretches(
    recording: Recording, lines: list[Line], segment: Segment, view: View, points: int
) -> Iterator[tuple[int, Stretch]]:
    channels, weights = mixing([line.derivation for line in lines])
    leads = Leads(recording, channels)
    rate_hz, length = leads.rate_hz, leads.length_of(segment)
    if not (span := _samples_of(leads, segment, view)):
        return
    first, stop = span.start, span.stop
    # Beyond a short segment's own length there would be only more mirrors.
    margin = min(round(_margin_s(view) * rate_hz), 2 * length)
    total = fast_length(stop - first + 2 * margin)
    values, missing = leads.read(segment, first - margin, first - margin + total)
    core = slice(margin, margin + stop - first)
    waves = _filtered(weights @ values, rate_hz, view)[:, core]
    known: Mask = np.ones(waves.shape, bool)
    if missing is not None:
        known = ~((weights != 0) @ missing[:, core])
    thinning = math.ceil(view.seconds * rate_hz / points)
    for row, line in enumerate(lines):
        wave = _scaled(waves[row], line, view)
        for low, high in runs_of(known[row]):
            drawn, step = _thinned(wave[low:high], thinning)
            start_s = segment.start_s + (first + low) / rate_hz
            rounded = drawn.astype(float).round(2 if line.scale == "fitted" else 1).tolist()
            yield row, Stretch(start_s=start_s, step_s=step / rate_hz, values=rounded)


def _filtered(waves: Floats, rate_hz: float, view: View) -> Floats:
    if not (view.highpass_hz or view.lowpass_hz or view.notch_hz):
        return waves
    spectrum = Spectrum.of(waves, rate_hz)
    hz = spectrum.frequencies_hz
    gain = band_gain(hz, view.highpass_hz or 0, view.lowpass_hz or math.inf)
    if view.notch_hz:
        gain *= notch_gain(hz, mains_lines(view.notch_hz, rate_hz), _NOTCH_WIDTH_HZ)
    if view.highpass_hz:
        return spectrum.filtered(gain)
    # The transform took out the line between the ends, and without a high-pass it belongs there.
    line: Floats = np.linspace(waves[:, 0], waves[:, -1], waves.shape[1], axis=1)
    return spectrum.filtered(gain) + line


def _scaled(wave: Floats, line: Line, view: View) -> Floats:
    if line.scale == "fitted":
        middle, half = (wave.max() + wave.min()) / 2, np.ptp(wave) / 2
        return np.asarray((wave - middle) / (half or 1))
    return _HIGH_AS[line.scale] * (wave if view.highpass_hz else wave - np.median(wave))


def _thinned(wave: Floats, thinning: int) -> tuple[Floats, int]:
    """Each stretch's least and greatest value in their order, so that no spike is dropped."""
    if thinning == 1 or len(wave) < 2 * thinning:
        return wave, 1
    parts = np.pad(wave, (0, -len(wave) % (2 * thinning)), "edge").reshape(-1, 2 * thinning)
    extremes = np.sort(np.stack([parts.argmin(axis=1), parts.argmax(axis=1)], axis=1), axis=1)
    return np.take_along_axis(parts, extremes, axis=1).ravel(), thinning
