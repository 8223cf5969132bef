"""A wave's tops and troughs, as a person sees them."""

from dataclasses import dataclass

import numpy as np

from calcarine.analysis.signals.dsp import local_maxima, refined_peak
from calcarine.analysis.vep.average import Average, at
from calcarine.analysis.vep.sweeps import STEP_MS, TIMES_MS
from calcarine.recording import Floats

_RIPPLE = 0.06
"""A turn of less than this share of the wave's range is no top or trough."""
_RISE_MS, _LEAST_REACH_MS, _FALL_LONGER = 45.0, 70.0, 1.3
"""How far before a top its trough is sought, for a stretch of 1; and the trough after it."""
_USUAL_RISE_MS = 30.0
_NOTCH_HEIGHT = 0.1
"""Of a top's height above rest. A dip that stays higher is the notch of a W, and no trough."""
W_MS = 55.0
"""The two tops of a W are seldom further apart."""
_SMOOTHING_SHARE = 0.015
"""What smoothing can do to a peak's height, as an SD. It is added to the noise's share."""


@dataclass(frozen=True)
class Hill:
    before_ms: float | None
    top_ms: float
    after_ms: float | None
    rise_uv: float
    """As the average itself shows it, so that it agrees with the trace."""
    rise_sd_uv: float

    @property
    def foot_ms(self) -> float:
        """Where the rise starts: the trough before the top, or else where one usually is."""
        return self.before_ms or self.top_ms - _USUAL_RISE_MS

    @classmethod
    def of(cls, wave: Floats, feet: tuple[int, int], top_ms: float, average: Average) -> "Hill":
        """The troughs are timed on the fitted `wave`, and the rise is read from the average."""
        before_ms, after_ms = (_trough_ms(wave, foot) for foot in feet)
        (rise_uv,), (error_uv,) = average.measure(at(top_ms) - at(before_ms or TIMES_MS[feet[0]]))
        rise_sd_uv = float(np.hypot(error_uv, _SMOOTHING_SHARE * rise_uv))
        return cls(before_ms, top_ms, after_ms, max(0.0, float(rise_uv)), rise_sd_uv)


def time_of(wave: Floats, place: int) -> float:
    """Of a top or trough, between samples."""
    if not 0 < place < len(wave) - 1:
        return float(TIMES_MS[place])
    shift = np.clip(refined_peak(wave, place)[0] - place, -1, 1)
    return float(TIMES_MS[place] + shift * STEP_MS)


def turns(wave: Floats) -> list[int]:
    """Tops and troughs in turn, less the ripple."""
    found = sorted([0, *local_maxima(wave).tolist(), *local_maxima(-wave).tolist(), len(wave) - 1])
    while len(found) > 3:
        swings = np.abs(np.diff(wave[found[1:-1]]))
        if swings.min() >= _RIPPLE * np.ptp(wave):
            break
        del found[1 + int(swings.argmin()) : 3 + int(swings.argmin())]
    return found[1:-1]


def feet_of(wave: Floats, top: int, stretch: float) -> tuple[int, int]:
    """The troughs before and after a top. `wave` rests at zero."""
    reach_ms = max(_LEAST_REACH_MS, _RISE_MS * stretch)
    return _foot(wave, top, -1, reach_ms), _foot(wave, top, 1, _FALL_LONGER * reach_ms)


def _foot(wave: Floats, top: int, direction: int, reach_ms: float) -> int:
    """The lowest point on one side, before the wave climbs again in earnest."""
    side = wave[top::direction][: round(reach_ms / STEP_MS) + 1]
    lowest = np.minimum.accumulate(side)
    climbed = side - lowest > np.maximum(0.6 * (side[0] - lowest), 0.3 * np.ptp(wave))
    past_a_notch = (lowest < _NOTCH_HEIGHT * side[0]) | (np.arange(len(side)) * STEP_MS > W_MS)
    turned = (climbed | (side > side[0])) & past_a_notch
    return top + direction * int(side[: turned.argmax() if turned.any() else len(side)].argmin())


def _trough_ms(wave: Floats, place: int) -> float | None:
    """None where the wave is still falling at the end of the search."""
    if 0 < place < len(wave) - 1 and wave[place] <= min(wave[place - 1], wave[place + 1]):
        return time_of(wave, place)
    return None
