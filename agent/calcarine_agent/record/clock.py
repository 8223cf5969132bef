"""A device's sample numbers against this computer's clock."""

from dataclasses import dataclass

import numpy as np

from calcarine_agent.record.source import Floats

_BIN_S = 0.5
_BINS = 60
_LEAST_FOR_SLOPE = 5


@dataclass(frozen=True)
class Fit:
    zero_s: float
    period_s: float
    spread_s: float

    def time_of(self, sample: Floats) -> Floats:
        return self.zero_s + sample * self.period_s

    def sample_at(self, time_s: Floats) -> Floats:
        return (time_s - self.zero_s) / self.period_s


class Clock:
    """Samples arrive late by varying amounts, and never early.

    So a line through the promptest arrival of each half second follows the device's own clock,
    drift included, up to a constant delay that cannot be seen from here.
    """

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._promptest: dict[int, tuple[float, int]] = {}

    def saw(self, sample: int, arrived_s: float) -> None:
        key, seen = (
            int(sample / self._rate_hz / _BIN_S),
            (arrived_s - sample / self._rate_hz, sample),
        )
        self._promptest[key] = min(seen, self._promptest.get(key, seen))
        if len(self._promptest) > _BINS:
            del self._promptest[next(iter(self._promptest))]

    def fit(self) -> Fit:
        # The newest bin may so far hold only late arrivals.
        points = list(self._promptest.values())
        lags_s, samples = np.array(points[:-1] or points).T
        drift_s = 0.0
        if len(samples) >= _LEAST_FOR_SLOPE:
            first, second = np.triu_indices(len(samples), 1)
            slopes = (lags_s[second] - lags_s[first]) / (samples[second] - samples[first])
            drift_s = float(np.median(slopes))
        zeros_s = lags_s - drift_s * samples
        zero_s = float(np.median(zeros_s))
        spread_s = float(np.percentile(np.abs(zeros_s - zero_s), 95))
        return Fit(zero_s, 1 / self._rate_hz + drift_s, spread_s)
