"""Blinks in a signal that follows the lid: infrared, EOG, or EMG that the rig has integrated."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calcarine.analysis.reflex.traces import Trace
from calcarine.analysis.signals.dsp import band_pass, local_maxima, refined_peak
from calcarine.numerics import robust_sd
from calcarine.recording import Floats
from calcarine.recording.spans import runs_of

_SMOOTH_HZ = 14
_RISE_S = 0.08
_NOISE_TIMES = 6
_REOPENED = 0.1
_FOOT = (0.3, 0.7)
"""The share of a rise that is fitted: as little as stands well clear of the noise."""
_FOOT_NOISE_TIMES = 22
_SLOWEST_RISE_S = 0.5
"""What takes longer than this to rise by the least blink is drift."""
_PAUSED = 0.5
"""A rise that slows to this share of its speed, and sets off again, is two."""
_TOP_WITHIN_S, _LEVEL_S = 0.15, 0.06
"""How far after a rise its top is sought, and how much level before it is fitted."""
_POWERS = np.linspace(1, 2, 6)

_Rise = tuple[int, int]


@dataclass(frozen=True)
class Blink:
    onset_s: float
    peak_s: float
    offset_s: float | None
    """None if the lid is not seen to open again before it next closes."""
    size: float


@dataclass(frozen=True)
class Reading:
    blinks: list[Blink]
    closing: Floats
    """The trace with a blink pointing up."""
    noise: float
    """Its range just before the stimulus."""


def smoothed(trace: Trace) -> Floats:
    return band_pass(trace.values, trace.rate_hz, 0, _SMOOTH_HZ)


def noise_range(trace: Trace, values: Floats) -> float:
    return float(np.ptp(values[trace.between(-0.2, 0)]))


def polarity_of(traces: list[Trace]) -> int:
    """Blinks leave the resting level farther than anything does on its other side."""
    leans = np.array([wave.max() + wave.min() for wave in map(smoothed, traces)])
    most = np.quantile(np.abs(leans), 0.8)
    return 1 if np.clip(leans, -most, most).sum() >= 0 else -1


def read_closures(traces: list[Trace], sign: int, least_share: float) -> list[Reading]:
    waves = [sign * smoothed(trace) for trace in traces]
    before = [wave[: trace.between(0, 0).start] for trace, wave in zip(traces, waves, strict=True)]
    lag = traces[0].samples(_RISE_S)
    noise = float(robust_sd(np.concatenate([wave[lag:] - wave[:-lag] for wave in before])))
    typical = float(np.quantile([wave.max() for wave in waves], 0.75))
    least = max(_NOISE_TIMES * noise, least_share * typical)
    rises = [_rises(wave, least, traces[0].rate_hz) for wave in waves]
    feet = [
        [
            _Foot.of(
                trace, sign * trace.values, wave, rise, own[place - 1][1] if place else 0, noise
            )
            for place, rise in enumerate(own)
        ]
        for trace, wave, own in zip(traces, waves, rises, strict=True)
    ]
    # One lid sets off in much the same way each time, and one trial has too few samples to say how.
    power = int(np.argmax(sum(foot.support.max(axis=1) for own in feet for foot in own)))
    return [
        Reading(
            _blinks(trace, wave, own, [foot.onset(power) for foot in starts]),
            sign * trace.values,
            noise_range(trace, trace.values),
        )
        for trace, wave, own, starts in zip(traces, waves, rises, feet, strict=True)
    ]


def _rises(wave: Floats, least: float, rate_hz: float) -> list[_Rise]:
    """The first and last sample of each rise."""
    speed = np.diff(wave) * rate_hz
    rises: list[_Rise] = []
    for start, stop in runs_of(speed > least / _SLOWEST_RISE_S):
        run, cuts = speed[start:stop], [start]
        for dip in local_maxima(-run).tolist():
            earlier, later = run[cuts[-1] - start : dip], run[dip:]
            sizeable = min(earlier.sum(), later.sum()) > least * rate_hz / 2
            if sizeable and run[dip] < _PAUSED * min(earlier.max(), later.max()):
                cuts.append(start + dip)
        rises += pairwise([*cuts, stop])
    return [(a, b) for a, b in rises if wave[b] - wave[a] > least and wave[b] > least / 2]


def _blinks(
    trace: Trace, wave: Floats, rises: list[_Rise], onsets: list[tuple[float, float]]
) -> list[Blink]:
    times_s = trace.times_s
    blinks: list[Blink] = []
    for place, ((_, stop), (onset_s, level)) in enumerate(zip(rises, onsets, strict=True)):
        limit = rises[place + 1][0] + 1 if place + 1 < len(rises) else len(wave)
        top = stop + int(
            wave[stop : max(stop + 1, min(limit, stop + trace.samples(_TOP_WITHIN_S)))].argmax()
        )
        summit = 0 < top < len(wave) - 1 and wave[top] >= max(wave[top - 1], wave[top + 1])
        at, height = refined_peak(wave, top) if summit else (top, float(wave[top]))
        size = height - level
        opened = np.flatnonzero(wave[top:limit] < level + _REOPENED * size)
        offset_s = float(times_s[top + opened[0]]) if len(opened) else None
        if size > 0:
            blinks.append(Blink(onset_s, float(times_s[0] + at / trace.rate_hz), offset_s, size))
    return blinks


@dataclass(frozen=True)
class _Foot:
    """Least-squares fits of a level line and a rise, a sine to some power, to a blink's start.

    A threshold would be crossed late, and the later the smaller the blink.
    """

    onsets_s: Floats
    levels: Floats
    support: Floats
    """Powers × onsets, like `levels`: the log likelihood."""

    @classmethod
    def of(
        cls, trace: Trace, values: Floats, wave: Floats, rise: _Rise, floor: int, noise: float
    ) -> "_Foot":
        start, stop = rise
        height = wave[stop] - wave[start]
        share = np.clip(_FOOT_NOISE_TIMES * noise / height, *_FOOT)
        reached = wave[start : stop + 1] >= wave[start] + share * height
        last = start + int(np.argmax(reached))
        first = max(min(floor, start - 1), start - trace.samples(_LEVEL_S), 0)
        times_s, seen = trace.times_s[first : last + 1], values[first : last + 1]
        if len(seen) < 4:
            unfitted = np.zeros((len(_POWERS), 1))
            return cls(trace.times_s[[start]], unfitted + wave[start], unfitted)
        onsets_s = np.arange(times_s[0], times_s[-1] - 0.5 / trace.rate_hz, 0.001)
        closed = np.maximum(times_s - onsets_s[:, None], 0) / (
            trace.times_s[stop] - onsets_s[:, None]
        )
        curves = np.sin(np.pi / 2 * closed) ** _POWERS[:, None, None]
        means = curves.mean(axis=2)
        products = curves @ (seen - seen.mean())
        gains = products / ((curves**2).sum(axis=2) - len(seen) * means**2)
        unexplained = np.maximum(1 - gains * products / (len(seen) * seen.var() + 1e-30), 1e-9)
        return cls(onsets_s, seen.mean() - gains * means, -len(seen) / 2 * np.log(unexplained))

    def onset(self, power: int) -> tuple[float, float]:
        """The time and the level. The mean of the likely fits is steadier than the best one."""
        weights = np.exp(self.support[power] - self.support[power].max())
        return (
            float(np.average(self.onsets_s, weights=weights)),
            float(np.average(self.levels[power], weights=weights)),
        )
