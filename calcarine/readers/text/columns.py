"""CSV and TSV, with or without titles, as headsets and LabVIEW rigs save them."""

import re
from pathlib import Path

import numpy as np

from calcarine.details.model import Details
from calcarine.errors import InputError, MissingRate
from calcarine.fileio.decoding import HEAD_BYTES
from calcarine.fileio.text import key_of
from calcarine.readers import limits
from calcarine.readers.labels import identify_channels, kind_in_label
from calcarine.readers.text import clock
from calcarine.readers.text.layout import Layout, find_layout
from calcarine.readers.text.preamble import stated_rate_hz
from calcarine.readers.text.rows import Rows, read_rows
from calcarine.readers.timeline import laid_out
from calcarine.readers.timeline.stated import Stated
from calcarine.recording import Channel, Event, Floats, Kind, Recording
from calcarine.recording.units import voltage_unit

_UNIT = re.compile(r"(.+?)(?:\s*[(\[]([^)\]]+)[)\]]|[ _/]([uµμmn]?V))")
_LONGEST_AVERAGE_S, _MOST_ROWS_OF_AN_AVERAGE = 2.0, 2048
"""A file this short may be a table of averages that was not known for one."""
_AVERAGES_NEED = (
    "it needs a column of times that is titled with their unit, as 'Time (ms)'. They must rise "
    "from 30 ms or earlier, and span 0.1 to 2 s."
)


def recognises(head: bytes) -> bool:
    return find_layout(head, len(head) < HEAD_BYTES) is not None


def layout_of(path: Path) -> Layout:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    layout = find_layout(head, len(head) < HEAD_BYTES)
    if layout is None:
        raise InputError("it holds no rows of samples.")
    limits.check_channels(layout.width if layout.width > limits.MAX_CHANNELS + 8 else 0)
    return layout


def read(path: Path, details: Details) -> Recording:
    layout = layout_of(path)
    titles = layout.titles or [""] * layout.width
    timed = clock.time_column(layout)
    worded = [c for c, title in enumerate(titles) if _is_marker(title, c, details)]
    signals = [c for c in range(layout.width) if (layout.numeric[c] or c in worded) and c != timed]
    if not signals:
        raise InputError("it has no column of samples.")
    rows = read_rows(path, layout, signals + ([] if timed is None else [timed]), worded)
    lists_traces = any(condition.traces for condition in details.conditions)
    try:
        rate_hz, (pieces, conflicts) = _timing(path, layout, rows, details)
    except MissingRate as error:
        if lists_traces or rows.count <= _MOST_ROWS_OF_AN_AVERAGE:
            raise MissingRate(f"{error} If it holds averages, {_AVERAGES_NEED}") from None
        raise
    if lists_traces and rows.count / rate_hz <= _LONGEST_AVERAGE_S:
        raise InputError(f"its details list averaged traces, but {_AVERAGES_NEED}")
    # A separator at the end of each line makes a column with nothing in it.
    start = rows.read(range(len(signals)), 0, min(rows.count, 1000))
    while (
        len(signals) > 1
        and not titles[signals[-1]]
        and signals[-1] not in worded
        and np.isnan(start[len(signals) - 1]).all()
    ):
        signals.pop()
    recording = Recording(
        file=path.name,
        format="text",
        channels=tuple(_channel(layout, column, rate_hz) for column in signals),
        segments=(),
        samples=rows,
        events=tuple(Event(row / rate_hz, text) for row, text in rows.notes),
        repairs=(*rows.repairs, *_unread_electrodes(layout)),
        conflicts=conflicts,
    )
    return laid_out(recording, Stated(rows.count, rate_hz, pieces))


def required_rate_hz(layout: Layout, details: Details, ticking_hz: float | None = None) -> float:
    rate_hz = stated_rate_hz(layout.preamble) or details.sampling_rate_hz or ticking_hz
    if rate_hz is None:
        raise MissingRate(
            "it does not say its sampling rate. Add 'sampling_rate_hz' to its details."
        )
    limits.check_rate(rate_hz)
    return rate_hz


def _timing(
    path: Path, layout: Layout, rows: Rows, details: Details
) -> tuple[float, clock.Timeline]:
    """The rate and the timeline. A time column is the last of `rows`."""
    column = clock.time_column(layout)
    ticks = np.empty(0) if column is None else _last_column(rows)
    if column is None or len(ticks) < 3:
        rate_hz = required_rate_hz(layout, details)
        doubts = clock.time_of_day_doubts(path, layout, rows.count, rate_hz)
        return rate_hz, ([], doubts)
    tick_s = clock.seconds_per_tick(layout, column)
    rate_hz = required_rate_hz(layout, details, clock.rate_of(ticks * tick_s) if tick_s else None)
    if not stated_rate_hz(layout.preamble):
        rate_hz = clock.rate_near(ticks, tick_s, rate_hz) or rate_hz
    if tick_s:
        return rate_hz, clock.timeline(ticks * tick_s, rate_hz)
    return rate_hz, clock.unitless_timeline(ticks, rate_hz)


def _last_column(rows: Rows) -> Floats:
    """With the times of unreadable rows filled in; empty if few are readable."""
    ticks = rows.read([len(rows.columns) - 1], 0, rows.count)[0]
    known = np.flatnonzero(np.isfinite(ticks))
    if len(known) < 0.9 * rows.count:
        return np.empty(0)
    return np.asarray(np.interp(np.arange(rows.count), known, ticks[known]))


def _unread_electrodes(layout: Layout) -> list[str]:
    columns = zip(layout.titles or (), layout.numeric, strict=False)
    unread = [Channel(title, 1.0) for title, numeric in columns if not numeric]
    return [
        f"'{channel.label}' was left out: its cells are not numbers."
        for channel in identify_channels(unread, {})
        if channel.kind is Kind.EEG
    ]


def _is_marker(title: str, column: int, details: Details) -> bool:
    roles = {key_of(name): role for name, role in details.channels.items()}
    role = roles.get(key_of(title)) or roles.get(str(column + 1))
    return (role or kind_in_label(title)) == Kind.TRIGGER


def _channel(layout: Layout, column: int, rate_hz: float) -> Channel:
    label = (layout.titles[column] if layout.titles else "") or f"Column {column + 1}"
    unit = layout.units[column] if layout.units else ""
    if (match := _UNIT.fullmatch(label)) and (own := voltage_unit(match[2] or match[3])):
        unit = own
    return Channel(label, rate_hz, unit, number=column + 1)
