"""The parts of a routine EEG. `recording` is a place in `recordings`, counted from 0."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from calcarine.results.base import Hundredths, Record, Seconds, Tenths

PhaseKind = Literal[
    "calibration",
    "eyes_closed",
    "eyes_open",
    "hyperventilation",
    "after_hyperventilation",
    "photic",
    "drowsy",
    "sleep",
]
RESTING: tuple[PhaseKind, ...] = ("eyes_closed", "eyes_open")
"""Waking rest. So is any time that lies in no phase."""
OVERBREATHING: tuple[PhaseKind, ...] = ("hyperventilation", "after_hyperventilation")
NOT_AWAKE: tuple[PhaseKind, ...] = ("drowsy", "sleep")
_WHEN: dict[PhaseKind, str] = {
    "calibration": "during the calibration",
    "eyes_closed": "with the eyes closed",
    "eyes_open": "with the eyes open",
    "hyperventilation": "during hyperventilation",
    "after_hyperventilation": "after hyperventilation",
    "photic": "during photic stimulation",
    "drowsy": "during drowsiness",
    "sleep": "during sleep",
}


class Phase(Record):
    """No two of a recording overlap."""

    recording: int
    kind: PhaseKind
    start_s: Seconds
    end_s: Seconds
    source: Literal["notes", "signal", "details"] = "notes"
    """Markers count as notes, and a physician's corrections are kept in the details."""
    end_assumed: bool = False
    """Nothing says when it ended, so it was given its customary length."""

    @property
    def when(self) -> str:
        """The words that place something in it."""
        return _WHEN[self.kind]


def phase_at(phases: Iterable[Phase], recording: int, time_s: float) -> Phase | None:
    """The phase that holds this moment, if any does."""
    own = (phase for phase in phases if phase.recording == recording)
    return next((phase for phase in own if phase.start_s <= time_s < phase.end_s), None)


class Hyperventilation(Record):
    """What one period of overbreathing did to the slow waves, from 1.5 to 7 Hz."""

    recording: int
    start_s: Seconds
    end_s: Seconds
    end_assumed: bool = False
    reason: str | None = None
    """Why nothing could be measured."""
    times_rest: Tenths | None = None
    """Their amplitude at its height, over that before the overbreathing."""
    builds_up: bool | None = None
    left_to_right: Hundredths | None = None
    """The ratio of their amplitudes at that height. Null without pairs of electrodes."""
    slower_side: Literal["left", "right"] | None = None
    """Named only where they grew, and are larger than on the other side by the lab's ratio."""
    slower_channels: list[str] = Field(default_factory=list)
    one_electrode: bool = False
    """Whether a single electrode could have made the slower side."""
    settled_s: Tenths | None = None
    """After the end. Null without a build-up, or if it was not seen to settle."""
    watched_s: Tenths = 0.0
    """For how long after the end they could be followed."""
    is_symmetric: bool | None = None
    """No side is slower, and the two differ by less than the lab's ratio."""
