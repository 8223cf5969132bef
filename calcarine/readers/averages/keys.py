"""Columns that say which trace each row of a long table belongs to."""

import re

import numpy as np

from calcarine.details.values import is_blank
from calcarine.readers.averages.clocks import (
    FEWEST_ROWS,
)
from calcarine.readers.averages.lines import (
    Statement,
    Topic,
    statement,
    topic_of,
)
from calcarine.readers.averages.titles import name_and_unit
from calcarine.recording import Floats

NAMING = (Topic.EYE, Topic.TEST, Topic.SITE, Topic.CHECK, Topic.UNKNOWN)
"""What a column of keys says of these is part of a trace's name."""


def is_gap(cell: str) -> bool:
    return not cell or cell == "NA" or is_blank(cell)


def is_key(title: str, cells: list[str], numbers: Floats) -> bool:
    """Whether a column says which trace each row belongs to, as `Eye` or `Run` may."""
    if not all(cells) or len(set(cells)) * FEWEST_ROWS > len(cells):
        return False
    if not np.isfinite(numbers).any():
        return not any(map(is_gap, set(cells)))
    is_bare = not re.search(r"\d", title) and not name_and_unit([title])[1]
    return is_bare and topic_of(title) in (Topic.ID, Topic.PATIENT, *NAMING)


def keyed(title: str, value: str) -> Statement:
    """Under a title that is not known, a value may still name an eye."""
    said = statement(title, value)
    if said.topic is Topic.UNKNOWN and (own := statement("", value)).topic is Topic.TEST:
        return own
    return said


def rows_by_key(keys: list[list[str]], times_ms: Floats) -> dict[tuple[str, ...], list[int]] | None:
    """The places of the rows that have the same keys. None unless each group is a whole trace."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for place in range(len(times_ms)):
        groups.setdefault(tuple(column[place] for column in keys), []).append(place)
    starts_ms = {times_ms[places[0]] for places in groups.values()}
    if len(starts_ms) > 1 or min(map(len, groups.values())) < FEWEST_ROWS:
        return None
    return groups
