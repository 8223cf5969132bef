"""The header of an EDF+ or BDF+ file whose records last a second."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from calcarine_agent.push.formats import WRONG_RATE
from calcarine_agent.record.source import Signal

ANNOTATION_SIGNALS = 8
ANNOTATION_BYTES = 114
"""In each annotation signal of a record: whole samples of either width."""

# Not strftime's, which follow the computer's language.
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


@dataclass(frozen=True)
class Heading:
    started: datetime
    equipment: str
    patient_id: str = ""


def file_fields(
    heading: Heading, signals: int, width: int, records: int, wrong_rate: bool = False
) -> bytes:
    """The first 256 bytes. `width` is the bytes in a sample."""
    started, count = heading.started, signals + ANNOTATION_SIGNALS
    day = f"{started.day:02}-{_MONTHS[started.month - 1]}-{started.year}"
    return (b"\xffBIOSEMI" if width == 3 else _field(0, 8)) + b"".join(
        [
            _field(f"{heading.patient_id or 'X'} X X X", 80),
            _field(f"Startdate {day} X X {heading.equipment} {WRONG_RATE * wrong_rate}", 80),
            _field(f"{started:%d.%m.%y%H.%M.%S}", 16),
            _field(256 * (1 + count), 8),
            _field(f"{_format(width)}+C", 44),
            _field(records, 8),
            _field(1, 8),
            _field(count, 4),
        ]
    )


def signal_fields(signals: Sequence[Signal], width: int) -> bytes:
    notes = Signal(f"{_format(width)} Annotations", "", ANNOTATION_BYTES // width, (-1, 1))
    rows = [
        (s.label, "", s.unit, *map(_number, s.rails), *digital_range(width), "", s.rate_hz, "")
        for s in (*signals, *[notes] * ANNOTATION_SIGNALS)
    ]
    return b"".join(
        _field(row[place], size) for place, size in enumerate(_SIGNAL_FIELD_BYTES) for row in rows
    )


def digital_range(width: int) -> tuple[int, int]:
    half = 1 << (8 * width - 1)
    return -half, half - 1


def _format(width: int) -> str:
    return "BDF" if width == 3 else "EDF"


def _number(value: float) -> float:
    return int(value) if value == int(value) else value


def _field(value: object, size: int) -> bytes:
    if len(content := str(value).encode("ascii")) > size:
        raise ValueError(f"'{value}' does not fit in {size} bytes of an EDF header")
    return content.ljust(size)
