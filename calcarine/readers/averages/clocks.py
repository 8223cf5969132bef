"""Finding the columns of times in a sheet. Each marks a block of traces."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calcarine.errors import InputError
from calcarine.fileio.tables import Grid
from calcarine.readers.text.layout import thousands_mark, to_number
from calcarine.readers.text.times import is_time_title, ms_per_tick, ms_per_unit, split_time
from calcarine.recording import Floats
from calcarine.recording.units import voltage_unit

LONGEST_MS, FEWEST_ROWS, TITLE_ROWS = 2000, 20, 3
_SHORTEST_MS, _LATEST_START_MS = 100, 30
_MOST_STEPS_SKIPPED = 3
"""A few numbers below a remark go on with the traces only if their times follow this closely."""
_PLAIN_NUMBER = re.compile(r"[-+\d.,e]*")
_WITH_UNIT = re.compile(r"(.*\d) ?([^\d\s]{0,2}V)")


class UnclearTable(InputError):
    """The file is a table of averages, and cannot be read for the reason given."""


@dataclass
class Clock:
    """A run of times down one column."""

    column: int
    rows: list[int]
    ticks: list[float]
    unit_ms: float
    titled_at: int
    """The row below its titles. A run that has none of its own gives that of the run above."""

    @property
    def times_ms(self) -> Floats:
        return np.array([self.unit_ms * tick for tick in self.ticks])

    @property
    def is_of_an_average(self) -> bool:
        """Whether it starts near the stimulus, and is as long as a response's sweep."""
        times_ms = self.times_ms
        return bool(
            times_ms[0] <= _LATEST_START_MS and _SHORTEST_MS <= np.ptp(times_ms) <= LONGEST_MS
        )


def cell_at(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def split_voltage(cell: str) -> tuple[str, str]:
    """A cell's digits, and the unit that follows them in `-0.4 µV`."""
    match = _WITH_UNIT.fullmatch(cell)
    if match and (unit := voltage_unit(match[2])):
        return match[1], unit
    return cell, ""


def numbers_in(cells: Sequence[str], thousands: str | None) -> Floats:
    """NaN where a cell holds no number. Without `thousands`, a cell's last mark is decimal."""

    def number(cell: str) -> float:
        if thousands is None:
            try:
                return float(cell)
            except ValueError:
                decimal_comma = cell.rfind(",") > cell.rfind(".")
        else:
            decimal_comma = thousands == "."
        value = to_number(split_voltage(cell)[0], decimal_comma)
        return math.nan if value is None else value

    values = np.array([number(cell) for cell in cells])
    return np.where(np.isfinite(values), values, np.nan)


def tells_of_times(cell: str) -> bool:
    """Whether a cell is a title of times, their unit, or a time with its unit."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return False
    return bool(ms_per_tick(cell) or is_time_title(cell) or split_time(cell))


def clocks_in(grid: Grid, stated_ms: float | None = None) -> list[Clock]:
    """From top to bottom. `stated_ms` is the unit that a line gives the times, if one does."""
    columns = {column for row in grid for column, cell in enumerate(row) if tells_of_times(cell)}
    clocks = [clock for column in columns for clock in _clocks_down(grid, column, stated_ms)]
    clocks = [clock for clock in clocks if len(clock.rows) >= FEWEST_ROWS and _advances(clock)]
    return sorted(clocks, key=lambda clock: (clock.rows[0], clock.column))


def _advances(clock: Clock) -> bool:
    """Rounding may repeat a time, but never turns it back."""
    first = clock.ticks[:FEWEST_ROWS]
    return first == sorted(first) and clock.ticks[-1] > first[0]


def _clocks_down(grid: Grid, column: int, stated_ms: float | None) -> list[Clock]:
    cells = [cell_at(row, column) for row in grid]
    timed = [split_time(cell) if cell[-1:].isalpha() else None for cell in cells]
    digits = [own[0] if own else cell for own, cell in zip(timed, cells, strict=True)]
    ticks = numbers_in(digits, thousands_mark([digits]))
    clocks: list[Clock] = []
    for rows in _runs(ticks):
        own, units = ticks[rows].tolist(), [time[1] for row in rows if (time := timed[row])]
        if len(units) == len(rows) > TITLE_ROWS:
            own, unit_ms = (ticks[rows] * units).tolist(), 1.0
        else:
            unit_ms = _unit_above(cells[: rows[0]], own, stated_ms) or 0.0
        if clocks and _goes_on(clocks[-1], own):
            clocks[-1].rows += rows
            clocks[-1].ticks += own
        elif unit_ms or (clocks and own[0] == clocks[-1].ticks[0]):
            titled_at = rows[0]
            if clocks and not _has_titles(grid, rows[0], clocks[-1]):
                titled_at = clocks[-1].titled_at
            clocks.append(Clock(column, rows, own, unit_ms or clocks[-1].unit_ms, titled_at))
    return clocks


def _has_titles(grid: Grid, first: int, above: Clock) -> bool:
    """Whether the row over a run is one of titles: not the last of the run above, nor a remark."""
    if above.rows[-1] == first - 1:
        return False
    titles, beside = grid[first - 1], range(above.column + 1, len(grid[first]))
    return tells_of_times(cell_at(titles, above.column)) or any(cell_at(titles, c) for c in beside)


def _runs(ticks: Floats) -> Iterator[list[int]]:
    """The rows of each run of numbers. A run ends at other text, or where it starts over."""
    rows: list[int] = []
    for row in np.flatnonzero(np.isfinite(ticks)).tolist():
        if rows and (row > rows[-1] + 1 or ticks[row] <= ticks[rows[0]] < ticks[rows[-1]]):
            yield rows
            rows = []
        rows.append(row)
    if rows:
        yield rows


def _goes_on(clock: Clock, ticks: list[float]) -> bool:
    """Whether numbers below a remark continue the times, unlike those of a list of peaks."""
    if len(clock.ticks) < TITLE_ROWS or ticks[0] <= clock.ticks[-1]:
        return False
    step = (clock.ticks[-1] - clock.ticks[0]) / (len(clock.ticks) - 1)
    return len(ticks) >= FEWEST_ROWS or ticks[0] - clock.ticks[-1] <= _MOST_STEPS_SKIPPED * step


def _unit_above(cells: list[str], ticks: list[float], stated_ms: float | None) -> float | None:
    """The unit in a column's own title. A line above that title says nothing of the column."""
    is_titled = False
    for distance, cell in enumerate(reversed(cells[-TITLE_ROWS:])):
        unit_ms = ms_per_tick(cell)
        if unit_ms and (not distance or is_time_title(cell) or ms_per_unit(cell)):
            return unit_ms
        if cell and not is_time_title(cell):
            break
        is_titled = is_titled or bool(cell)
    if not is_titled:
        return None
    # Times that span so little can only be seconds. Larger ones may be ms, or count the samples.
    if stated_ms is None and 1000 * (max(ticks) - min(ticks)) <= LONGEST_MS:
        return 1000.0
    return stated_ms


def evened(times_ms: Floats) -> Floats:
    """The even times that lie nearest to rounded ones."""
    places = np.arange(len(times_ms))
    even_ms: Floats = np.polyval(np.polyfit(places, times_ms, 1), places).round(6)
    return even_ms
