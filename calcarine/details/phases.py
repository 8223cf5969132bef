"""A phase of a routine EEG as the details state it."""

import re
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from calcarine.details import values
from calcarine.details.form import Form
from calcarine.results.phases import PhaseKind

MOST_PHASES = 200
_LONGEST_S = 14 * 86_400
_KINDS = {
    "calibration": "cal",
    "eyes_closed": "ec,closed",
    "eyes_open": "eo,open",
    "hyperventilation": "hv,overbreathing",
    "after_hyperventilation": "post hv,after hv,post hyperventilation",
    "photic": "ips,photic stimulation,flashes",
    "drowsy": "drowsiness",
    "sleep": "asleep",
    "rest": "awake",
}


def _seconds(value: object) -> float:
    """A number of seconds, or a time such as 2:30 or 1:02:30."""
    if re.fullmatch(r"\d{1,3}(:[0-5]\d){1,2}(\.\d+)?", typed := values.text(value)):
        parts = reversed(typed.split(":"))
        value = sum(float(part) * 60**place for place, part in enumerate(parts))
    return values.number(0, _LONGEST_S, "s", "sec", min=60)(value)


_Time = Annotated[float, BeforeValidator(_seconds)]


class StatedPhase(Form):
    """It is laid over what the notes say, and over the stated phases before it."""

    synonyms: ClassVar = {
        "kind": "phase,name",
        "start_s": "start,from",
        "end_s": "end,to",
        "recording": "file",
    }
    kind: Annotated[PhaseKind | Literal["rest"], BeforeValidator(values.choice(_KINDS))]
    """`rest` takes any other phase away, and leaves the eyes as they were noted."""
    start_s: _Time
    end_s: _Time
    recording: Annotated[str, BeforeValidator(values.text), Field(max_length=300)] | None = None
    """Its file. It is needed where the study has several."""

    @model_validator(mode="after")
    def _ends_after_its_start(self) -> Self:
        if self.end_s <= self.start_s:
            raise ValueError("a phase must end after it starts")
        return self
