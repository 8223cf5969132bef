"""One device's latest samples, numbered from its first."""

import numpy as np
from numpy.typing import NDArray

from calcarine_agent.record.clock import Clock
from calcarine_agent.record.source import Block, Floats, Signal

_KEPT_S = 10
_RATE_SETTLES_S = 10


class Track:
    def __init__(self, name: str, signals: tuple[Signal, ...]) -> None:
        self.name, self.signals, self.rate_hz = name, signals, signals[0].rate_hz
        self.clock = Clock(self.rate_hz)
        self.count = self.lost = 0
        self.fault: str | None = None
        self.wrong_rate: str | None = None
        self._values: Floats = np.empty((len(signals), 0))

    def add(self, block: Block) -> None:
        self._values = np.concatenate([self._values, block.values], axis=1)
        self.count += block.values.shape[1]
        self.lost += int(np.isnan(block.values[0]).sum())
        self.clock.saw(self.count - 1, block.arrived_s)

    def check_rate(self) -> None:
        """An early doubt can pass; a later one stays, since those samples are already stored."""
        if self.wrong_rate and self.count > _RATE_SETTLES_S * self.rate_hz:
            return
        measured_hz = self.clock.contradicting_rate_hz()
        self.wrong_rate = None
        if measured_hz:
            self.wrong_rate = (
                f"The {self.name} should send {self.rate_hz} samples a second, but sends about "
                f"{measured_hz:.0f}. Every time and frequency would be wrong. Mend its rate_hz or "
                "commands in the hardware file, and record again."
            )

    def at(self, samples: NDArray[np.int64]) -> Floats:
        """NaN for those that it does not hold."""
        places = samples - (self.count - self._values.shape[1])
        held = (places >= 0) & (places < self._values.shape[1])
        values = np.full((len(self.signals), len(samples)), np.nan)
        values[:, held] = self._values[:, places[held]]
        return values

    def latest(self, seconds: int) -> Floats:
        return self._values[:, -seconds * self.rate_hz :]

    def forget_old(self) -> None:
        self._values = self.latest(_KEPT_S)
