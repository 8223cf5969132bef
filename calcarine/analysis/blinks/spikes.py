"""Pointed waves on the eye sensors. Most are too slight to report, but correction spares them."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from calcarine.analysis.blinks.traces import Traces, local_noise
from calcarine.analysis.blinks.waves import Wave, stretches
from calcarine.analysis.signals.dsp import Spectrum, band_gain, local_maxima
from calcarine.recording import Floats, Ints

_REACH_S = 0.16
_WIDEST_S = 0.11
_AROUND_S = (0.2, 0.7)


@dataclass(frozen=True)
class Spike:
    peak_s: float
    height: float
    over_noise: float
    point: float
    """The peak without its slow waves, in SDs of the same."""
    over_neighbours: float
    """Its height over the swing of the fast waves around it: a run of alpha or muscle has 1."""


def find_spikes(traces: Traces, least: float) -> list[Spike]:
    spectrum = Spectrum.of(traces.sharp, traces.rate_hz)
    brisk = spectrum.filtered(band_gain(spectrum.frequencies_hz, 4, np.inf))
    found = [
        spike
        for sensor, noise in enumerate(local_noise(row, traces) for row in brisk)
        for sign in (1, -1)
        for spike in _on_sensor(traces, sensor, sign, least, brisk[sensor], noise)
    ]
    # The phases of one transient, and its two sides, are each found on their own.
    kept: list[Spike] = []
    for spike in sorted(found, key=lambda spike: spike.peak_s):
        if kept and spike.peak_s - kept[-1].peak_s < 0.12:
            kept[-1] = max(kept[-1], spike, key=lambda one: one.height)
        else:
            kept.append(spike)
    return [s for s in kept if s.over_noise > 7.5 and s.point > 4.5 and s.over_neighbours > 2]


def outside(spikes: list[Spike], lids: list[Wave]) -> list[Spike]:
    peaks_s = [wave.peak_s for wave in lids]

    def is_within(spike: Spike) -> bool:
        place = bisect_left(peaks_s, spike.peak_s)
        near = lids[max(0, place - 1) : place + 1]
        return any(wave.onset_s - 0.1 <= spike.peak_s <= wave.offset_s + 0.1 for wave in near)

    return [spike for spike in spikes if not is_within(spike)]


def _on_sensor(
    traces: Traces, sensor: int, sign: int, least: float, brisk: Floats, noise: Floats
) -> list[Spike]:
    upright, rate_hz = sign * traces.sharp[sensor], traces.rate_hz
    peaks = local_maxima(upright)
    peaks = peaks[(peaks >= traces.core.start) & (peaks < traces.core.stop)]
    peaks = peaks[sign * brisk[peaks] > 2.5 * noise[peaks]]
    reach = round(_REACH_S * rate_hz) + 1
    lefts, rights = _bases(upright, peaks, reach)
    near, far = (round(seconds * rate_hz) for seconds in _AROUND_S)
    flanks = upright[peaks] - upright[np.array([lefts, rights])]
    tall = flanks.mean(axis=0) >= np.maximum(least, 6 * noise[peaks])
    widths = sum(_half_widths(upright, peaks, bases, reach) for bases in (lefts, rights))
    kept = tall & (flanks.min(axis=0) >= 0.3 * flanks.max(axis=0))
    kept &= np.asarray(widths, float) / rate_hz < _WIDEST_S
    peaks, heights = peaks[kept], flanks.mean(axis=0)[kept].astype(float)
    swings = [np.ptp(stretches(brisk, peaks + lag, far - near), axis=1) for lag in (-far, near)]
    fields = (
        traces.start_s + peaks / rate_hz,
        heights,
        heights / noise[peaks],
        sign * brisk[peaks] / noise[peaks],
        heights / (np.mean(swings, axis=0).astype(float) + 1e-12),
    )
    return [Spike(*own) for own in np.array(fields).T.tolist()]


def _bases(values: Floats, peaks: Ints, reach: int) -> tuple[Ints, Ints]:
    """On each side of each peak, the lowest point before the signal rises above the peak."""
    bases = []
    for direction in (-1, 1):
        side = values[peaks[:, None] + direction * np.arange(reach)]
        side[np.maximum.accumulate(side, axis=1) > side[:, :1]] = np.inf
        bases.append(peaks + direction * side.argmin(axis=1))
    return bases[0], bases[1]


def _half_widths(values: Floats, peaks: Ints, bases: Ints, reach: int) -> Floats:
    """In samples, from each peak down to half way to its base. 0 where the two are level."""
    sides = values[peaks[:, None] + np.sign(bases - peaks)[:, None] * np.arange(reach)]
    half = (values[peaks] + values[bases]) / 2
    below = (sides < half[:, None]).argmax(axis=1)
    after, before = (sides[np.arange(len(peaks)), below - step] for step in (0, 1))
    beyond = np.divide(half - after, before - after, out=np.zeros_like(half), where=below > 0)
    widths: Floats = below.astype(half.dtype) - beyond
    return widths
