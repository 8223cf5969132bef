"""HL7's encoding: plain values in, escaped segments out."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, tzinfo

import hl7

from calcarine.fileio.text import tidy

_HEADER = "MSH|^~\\&|"
_ANY_MESSAGE = hl7.parse(_HEADER)
_DELETE = '""'
"""A field of two quotes tells the receiver to erase what it holds."""


@dataclass(frozen=True)
class Lines:
    """Formatted text: the one type that can hold a line break."""

    text: str


Part = str | Lines | None
Value = Part | tuple["Value", ...]
"""A tuple holds a field's components, and a tuple within it their subcomponents."""


@dataclass(frozen=True)
class Repeated:
    """A field that holds several values."""

    values: tuple[Value, ...]


Segment = tuple[str, Mapping[int, Value | Repeated]]


def timestamp(at: datetime, zone: tzinfo | None) -> str:
    """A time with no zone is a rig's, whose clock is taken to show the lab's time."""
    local = at.astimezone(zone) if at.tzinfo or zone is None else at.replace(tzinfo=zone)
    return f"{local:%Y%m%d%H%M%S}" + f"{local:%z}"[:5]


def length_of(value: Value) -> int:
    """How many characters it takes in a message at most, with its escapes and separators."""
    if isinstance(value, tuple):
        return sum(map(length_of, value)) + len(value) - 1
    return len(_escaped(_ANY_MESSAGE, value))


def encode(header: Mapping[int, Value], segments: Iterable[Segment]) -> bytes:
    message = hl7.parse(_HEADER)
    del message[0][3:]  # The parser leaves a field there that cannot be assigned to.
    _fill(message, message[0], header)
    for name, fields in segments:
        message.append(message.create_segment([message.create_field([name])]))
        _fill(message, message[-1], fields)
    return str(message).encode()


def _fill(
    message: hl7.Message, segment: hl7.Segment, fields: Mapping[int, Value | Repeated]
) -> None:
    def assign(value: Value, *place: int) -> None:
        if isinstance(value, tuple):
            for number, inner in enumerate(value, 1):
                assign(inner, *place, number)
        elif text := _escaped(message, value):
            segment.assign_field(text, *place)

    for number, value in fields.items():
        if isinstance(value, Repeated):
            for repetition, each in enumerate(value.values, 1):
                assign(each, number, repetition)
        else:
            assign(value, number, 1)


def _escaped(message: hl7.Message, part: Part) -> str:
    """`tidy` leaves no control character, so none can end a segment or an MLLP frame."""
    if isinstance(part, Lines):
        text = "\r".join(map(tidy, part.text.strip().splitlines()))
    else:
        text = tidy(part or "")
    if text == _DELETE:
        return str(message.escape(text, {'"': "X22"}))
    # The library would write other characters as their code points in hex, which is not UTF-8.
    return re.sub(r"[\x00-\x7f]+", lambda run: message.escape(run[0]), text)
