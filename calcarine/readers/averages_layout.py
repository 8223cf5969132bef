"""Finding the traces, their titles and their times in a table of averages."""

import math
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from calcarine.fileio.tables import Grid, grids_of
from calcarine.fileio.text import key_of, tidy
from calcarine.readers.labels import identify_channels
from calcarine.readers.text.layout import to_number
from calcarine.recording import Channel, Floats, Kind
from calcarine.recording.units import voltage_unit

LONGEST_MS = 2000
_SHORTEST_MS, _LATEST_START_MS, _FEWEST_ROWS = 100, 30, 20
_TITLES_WITHIN, _TITLE_ROWS = 60, 3
_MS = re.compile(r"(?<![a-z])(ms|msecs?|millisec[a-z]*)(?![a-z])|(?-i:[a-z]Ms\b)", re.IGNORECASE)
_SECONDS = re.compile(r"(?<![a-z])(time|latency)[\W_]+(s|secs?|seconds)(?![a-z])", re.IGNORECASE)
_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$|(?:^|[ _/,]+)(\S{0,5}[vV](?:olts?)?)$")


@dataclass(frozen=True)
class Trace:
    titles: list[str]
    step: str
    """What stands above its time column's own title."""
    times_ms: Floats
    values: Floats


def mentions_times(text: str) -> bool:
    return any(map(_ms_per_unit, text.splitlines()[:_TITLES_WITHIN]))


def _ms_per_unit(title: str) -> float | None:
    return 1.0 if _MS.search(title) else 1000.0 if _SECONDS.search(title) else None


def traces_of(path: Path) -> tuple[list[Trace], Grid]:
    """The traces and the rows above them: of every sheet, or by the best way to split the text."""
    tables = [table for table in map(_traces_in, grids_of(path, lambda _: False)[0]) if table[0]]
    if len(tables) < 2 or not zipfile.is_zipfile(path):
        return max(tables, key=lambda table: len(table[0]), default=([], []))
    traces = [
        replace(trace, step=tidy(f"Sheet {number} {trace.step}"))
        for number, (own, _) in enumerate(tables, 1)
        for trace in own
    ]
    return traces, tables[0][1]


def _number(row: list[str], column: int) -> float:
    """A trace has no thousands, so a lone comma is a decimal one."""
    cell = row[column] if column < len(row) else ""
    value = to_number(cell, cell.rfind(",") > cell.rfind("."))
    return value if value is not None and math.isfinite(value) else math.nan


def _traces_in(grid: Grid) -> tuple[list[Trace], Grid]:
    grid = list(filter(any, grid))
    for top, row in enumerate(grid[:_TITLES_WITHIN]):
        titled = {column: ms for column, cell in enumerate(row) if (ms := _ms_per_unit(cell))}
        for start in range(top + 1, min(top + _TITLE_ROWS, len(grid) - _FEWEST_ROWS)):
            first = grid[start : start + _FEWEST_ROWS]
            timed = [c for c in titled if _is_clock(np.array([_number(r, c) for r in first]))]
            if timed:
                spans = zip([0, *timed[1:]], [*timed[1:], max(map(len, first))], strict=True)
                traces = [
                    trace
                    for column, span in zip(timed, spans, strict=True)
                    for trace in _timed_by(grid, start, column, range(*span), titled[column])
                ]
                is_eeg = titled[timed[0]] > 1 and _names_channels(traces)
                return ([], []) if is_eeg else (traces, grid[:start])
    return [], []


def _names_channels(traces: list[Trace]) -> bool:
    """EEG is often timed in seconds. What tells a short piece of it is that it names electrodes."""
    channels = [Channel(name_and_unit(trace.titles)[0], 1.0) for trace in traces]
    return any(channel.kind is Kind.EEG for channel in identify_channels(channels, {}))


def _is_clock(values: Floats) -> bool:
    """Rounding may repeat a time, but never turns it back."""
    return bool((np.diff(values) >= 0).all() and values[-1] > values[0])


def evened(times_ms: Floats) -> Floats:
    places = np.arange(len(times_ms))
    even_ms: Floats = np.polyval(np.polyfit(places, times_ms, 1), places).round(6)
    return even_ms


def _timed_by(grid: Grid, start: int, timed: int, beside: range, unit_ms: float) -> Iterator[Trace]:
    """The traces among the columns `beside` a time column. Rows without a time are remarks."""
    rows = list(takewhile(lambda row: not np.isnan(_number(row, timed)), grid[start:]))
    # What follows a remark goes on with the traces, unless it starts over, as a list of peaks does.
    rest = [row for row in grid[start + len(rows) :] if not np.isnan(_number(row, timed))]
    rows += rest if rest and _number(rest[0], timed) > _number(rows[-1], timed) else []
    times_ms = unit_ms * np.array([_number(row, timed) for row in rows])
    if len(rows) < _FEWEST_ROWS or times_ms[0] > _LATEST_START_MS:
        return
    if not _SHORTEST_MS <= np.ptp(times_ms) <= LONGEST_MS:
        return
    columns = {c: np.array([_number(row, c) for row in rows]) for c in beside}
    columns = {c: values for c, values in columns.items() if c != timed and _is_trace(values)}
    titles: Grid = []
    for row in reversed(grid[max(0, start - _TITLE_ROWS) : start]):
        cells = [*row, *[""] * beside.stop]
        if not titles and not _ms_per_unit(cells[timed]) and _is_of_numbers(row, columns):
            continue  # A row of the traces that has lost its time.
        is_named = titles and all(name_and_unit([r[c] for r in titles])[0] for c in columns)
        if 2 * sum(bool(cells[c]) for c in columns) <= len(columns) or is_named:
            break
        titles.insert(0, cells)
    step = next((row[timed] for row in titles[:-1] if not _ms_per_unit(row[timed])), "")
    for column, values in columns.items():
        yield Trace([row[column] for row in titles], step, times_ms, values)


def _is_trace(values: Floats) -> bool:
    """Not a few numbers, nor a count or a clock, which rises by one step all along."""
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) >= _FEWEST_ROWS - 1 and not (
        steps.min() > 0 and np.ptp(steps) <= steps.max() / 2
    )


def _is_of_numbers(row: list[str], columns: Iterable[int]) -> bool:
    return not any(np.isnan(_number(row, column)) for column in columns)


def name_and_unit(titles: list[str]) -> tuple[str, str]:
    names, unit = [], ""
    for title in (unicodedata.normalize("NFKC", title) for title in titles):
        match = _UNIT.search(title)
        if match and (found := voltage_unit(match[1] or match[2] or "")):
            title, unit = title[: match.start()], found
        names += [title] * (key_of(title) not in ("", "result", "trial", "amplitude", "voltage"))
    return tidy(" ".join(names)), unit
