"""A file of averages as sheets of cells, with its traces running down the columns."""

import csv
import re
from dataclasses import replace
from itertools import groupby, zip_longest
from pathlib import Path

from calcarine.fileio.decoding import decode
from calcarine.fileio.tables import Grid, Sheet, sheets_of
from calcarine.fileio.text import tidy
from calcarine.readers.averages import besa
from calcarine.readers.averages.clocks import FEWEST_ROWS, clocks_in, tells_of_times

_NUMBERS = re.compile(r"[-+−\d.,eE\s\"]+")
_STARTS_AS_A_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_LABELS_WITHIN = 4
"""A row of times has its title, or a time with its unit, among so many first cells."""


def sheets_in(path: Path) -> list[Sheet]:
    """Each visible sheet of a workbook, or each way to split a text. Empty rows are left out."""
    content = path.read_bytes()
    text = "" if content.startswith(b"PK\x03\x04") else decode(content)
    if besa.recognises(text):
        return [Sheet(besa.grid_of(text))]
    sheets = sheets_of(path, lambda _: False)
    lines = text.splitlines()
    if sum(" " in line.strip() and _is_of_numbers(line) for line in lines) >= FEWEST_ROWS:
        sheets.append(Sheet([_split_at_spaces(line) for line in lines], separator=" "))
    return [replace(sheet, grid=_upright(list(filter(any, sheet.grid)))) for sheet in sheets]


def _is_of_numbers(line: str) -> bool:
    return "\t" not in line and _NUMBERS.fullmatch(line) is not None


def _split_at_spaces(line: str) -> list[str]:
    """A title may hold single spaces where wider ones part the titles, or before its unit."""
    line = line.strip().lstrip("#% ")
    if '"' in line:
        return next(csv.reader([tidy(line)], delimiter=" "))
    if _is_of_numbers(line):
        return line.split()
    if "  " in line:
        return [tidy(cell) for cell in re.split(r"\s{2,}", line)]
    if re.search("[:=]", line):
        return [tidy(line)]
    if len(titles := re.findall(r"\S[^(\[]*[(\[][^)\]]*[)\]]", line)) > 1:
        return titles
    return re.split(r" (?![(\[])", tidy(line))


def _upright(grid: Grid) -> Grid:
    """Turn the blocks that have their times along a row. The lines around them stay as they are."""
    if not any(map(_is_of_times, grid)) or any(c.is_of_an_average for c in clocks_in(grid)):
        return grid
    upright: Grid = []
    for is_long, rows in groupby(grid, _is_long):
        if is_long:
            upright += map(list, zip_longest(*rows, fillvalue=""))
        else:
            upright += rows
    return upright


def _is_long(row: list[str]) -> bool:
    return sum(bool(_STARTS_AS_A_NUMBER.match(cell)) for cell in row) >= FEWEST_ROWS


def _is_of_times(row: list[str]) -> bool:
    return any(map(tells_of_times, row[:_LABELS_WITHIN])) and _is_long(row)
