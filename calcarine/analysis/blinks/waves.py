"""Finding the waves that stand out of a frontal signal, and where each begins and ends."""

from dataclasses import dataclass

import numpy as np

from calcarine.analysis.blinks.traces import Traces, local_noise
from calcarine.analysis.signals.dsp import local_maxima
from calcarine.numerics import running
from calcarine.recording import Floats, Ints

_REACH_S = 1.2
"""How far from its peak a wave may begin or end. Longer closures are found as two steps."""
_OVER_NOISE = 3.0
"""In SDs. The background makes smaller waves all the time."""
_LESSER_FLANK = 0.25
"""Of the greater one. With less it is a step, not a wave."""
_UPPER_PART = 0.6
"""A flank's steepest point is sought in this part: lower down it may belong to another wave."""
_LEVEL = 0.12
"""A flank ends where its slope has fallen to this share of its steepest."""
_ROUNDING = 0.999

OUTLINE = np.dtype(
    [(name, np.int32) for name in ("sign", "onset", "peak", "offset")]
    + [
        (name, np.float32)
        for name in ("rise", "rise_slope", "fall_slope", "size", "width_s", "noise")
    ]
)
"""A wave within its block. Places are in samples, and the slope is the steepest, per sample."""


@dataclass(frozen=True, slots=True)
class Wave:
    sign: int
    onset_s: float
    peak_s: float
    offset_s: float
    size: float
    """The mean of its rise and its fall, smoothed."""
    height: float
    """From onset to peak, with nothing below 35 Hz smoothed away."""
    width_s: float
    """At half height."""


def find_waves(traces: Traces, least: float) -> np.ndarray:
    """The `OUTLINE` of each wave of either sign whose size is at least `least`, by time."""
    noise = local_noise(traces.background, traces, between_waves=True)
    floor = np.maximum(least, _OVER_NOISE * noise)
    waves = np.concatenate([_of_sign(traces, sign, floor) for sign in (1, -1)])
    waves["noise"] = noise[waves["peak"]]
    return waves[np.argsort(waves["peak"])]


def _of_sign(traces: Traces, sign: int, floor: Floats) -> np.ndarray:
    upright = sign * traces.smooth
    peaks = local_maxima(upright)
    peaks = peaks[(peaks >= traces.core.start) & (peaks < traces.core.stop)]
    reach = round(_REACH_S * traces.rate_hz)
    # Most peaks are too low for their flanks to be worth following.
    lows = running(np.minimum, upright, reach)
    lowest = (lows[peaks + 1 - reach] + lows[peaks]) / 2
    peaks = peaks[upright[peaks] - lowest >= _ROUNDING * floor[peaks]]
    back, rise, rise_slope, rise_half = _flanks(
        stretches(upright, peaks + 1 - reach, reach)[:, ::-1]
    )
    on, fall, fall_slope, fall_half = _flanks(stretches(upright, peaks, reach))
    waves = np.zeros(len(peaks), OUTLINE)
    waves["sign"], waves["peak"] = sign, peaks
    waves["onset"], waves["offset"] = peaks - back, peaks + on
    waves["rise"], waves["rise_slope"], waves["size"] = rise, rise_slope, (rise + fall) / 2
    waves["fall_slope"] = fall_slope
    waves["width_s"] = (rise_half + fall_half) / traces.rate_hz
    two_sided = np.minimum(rise, fall) > _LESSER_FLANK * np.maximum(rise, fall)
    return waves[two_sided & (waves["size"] >= floor[peaks])]


def stretches(values: Floats, starts: Ints, length: int) -> Floats:
    """A row of `length` samples from each start."""
    rows: Floats = np.lib.stride_tricks.sliding_window_view(values, length)[starts]
    return rows


def _flanks(outward: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """Each row leads away from a peak: its flank's length, depth, slope and way to half depth."""
    rows, places = np.arange(len(outward)), np.arange(outward.shape[1] - 1)
    drops = outward[:, :1] - outward
    steps = np.diff(drops, axis=1)
    # What lies beyond a higher point is that wave's flank.
    drops[np.logical_or.accumulate(drops < 0, axis=1)] = 0
    base = drops.argmax(axis=1)
    upper = (drops >= _UPPER_PART * drops[rows, base, None]).argmax(axis=1)
    steepest = np.where(places < upper[:, None], steps, 0).argmax(axis=1)
    slope = steps[rows, steepest]
    level = (places > steepest[:, None]) & (steps < _LEVEL * slope[:, None])
    end = np.where(level.any(axis=1), np.minimum(level.argmax(axis=1), base), base)
    depth = drops[rows, end]
    past = (drops >= depth[:, None] / 2).argmax(axis=1)
    beyond = (drops[rows, past] - depth / 2) / np.maximum(steps[rows, past - 1], 1e-30)
    return end, depth, slope, past - beyond
