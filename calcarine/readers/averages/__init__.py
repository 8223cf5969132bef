"""Averaged traces as VEP instruments export them: a column of times, and one for each trace.

One rule holds throughout: whatever the file holds is understood, or named in a warning. `layout`
gives each cell to a trace or to a line, `lines` and `facts` read the lines, and `meaning` names
what is left.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from calcarine.details.model import Details
from calcarine.errors import InputError
from calcarine.fileio.decoding import HEAD_BYTES, decode
from calcarine.fileio.text import listed
from calcarine.readers import limits
from calcarine.readers.averages import besa
from calcarine.readers.averages.clocks import (
    FEWEST_ROWS,
    LONGEST_MS,
    UnclearTable,
    clocks_in,
    evened,
    tells_of_times,
)
from calcarine.readers.averages.facts import patient_in
from calcarine.readers.averages.layout import Contents, Trace, contents_of
from calcarine.readers.averages.meaning import meaning_of
from calcarine.recording import Floats, Recording, unbroken
from calcarine.recording.units import MICROVOLTS_PER

_MOST_BYTES, _MOST_LINES = 8_000_000, 41_000
"""Two seconds fit, of 64 traces at 4 kHz or a few at 20. A larger file is not even parsed."""
_TITLES_WITHIN = 200
"""In lines."""
_LONG_LINES = 10_000
"""A longer text is parsed only if its first lines plainly show an average's times."""
_UNEVEN = 0.7
"""Of a step: how far a time may lie from an even clock's, as when times are rounded."""
_PLAUSIBLE_UV, _WORKING_UV = (0.1, 1000.0), 15.0
"""From a trace's lowest point to its highest. Our bounds: wide, but no wrong prefix passes."""


@dataclass(frozen=True)
class _Traces:
    values: Floats

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        return self.values[list(channels), start:stop]


def recognises(head: bytes) -> bool:
    """Whether a file may be a table of averages: a workbook, or a text that tells of times."""
    if head.startswith(b"PK\x03\x04"):
        return b"word/" not in head[:4000]
    # Reports and details lie beside recordings, and JSON is slow to refuse as a table.
    if head.startswith(b"{"):
        return False
    text = decode(head)
    if besa.recognises(text):
        return not besa.is_longer(text, LONGEST_MS)
    lines = text.splitlines()[:_TITLES_WITHIN]
    return any(tells_of_times(cell) for line in lines for cell in re.split(r'[\t,;|" ]', line))


def _is_eeg(content: bytes) -> bool:
    """Whether a long text's first and last lines show that the rest need not be parsed."""
    if len(content) < 2 * HEAD_BYTES or content.startswith(b"PK\x03\x04"):
        return False
    lines = decode(content).splitlines()
    if len(lines) < 2 * _TITLES_WITHIN or besa.recognises(lines[0]):
        return False
    first = lines[:_TITLES_WITHIN]
    mark = next((mark for mark in "\t;|," if all(mark in line for line in first[-5:])), None)
    ends = [*first, *lines[-2 * FEWEST_ROWS :]]
    clocks = clocks_in([[cell.strip(' "') for cell in line.split(mark)] for line in ends])
    if clocks:
        return all(np.ptp(clock.times_ms) > LONGEST_MS for clock in clocks)
    return len(lines) > _LONG_LINES


def confirms(path: Path) -> bool:
    status = path.stat()
    return status.st_size <= _MOST_BYTES and _holds_traces(path, status.st_size, status.st_mtime_ns)


@lru_cache(256)
def _holds_traces(path: Path, *_stamp: int) -> bool:
    """Remembered, since a watched folder asks about each file again and again."""
    try:
        content = path.read_bytes()
        if content.count(b"\n") > _MOST_LINES or _is_eeg(content):
            return False
        return bool(contents_of(path).blocks)
    except UnclearTable:
        return True
    except InputError:
        return False


def read(path: Path, details: Details) -> Recording:
    """The traces as channels on one clock, whose zero is the stimulus."""
    contents = contents_of(path)
    repairs = _leave_out_trials(contents)
    if len(contents.traces) > limits.MAX_CHANNELS:
        raise InputError(
            f"it has {len(contents.traces)} traces, and the limit is {limits.MAX_CHANNELS}. "
            "Export only the averages."
        )
    found = meaning_of(contents, path.name, details)
    clocks = [evened(trace.times_ms) for trace in found.traces]
    first_ms = min(float(clock[0]) for clock in clocks)
    step_ms = min(float(np.ptp(clock)) / (len(clock) - 1) for clock in clocks)
    count = round((max(clock[-1] for clock in clocks) - first_ms) / step_ms) + 1
    times_ms = first_ms + step_ms * np.arange(count)
    values = np.array([_on(times_ms, trace, step_ms) for trace in found.traces])
    recording = Recording(
        file=path.name,
        format="averages",
        channels=tuple(replace(channel, rate_hz=1000 / step_ms) for channel in found.channels),
        segments=unbroken(count * step_ms / 1000),
        samples=_Traces(-values if details.negative_up else values),
        repairs=tuple(dict.fromkeys([*repairs, *found.repairs])),
        patient=patient_in(contents.said, details),
        conflicts=tuple(dict.fromkeys(found.warnings)),
        averaged_from_ms=first_ms,
    )
    if all(channel.fault for channel in recording.channels):
        labels = listed(f"'{channel.label}'" for channel in recording.channels)
        raise InputError(f"it holds no response: {labels} seem to be spreads, noise or counts.")
    return _scaled(recording, values, details.unit)


def _leave_out_trials(contents: Contents) -> list[str]:
    """Espion can export single trials beside their average. Returns a word on them."""
    count = len(contents.traces)
    for block in contents.blocks:
        block.traces = [
            trace
            for trace in block.traces
            if not any(title.startswith("Trial (") for title in trace.titles)
        ]
    contents.blocks = [block for block in contents.blocks if block.traces]
    if not contents.blocks:
        raise InputError("it holds single trials, and no average.")
    if left_out := count - len(contents.traces):
        return [f"{left_out} columns of single trials were left out."]
    return []


def _on(times_ms: Floats, trace: Trace, step_ms: float) -> Floats:
    """On the table's one clock, and NaN before and after its own time."""
    name, own_ms = trace.name, trace.times_ms
    even_ms = evened(own_ms)
    if (astray := np.abs(own_ms - even_ms)).max() > _UNEVEN * max(1.0, even_ms[1] - even_ms[0]):
        raise InputError(
            f"its times do not advance evenly near {own_ms[astray.argmax()]:g} ms. "
            "Export one table of averages, with every row."
        )
    given = np.flatnonzero(np.isfinite(trace.values))
    if len(holes := given[:-1][np.diff(given) > 1]):
        raise InputError(f"the trace '{name}' has no number at {own_ms[holes[0] + 1]:g} ms.")
    low_ms, high_ms = even_ms[given[[0, -1]]] + [-step_ms / 2, step_ms / 2]
    values = np.interp(times_ms, even_ms[given], trace.values[given])
    return np.where((low_ms <= times_ms) & (times_ms <= high_ms), values, np.nan)


def _scaled(recording: Recording, values: Floats, stated: str | None) -> Recording:
    """Without a unit the traces get a working scale, and no amplitude is reported."""
    own = sorted({c.unit for c in recording.channels if c.unit and stated not in (None, c.unit)})
    conflict = (
        f"The details give the unit as {stated}, the file as {listed(own)}; {stated} was used."
    )
    channels = [replace(c, unit=stated or c.unit) for c in recording.channels]
    factors = np.array([MICROVOLTS_PER.get(c.unit, 1.0) for c in channels])
    sizes = (np.nanmax(values, axis=1) - np.nanmin(values, axis=1)) * factors
    sizes[[bool(channel.fault) for channel in channels]] = 0
    size, doubt = float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0, None
    if not all(c.unit or c.fault for c in channels):
        doubt = "the file gives no unit"
    elif size and not _PLAUSIBLE_UV[0] <= size <= _PLAUSIBLE_UV[1]:
        doubt = (
            f"read in the unit {channels[0].unit}, a trace would span an implausible {size:.2g} µV"
        )
    factors *= _WORKING_UV / size if doubt and size else 1
    return replace(
        recording,
        channels=tuple(
            replace(c, to_uv=f) for c, f in zip(channels, factors.tolist(), strict=True)
        ),
        unit_doubt=doubt,
        conflicts=recording.conflicts + (conflict,) * bool(own),
    )
