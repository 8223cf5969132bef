"""Responses to coloured light. All of it is descriptive."""

from typing import Literal

from pydantic import Field

from calcarine.results.base import Assessed, Figure, Hundredths, Record, Seconds, Tenths


class ModePower(Record):
    """One mode of one channel, lit against dark. Powers are geometric means over the epochs."""

    channel: str
    mode: int
    """From 1, the fastest."""
    frequency_hz: Tenths
    """While lit."""
    epochs: int
    """Pulses, or lit 2 s pieces of steady light."""
    lit_uv2: Figure | None
    dark_uv2: Figure | None
    change_db: Hundredths
    change_interval_db: tuple[Hundredths, Hundredths]
    """95%, for this channel and mode alone."""
    differs: bool
    """After correction for every colour, channel and mode of the study."""


class ModeCourse(Record):
    """The Hilbert amplitude and frequency of one mode: the median over the epochs."""

    amplitude_uv: list[Hundredths] | None
    frequency_hz: list[Tenths]


class Course(Record):
    """Around the onset of the light, in steps from `start_s`."""

    channel: str
    start_s: Seconds
    step_s: Seconds
    modes: list[ModeCourse]
    step_hz: float
    hilbert_spectrum_db: list[list[int]]
    """Time × frequency from 0 Hz: the mean energy over the epochs, relative to its greatest."""


class ColourResponse(Record):
    name: str
    colour: str | None
    light: Literal["pulsed", "steady"] | None = None
    reason: str | None = None
    """Why nothing was measured."""
    lights_total: int
    lit_s: Seconds | None = None
    """How long the light lasts."""
    compared_s: Seconds | None = None
    """How much of it is compared with as much of the dark before it."""
    powers: list[ModePower] = Field(default_factory=list)
    strongest_channel: str | None = None
    """The greatest rise that `differs`, else the greatest such fall; null if nothing does."""
    strongest_mode: int | None = None
    peak_s: Hundredths | None = None
    """When that mode's median amplitude is greatest while lit; for a rise in pulsed light."""
    course: Course | None = None


class Colour(Assessed):
    false_positive_rate: float
    """The chance that anything in the study `differs` when the light does nothing."""
    ensemble: int
    responses: list[ColourResponse]
