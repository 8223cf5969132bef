"""BESA's averages as text: `.mul` has a row for each time, and `.avr` one for each channel."""

import math
import re

from calcarine.fileio.tables import Grid
from calcarine.readers.averages.clocks import UnclearTable
from calcarine.readers.text.layout import to_number

_HEADER = re.compile(r"^[ \t]*(?=(?:TimePoints|Npts) ?=)", re.MULTILINE)
_FIELD = re.compile(r"([\w\[\]/]+) ?= *(.*?)(?=\s+[\w\[\]/]+ ?=|\s*$)")
_MULTIPLEXED = ("TimePoints", "Channels", "BeginSweep[ms]", "SamplingInterval[ms]", "Bins/uV")
_VECTORIZED = ("Npts", "Nchan", "TSB", "DI", "SB")
"""The count of times and of channels, the first time, the step, and the values to one µV."""


def recognises(text: str) -> bool:
    return _HEADER.match(text) is not None


def is_longer(text: str, most_ms: float) -> bool:
    """Whether the first line states a longer segment. BESA saves continuous EEG in this way too."""
    fields = dict(_FIELD.findall(text.partition("\n")[0]))
    count, _, _, step, _ = _MULTIPLEXED if "TimePoints" in fields else _VECTORIZED
    try:
        return (_number(fields, count) - 1) * _number(fields, step) > most_ms
    except UnclearTable:
        return False


def grid_of(text: str) -> Grid:
    """The file as an ordinary table, with a block for each segment."""
    return [row for segment in _HEADER.split(text) if segment.strip() for row in _block(segment)]


def _number(fields: dict[str, str], name: str, default: float | None = None) -> float:
    if name not in fields and default is not None:
        return default
    value = to_number(fields.get(name, ""), "," in fields.get(name, ""))
    if value is None or not math.isfinite(value):
        raise UnclearTable(f"it is a BESA average whose first line gives no number for '{name}'.")
    return value


def _block(segment: str) -> Grid:
    header, *lines = filter(str.strip, segment.splitlines())
    fields, rows = dict(_FIELD.findall(header)), [line.split() for line in lines]
    is_multiplexed = "TimePoints" in fields
    count, channels, first, step, bins = _MULTIPLEXED if is_multiplexed else _VECTORIZED
    # The oldest `.avr` files neither count nor name their channels.
    names = rows.pop(0) if rows and channels in fields else [""] * len(rows)
    shape = (_number(fields, count), _number(fields, channels, len(names)))
    outer, inner = shape if is_multiplexed else shape[::-1]
    if len(names) != shape[1] or len(rows) != outer or any(len(row) != inner for row in rows):
        raise UnclearTable(
            f"it is a BESA average that does not hold the {shape[0]:g} times of {shape[1]:g} "
            "channels that its first line states. It may be cut short; export it again."
        )
    if not is_multiplexed:
        rows = [list(row) for row in zip(*rows, strict=True)]
    first_ms, step_ms, per_uv = (
        _number(fields, first, 0),
        _number(fields, step),
        _number(fields, bins, 1),
    )
    if per_uv <= 0:
        raise UnclearTable(f"it is a BESA average whose scale, '{bins}', is not above 0.")
    remarks = []
    if "SegmentName" in fields:
        remarks.append([f"Segment: {fields['SegmentName']}"])
    if "Time" in fields:
        remarks.append([f"A piece of continuous EEG from {fields['Time']}"])
    samples = [
        [f"{first_ms + number * step_ms:.6f}", *(_in_uv(cell, per_uv) for cell in row)]
        for number, row in enumerate(rows)
    ]
    return [*remarks, ["Time (ms)", *(f"{name} (uV)" for name in names)], *samples]


def _in_uv(cell: str, per_uv: float) -> str:
    value = to_number(cell, "," in cell)
    return cell if value is None else f"{value / per_uv:.6f}"
