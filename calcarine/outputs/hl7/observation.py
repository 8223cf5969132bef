"""One line of a result, and the forms that it can take."""

from dataclasses import dataclass, replace
from typing import Literal

from calcarine.fileio.text import sentence

Flag = Literal["", "N", "H", "L", "A"]
NOT_COMPARED = "Not compared"
STRUCK = "The physician struck what the software said of this."


@dataclass(frozen=True)
class Observation:
    code: str
    name: str
    value: float | str
    unit: str = ""
    """In UCUM."""
    limits: str = ""
    flag: Flag = ""
    notes: tuple[str, ...] = ()

    def noting(self, *notes: str | None) -> "Observation":
        return replace(self, notes=(*self.notes, *filter(None, notes)))

    def in_doubt(self, *why: str) -> "Observation":
        """Words take the number's place, so that it cannot be charted or taken as normal."""
        if isinstance(self.value, str):
            return self.noting(*why)
        measured = f"Measured as {self.value:g} {self.unit}".removesuffix(" 1")
        return Observation(self.code, self.name, "In doubt").noting(*why, f"{measured}.")


def measured(code: str, name: str, value: float | None, unit: str) -> Observation:
    """A number says that it has no limits, since one with no flag would pass for normal."""
    if value is None:
        return Observation(code, name, "Not measured")
    return Observation(code, name, value, unit, NOT_COMPARED)


def not_assessed(code: str, name: str, reason: str | None) -> Observation:
    return Observation(code, name, "Not assessed").noting(reason and sentence(reason))
