"""The verdict on one value against one limit.

An atlas's limits come from measurements that were noisy themselves, so they allow for ordinary
noise already. The value is judged, and its interval counts only where it is far noisier than that.
"""

import math
from dataclasses import dataclass
from typing import Literal

from calcarine.assessment.atlas.model import StimulusNorms
from calcarine.numerics import Z_95
from calcarine.results.vep import Verdict

_MUCH_NOISIER = 2.0
"""Times the controls' standard error. From there, a limit between the eyes that should leave out 1
healthy person in 100 leaves out about 1 in 5."""
_OF_THE_SPREAD = 0.4
"""The share of the controls' SD that is taken for their error, where no eyes were paired. Ours."""
_LEAST = 1e-3
"""Stands in for a size of zero, which has no logarithm."""


@dataclass(frozen=True)
class Measurement:
    """A value and its 95% interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, value: float, interval: tuple[float, float] | None) -> "Measurement":
        """An untested peak that a physician has confirmed has no interval."""
        return cls(value, *(interval or (value, value)))

    def __neg__(self) -> "Measurement":
        return Measurement(-self.value, -self.high, -self.low)

    def logged(self) -> "Measurement":
        return Measurement(*(math.log(max(x, _LEAST)) for x in (self.value, self.low, self.high)))

    def against(self, limit: float, controls_error: float) -> Verdict:
        """For an upper limit. The error is read from the side of the interval that faces it."""
        is_inside = self.value <= limit
        reach = self.high - self.value if is_inside else self.value - self.low
        error, distance = reach / Z_95, abs(self.value - limit)
        if error > _MUCH_NOISIER * controls_error and distance < reach:
            return "borderline"
        if is_inside:
            return "within_limits"
        return "outside_limits" if distance > error else "borderline"

    def against_either(self, limit: float, controls_error: float) -> Verdict:
        """For a difference, whose limit holds both ways."""
        nearer, further = (self, -self) if self.value >= 0 else (-self, self)
        verdict = nearer.against(limit, controls_error)
        return further.against(limit, controls_error) if verdict == "within_limits" else verdict


def controls_error(norms: StimulusNorms, measure: Literal["latency", "amplitude"]) -> float:
    """The standard error of one control's eye, as the difference between the eyes shows it."""
    single, paired = {
        "latency": (norms.latency_ms, norms.latency_difference_ms),
        "amplitude": (norms.log_amplitude_uv, norms.log_amplitude_ratio),
    }[measure]
    if paired:
        return paired.sd / math.sqrt(2)
    return _OF_THE_SPREAD * single.sd if single else 0.0
