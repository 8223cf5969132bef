"""The eye sensors' signals, filtered block by block, and the level of their background."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from calcarine.analysis.blinks.sensors import Sensors
from calcarine.analysis.signals.dsp import Spectrum, band_gain, without_mains
from calcarine.analysis.signals.leads import Block, Leads
from calcarine.analysis.signals.montage import mixing
from calcarine.numerics import robust_sd
from calcarine.recording import Floats, Recording

R = TypeVar("R")
_DRIFT_HZ = 0.05
_SMOOTH_HZ = 10
"""A blink lies below this (Shivaprasad et al. 2024)."""
_FAST_HZ = 16
"""The quickest blink has next to nothing above this; the point of a sharp wave has."""
_SHARP_HZ = 35
"""Keeps the point of a spike, and leaves out most muscle."""
_BACKGROUND_HZ = 1.5
"""Slower waves shift a blink's baseline, but do not resemble it."""
_NOISE_S = 20
_LULL_S = 0.3
_OVER_LULLS = 2.2
"""Steady EEG has up to about twice the SD of its quietest fifth."""
_AS_NOISY = 1.5
"""The backgrounds of two sound sensors differ by less than this factor."""


@dataclass(frozen=True)
class Traces:
    """One block of the eye sensors, with a row for each eye that has such a sensor."""

    start_s: float
    rate_hz: float
    core: range
    sides: Floats
    """Smoothed, as `behind` and `far` are."""
    behind: Floats
    far: Floats
    sharp: Floats
    """`sides` with its points kept."""
    trust: Floats
    """Each eye's share in `smooth`: equal, unless one sensor is far noisier than the other."""
    smooth: Floats
    """`sides` as one signal."""
    fast: Floats
    """The same of `sharp`, without all that a blink could hold."""
    background: Floats
    """`smooth` without its slowest waves."""


def on_eye_traces(
    recording: Recording, sensors: Sensors, work: Callable[[Traces], R]
) -> Iterator[R]:
    """What the work gives for each block, in order."""
    eyes = sensors.eyes
    behind, far = [e.behind for e in eyes if e.behind], [e.far for e in eyes if e.far]
    channels, weights = mixing([*(eye.lead for eye in eyes), *behind, *far])
    leads, count = Leads(recording, channels), len(eyes)

    def traces_of(block: Block) -> Traces:
        whole, step = Spectrum.of(weights @ block.values, leads.rate_hz), leads.step
        front = Spectrum(whole.bins[:count], whole.count, whole.rate_hz)
        hz = whole.frequencies_hz[: whole.count // step // 2 + 1]
        smooth = whole.filtered(band_gain(hz, _DRIFT_HZ, _SMOOTH_HZ, order=2), step)
        no_mains = without_mains(hz, leads.rate_hz)
        below_muscle = band_gain(hz, _DRIFT_HZ, _SHARP_HZ) * no_mains
        held = min(block.core.stop, block.core.start + leads.length_of(block.segment) - block.first)
        core = range(block.core.start // step, held // step)
        backgrounds = front.filtered(band_gain(hz, _BACKGROUND_HZ, _SMOOTH_HZ, order=2), step)
        trust = _trust(backgrounds[:, core.start : core.start + max(1, len(core))])
        both = Spectrum(trust @ front.bins, whole.count, whole.rate_hz)
        return Traces(
            start_s=block.start_s - block.core.start / leads.rate_hz,
            rate_hz=leads.rate_hz / step,
            core=core,
            sides=smooth[:count],
            behind=smooth[count : count + len(behind)],
            far=smooth[count + len(behind) :],
            sharp=front.filtered(below_muscle, step),
            trust=trust,
            smooth=trust @ smooth[:count],
            fast=both.filtered((1 - band_gain(hz, 0, _FAST_HZ)) * below_muscle, step),
            background=trust @ backgrounds,
        )

    return leads.each_block(lambda block: work(traces_of(block)))


def _trust(backgrounds: Floats) -> Floats:
    """Shares that sum to 1. Beyond `_AS_NOISY`, a sensor's share falls as its variance rises."""
    levels = np.array([robust_sd(row) for row in backgrounds]) + 1e-12
    weights = np.minimum(1, _AS_NOISY * levels.min() / levels) ** 2
    trust: Floats = (weights / weights.sum()).astype(backgrounds.dtype)
    return trust


def local_noise(values: Floats, traces: Traces, between_waves: bool = False) -> Floats:
    """The robust SD of each stretch of the core, at every sample."""
    count = max(1, round(len(traces.core) / (_NOISE_S * traces.rate_hz)))
    edges = np.linspace(traces.core.start, max(traces.core.stop, traces.core.start + 1), count + 1)
    stretches = [values[int(a) : int(b)] for a, b in pairwise(edges)]
    levels = np.array([robust_sd(stretch) for stretch in stretches])
    if between_waves:
        levels = np.minimum(levels, [_level_of_lulls(s, traces.rate_hz) for s in stretches])
    noise: Floats = np.interp(np.arange(len(values)), (edges[1:] + edges[:-1]) / 2, levels)
    return noise + 1e-12


def _level_of_lulls(values: Floats, rate_hz: float) -> float:
    """The most that the background can be, judged by its quietest moments.

    Blinks that come every second fill half of the time, and would pass for the background.
    """
    length = round(_LULL_S * rate_hz)
    if len(values) < 10 * length:
        return np.inf
    windows = np.lib.stride_tricks.sliding_window_view(values, length)[:: max(1, length // 4)]
    return _OVER_LULLS * float(np.quantile(windows.std(axis=1), 0.2))
