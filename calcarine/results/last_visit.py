"""The patient's last visit, as far as a report sets it beside today's."""

from datetime import date
from typing import Literal

from pydantic import Field

from calcarine.results.base import Hundredths, Record, Tenths
from calcarine.results.eeg import Eyes
from calcarine.results.vep import Response, TimeZero


class EarlierResponse(Record):
    """A value that was in doubt is null, and so is an amplitude of unknown unit."""

    stimulus: str
    check_arcmin: float | None
    eye: Literal["right", "left", "both"]
    p100_ms: Tenths | None
    amplitude_uv: Hundredths | None
    time_zero: TimeZero
    absent: bool = False
    derivation: str | None = None
    glasses_worn: bool | None = None
    luminance_cd_m2: float | None = None

    def is_tested_like(self, stimulus: str, today: Response) -> bool:
        """Glasses and luminance count only where both visits state them."""
        if (self.stimulus, self.eye, self.check_arcmin) != (
            stimulus,
            today.eye,
            today.check_arcmin,
        ):
            return False
        if stimulus != "flash" and self.check_arcmin is None:
            return False
        stated = (
            (self.glasses_worn, today.glasses_worn),
            (self.luminance_cd_m2, today.luminance_cd_m2),
        )
        return all(then == now or None in (then, now) for then, now in stated)

    def latency_beside(self, today: Response, *, same_rig: bool) -> float | None:
        """Its latency, if today's counts from the same moment. Each rig's marker has its own."""
        from_marker = [zero == "marker" for zero in (self.time_zero, today.time_zero)]
        if today.doubts or (any(from_marker) and not (all(from_marker) and same_rig)):
            return None
        return self.p100_ms

    def amplitude_beside(self, today: Response) -> float | None:
        """Its amplitude, if today's is in µV and from the same electrodes."""
        if today.doubts or today.amplitude_doubts or today.amplitude_uv is None:
            return None
        if self.derivation not in (None, today.derivation):
            return None
        return self.amplitude_uv


class LastVisit(Record):
    day: date
    responses: list[EarlierResponse] = Field(default_factory=list)
    posterior_rhythm_hz: Hundredths | None = None
    eyes: Eyes | None = None
    """The state in which that rhythm was read."""
    same_rig: bool = False
    """Whether both visits name one rig."""

    def response_like(self, stimulus: str, today: Response) -> EarlierResponse | None:
        """The one response that was tested as today's was. Of several, none is guessed."""
        alike = [own for own in self.responses if own.is_tested_like(stimulus, today)]
        if len(alike) == 1:
            return alike[0]
        return None
