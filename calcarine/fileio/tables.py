"""Tables as a spreadsheet saves them: CSV in any dialect and encoding, XLSX or ODS."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from calcarine.errors import InputError
from calcarine.fileio.decoding import HEAD_BYTES, decode, decode_typed
from calcarine.fileio.open_document import is_open_document, visible_sheets
from calcarine.fileio.text import tidy

MAX_BYTES = 50_000_000
MAX_ROWS = 500_000
_MAX_COLUMNS = 16_384
"""As many as a spreadsheet can have, so none is dropped."""
_MAX_CELLS = 50_000_000
_HEADER_WITHIN = 50
_SEPARATORS = ",;\t|"

Grid = list[list[str]]


@dataclass(frozen=True)
class Row:
    number: int
    """As the spreadsheet shows it."""
    cells: dict[str, str]
    """By the column's title."""


@dataclass(frozen=True)
class Table:
    titles: list[str]
    rows: list[Row]
    caution: str | None = None
    separator: str | None = None
    """None for a workbook."""
    sheet: str | None = None
    other_sheets: tuple[str, ...] = ()
    """The workbook's other sheets that hold anything."""


@dataclass(frozen=True)
class Sheet:
    """A visible sheet of a workbook, or one way to split a text into cells."""

    grid: Grid
    name: str | None = None
    separator: str | None = None
    caution: str | None = None
    """About a text's encoding."""

    def header(self, knows: Callable[[str], bool]) -> tuple[int, int]:
        """Of the early row with the most titles that `knows`: how many it has, and its index."""
        counts = [len(set(filter(knows, filter(None, row)))) for row in self.grid[:_HEADER_WITHIN]]
        if not counts:
            return 0, 0
        return max(counts), counts.index(max(counts))


def read_table(
    path: Path,
    knows: Callable[[str], bool],
    expected: str,
    may_repeat: Callable[[str], bool] = lambda title: False,
) -> Table:
    """The table of the sheet that has the most titles that `knows`."""
    sheets = sheets_of(path, knows)
    best = best_sheet(sheets, knows, path.name, expected)
    others = [s.name for s in sheets if s.name and s is not best and any(map(any, s.grid))]
    table = table_in(best, knows, path.name, may_repeat)
    return replace(table, sheet=best.name, other_sheets=tuple(others))


def best_sheet(
    sheets: list[Sheet], knows: Callable[[str], bool], name: str, expected: str
) -> Sheet:
    """The first of those with the most titles that `knows`. `expected` is one such title."""
    best = max(sheets, key=lambda sheet: sheet.header(knows)[0], default=None)
    if best is None or not best.header(knows)[0]:
        raise InputError(f"{name} has no row of column titles, such as '{expected}'.")
    return best


def table_in(
    sheet: Sheet,
    knows: Callable[[str], bool],
    name: str,
    may_repeat: Callable[[str], bool] = lambda title: False,
) -> Table:
    """The rows under the sheet's header; empty rows are passed over.

    The cells under a title that `may_repeat` are joined.
    """
    _, start = sheet.header(knows)
    titles = sheet.grid[start]
    repeated = [title for title in titles if title and titles.count(title) > 1]
    if twice := [title for title in repeated if knows(title) and not may_repeat(title)]:
        raise InputError(f"{name} has the column '{twice[0]}' twice.")
    rows = []
    for place, row in enumerate(sheet.grid[start + 1 :], start + 2):
        if sheet.separator and any(row[len(titles) :]):
            raise InputError(
                f"{name}, row {place} has more cells than there are columns. "
                "A value that holds the separator, such as a decimal comma, needs quotation marks."
            )
        if any(row) and row[: len(titles)] != titles:
            rows.append(Row(place, _by_title(titles, row)))
    named = list(dict.fromkeys(filter(None, titles)))
    return Table(named, rows, sheet.caution, sheet.separator)


def _by_title(titles: list[str], row: list[str]) -> dict[str, str]:
    cells: dict[str, str] = {}
    for title, cell in zip(titles, row, strict=False):
        if title and cell:
            cells[title] = f"{cells[title]}; {cell}" if title in cells else cell
    return cells


def early_rows(path: Path) -> Grid:
    """The rows of a text that could be its header, split in every way. It may be of any size."""
    with path.open("rb") as file:
        lines = decode(file.read(HEAD_BYTES)).splitlines()[:_HEADER_WITHIN]
    return [
        [tidy(cell).strip('"') for cell in line.split(mark)[:_MAX_COLUMNS]]
        for line in lines
        for mark in _SEPARATORS
    ]


def sheets_of(path: Path, knows: Callable[[str], bool]) -> list[Sheet]:
    """Each visible sheet of a workbook, or each way to split a text."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path.name} is too large for a table (the limit is 50 MB).")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path.name} cannot be opened: {error.strerror}.") from None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or locked Excel file. Save it as XLSX or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, path.name, knows)
    text, caution = decode_typed(content, path.name)
    head = "".join(islice(io.StringIO(text, newline=""), _HEADER_WITHIN))
    separators = [mark for mark in _SEPARATORS if mark in head or mark == ","]
    try:
        grids = {mark: _split(text, mark) for mark in separators}
    except csv.Error as error:
        raise InputError(f"{path.name} is not a table: {error}.") from None
    return [Sheet(_limited(rows, path.name), None, mark, caution) for mark, rows in grids.items()]


def _split(text: str, mark: str) -> Iterator[list[str]]:
    rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=mark, skipinitialspace=True))
    # Excel users keep the zeros of 0042 by writing ="0042".
    return ([re.sub(r'^="(.*)"$', r"\1", tidy(cell)) for cell in row] for row in rows)


def _limited(rows: Iterator[list[str]], name: str) -> Grid:
    grid, cells = [], 0
    for row in islice(rows, MAX_ROWS + 1):
        grid.append(row)
        cells += len(row)
        if cells > _MAX_CELLS:
            raise InputError(f"{name} has more than {_MAX_CELLS} cells, which is the limit.")
    if len(grid) > MAX_ROWS and any(grid[-1]):
        raise InputError(f"{name} has more than {MAX_ROWS} rows, which is the limit.")
    return grid


def _workbook(content: bytes, name: str, knows: Callable[[str], bool]) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > 4 * MAX_BYTES:
                raise InputError(f"{name} is too large for a table once unpacked.")
            if is_open_document(archive):
                sheets = visible_sheets(archive, _MAX_COLUMNS, knows)
                return [Sheet(_limited(rows, name), title) for title, rows in sheets.items()]
        return _excel_sheets(content, name, knows)
    except InputError:
        raise
    except Exception:
        raise InputError(
            f"{name} is not a whole XLSX or ODS workbook. Save it as XLSX or CSV."
        ) from None


def _excel_sheets(content: bytes, name: str, knows: Callable[[str], bool]) -> list[Sheet]:
    import openpyxl

    sheets = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        shown, typed = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
            for values in (True, False)
        )
        for sheet in shown.worksheets:
            if sheet.sheet_state == "visible":
                grid = _limited(_sheet_rows(sheet, typed[sheet.title]), name)
                sheets.append(Sheet(_unmerged(grid, sheet, knows), sheet.title))
    return sheets


def _unmerged(grid: Grid, sheet: Any, knows: Callable[[str], bool]) -> Grid:
    """A cell merged down several rows, such as a patient's id, holds for each of them."""
    from openpyxl.utils import column_index_from_string

    # A sheet that is opened read-only does not tell its merged cells.
    with sheet._get_source() as source:
        spans = re.findall(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"', source.read())
    for letters, first, last in spans:
        column, top, bottom = column_index_from_string(letters.decode()), int(first), int(last)
        value = "".join(grid[top - 1][column - 1 : column]) if top <= len(grid) else ""
        if value and not knows(value):
            for row in filter(any, grid[top:bottom]):
                row += [""] * (column - len(row))
                row[column - 1] = value
    return grid


def _sheet_rows(shown: Any, typed: Any) -> Iterator[list[str]]:
    for sheet in (shown, typed):
        # Some programs misstate a sheet's size.
        sheet.reset_dimensions()
    for cells, sources in zip(shown.iter_rows(), typed.iter_rows(values_only=True), strict=False):
        # A formula that was never calculated comes as its text, not as an empty cell.
        pairs = list(zip(cells, sources, strict=False))
        while pairs and pairs[-1][1] is None:
            pairs.pop()
        yield [_cell_text(cell) or _uncalculated(cell, source) for cell, source in pairs]


def _uncalculated(cell: Any, source: object) -> str:
    return tidy(str(source)) if source is not None and cell.data_type == "n" else ""


def _cell_text(cell: Any) -> str:
    value, format = cell.value, cell.number_format or ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else tidy(str(value))
    if "%" in format:
        return f"{value * 100:.10g}%"
    digits = f"{Decimal(f'{value:.15g}'):f}"
    return digits.zfill(len(format)) if set(format) == {"0"} else digits
