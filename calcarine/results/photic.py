"""Photic driving."""

from typing import Literal

from pydantic import Field

from calcarine.results.base import Assessed, Figure, Hundredths, Record, Tenths


class Harmonic(Record):
    """At one multiple of the flash rate. The measures are null where it could not be tested."""

    frequency_hz: Hundredths
    snr: Hundredths | None = None
    amplitude_uv: Hundredths | None = None
    """From zero to peak, with the background taken off."""
    driving: bool | None = None


class Sides(Record):
    """Over the harmonics that are driven."""

    left: str
    right: str
    left_uv: Hundredths | None
    right_uv: Hundredths | None
    left_to_right: Hundredths | None
    weaker: Literal["left", "right"] | None
    """Named only if the asymmetry is beyond the lab's ratio by more than noise explains."""


class PhoticResponse(Record):
    name: str
    frequency_hz: Hundredths | None
    driving: bool | None
    """Null where it could not be tested; `reason` says why."""
    reason: str | None = None
    snr: Hundredths | None = None
    """Power at the flash rate over the power beside it, on `channel`. About 1 for no response."""
    p_value: Figure | None = None
    """Corrected for the channels and harmonics tested."""
    channel: str | None = None
    """Where the evidence is strongest."""
    analysed_s: Tenths = 0.0
    harmonics: list[Harmonic] = Field(default_factory=list)
    sides: Sides | None = None
    length_assumed: bool = False
    """No marker says how long a train lasted, so it was taken to last for up to 10 s."""


class Photic(Assessed):
    false_positive_rate: float
    """For each flash rate."""
    responses: list[PhoticResponse]
