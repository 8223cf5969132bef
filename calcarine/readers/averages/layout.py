"""Sharing out the cells of a table of averages. Each belongs to a trace, or is left as a line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from calcarine.fileio.tables import Grid, Sheet
from calcarine.fileio.text import tidy
from calcarine.readers.averages.clocks import (
    FEWEST_ROWS,
    TITLE_ROWS,
    Clock,
    UnclearTable,
    cell_at,
    clocks_in,
    numbers_in,
    split_voltage,
    tells_of_times,
)
from calcarine.readers.averages.keys import NAMING, is_gap, is_key, keyed, rows_by_key
from calcarine.readers.averages.lines import (
    Line,
    Statement,
    Topic,
    statements_in,
    topic_of,
)
from calcarine.readers.averages.sheets import sheets_in
from calcarine.readers.averages.titles import eye_in, name_and_unit
from calcarine.readers.labels import identify_channels
from calcarine.readers.text.layout import counts_rows, thousands_mark, to_number
from calcarine.readers.text.times import is_time_title, ms_per_tick, ms_per_unit
from calcarine.recording import Channel, Floats, Kind

_MOST_LINES = 500
"""Of a sheet's other lines, so many are read. The rest are only named."""
_TIME_UNIT = re.compile(r"(?:(?:time|x)[ _]?units?|zeiteinheit)\W+(\w+)", re.IGNORECASE)
_SPLIT_THOUSANDS = re.compile(r"(^|,)-?[1-9]\d{0,2},\d{3}(\.\d+)?(,|$)")


@dataclass(frozen=True)
class Trace:
    titles: list[str]
    step: str
    """What tells its block from another that has the same titles."""
    times_ms: Floats
    values: Floats
    column: int
    said: tuple[Statement, ...] = ()
    """What the lines of its own block say."""

    @property
    def name(self) -> str:
        return name_and_unit(self.titles)[0]


@dataclass
class Block:
    """The traces that stand on the same rows of a sheet."""

    rows: range
    traces: list[Trace]
    sheet: str | None


@dataclass
class Contents:
    blocks: list[Block] = field(default_factory=list)
    said: list[Statement] = field(default_factory=list)
    """Every statement of the file."""
    general: list[Statement] = field(default_factory=list)
    """Those on sheets that have no traces."""
    unread: list[str] = field(default_factory=list)
    """Names for the columns, tables and sheets that are neither traces nor statements."""
    size: int = 0
    """The characters that were read as traces. The right way to split a text has the most."""

    @property
    def traces(self) -> list[Trace]:
        return [trace for block in self.blocks for trace in block.traces]


def contents_of(path: Path) -> Contents:
    """What every sheet holds, or what a text holds when it is split in the best way."""
    sheets = sheets_in(path)
    parts = [_Sharing(sheet).contents() for sheet in sheets]
    if all(sheet.name is None for sheet in sheets):
        return max(parts, key=lambda part: part.size, default=Contents())
    whole, filled = Contents(), [part for part in parts if part.blocks]
    for number, part in enumerate(filled, 1):
        for block in part.blocks if len(filled) > 1 else ():
            block.traces = [replace(t, step=tidy(f"Sheet {number} {t.step}")) for t in block.traces]
    for sheet, part in zip(sheets, parts, strict=True):
        where = f" on the sheet '{sheet.name}'" if len(sheets) > 1 else ""
        whole.blocks += part.blocks
        whole.said += [replace(said, where=where) for said in part.said]
        whole.general += [] if part.blocks else part.said
        whole.unread += [name + where for name in part.unread]
    return whole


class _Sharing:
    """One sheet. A cell is struck from `left` when it has been read or named."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.grid = sheet, _under_their_titles(sheet.grid)
        self.left = [row.copy() for row in self.grid]
        self.found = Contents()

    def contents(self) -> Contents:
        clocks = [c for c in clocks_in(self.grid, self._stated_ms()) if c.is_of_an_average]
        for tier in _side_by_side(clocks):
            rows = range(min(c.rows[0] for c in tier), max(c.rows[-1] for c in tier) + 1)
            spans = self._spans(tier)
            traces = [t for c, span in zip(tier, spans, strict=True) for t in self._timed(c, span)]
            if traces:
                self.found.blocks.append(Block(rows, traces, self.sheet.name))
        if self.found.blocks or self.sheet.name is not None:
            self._read_lines()
        return self.found

    def _stated_ms(self) -> float | None:
        match = _TIME_UNIT.search("\n".join(map(" ".join, self.grid[:_MOST_LINES])))
        return ms_per_unit(match[1]) if match else None

    def _spans(self, tier: list[Clock]) -> list[range]:
        """The columns that each clock times: those after it, unless every clock comes last."""
        columns, first = [clock.column for clock in tier], self.grid[tier[0].rows[0]]
        width = max(len(self.grid[row]) for clock in tier for row in clock.rows)
        if any(first[columns[-1] + 1 :]):
            edges = [0, *columns[1:], width]
        else:
            edges = [0, *(column + 1 for column in columns)]
        return [range(a, b) for a, b in pairwise(edges)]

    def _timed(self, clock: Clock, span: range) -> list[Trace]:
        """The traces beside one clock."""
        cells = {c: [cell_at(self.grid[row], c) for row in clock.rows] for c in span}
        del cells[clock.column]
        thousands = thousands_mark(list(cells.values()))
        numbers = {column: numbers_in(own, thousands) for column, own in cells.items()}
        heads = self.grid[clock.titled_at - 1] if clock.titled_at else []
        keys = [c for c in cells if is_key(cell_at(heads, c), cells[c], numbers[c])]
        groups = rows_by_key([cells[column] for column in keys], clock.times_ms)
        if groups is None:
            keys, groups = [], {(): list(range(len(clock.rows)))}
        full = [c for c in cells if c not in keys and np.isfinite(numbers[c]).sum() >= FEWEST_ROWS]
        columns = [column for column in full if not _is_a_count(numbers[column])]
        title_rows = self._title_rows(clock, columns)
        titles = {c: [cell_at(self.grid[row], c) for row in title_rows] for c in columns}
        if _is_eeg(clock, list(titles.values())) or self._is_nameless(clock, keys):
            return []
        if columns:
            self._check_widths(clock, heads)
        for column in columns:
            if unit := split_voltage(cells[column][0])[1]:
                titles[column].append(unit)
        self._strike(clock, title_rows, keys, {column: numbers[column] for column in full})
        self.found.size += sum(len("".join(cells[column])) for column in columns)
        above = (cell_at(self.grid[row], clock.column) for row in title_rows[:-1])
        step = next((cell for cell in above if not tells_of_times(cell)), "")
        traces, times_ms = [], clock.times_ms
        for key, places in groups.items():
            said = tuple(map(keyed, (cell_at(heads, column) for column in keys), key))
            self.found.said += said
            names = [s.value for s in said if s.topic in NAMING]
            for column in columns:
                trace = Trace(
                    titles[column], step, times_ms[places], numbers[column][places], column, said
                )
                if np.isfinite(trace.values).sum() >= FEWEST_ROWS:
                    traces.append(_named_by(names, trace, len(groups) > 1))
        return traces

    def _is_nameless(self, clock: Clock, keys: list[int]) -> bool:
        """Whether times start over with no title, line or column to say what the traces are."""
        if keys or clock.titled_at == clock.rows[0] or not self.found.blocks:
            return False
        return self.found.blocks[-1].rows.stop == clock.rows[0]

    def _title_rows(self, clock: Clock, columns: list[int]) -> list[int]:
        """The rows above the traces, up to the one that names them all."""
        rows: list[int] = []
        for row in reversed(range(max(0, clock.titled_at - TITLE_ROWS), clock.titled_at)):
            cells = [cell_at(self.grid[row], column) for column in columns]
            is_timed = tells_of_times(cell_at(self.grid[row], clock.column))
            if not (rows or is_timed) and all(
                to_number(cell, "," in cell) is not None and cell for cell in cells
            ):
                continue  # A row of the traces that has lost its time.
            names = (name_and_unit([cell_at(self.grid[r], c) for r in rows])[0] for c in columns)
            if 2 * sum(map(bool, cells)) <= len(columns) or (rows and all(names)):
                break
            rows.insert(0, row)
        return rows

    def _check_widths(self, clock: Clock, heads: list[str]) -> None:
        """Refuse numbers that the separator has cut in two, and titles that spaces have."""
        width, rows = _width(heads), [self.grid[row] for row in clock.rows]
        if self.sheet.separator == " " and width != _width(rows[0]):
            raise UnclearTable(
                "only spaces part its titles, so they cannot be matched to its columns. "
                "Save it with tabs or commas."
            )
        if self.sheet.separator == "," and (row := _cut_at_thousands(rows, width)):
            raise UnclearTable(
                f"its row '{row[:60]}' has more cells than there are titles: a comma seems to "
                "stand both between cells and between thousands. Save it without thousands' "
                "separators."
            )

    def _strike(
        self, clock: Clock, title_rows: list[int], keys: list[int], numbers: dict[int, Floats]
    ) -> None:
        """Strike a block's numbers and titles, and the titles that are repeated on a new page."""
        for column, values in numbers.items():
            for place in np.flatnonzero(np.isfinite(values)).tolist():
                self.left[clock.rows[place]][column] = ""
        for row in clock.rows:
            for column in (clock.column, *keys):
                self.left[row][column] = ""
        for row in range(max(0, clock.titled_at - TITLE_ROWS), clock.titled_at):
            cell = cell_at(self.grid[row], clock.column)
            if row == clock.titled_at - 1 and tells_of_times(cell):
                self._clear(row, [clock.column, *keys, *numbers])
            elif ms_per_unit(cell) or (is_time_title(cell) and ms_per_tick(cell)):
                self._clear(row, [clock.column])
        titles = [self.grid[row] for row in title_rows]
        repeated = (row for row in range(clock.rows[0], clock.rows[-1]) if self.grid[row] in titles)
        for row in (*title_rows, *repeated):
            if not _is_a_statement(cell_at(self.grid[row], clock.column)):
                self._clear(row, [clock.column, *keys, *numbers])

    def _clear(self, row: int, columns: list[int]) -> None:
        self.left[row] = ["" if c in columns else cell for c, cell in enumerate(self.left[row])]

    def _read_lines(self) -> None:
        """Name what is too large to be a line, read the rest, and give each block its own."""
        self._name_tables()
        self._name_columns()
        lines: dict[int, Line] = {}
        for row, cells in enumerate(self.left):
            if line := [(c, cell) for c, cell in enumerate(cells) if cell and not is_gap(cell)]:
                lines[row] = line
        if len(lines) > _MOST_LINES:
            self.found.unread.append(f"{len(lines) - _MOST_LINES} further lines")
        said = list(statements_in(dict(list(lines.items())[:_MOST_LINES])))
        self.found.said += said
        blocks = self.found.blocks
        for number, block in enumerate(blocks):
            top = blocks[number - 1].rows.stop if number else 0
            bottom = len(self.grid) if block is blocks[-1] else block.rows.stop
            block.traces = list(_told(block.traces, [s for s in said if top <= s.row < bottom]))
            if len(blocks) > 1:
                step = f"Table {number + 1}"
                block.traces = [replace(t, step=tidy(f"{step} {t.step}")) for t in block.traces]

    def _name_tables(self) -> None:
        """Many rows of numbers that belong to no block."""
        taken = {row for block in self.found.blocks for row in block.rows}
        rows = [n for n, row in enumerate(self.left) if n not in taken and _is_mostly_numbers(row)]
        if len(rows) >= FEWEST_ROWS:
            place = ""
            if taken:
                place = " below the first" if rows[0] > min(taken) else " above the traces"
            self.found.unread.append(
                f"another table{place} ({len(rows)} rows of numbers that lack titles, or an "
                "average's times)"
            )
            for row in rows:
                self.left[row] = []

    def _name_columns(self) -> None:
        """Columns beside the traces that are filled like them."""
        for block in self.found.blocks:
            rows = [self.left[row] for row in range(max(0, block.rows[0] - 1), block.rows.stop)]
            for column in range(max(map(len, rows))):
                filled = [row for row in rows if not is_gap(cell_at(row, column))]
                if 2 * len(filled) > len(rows):
                    self.found.unread.append(f"the column '{filled[0][column]}'")
                    for row in filled:
                        row[column] = ""


def _width(row: list[str]) -> int:
    return max((place for place, cell in enumerate(row, 1) if cell), default=0)


def _cut_at_thousands(rows: Grid, width: int) -> str | None:
    """The first row that is too wide, if only some are, and each seems to hold such as `1,071`."""
    wide = [",".join(row) for row in rows if _width(row) > width]
    if not wide or len(set(map(_width, rows))) == 1 or re.search(r"[^\W\d]", "".join(wide)):
        return None
    return wide[0] if all(map(_SPLIT_THOUSANDS.search, wide)) else None


def _is_mostly_numbers(row: list[str]) -> bool:
    cells = list(filter(None, row))
    return bool(cells) and 2 * int(np.isfinite(numbers_in(cells, None)).sum()) > len(cells)


def _under_their_titles(grid: Grid) -> Grid:
    """R writes no title over its column of row numbers, so its titles stand one place too early."""
    moved = grid.copy()
    for top, row in enumerate(grid[: -FEWEST_ROWS + 1]):
        if _width(row) + 1 == _width(grid[top + 1]) and any(map(tells_of_times, row)):
            below = grid[top + 1 : top + 1 + FEWEST_ROWS]
            timed = next(column for column, cell in enumerate(row) if tells_of_times(cell))
            times = numbers_in([cell_at(own, timed + 1) for own in below], None)
            if counts_rows([own[0] for own in below]) and _is_a_count(times):
                moved[top] = ["", *row]
    return moved


def _side_by_side(clocks: list[Clock]) -> list[list[Clock]]:
    """The clocks that share rows, from left to right."""
    tiers: list[list[Clock]] = []
    for clock in clocks:
        if not tiers or clock.rows[0] > min(other.rows[-1] for other in tiers[-1]):
            tiers.append([])
        tiers[-1].append(clock)
    return [sorted(tier, key=lambda clock: clock.column) for tier in tiers]


def _is_a_count(values: Floats) -> bool:
    """Whether a column rises by one step all along, as row numbers and times do."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(len(steps) and steps.min() > 0 and np.ptp(steps) <= steps.max() / 2)


def _named_by(keys: list[str], trace: Trace, vary: bool) -> Trace:
    """Keys that are the same all down a titled column only tell its block from others."""
    if vary or not trace.name:
        return replace(trace, titles=[*keys, *trace.titles])
    return replace(trace, step=" ".join([trace.step, *keys]).strip())


def _is_eeg(clock: Clock, titles: list[list[str]]) -> bool:
    """A short piece of EEG is timed in seconds from 0, and names electrodes but no eye."""
    names = [name_and_unit(own)[0] for own in titles]
    if clock.unit_ms == 1 or clock.ticks[0] < 0 or any(map(eye_in, names)):
        return False
    channels = identify_channels([Channel(name, 1.0) for name in names], {})
    return any(channel.kind is Kind.EEG for channel in channels)


def _is_a_statement(first: str) -> bool:
    """Whether a row that serves as titles starts with a line's name, as `Eye` in `Eye, OD, OS`."""
    if tells_of_times(first) or re.search(r"\d", first):
        return False
    return first.endswith((":", "=")) or topic_of(first) not in (None, Topic.TEST, Topic.SITE)


def _told(traces: list[Trace], said: list[Statement]) -> Iterator[Trace]:
    """Each trace with the statements that hold for it."""
    columns = sorted({trace.column for trace in traces})
    alike: dict[tuple[int, Topic], list[Statement]] = {}
    for own in said:
        alike.setdefault((own.row, own.topic), []).append(own)
    reaches = [pair for group in alike.values() for pair in _reaches(group, columns)]
    for trace in traces:
        yield replace(trace, said=(*trace.said, *(s for s, own in reaches if trace.column in own)))


def _reaches(group: list[Statement], columns: list[int]) -> list[tuple[Statement, list[int]]]:
    """Statements along one row hold for the columns below them, if they share those out evenly."""
    ends = [*(said.column for said in group[1:]), columns[-1] + 1]
    shares = [
        [column for column in columns if said.column <= column < end]
        for said, end in zip(group, ends, strict=True)
    ]
    if len(set(map(len, shares))) > 1 or not shares[0]:
        shares = [columns] * len(group)
    return list(zip(group, shares, strict=True))
