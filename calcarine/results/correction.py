"""What was done to take blinks out of the EEG before the band analysis."""

from typing import Literal

from calcarine.results.base import Figure, Record, Seconds, Tenths

Method = Literal["regression", "ica", "wavelet"]


class BlinkAverage(Record):
    """The mean around the blinks' peaks, in `amplitude_unit`, where they are largest."""

    channel: str
    start_s: Seconds
    step_s: Seconds
    before: list[Tenths]
    after: list[Tenths]


class Correction(Record):
    method: Method | Literal["none"]
    """The one that was used; with none, blinks were left out as by default."""
    asked: Method
    reason: str | None = None
    """Why the method asked for was not used, or not on every recording."""
    blinks_found: int
    blinks_corrected: int = 0
    """The others were left out."""
    power_removed: Figure | None = None
    """The share of the average blink's power, over all sound channels."""
    average: BlinkAverage | None = None
