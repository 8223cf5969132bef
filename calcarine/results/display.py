"""A page of EEG as a person chose to see it."""

from typing import Literal

from pydantic import Field

from calcarine.results.base import Record, Seconds

Montage = Literal["longitudinal", "transverse", "average", "recorded"]
LONGEST_PAGE_S = 60


class View(Record):
    """A filter that is null is off."""

    recording: int = Field(default=0, ge=0)
    start_s: float = Field(default=0, ge=0, le=1e9)
    seconds: float = Field(default=10, ge=1, le=LONGEST_PAGE_S)
    montage: Montage = "recorded"
    highpass_hz: float | None = Field(default=None, ge=0.1, le=30)
    lowpass_hz: float | None = Field(default=None, ge=5, le=1000)
    notch_hz: float | None = Field(default=None, ge=50, le=60)

    @property
    def end_s(self) -> float:
        return self.start_s + self.seconds


class Stretch(Record):
    """Unbroken signal. Where samples are too many to draw, it has their peaks and troughs."""

    start_s: Seconds
    step_s: float
    values: list[float]


class Row(Record):
    name: str
    group: int
    """Rows of one chain of electrodes share it."""
    scale: Literal["eeg", "tenth", "fitted"]
    """Values are in `amplitude_unit`, or a tenth of that high, or else fitted to −1 to 1."""
    stretches: list[Stretch]
    faulty: bool = False
    """One of its electrodes was found faulty."""

    @property
    def sign(self) -> str:
        """What stands after its name."""
        return {"eeg": "", "tenth": " ÷10", "fitted": " ↕"}[self.scale] + " !" * self.faulty


class PageMark(Record):
    kind: str
    start_s: Seconds
    end_s: Seconds
    label: str


class AddedPage(Record):
    """A page that a physician put in the report."""

    view: View
    per_row: float
    """The voltage between two rows, in `amplitude_unit`."""
    caption: str
    by: str
    rows: list[Row]
    marks: list[PageMark]
    """Its stimuli, blinks and joins. All else that is marked is drawn from the results."""
