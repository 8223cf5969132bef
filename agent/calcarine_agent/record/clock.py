"""A device's sample numbers against this computer's clock."""

from dataclasses import dataclass

import numpy as np

from calcarine_agent.record.source import Floats

_BIN_S = 0.5
_BINS = 60
_LEAST_FOR_SLOPE = 5
# Our defaults. A crystal is off by far less than 2%, which moves a P100 by 2 ms.
RATE_TOLERANCE = 0.02
# A busy computer or a slow link can account for a smaller difference between the two clocks.
_LEAST_SLIP_S = 0.3
_LEAST_FOR_RATE = 3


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

    def contradicting_rate_hz(self) -> float | None:
        """The rate at which the samples come, if it is surely not the stated one."""
        lags_s, samples = self._points()
        if len(samples) < _LEAST_FOR_RATE:
            return None
        # One stall, or one gap that went unseen, tilts the whole line but not its usual step.
        drift_s = _drift_s(lags_s, samples)
        stepwise_s = float(np.median(np.diff(lags_s) / np.diff(samples)))
        least_s = min(abs(drift_s), abs(stepwise_s))
        is_off = least_s * self._rate_hz > RATE_TOLERANCE
        is_sure = least_s * np.ptp(samples) > _LEAST_SLIP_S
        # Samples that all come at one moment are a backlog, and have no rate.
        period_s = 1 / self._rate_hz + drift_s
        return 1 / period_s if is_off and is_sure and period_s > 0 else None

    def fit(self) -> Fit:
        lags_s, samples = self._points()
        drift_s = _drift_s(lags_s, samples) if len(samples) >= _LEAST_FOR_SLOPE else 0.0
        zeros_s = lags_s - drift_s * samples
        zero_s = float(np.median(zeros_s))
        spread_s = float(np.percentile(np.abs(zeros_s - zero_s), 95))
        return Fit(zero_s, 1 / self._rate_hz + drift_s, spread_s)

    def _points(self) -> Floats:
        # The newest bin may so far hold only late arrivals.
        points = list(self._promptest.values())
        return np.array(points[:-1] or points).T


def _drift_s(lags_s: Floats, samples: Floats) -> float:
    first, second = np.triu_indices(len(samples), 1)
    return float(np.median((lags_s[second] - lags_s[first]) / (samples[second] - samples[first])))
