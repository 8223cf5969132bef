"""What the text exports of LabChart and AcqKnowledge share: rows of numbers, and their times."""

import math
import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from calcarine.errors import InputError
from calcarine.fileio.text import key_of, tidy
from calcarine.readers import limits
from calcarine.readers.text import clock
from calcarine.readers.text.layout import to_number
from calcarine.readers.text.rows import CELLS_AT_ONCE, MOST_SPOILT, Rows, are_too_many
from calcarine.readers.timeline.stated import Piece, pieces_after_losses
from calcarine.recording import Floats

SECONDS_PER = {
    **dict.fromkeys(("us", "usec", "microsec"), 1e-6),
    **dict.fromkeys(("ms", "msec", "millisec"), 1e-3),
    **dict.fromkeys(("s", "sec", "seconds"), 1.0),
    "min": 60.0,
    "hr": 3600.0,
}
PROBED_ROWS = 200
"""How many rows show the separator, the decimal mark and the number of columns."""

_TIME_PRECISION = 2e-5  # times are written to six significant digits


@dataclass(frozen=True)
class Shape:
    delimiter: str | None
    decimal_comma: bool
    lead: int
    """The columns before the channels: a time, and a date before it."""
    channels: int


def cells_of(line: str, delimiter: str | None) -> list[str]:
    return [cell.strip().strip('"').strip() for cell in line.split(delimiter)]


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;"\n\x1a')


def rate_from(interval: str, unit: str) -> float:
    step = to_number(interval, "," in interval)
    if not step or not math.isfinite(step) or key_of(unit) not in SECONDS_PER:
        raise InputError(f"its header gives the time between samples as '{interval} {unit}'.")
    rate_hz = round(1 / (step * SECONDS_PER[key_of(unit)]), 6)
    limits.check_rate(rate_hz)
    return rate_hz


def shape_of(lines: list[str], channels: int) -> Shape:
    """From the first rows. A first column that only rises is the time, never a channel."""
    limits.check_channels(channels)
    if not lines or not channels:
        raise InputError("it holds no rows of samples. Export it again.")
    text = "".join(lines)
    delimiter = next((mark for mark in "\t;" if mark in lines[0]), None)
    if not delimiter and not re.search(r"\d +-?\d", text) and (channels > 1 or "." in text):
        delimiter = ","
    decimal_comma = delimiter != "," and text.count(",") > text.count(".")
    rows = [cells_of(line, delimiter) for line in lines]
    filled = sorted(max((n for n, cell in enumerate(row, 1) if cell), default=0) for row in rows)
    lead = filled[len(filled) * 9 // 10] - channels
    firsts = [to_number(row[0], decimal_comma) for row in rows if row]
    known = [first for first in firsts if first is not None and not math.isnan(first)]
    worded = len(known) < len(firsts) / 2
    rising = len(known) > 2 and np.mean(np.diff(known) > 0) > 0.95
    if (lead, worded or rising) not in ((0, False), (1, True)) and (lead, worded) != (2, True):
        raise InputError(
            f"its header lists {channels} channels, which does not fit its {lead + channels} "
            "columns. Export it again."
        )
    return Shape(delimiter, decimal_comma, lead, channels)


def spool(lines: Iterable[str], shape: Shape) -> Rows:
    """A row for each line: its channels, then its time. An unreadable line is a missing sample."""
    rows, numbers = Rows(list(range(shape.channels + 1))), array("d")
    spoilt, first_spoilt = 0, ""
    with rows.path.open("wb") as file:
        for line in lines:
            values = _values(line, shape)
            if values is None:
                spoilt, first_spoilt = spoilt + 1, first_spoilt or tidy(line)[:60]
            numbers.extend(values or [math.nan] * (shape.channels + 1))
            rows.count += 1
            if len(numbers) > CELLS_AT_ONCE:
                file.write(numbers)
                numbers = array("d")
        file.write(numbers)
    if are_too_many(spoilt, rows.count) or spoilt == rows.count:
        raise InputError(f"many of its lines are no rows of numbers, from '{first_spoilt}'.")
    if spoilt:
        rows.repairs.append(
            f"{spoilt} unreadable lines are missing samples, from '{first_spoilt}'."
        )
    return rows


def _values(line: str, shape: Shape) -> list[float] | None:
    cells, end = cells_of(line, shape.delimiter), shape.lead + shape.channels
    if len(cells) < end or any(cells[end:]):
        return None
    values = [_number(cell, shape.decimal_comma) for cell in cells[shape.lead : end]]
    numbers = [value for value in values if value is not None]
    time = _number(cells[shape.lead - 1], shape.decimal_comma) if shape.lead else None
    return [*numbers, math.nan if time is None else time] if len(numbers) == len(values) else None


def _number(cell: str, decimal_comma: bool) -> float | None:
    try:
        value = float(cell.replace(".", "?").replace(",", ".") if decimal_comma else cell)
    except ValueError:
        return to_number(cell, decimal_comma)
    return value if math.isfinite(value) else math.nan


def pieces_of(
    rows: Rows, rate_hz: float, ticks_s: Iterable[float], starts_s: dict[int, float]
) -> clock.Timeline:
    """From the blocks and the time column, which counts in one of `ticks_s`.

    `starts_s` has the first row of each block, and its start by the clock, or NaN.
    """
    ticks = rows.read([len(rows.columns) - 1], 0, rows.count)[0]
    steps = np.diff(ticks)
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0
    tick_s = min(ticks_s, key=lambda tick_s: abs(math.log(step * tick_s * rate_hz)))
    edges = sorted({0, rows.count, *starts_s, *(np.flatnonzero(steps < 0) + 1).tolist()})
    limits.check_events(len(edges))
    pieces, doubts = list[Piece](), list[str]()
    for first, end in pairwise(edges):
        by_clock_s = starts_s.get(first, math.nan) - starts_s.get(0, math.nan)
        pieces.append(Piece(first, start_s=float(np.rint(by_clock_s * rate_hz)) / rate_hz))
        inner, own_doubts = _block(ticks[first:end] * tick_s, rate_hz)
        pieces += [replace(piece, first=first + piece.first) for piece in inner]
        doubts += own_doubts
    return pieces, tuple(doubts[:1])


def _block(times_s: Floats, rate_hz: float) -> clock.Timeline:
    known, places = np.flatnonzero(np.isfinite(times_s)), np.arange(len(times_s))
    if len(known) < 3:
        return [], ()
    # Each row's lag behind an even clock; an unreadable row has its neighbours'.
    lags_s = np.interp(places, known, times_s[known] - known / rate_hz)
    slack = 0.5 + _TIME_PRECISION * float(np.abs(times_s[known]).max()) * rate_hz
    jumps = np.diff(lags_s) * rate_hz
    lost = np.where(jumps > slack, np.rint(jumps), 0)
    if np.mean(lost > 0) > MOST_SPOILT:
        lost[:] = 0  # so many are no losses, but another rate
    pieces = pieces_after_losses(lost, rate_hz)
    if abs(jumps.sum() - lost.sum()) <= 1 + slack:
        return pieces, ()
    implied_hz = (len(jumps) + lost.sum()) / max(1e-9, len(jumps) + jumps.sum()) * rate_hz
    return pieces, (
        f"The time column suggests about {implied_hz:.5g} Hz; the stated {rate_hz:g} Hz was used.",
    )
