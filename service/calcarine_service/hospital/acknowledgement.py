"""Reading a record system's HL7 acknowledgement."""

import re
from typing import NamedTuple

from calcarine.fileio.text import tidy
from calcarine_service.errors import Unanswered

_WORDS = {"MSA": (3, 6), "ERR": (1, 2, 3, 5, 7, 8)}
"""The fields that can say what is wrong, and where. Before version 2.5, ERR had only its first."""
_MOST_CHARACTERS = 1000
"""Enough for several errors. Some receivers send a whole stack trace."""


class Acknowledgement(NamedTuple):
    code: str
    control_id: str
    """That of the message which it answers."""
    words: str | None
    """What the receiver says is wrong, as one line of plain text."""


def read_acknowledgement(answer: bytes) -> Acknowledgement:
    """It is split by hand, since a refusal must be read however loosely the rest is written."""
    # Some receivers end their segments as lines.
    lines = [_decoded(line) for line in answer.strip().splitlines()]
    header = re.match(r"MSH(\W)(\W{4})", lines[0]) if lines else None
    if header is None:
        raise Unanswered("The record system's answer is no HL7 acknowledgement.")
    segments = [line.split(header[1]) for line in lines]
    found = [segment for segment in segments if segment[0] == "MSA"]
    if len(found) != 1 or len(found[0]) < 2:
        raise Unanswered("The record system's answer is no HL7 acknowledgement.")
    _, code, control_id, *_ = [*found[0], ""]
    return Acknowledgement(code, control_id, _words(segments, header[1], header[2]))


def _decoded(line: bytes) -> str:
    """A receiver may answer in its own character set, whatever ours was."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1")


def _words(segments: list[list[str]], separator: str, encoding_characters: str) -> str | None:
    said = [
        _plain(segment[number], separator, encoding_characters)
        for segment in segments
        for number in _WORDS.get(segment[0], ())
        if number < len(segment)
    ]
    text = "; ".join(dict.fromkeys(filter(None, said)))
    if len(text) > _MOST_CHARACTERS:
        return text[: _MOST_CHARACTERS - 1] + "…"
    return text or None


def _plain(field: str, separator: str, encoding_characters: str) -> str:
    """The field's parts with spaces between them, and its escapes undone."""
    component, repetition, escape, subcomponent = list(encoding_characters)
    for divider in (component, repetition, subcomponent):
        field = field.replace(divider, " ")
    meanings = {"F": separator, "S": component, "R": repetition, "E": escape, "T": subcomponent}
    sequence = re.escape(escape) + r"([FSRET]|\.br)" + re.escape(escape)
    return tidy(re.sub(sequence, lambda found: meanings.get(found[1], " "), field))
