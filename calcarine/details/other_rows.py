"""The rows of a manifest that are no recordings: units under the titles, totals under the rest."""

import re
from collections.abc import Mapping

from calcarine.details.columns import NOTES, Column
from calcarine.details.values import is_blank
from calcarine.fileio.tables import Row
from calcarine.fileio.text import key_of

_UNIT = re.compile(
    r"y|yrs?|years?|jahre|ans|años|months?|d|dpt|diopt\w+|[mµμ]?s|m?sec|k?hz|[mc]?m|%|percent|lux|lx"
    r"|cd/m\^?[2²]|arcmin|min|['′°]|deg\w*|[uµμmn]v|k?(ω|ohms?)|logmar|snellen|decimal"
    r"|(d+|t+|j+|m+|y+|a+)([-./ ](d+|t+|j+|m+|y+|a+)){2}"
)
_FORM = re.compile(
    r"units?|einheit(en)?|unités?|format|text|name|file ?name|path|id|number|date"
    r"|\w{1,6}(/\w{1,6})+"
)
"""What such a row says of a column that has no unit, as `yes/no` does."""
_TOTAL = (
    r"(grand |sub-? ?)?totals?|sum|summe|gesamt\w*|insgesamt|anzahl|count|mean|average|avg|median"
    r"|mittel(wert)?|durchschnitt|moyenne|somme|totale|totaal|suma|promedio|итого|всего|合计|合計"
)
_FURTHER_TOTAL = r"sd|stdev|sem|min(imum)?|max(imum)?|range|n"
"""Max and Min are names too, so these count only below another row of totals."""
_COUNT = re.compile(r"n ?= ?\d+|\d+ (files|recordings|studies|patients|rows)", re.IGNORECASE)
_AMOUNT = re.compile(r"[-+−=]|\d|n ?=", re.IGNORECASE)
_OF_ONE_STUDY = {"id", "name", "birth_date", "recorded_on", "study", "accession_number"}


def units_in(row: Row, columns: Mapping[str, Column]) -> dict[str, str] | None:
    """Each column's unit, by its title, if this is a row of units."""
    cells = {title: cell.strip("()[] ") for title, cell in _facts_in(row, columns).items()}
    units = {title: cell for title, cell in cells.items() if _UNIT.fullmatch(cell.casefold())}
    rest = [cell for title, cell in cells.items() if title not in units and title in columns]
    if not all(_FORM.fullmatch(cell.casefold()) for cell in rest) or not cells:
        return None
    if _file_in(row, columns).strip("()[] ") in units.values():
        return None
    return units if units or not _file_in(row, columns) else None


def is_of_totals(row: Row, columns: Mapping[str, Column], follows_totals: bool) -> bool:
    """Whether a row sums up the others: it says so, and holds only amounts besides."""
    words = f"{_TOTAL}|{_FURTHER_TOTAL}" if follows_totals else _TOTAL

    def says_so(cell: str) -> bool:
        label = re.fullmatch(rf"({words})([ :=(][^./\\]*(\.\d+)?)?", cell, re.IGNORECASE)
        return bool(label or _COUNT.fullmatch(cell))

    cells = _facts_in(row, columns)
    file = _file_in(row, columns)
    if file:
        return says_so(file) and all(says_so(c) or _AMOUNT.match(c) for c in cells.values())
    if any(map(says_so, cells.values())):
        return True
    names_a_study = any(columns[t].place[-1] in _OF_ONE_STUDY for t in cells if t in columns)
    return bool(cells) and not names_a_study and all(map(_AMOUNT.match, cells.values()))


def _facts_in(row: Row, columns: Mapping[str, Column]) -> dict[str, str]:
    """The filled cells, without the remarks that any row may have."""
    remarks = [title for title, column in columns.items() if column.place == NOTES]
    return {t: cell for t, cell in row.cells.items() if t not in remarks and not is_blank(cell)}


def _file_in(row: Row, columns: Mapping[str, Column]) -> str:
    title = next(title for title, column in columns.items() if column.place == ("file",))
    cell = row.cells.get(title, "")
    return cell if key_of(cell) and not is_blank(cell) else ""
