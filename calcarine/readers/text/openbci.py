"""OpenBCI's GUI recordings. Samples are timed by counter and rate.

The time stamps jitter, so they tell only what the counter cannot: how often it went round.
"""

import re
from pathlib import Path

import numpy as np

from calcarine.details.model import Details
from calcarine.errors import InputError
from calcarine.fileio.decoding import decode
from calcarine.fileio.text import key_of
from calcarine.readers.text import clock
from calcarine.readers.text.columns import layout_of, required_rate_hz
from calcarine.readers.text.layout import Layout
from calcarine.readers.text.rows import Rows, read_rows
from calcarine.readers.timeline import laid_out
from calcarine.readers.timeline.stated import Stated, pieces_after_losses
from calcarine.recording import Channel, Floats, Kind, Recording

_CYTON_RAIL_UV = 187_500.0
_GANGLION_RAIL_UV = 15_686.0
_GANGLION_PACKETS = 100
# Samples reach the computer in bursts, and a burst's stamps may be this much late.
_JITTER_S = 0.25
# Samples that were only held up have caught up within this.
_CATCH_UP_S = 5.0


def recognises(head: bytes) -> bool:
    return re.match(r'\s*"?% ?OpenBCI Raw E[EX]G Data', decode(head[:200])) is not None


def read(path: Path, details: Details) -> Recording:
    layout = layout_of(path)
    rate_hz, count = required_rate_hz(layout, details), _channel_count(layout)
    rail_uv = _GANGLION_RAIL_UV if count == 4 else _CYTON_RAIL_UV
    rails = (-rail_uv, rail_uv)
    channels = {
        c: Channel(f"EXG Channel {c - 1}", rate_hz, "uV", rails=rails) for c in range(1, count + 1)
    }
    # The other columns are the board's own, unless they hold markers or the details name them.
    named = set(map(key_of, details.channels))
    marker = None
    for column, title in enumerate(layout.titles or ()):
        if column > count and key_of(title) in named:
            channels[column] = Channel(title, rate_hz)
        elif column > count and title.startswith("Marker"):
            marker = column
    stamped = _stamp_column(layout, count)
    rows = read_rows(path, layout, [*channels, *filter(None, [marker, stamped]), 0], [])
    if marker and np.nan_to_num(rows.read([len(channels)], 0, rows.count)).any():
        channels[marker] = Channel("Marker Channel", rate_hz, kind=Kind.TRIGGER)
    lost, turn = _lost_samples(rows.read([len(rows.columns) - 1], 0, rows.count)[0])
    stamps_s = _stamps_s(rows) if stamped else None
    if stamps_s is None:
        conflicts = clock.time_of_day_doubts(path, layout, rows.count + int(lost.sum()), rate_hz)
    else:
        lost = _with_long_losses(lost, turn, stamps_s, rate_hz)
        span_s = float(stamps_s[-1] - stamps_s[0])
        whole_s = not (stamps_s % 1).any()
        conflicts = clock.span_doubts(span_s, rows.count + int(lost.sum()), rate_hz, whole_s)
    if lost.any():
        witness = "sample counter shows" if stamps_s is None else "counter and time stamps show"
        rows.repairs.append(f"The {witness} {lost.sum():.0f} lost samples; they are kept as gaps.")
    recording = Recording(
        path.name,
        "OpenBCI GUI text",
        tuple(channels.values()),
        (),
        rows,
        repairs=tuple(rows.repairs),
        conflicts=conflicts,
    )
    return laid_out(recording, Stated(rows.count, rate_hz, pieces_after_losses(lost, rate_hz)))


def _channel_count(layout: Layout) -> int:
    stated = re.search(r"Number of channels\s*=\s*(\d{1,4})", layout.preamble, re.IGNORECASE)
    # The oldest files do not say: a counter, then 4, 8 or 16 channels, then three axes.
    fitting = [count for count in (4, 8, 16) if 0 <= layout.width - count - 4 <= 3]
    count = int(stated[1]) if stated else fitting[-1] if fitting else 0
    if not 0 < count < layout.width:
        raise InputError(f"its header and its {layout.width} columns disagree about the channels.")
    return count


def _stamp_column(layout: Layout, count: int) -> int | None:
    """Files without titles have the stamps last, after the three axes."""
    titled = [c for c, title in enumerate(layout.titles or ()) if key_of(title) == "timestamp"]
    column = titled[0] if titled else layout.width - 1
    return column if layout.numeric[column] and (titled or column > count + 3) else None


def _stamps_s(rows: Rows) -> Floats | None:
    """Unix times, which some versions write in ms. None if the column holds something else."""
    stamps = rows.read([len(rows.columns) - 2], 0, rows.count)[0]
    known = np.flatnonzero(np.nan_to_num(stamps) > 1e8)
    if len(known) < 0.9 * rows.count:
        return None
    filled: Floats = np.interp(np.arange(rows.count), known, stamps[known])
    return filled / 1000 if filled[0] > 1e11 else filled


def _lost_samples(counter: Floats) -> tuple[Floats, float]:
    """The samples lost after each row, and those in one round of the counter (1 if it has none).

    It steps by 1, or by 2 with a Daisy board, and wraps at 256. A Ganglion numbers its samples up
    to about 200, or gives one number to both samples of each of its 100 packets.
    """
    steps = np.nan_to_num(np.diff(counter))
    forward = steps[steps > 0]
    if len(forward) < 0.4 * len(steps) or not len(forward):
        return np.zeros(len(steps)), 1
    step, top = float(np.median(forward)), float(np.nanmax(counter))
    if len(forward) < 0.6 * len(steps) and top <= 200:
        return 2 * np.maximum(steps % _GANGLION_PACKETS - 1, 0), 2 * _GANGLION_PACKETS
    if len(forward) < 0.9 * len(steps):
        return np.zeros(len(steps)), 1
    if top > 255:
        return np.asarray(np.maximum(np.rint(steps / step) - 1, 0)), 1
    modulus = 256 if top > 201 else top + 1 - float(np.nanmin(counter))
    lost: Floats = np.maximum(np.rint(steps % modulus / step) - 1, 0)
    # A Ganglion starts each round at 0 or at 1, depending on its firmware.
    return np.where((modulus != 256) & (steps < 0) & (lost <= 1), 0, lost), modulus / step


def _with_long_losses(counted: Floats, turn: float, stamps_s: Floats, rate_hz: float) -> Floats:
    """Add what the counter missed, where the stamps jump ahead of it and stay ahead."""
    lost, reach = counted.copy(), round(_CATCH_UP_S * rate_hz)
    lags_s = stamps_s - stamps_s[0] - np.cumsum(np.append(0, lost + 1)) / rate_hz
    jitter_s = _JITTER_S if (stamps_s % 1).any() else 1 + _JITTER_S
    for row in np.flatnonzero(np.diff(lags_s) > jitter_s).tolist():
        before, after = lags_s[max(0, row - reach) : row + 1], lags_s[row + 1 : row + 1 + reach]
        ahead_s = float(after.min() - before.min())
        if ahead_s > 2 * jitter_s:
            rounds = round(ahead_s * rate_hz / turn) * turn
            # Where no number of rounds fits, the stream was stopped and the counter with it.
            missed = rounds if abs(rounds / rate_hz - ahead_s) <= jitter_s else ahead_s * rate_hz
            lost[row] += round(missed)
            lags_s[row + 1 :] -= round(missed) / rate_hz
    return lost
