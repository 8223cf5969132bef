"""A manifest's own columns, such as `group`, which a batch's tables repeat."""

import re
from collections.abc import Mapping, Sequence

from calcarine.details.columns import Column
from calcarine.fileio.tables import Row, Table
from calcarine.fileio.text import key_of

_RESEARCH_WORDS = {"education", "phase", "race", "rater", "run"}
"""Usual in a study's list of people, and only by chance a letter or two from a field's name."""
_TO_GROUP_BY = {("study",), ("medication",), ("indication",), ("rig",), ("technician",)}
"""Fields that are understood, but that no table has a column for."""
_WITH_COMMA = re.compile(r"[-+]?[0-9]+,(?P<places>[0-9]+)")
_TRUE_MINUS = re.compile(r"−(?=[0-9.,]+$)")


def is_plainly_own(title: str) -> bool:
    """Whether a title is never to be taken for a misspelt field."""
    return key_of(title) in _RESEARCH_WORDS or title.casefold().startswith("manifest_")


def own_cells(
    rows: Sequence[Row], table: Table, columns: Mapping[str, Column]
) -> list[dict[str, str]]:
    """For each row, its cell under each such title: as typed, but a number with a point."""
    cells: list[dict[str, str]] = [{} for _ in rows]
    for title in table.titles:
        if title in columns and columns[title].place not in _TO_GROUP_BY:
            continue
        typed = [_TRUE_MINUS.sub("-", row.cells.get(title, "")) for row in rows]
        has_commas = table.separator != "," and _has_decimal_commas(typed, table.separator)
        for own, cell in zip(cells, typed, strict=True):
            is_number = has_commas and _WITH_COMMA.fullmatch(cell)
            own[title] = cell.replace(",", ".") if is_number else cell
    return cells


def _has_decimal_commas(cells: Sequence[str], separator: str | None) -> bool:
    """A workbook's numbers come with points, and 1,200 alone may be a thousand and more."""
    places = [len(match["places"]) for cell in cells if (match := _WITH_COMMA.fullmatch(cell))]
    return separator is not None and any(count != 3 for count in places)
