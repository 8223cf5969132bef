"""Blinks as a patient's switch."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from calcarine_agent.live.blinks import Blink, BlinkSettings

DOUBLE_S = 0.6
"""The longest time between the peaks of a double blink. Our default."""

# A second peak inside the limit is announced only once it has fallen.
_WAIT_S = DOUBLE_S + BlinkSettings().fall_s + 0.05


@dataclass(frozen=True)
class Press:
    event: Literal["single", "double"]
    time_s: float


class Switch:
    """A blink is a single only when no second can follow, so that a double is never both."""

    def __init__(self) -> None:
        self._first_s: float | None = None

    def feed(self, blinks: Sequence[Blink], now_s: float) -> list[Press]:
        presses = []
        for blink in blinks:
            first_s, self._first_s = self._first_s, blink.peak_s
            if first_s is not None and blink.peak_s - first_s <= DOUBLE_S:
                presses.append(Press("double", first_s))
                self._first_s = None
            elif first_s is not None:
                presses.append(Press("single", first_s))
        if self._first_s is not None and now_s - self._first_s > _WAIT_S:
            presses.append(Press("single", self._first_s))
            self._first_s = None
        return presses
