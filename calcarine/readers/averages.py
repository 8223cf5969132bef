"""Averaged traces as VEP instruments export them: a column of times, and one for each trace.

Espion's `Data Table` is such a table, with a time column for each step.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from calcarine.details.model import Details
from calcarine.errors import InputError
from calcarine.fileio.tables import Grid
from calcarine.fileio.text import decode, key_of, listed, tidy
from calcarine.readers.averages_layout import (
    Trace,
    evened,
    mentions_times,
    name_and_unit,
    traces_of,
)
from calcarine.recording import Channel, Floats, Kind, Recording, unbroken
from calcarine.recording.electrodes import site_named
from calcarine.recording.units import MICROVOLTS_PER, voltage_unit

_MOST_BYTES, _MOST_LINES = 8_000_000, 41_000
"""Two seconds fit, of 64 traces at 4 kHz or a few at 20. A larger file is not even parsed."""
_UNEVEN = 0.7
"""Of a step: how far a time may lie from an even clock's, as when times are rounded."""
_PLAUSIBLE_UV, _WORKING_UV = (0.1, 1000.0), 15.0
"""From a trace's lowest point to its highest. Our bounds: wide, but no wrong prefix passes."""
_FILTERS = {"lowpass_hz": "high.?cut|low.?pass|HFF", "highpass_hz": "low.?cut|high.?pass|LFF"}
_STATED_UNIT = re.compile(r"(?:amplitude|voltage)?units?|amplitudes?")


@dataclass(frozen=True)
class _Traces:
    values: Floats

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        return self.values[list(channels), start:stop]


def recognises(head: bytes) -> bool:
    if head.startswith(b"PK\x03\x04"):
        return b"word/" not in head[:4000]
    # Reports and details lie beside recordings, and JSON is slow to refuse as a table.
    return not head.startswith(b"{") and mentions_times(decode(head[:20_000]))


def confirms(path: Path) -> bool:
    status = path.stat()
    return status.st_size <= _MOST_BYTES and _holds_traces(path, status.st_size, status.st_mtime_ns)


@lru_cache(256)
def _holds_traces(path: Path, *_stamp: int) -> bool:
    """Remembered, since a watched folder asks about each file again and again."""
    try:
        return path.read_bytes().count(b"\n") <= _MOST_LINES and bool(traces_of(path)[0])
    except InputError:
        return False


def read(path: Path, details: Details) -> Recording:
    found, preamble = traces_of(path)
    traces = [t for t in found if not any(title.startswith("Trial (") for title in t.titles)]
    if not traces:
        raise InputError("it holds single trials, and no average.")
    clocks = [evened(trace.times_ms) for trace in traces]
    first = min(clocks, key=lambda clock: clock[0])
    step_ms = min(float(np.ptp(clock)) / (len(clock) - 1) for clock in clocks)
    count = round((max(clock[-1] for clock in clocks) - first[0]) / step_ms) + 1
    times_ms = first[0] + step_ms * np.arange(count)
    values = np.array([_on(times_ms, trace, step_ms) for trace in traces])
    names = {name_and_unit(trace.titles)[0] for trace in traces}
    several_steps = len(names) < len(traces) and len({trace.step for trace in traces}) > 1
    channels = [
        _channel(trace, number, several_steps, 1000 / step_ms, details, _unit_in(preamble))
        for number, trace in enumerate(traces, 1)
    ]
    recording = Recording(
        file=path.name,
        format="averages",
        channels=tuple(replace(channel, **_filters_in(preamble)) for channel in channels),
        segments=unbroken(count * step_ms / 1000),
        samples=_Traces(-values if details.negative_up else values),
        repairs=(f"{len(found) - len(traces)} columns of single trials were left out.",)
        * (len(found) > len(traces)),
        averaged_from_ms=float(first[0]),
    )
    return _scaled(recording, values, details.unit)


def _unit_in(preamble: Grid) -> str:
    """From a line such as `Unit: µV`."""
    for row in preamble:
        name, *rest = [part for cell in row for part in re.split("[:=]", cell) if part.strip()] or [
            ""
        ]
        if rest and _STATED_UNIT.fullmatch(key_of(name)) and (unit := voltage_unit(rest[0])):
            return unit
    return ""


def _filters_in(preamble: Grid) -> dict[str, Any]:
    """From lines such as `High cut: 100 Hz`."""
    text = "\n".join(map(" ".join, preamble))
    return {
        field: float(match[1].replace(",", "."))
        for field, words in _FILTERS.items()
        if (match := re.search(rf"\b(?:{words})[^\d\n]{{0,15}}(\d+[.,]?\d*) ?Hz", text, re.I))
    }


def _on(times_ms: Floats, trace: Trace, step_ms: float) -> Floats:
    """On the table's one clock, and NaN before and after its own time."""
    name, own_ms = name_and_unit(trace.titles)[0], trace.times_ms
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


def _channel(
    trace: Trace, number: int, with_step: bool, rate_hz: float, details: Details, stated: str
) -> Channel:
    name, unit = name_and_unit(trace.titles)
    label = tidy(f"{trace.step * with_step} {name}") or f"trace {number}"
    roles = {key_of(typed): role for typed, role in details.channels.items()}
    role = roles.get(key_of(label), label)
    # In a title, OD and OS are eyes and a bare number is a run, so only whole names count.
    sites = [site for word in re.findall(r"[A-Za-z]+\d*", role) if (site := site_named(word))]
    site, reference = [*sites, None, None][:2]
    return Channel(label, rate_hz, unit or stated, Kind.OTHER, site, reference, number)


def _scaled(recording: Recording, values: Floats, stated: str | None) -> Recording:
    """Without a unit the traces get a working scale, and no amplitude is reported."""
    own = sorted({c.unit for c in recording.channels if c.unit and stated not in (None, c.unit)})
    conflict = (
        f"The details give the unit as {stated}, the file as {listed(own)}; {stated} was used."
    )
    channels = [replace(c, unit=stated or c.unit) for c in recording.channels]
    factors = np.array([MICROVOLTS_PER.get(c.unit, 1.0) for c in channels])
    sizes = (np.nanmax(values, axis=1) - np.nanmin(values, axis=1)) * factors
    size, doubt = float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0, None
    if not all(c.unit for c in channels):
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
        conflicts=(conflict,) * bool(own),
    )
