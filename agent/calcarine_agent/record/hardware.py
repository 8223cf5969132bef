"""The file that describes a rig's devices."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from calcarine_agent.documents import read_fields
from calcarine_agent.errors import AgentError
from calcarine_agent.record.source import is_light

UNUSED = "-"
_WIDEST_EDF_UV = 16_000

SKETCH_GREETING = "# calcarine-reflex 1 "
"""How the infrared device's sketch begins its comments. The number is that of its language."""
# The amplifiers' gains are unknown, so the inputs stay in the converter's counts.
_SKETCH = {
    "rate_hz": 100,
    "counter_wraps_at": 65_536,
    "columns": [
        {"label": "IR", "unit": "counts", "sends": (0, 1023)},
        {"label": "EMG", "unit": "counts", "sends": (0, 1023)},
        {"label": "Tone", "unit": "V", "sends": (0, 1), "means": (0, 5)},
        {"label": "Puff", "unit": "V", "sends": (0, 1), "means": (0, 5)},
    ],
}


def _header_text(text: str) -> str:
    text = text.replace("µ", "u").replace("μ", "u")
    if not (text.isascii() and text.isprintable()):
        raise ValueError("an EDF header holds only plain ASCII")
    return text


def _span(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] == ends[1]:
        raise ValueError("the two ends must differ")
    return ends


Label = Annotated[str, Field(min_length=1, max_length=16), AfterValidator(_header_text)]
Span = Annotated[tuple[float, float], AfterValidator(_span)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class BoardSetup(_Section):
    name: str
    channels: tuple[Label, ...] = Field(min_length=1)
    """Never taken from BrainFlow: it cannot know where the leads were put."""
    connection: dict[str, str] = {}
    commands: tuple[str, ...] = ()
    rate_hz: int | None = Field(None, ge=1, le=100_000)
    """For a board that sends at another rate than BrainFlow says."""
    trigger_row: int | None = Field(None, ge=0)
    range_uv: int = Field(187_500, gt=0, lt=10_000_000)


class Column(_Section):
    label: Label
    unit: Annotated[str, Field(max_length=8), AfterValidator(_header_text)]
    sends: Span
    means: Span | None = None

    @property
    def physical(self) -> tuple[float, float]:
        return self.means or self.sends

    @model_validator(mode="after")
    def _fits_header(self) -> Self:
        for end in self.physical:
            if len(text := str(int(end) if end.is_integer() else end)) > 8 or "e" in text:
                raise ValueError(f"{text} needs over 8 digits; round it or choose another unit")
        return self


class SerialSetup(_Section):
    port: str
    baud: int = Field(115_200, gt=0)
    rate_hz: int = Field(ge=1, le=10_000)
    counter_wraps_at: int | None = Field(None, ge=16)
    columns: tuple[Column, ...] = Field(min_length=1)

    @property
    def is_sketch(self) -> bool:
        return isinstance(self, SketchSetup)


class SketchSetup(SerialSetup):
    """The infrared device, which the hardware file names by its port alone."""


class Screen(_Section):
    width_cm: float = Field(ge=5, le=500)
    """Of the picture, without the frame."""
    distance_cm: float = Field(ge=10, le=1000)
    """From the patient's eye."""


class Hardware(_Section):
    board: BoardSetup | None = None
    serial: SerialSetup | None = None
    screen: Screen | None = None
    format: Literal["bdf", "edf"] = "bdf"
    blink_channels: tuple[str, ...] = ()

    @field_validator("serial", mode="before")
    @classmethod
    def _port_alone_is_the_sketch(cls, given: object) -> object:
        if isinstance(given, dict) and given.keys() == {"port"}:
            return SketchSetup.model_validate(given | _SKETCH)
        return given

    @property
    def senses_light(self) -> bool:
        return self.serial is not None and any(is_light(c.unit) for c in self.serial.columns)

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        labels = [label for label in (self.board.channels if self.board else ()) if label != UNUSED]
        if self.board and not labels:
            raise ValueError("every channel of the board is marked as unused")
        labels += [column.label for column in (self.serial.columns if self.serial else ())]
        if not labels:
            raise ValueError("it needs a 'board' section, a 'serial' section, or both")
        if twice := [label for label in labels if labels.count(label) > 1]:
            raise ValueError(f"two channels are named {twice[0]}")
        if unknown := [label for label in self.blink_channels if label not in labels]:
            raise ValueError(f"blink_channels names {unknown[0]}, which is no channel")
        if self.format == "edf" and self.board and self.board.range_uv > _WIDEST_EDF_UV:
            raise ValueError(
                f"EDF's 16 bits are too coarse for a range of {self.board.range_uv} µV; "
                f"use format: bdf, or a range_uv of at most {_WIDEST_EDF_UV}"
            )
        return self


def read_hardware(path: Path) -> Hardware:
    try:
        return Hardware.model_validate(read_fields(path))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(str(p + 1 if isinstance(p, int) else p) for p in fault["loc"])
        unknown = fault["type"] == "extra_forbidden"
        cause = "no such field" if unknown else fault["msg"].removeprefix("Value error, ")
        raise AgentError(": ".join(filter(None, (path.name, place, f"{cause}.")))) from None
