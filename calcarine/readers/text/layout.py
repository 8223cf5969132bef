"""How a text recording is laid out, worked out from its first lines."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from calcarine.fileio.decoding import decode
from calcarine.fileio.text import key_of, tidy
from calcarine.readers.text.preamble import listed_titles, listed_units
from calcarine.readers.text.times import ms_per_unit, split_time
from calcarine.recording.units import voltage_unit

_BLANKS = {"", "nan", "na", "n/a", "null", "none", "-", "#n/a"}
_TABLE_TITLES = {
    "file",
    "filename",
    "recording",
    "subject",
    "patient",
    "patientid",
    "participantid",
}
_LABVIEW_HEADING = re.compile(
    r"(Channels|Samples|Date|Time|[XY]_Dimension|[XY]_Unit_Label|X0|Delta_X|X_Value"
    r"|\*\*\*End_of_Header\*\*\*)([\t,]|$)"
)
# Columns of words, which may stay empty for the first minutes.
_PROSE = {"elements", "comment", "comments", "note", "notes"}
_COUNT = re.compile(r"|n[or]?|row|line|index|idx|x|xvalue|(sample|count|packet|frame)\w*")
"""Titles that a column of row numbers may have."""
_GROUPED = {
    mark: re.compile(rf"^[-+−(]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?\)?( ?\w?V)?$", re.M)
    for mark, other in (",.", ".,")
}
_HUNDREDS = re.compile(r"^[-+−(]?[1-9]\d\d\)?( ?\w?V)?$", re.M)
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "\u00a0": None, "\u202f": None, " ": None, "'": None, "’": None}
)


@dataclass(frozen=True)
class Layout:
    delimiter: str | None
    """None for any run of spaces."""
    decimal_comma: bool
    width: int
    first_line: int
    """Where the samples begin, counted from 0."""
    titles: list[str] | None
    units: list[str] | None
    preamble: str
    numeric: list[bool]
    worded_times: int | None = None
    """The column whose cells are times with their unit, such as `-50 ms`."""

    def split(self, line: str) -> list[str]:
        return _split(line, self.delimiter)

    def number(self, cell: str, column: int) -> float | None:
        """As `to_number`. A time that is written with its unit is given in ms."""
        if column == self.worded_times and (time := split_time(cell)):
            value = to_number(time[0], self.decimal_comma)
            return None if value is None else value * time[1]
        return to_number(cell, self.decimal_comma)


def is_remark(line: str) -> bool:
    """A spreadsheet's errors, such as #DIV/0!, start with # too, but stand for a sample."""
    return re.match(r"\s*(%|#(?![A-Z]+[/!?]))", line) is not None


def is_labview_heading(line: str) -> bool:
    """LabVIEW can repeat its heading before each packet of samples."""
    return _LABVIEW_HEADING.match(line) is not None


def _split(line: str, delimiter: str | None) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(
            csv.reader([line.strip("\r\n")], delimiter=(delimiter or " ")[0], skipinitialspace=True)
        )
    except csv.Error:
        return [line]


def to_number(cell: str, decimal_comma: bool) -> float | None:
    """NaN for an empty cell, and None for one that holds something else."""
    plain = cell.strip() if cell.isascii() else unicodedata.normalize("NFKC", cell).strip()
    if plain.casefold() in _BLANKS:
        return math.nan
    thousands = "." if decimal_comma else ","
    if re.search(r"\d +\d", plain) and not re.fullmatch(r"\D?\d{1,3}( \d{3})+([.,]\d+)?", plain):
        return None
    plain = plain.translate(_PLAIN)
    # A spreadsheet may show -3.5 as (3.5) or 3.5-.
    if plain.endswith((")", "-")):
        plain = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", plain)
    if thousands in plain and re.fullmatch(
        rf"[+-]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+([^\d{thousands}]\d+)?", plain
    ):
        plain = plain.replace(thousands, "")
    try:
        return float(plain.replace(",", ".") if decimal_comma else plain)
    except ValueError:
        return None


def thousands_mark(columns: Sequence[Sequence[str]]) -> str | None:
    """The comma or point that groups thousands in these columns of cells, if they show one.

    `1,071` alone may be a fraction. It is not where no number has a decimal comma, and either one
    has a decimal point or whole hundreds stand in the same column.
    """
    texts = ["\n".join(map(str.strip, column)) for column in columns]
    for mark, other in (",.", ".,"):
        grouped = [text for text in texts if mark in text and _GROUPED[mark].search(text)]
        if not grouped or any(_shows_decimal(mark, text) for text in texts):
            continue
        if any(_shows_decimal(other, t) for t in texts) or any(map(_HUNDREDS.search, grouped)):
            return mark
    return None


def _shows_decimal(mark: str, cells: str) -> bool:
    """Whether a number among these lines has a mark that cannot be one between thousands."""
    if mark not in cells:
        return False
    number = rf"^[-+−(]?[\d.,' ]*\{mark}\d+([eE][-+]?\d+)?\)?( ?\w?V)?$"
    return any(not _GROUPED[mark].match(m[0]) for m in re.finditer(number, cells, re.M))


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column's cells are whole numbers that rise by one."""
    numbers = [int(cell) for cell in map(str.strip, cells) if cell.isdecimal() and len(cell) < 12]
    return len(numbers) == len(cells) > 2 and all(b == a + 1 for a, b in pairwise(numbers))


def _is_number(cell: str) -> bool:
    values = (to_number(cell, comma) for comma in (False, True))
    return any(value is not None and not math.isnan(value) for value in values)


def _is_samples(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip().casefold() not in _BLANKS]
    numbers = sum(map(_is_number, filled))
    return numbers > 0 and len(filled) - numbers <= min(3, numbers)


def _delimiter(lines: list[str]) -> str | None:
    # Where the decimal mark is a comma, OpenBCI's older programs write `7, -12,50, 3,25`.
    if len(lines) > 1 and all(re.search(r"\d,\d+, -?\d+,\d", line) for line in lines[:-1]):
        return ", "
    for mark in ("\t", ";", "|", ","):
        rows = [_split(line, mark) for line in lines]
        fits = sum(len(row) > 1 and _is_samples(row) and not _holds_two(row) for row in rows)
        if fits > len(rows) / 2:
            return mark
    return None


def _holds_two(cells: list[str]) -> bool:
    return any(
        re.fullmatch(r"\s*-?\d+\s+-?\d+\s*", cell) and not _is_number(cell) for cell in cells
    )


def _is_one_column(lines: list[str], title_line: str) -> bool:
    """Whether `12,5` is one value with a decimal comma rather than two columns."""
    if not all(re.fullmatch(r"\s*[-+−]?\d+(,\d+)?([eE][-+]?\d+)?\s*", line) for line in lines):
        return False
    fraction = any(re.search(r"^\s*[-−]0,|,0\d", line) for line in lines)
    # Among many fractions of several digits, some would begin with a zero.
    whole_numbers = sum(bool(re.search(r",\d\d", line)) for line in lines) >= 50
    return fraction or (bool(title_line) and "," not in title_line and not whole_numbers)


def find_layout(head: bytes, whole: bool) -> Layout | None:
    """None if the text is not columns of numbers. `whole` says that `head` is all of the file."""
    text = decode(head)
    lines = text.splitlines()[: None if whole else -1]
    if "\0" in text or "\ufffd" in text[:-4]:
        return None
    filled = [
        (n, line) for n, line in enumerate(lines) if line.strip(' \t,;|"') and not is_remark(line)
    ]
    if text.startswith("LabVIEW"):
        filled = [(n, line) for n, line in filled if not is_labview_heading(line)]
    tail = [line for _, line in filled[len(filled) // 2 :][-60:]]
    delimiter = _delimiter(tail)
    above = next(
        (line for _, line in reversed(filled[:-5][:80]) if not _is_samples(_split(line, ","))), ""
    )
    if delimiter == "," and _is_one_column(tail, above):
        delimiter = ";"
    rows = [row for line in tail if _is_samples(row := _split(line, delimiter))]
    if len(rows) < 3 or len(rows) < 0.8 * len(tail):
        return None
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    numeric = [
        2 * sum(to_number(row[c], False) is None and not _is_number(row[c]) for row in rows)
        <= sum(_is_number(row[c]) for row in rows)
        for c in range(width)
    ]
    first = _first_samples(filled, delimiter, numeric)
    preamble = "\n".join(lines[:first])
    is_numbered = _is_numbered(rows)
    titles, units = _titles(lines[:first], delimiter, width, is_numbered)
    if len(listed_titles(preamble)) in (width - 1, width) and width > 1:
        titles = [*listed_titles(preamble), ""][:width]
    if own := listed_units(preamble, delimiter):
        units = (own + [""] * width)[:width]
    if titles:
        numeric = [n and key_of(t) not in _PROSE for n, t in zip(numeric, titles, strict=True)]
    if not any(numeric) or _TABLE_TITLES & set(map(key_of, titles or ())):
        return None
    timed = next((c for c in range(width) if all(split_time(row[c]) for row in rows)), None)
    samples = [_split(line, delimiter) for n, line in filled if n >= first]
    decimal_comma = _has_decimal_commas(rows, [row for row in samples if len(row) == width])
    return Layout(delimiter, decimal_comma, width, first, titles, units, preamble, numeric, timed)


def _is_numbered(rows: list[list[str]]) -> bool:
    """Whether the first column counts the rows, and no separator at their end adds a column."""
    return counts_rows([row[0] for row in rows]) and any(row[-1].strip() for row in rows)


def _has_decimal_commas(some: list[list[str]], every: list[list[str]]) -> bool:
    """A mark that groups thousands in `every` row settles it. Else the commoner in `some` does."""
    if mark := thousands_mark(list(zip(*every, strict=True))):
        return mark == "."
    cells = [cell.strip() for row in some for cell in row if _is_number(cell)]
    commas = sum(bool(re.search(r",\d+([eE][-+]?\d+)?$", cell)) for cell in cells)
    points = sum(bool(re.search(r"\.\d+([eE][-+]?\d+)?$", cell)) for cell in cells)
    return commas > points


def _first_samples(
    filled: list[tuple[int, str]], delimiter: str | None, numeric: list[bool]
) -> int:
    def fits(line: str) -> bool:
        cells = _split(line, delimiter)
        columns = zip(cells, numeric, strict=False)
        readable = all(
            _is_number(c) or to_number(c, False) is not None for c, number in columns if number
        )
        return readable and _is_samples(cells) and len(cells) >= len(numeric) - 1

    first = next((place for place, (_, line) in enumerate(filled) if fits(line)), 0)
    # A first row with one spoilt cell is a lost sample, not a row of titles.
    above = _split(filled[first - 1][1], delimiter) if first else []
    fractions = sum(_is_number(cell) and not cell.strip().isdecimal() for cell in above)
    if len(above) == len(numeric) > 2 and _is_samples(above) and fractions >= len(above) // 2:
        return filled[first - 1][0]
    # A program that numbers its columns 0, 1, 2 has written titles, not a sample.
    cells = [cell.strip() for cell in _split(filled[first][1], delimiter) if cell.strip()]
    counted = len(cells) > 2 and cells in [
        [str(n + start) for n in range(len(cells))] for start in (0, 1)
    ]
    return filled[min(first + counted, len(filled) - 1)][0]


def _titles(
    lines: list[str], delimiter: str | None, width: int, is_numbered: bool
) -> tuple[list[str] | None, list[str] | None]:
    """The last line above the samples that has a cell for each column, and a row of units.

    `is_numbered` says that the first column counts the rows. R writes no title over such a column.
    """
    rows = []
    for line in reversed([line for line in lines if line.strip(' \t,;|"')][-2:]):
        cells = [tidy(cell) for cell in _split(line.lstrip("#% "), delimiter)]
        if not max(min(2, width), width - 1) <= len(cells) <= width + 2 or "=" in cells[0]:
            break
        if is_numbered and len(cells) == width - 1 and not _COUNT.fullmatch(key_of(cells[0])):
            cells.insert(0, "")
        rows.append([*cells, ""][:width])
    if rows and _are_units(rows[0]):
        return (rows[1] if len(rows) > 1 else None), rows[0]
    if len(rows) > 1 and _are_units(rows[1]) and any(map(voltage_unit, rows[1])):
        return rows[0], rows[1]
    counted = rows and rows[0][0].isdecimal() and rows[0][-1].isdecimal()
    return (rows[0] if rows and not counted else None), None


def _are_units(cells: list[str]) -> bool:
    others = r"[(\[].*[)\]]|hz|k?g|c?m|%|-|a\.?u\.?|units?|"
    units = [
        bool(voltage_unit(c) or ms_per_unit(c) or re.fullmatch(others, c.casefold())) for c in cells
    ]
    return any(cells) and sum(units) > len(cells) / 2
