"""Turning lines of text into numbers, spooled to disk so that memory does not grow with length."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from calcarine.errors import InputError
from calcarine.fileio.decoding import HEAD_BYTES, WINDOWS, decode, encoding_of
from calcarine.fileio.scratch import Scratch
from calcarine.fileio.text import tidy
from calcarine.readers import limits
from calcarine.readers.text.layout import Layout, is_labview_heading, is_remark, to_number
from calcarine.recording import Floats

CELLS_AT_ONCE = 400_000
MOST_SPOILT, _ALWAYS_ALLOWED = 0.01, 10
"""The share and the number of lines that may be unreadable; more suggest a wrong layout."""
_MUSE_MARKER = re.compile(r"/Marker/(\d+)")


@dataclass
class Rows:
    """The chosen columns of a file, as samples."""

    columns: list[int]
    count: int = 0
    notes: list[tuple[int, str]] = field(default_factory=list)
    """Markers written as words, with their row."""
    repairs: list[str] = field(default_factory=list)
    scratch: Scratch = field(default_factory=Scratch)

    @property
    def path(self) -> Path:
        return self.scratch.path / "rows"

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        width, values = len(self.columns), np.empty((len(channels), stop - start))
        step = CELLS_AT_ONCE // width
        for first in range(start, stop, step):
            count = min(step, stop - first)
            block = np.fromfile(self.path, float, count * width, offset=8 * first * width)
            values[:, first - start :][:, :count] = block.reshape(count, width).T[list(channels)]
        return values


@contextmanager
def lines_of(path: Path) -> Iterator[Iterator[str]]:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(HEAD_BYTES))
    if encoding in ("utf-8", WINDOWS):
        # The first letter outside ASCII may come long after the head, in a comment.
        with path.open(encoding="latin-1") as text:
            yield (line if line.isascii() else decode(line.encode("latin-1")) for line in text)
    else:
        with path.open(encoding=encoding, errors="replace") as text:
            yield iter(text)


def are_too_many(spoilt: int, count: int) -> bool:
    return spoilt > max(_ALWAYS_ALLOWED, MOST_SPOILT * count)


def read_rows(path: Path, layout: Layout, columns: list[int], worded: list[int]) -> Rows:
    """`columns` hold numbers; those of them in `worded` may hold a marker's name instead."""
    parser = _Parser(layout, Rows(columns), worded)
    with lines_of(path) as every, parser.rows.path.open("wb") as spool:
        lines = islice(every, layout.first_line, None)
        while batch := list(islice(lines, CELLS_AT_ONCE // layout.width + 1)):
            block = parser.parse(batch)
            block[~np.isfinite(block)] = np.nan
            spool.write(block.tobytes())
            parser.rows.count += len(block)
            limits.check_size(parser.rows.count * len(columns) * 2)
    return parser.finish()


@dataclass
class _Parser:
    layout: Layout
    rows: Rows
    worded: list[int]
    line: int = 0
    spoilt: int = 0
    first_spoilt: str = ""
    held: int = 0
    """Unreadable lines since the last good one: samples lost, or else the file's ragged end."""
    empty: int = 0
    empty_held: int = 0
    """Rows of empty cells since the last good one."""

    def parse(self, lines: list[str]) -> Floats:
        block = None if self.held or self.empty_held else self._quickly(lines)
        if block is None:
            return np.array(list(self._slowly(lines)), float).reshape(-1, len(self.rows.columns))
        self.line += len(lines)
        return block

    def _quickly(self, lines: list[str]) -> Floats | None:
        layout = self.layout
        if layout.delimiter == ", " or not any(map(str.strip, lines)) or self._is_cut(lines[-1]):
            return None
        if layout.delimiter and {line.count(layout.delimiter) for line in lines} != {
            layout.width - 1
        }:
            return None
        if layout.decimal_comma:
            if any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        try:
            return np.loadtxt(
                lines, delimiter=layout.delimiter, usecols=self.rows.columns, ndmin=2, comments=None
            )
        except ValueError:
            return None

    def _is_cut(self, line: str) -> bool:
        return not line.endswith("\n") and len(self.layout.split(line)) < self.layout.width

    def _slowly(self, lines: list[str]) -> Iterator[list[float]]:
        count = self.rows.count
        for line in lines:
            self.line += 1
            if self._is_no_row(line):
                continue
            cells = self.layout.split(line.rstrip("\n"))
            values = self._values(cells, line)
            if values is None:
                self._hold(cells, line)
            elif not any(cells[c].strip() for c in self.rows.columns if c < len(cells)):
                # Some headsets write a line of their own for each message, between the samples.
                if marker := _MUSE_MARKER.search(line):
                    self.rows.notes.append((count + self.held, marker[1]))
            else:
                yield from [[math.nan] * len(values)] * self.held
                count += self.held
                self.spoilt, self.held = self.spoilt + self.held, 0
                self.empty, self.empty_held = self.empty + self.empty_held, 0
                self.rows.notes += [(count, word) for word in self._words(cells)]
                count += 1
                yield values

    def _is_no_row(self, line: str) -> bool:
        if not line.strip(' \t,;|"\n\x1a'):
            self.empty_held += bool(line.strip(" \n\x1a"))
            return True
        labview = self.layout.preamble.startswith("LabVIEW")
        return is_remark(line) or (labview and is_labview_heading(line))

    def _hold(self, cells: list[str], line: str) -> None:
        if [tidy(cell) for cell in cells][: self.layout.width] == self.layout.titles:
            return
        self.held += 1
        number = self.layout.first_line + self.line
        self.first_spoilt = self.first_spoilt or f"line {number}, '{tidy(line)[:60]}'"

    def _words(self, cells: list[str]) -> list[str]:
        marks = [cells[column] for column in self.worded if column < len(cells)]
        return [tidy(mark) for mark in marks if to_number(mark, self.layout.decimal_comma) is None]

    def _values(self, cells: list[str], line: str) -> list[float] | None:
        layout = self.layout
        needed = max((c for c in self.rows.columns if c not in self.worded), default=0)
        most = len(layout.titles or ()) + 2 if layout.titles else layout.width
        if len(cells) <= needed or any(map(str.strip, cells[most:])) or self._is_cut(line):
            return None
        values = []
        for column in self.rows.columns:
            value = layout.number(cells[column], column) if column < len(cells) else math.nan
            if value is None and column not in self.worded:
                return None
            values.append(math.nan if value is None else value)
        return values

    def finish(self) -> Rows:
        rows = self.rows
        if not rows.count or are_too_many(self.spoilt + self.held, rows.count):
            raise InputError(
                f"many of its lines are no rows of numbers, from {self.first_spoilt or 'line 1'}."
            )
        if self.spoilt:
            rows.repairs.append(
                f"{self.spoilt} unreadable lines are missing samples, from {self.first_spoilt}."
            )
        if self.empty and not self.layout.preamble.startswith("LabVIEW"):
            rows.repairs.append(
                f"{self.empty} rows of empty cells were passed over; if they stand for lost "
                "samples, later times are early."
            )
        if self.held:
            rows.repairs.append(f"{self.held} lines at the end are no whole rows and were ignored.")
        return rows
