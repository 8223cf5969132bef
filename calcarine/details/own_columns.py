"""A manifest's own columns, such as `group`, which a batch's tables repeat."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from calcarine.details.columns import Column, points_in
from calcarine.details.values import is_blank
from calcarine.fileio.tables import Row, Table
from calcarine.fileio.text import key_of

_RESEARCH_WORDS = {"education", "phase", "race", "rater", "run"}
"""Usual in a study's list of people, and only by chance a letter or two from a field's name."""
_TO_GROUP_BY = {("study",), ("medication",), ("indication",), ("rig",), ("technician",)}
"""Fields that are understood, but that no table has a column for."""
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?([0-9]+|[1-9][0-9]{{0,2}}([ '{other}][0-9]{{3}})+)"
        rf"([{mark}][0-9]+)?([eE][-+]?[0-9]+)?"
    )
    for mark, other in ((".", ","), (",", "."))
}
"""By their decimal mark. The other mark, a space or an apostrophe may group their thousands."""
_WITH_COMMA = re.compile(r"[-+−]?[0-9. ]+,([0-9]{1,2}|[0-9]{4,})")
"""No comma between thousands stands so."""


def is_plainly_own(title: str) -> bool:
    """Whether a title is never to be taken for a misspelt field."""
    return key_of(title) in _RESEARCH_WORDS or title.casefold().startswith("manifest_")


def own_cells(
    rows: Sequence[Row], table: Table, columns: Mapping[str, Column]
) -> list[dict[str, str]]:
    """For each row, its cell under each such title: as typed, but numbers as R reads them."""
    cells: list[dict[str, str]] = [{} for _ in rows]
    marks = _decimal_marks(table, columns)
    for title in table.titles:
        if title not in columns or columns[title].place in _TO_GROUP_BY:
            typed = [row.cells.get(title, "") for row in rows]
            for own, cell in zip(cells, _plain_numbers(typed, marks), strict=True):
                own[title] = cell
    return cells


def _decimal_marks(table: Table, columns: Mapping[str, Column]) -> str:
    """Those that the table may have, the likelier first. Among commas, "1,2" may be a list."""
    own = (cell for row in table.rows for t, cell in row.cells.items() if t not in columns)
    has_commas = table.separator not in (None, ",") and any(map(_WITH_COMMA.fullmatch, own))
    points = points_in(table, columns)
    if has_commas or points == "thousands":
        return ",."
    # Where nothing tells what 1,200 is, it stays as it was typed.
    return "." if points == "decimal" else ""


def _plain_numbers(cells: list[str], marks: str) -> list[str]:
    """With a point, and ungrouped, if the whole column is numbers with one of these marks."""
    plain = [unicodedata.normalize("NFKC", cell).replace("−", "-") for cell in cells]
    for mark in marks:
        if all(_NUMBERS[mark].fullmatch(cell) for cell in plain if not is_blank(cell)):
            return [
                re.sub(rf"[^-+0-9eE{mark}]", "", cell).replace(",", ".")
                if _NUMBERS[mark].fullmatch(cell)
                else typed
                for cell, typed in zip(plain, cells, strict=True)
            ]
    return cells
