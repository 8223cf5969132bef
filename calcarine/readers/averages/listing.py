"""Which traces the details mean when they list titles or numbers."""

import re
from collections.abc import Mapping
from typing import TypeVar

from calcarine.details.model import Condition
from calcarine.fileio.text import key_of
from calcarine.recording import Channel

Place = TypeVar("Place")

_BLOCK = re.compile(r"^(Sheet \d+ )?(Table \d+ )?")
"""What the reader puts before titles that several blocks share."""


def traces_listed(given: Condition, channels: Mapping[Place, Channel]) -> dict[str, list[Place]]:
    """The traces that fit each entry of a condition. A manifest's cell holds a list as one text."""
    found: dict[str, list[Place]] = {}
    for typed in given.traces:
        parts = [part.strip() for part in re.split("[,;|+]", typed) if part.strip()]
        if _matching(typed, channels, given.eye) or not parts:
            parts = [typed]
        found |= {part: _matching(part, channels, given.eye) for part in parts}
    return found


def _matching(typed: str, channels: Mapping[Place, Channel], eye: str | None) -> list[Place]:
    """By its title, with or without the unit; or by its number among the traces.

    Where traces share a title, the condition's eye may tell which is meant.
    """
    wanted = {key_of(typed), key_of(re.sub(r"\s*[(\[][^)\]]*V[)\]]$", "", typed))}
    found = [place for place, channel in channels.items() if key_of(channel.label) in wanted]
    found = found or [place for place, channel in channels.items() if str(channel.number) == typed]
    found = found or [p for p, c in channels.items() if key_of(_BLOCK.sub("", c.label)) in wanted]
    return [place for place in found if eye and channels[place].eye == eye] or found
