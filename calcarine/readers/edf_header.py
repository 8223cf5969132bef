"""The header of an EDF or BDF file, with the faults that real files have repaired and listed."""

import math
import re
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property
from os import SEEK_END
from pathlib import Path
from typing import BinaryIO

from calcarine.details import values
from calcarine.details.free_text import FreeText
from calcarine.errors import InputError
from calcarine.fileio.code_page import code_page_shown
from calcarine.fileio.decoding import decode
from calcarine.fileio.text import tidy
from calcarine.readers import limits
from calcarine.recording import Identity

_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
    "reserved": 32,
}
_MAX_RECORD_BYTES = 512 * 1024**2


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    filters: str
    per_record: int
    first_byte: int
    physical: tuple[float, float]
    digital: tuple[float, float]

    @property
    def is_annotations(self) -> bool:
        return re.fullmatch(r"[EB]DF[ _]Annotations?", self.label, re.IGNORECASE) is not None

    @cached_property
    def gain(self) -> float | None:
        """Physical units per digital step; None where the header gives no usable range."""
        steps = self.digital[1] - self.digital[0]
        gain = (self.physical[1] - self.physical[0]) / steps if steps else math.nan
        return gain if 1e-30 < abs(gain) < 1e12 and abs(self.physical[0]) < 1e15 else None


@dataclass(frozen=True)
class Header:
    format: str
    sample_bytes: int
    data_start: int
    record_bytes: int
    record_s: float
    promised_records: int | None
    signals: tuple[Signal, ...]
    started: datetime | None
    patient: Identity
    equipment: str
    repairs: tuple[str, ...]
    start_text: str
    """The start's date and time as they are written, even if they are a stand-in."""

    @property
    def holds_only_annotations(self) -> bool:
        return all(signal.is_annotations or not signal.per_record for signal in self.signals)


def looks_like_edf(head: bytes) -> bool:
    if head.startswith(b"\xffBIOSEMI"):
        return True
    # Text columns can start with a zero and spaces too, but they break into lines.
    return (
        head[:8].strip(b" \0") == b"0"
        and len(head) > 8
        and not re.search(rb"[\r\n]", head[:256][-88:])
    )


def header_if_sound(path: Path) -> Header | None:
    """None for another format, or for a fault that the reader is left to name."""
    with path.open("rb") as file:
        if not looks_like_edf(file.read(256)):
            return None
        file.seek(0)
        try:
            return read_header(file)
        except InputError:
            return None


def read_header(file: BinaryIO) -> Header:
    fixed = file.read(256)
    if len(fixed) < 256:
        raise InputError("it ends inside its header. Copy it again from the rig.")
    numbers = _Numbers()
    count = numbers.whole(fixed[252:256], "number of signals")
    if count < 1:
        raise InputError(f"its header gives {count} as the number of signals.")
    # Annotation signals do not count as channels.
    limits.check_channels(count if count > limits.MAX_CHANNELS + 64 else 0)
    block = file.read(256 * count)
    if len(block) < 256 * count:
        raise InputError("it ends inside its header. Copy it again from the rig.")
    width = 3 if fixed[0] == 0xFF else 2
    signals = _signals(block, count, width, numbers)
    record_bytes = sum(signal.per_record for signal in signals) * width
    if not 0 < record_bytes <= _MAX_RECORD_BYTES:
        raise InputError(f"its header promises data records of {record_bytes} bytes each.")
    records = numbers.optional(fixed[236:244])
    record_s = numbers.required(fixed[244:252], "duration of a data record")
    data_start = 256 * (count + 1)
    repairs = []
    stated_start = numbers.optional(fixed[184:192])
    # A padded header is believed only where the file's size bears it out.
    fits = records > 0 and stated_start + records * record_bytes == file.seek(0, SEEK_END)
    if stated_start > data_start and fits:
        data_start = int(stated_start)
        repairs.append("The header is longer than its signals need; the rest was passed over.")
    elif stated_start != data_start:
        repairs.append("The header misstates its own length; it was taken from the signal count.")
    if numbers.saw_comma:
        repairs.append("Decimal commas in the header were read as points.")
    if not (fixed[8:] + block).isascii():
        repairs.append(
            f"The header has text outside ASCII; it was read as UTF-8 or {code_page_shown()}."
        )
    family = "BDF" if width == 3 else "EDF"
    plus = any(signal.is_annotations for signal in signals)
    mode = "+D" if _text(fixed[192:236]).upper()[3:5] == "+D" else "+C"
    return Header(
        format=family + mode if plus else family,
        sample_bytes=width,
        data_start=data_start,
        record_bytes=record_bytes,
        record_s=record_s,
        promised_records=int(records) if records > 0 else None,
        signals=signals,
        started=_started(fixed, repairs),
        patient=_patient(_text(fixed[8:88]), plus),
        equipment=_text(fixed[88:168]),
        repairs=tuple(repairs),
        start_text=_text(fixed[168:184]),
    )


def _text(field: bytes) -> str:
    return tidy(decode(field.replace(b"\0", b" ")))


class _Numbers:
    saw_comma = False

    def optional(self, field: bytes) -> float:
        """The field's value, or NaN."""
        try:
            value = float(field.replace(b"\0", b" ").replace(b",", b"."))
        except ValueError:
            return math.nan
        self.saw_comma |= b"," in field
        return value if math.isfinite(value) else math.nan

    def required(self, field: bytes, name: str) -> float:
        value = self.optional(field)
        if not value >= 0:
            raise InputError(f"its header is damaged: the {name} is '{_text(field)}'.")
        return value

    def whole(self, field: bytes, name: str) -> int:
        value = self.required(field, name)
        if value % 1 or value > 1e9:
            raise InputError(f"its header is damaged: the {name} is '{_text(field)}'.")
        return int(value)


def _signals(block: bytes, count: int, width: int, numbers: _Numbers) -> tuple[Signal, ...]:
    columns, start = {}, 0
    for name, size in _SIGNAL_FIELDS.items():
        columns[name] = [block[start + i * size : start + (i + 1) * size] for i in range(count)]
        start += size * count
    signals, first_byte = [], 0
    for i in range(count):
        label = _text(columns["label"][i])
        per_record = numbers.whole(columns["samples per record"][i], f"sample count of '{label}'")
        low, high, least, most = (
            numbers.optional(columns[f"{scale} {end}"][i])
            for scale in ("physical", "digital")
            for end in ("minimum", "maximum")
        )
        unit, filters = _text(columns["unit"][i]), _text(columns["filters"][i])
        signals.append(
            Signal(label, unit, filters, per_record, first_byte, (low, high), (least, most))
        )
        first_byte += per_record * width
    return tuple(signals)


def _date(text: str) -> date | None:
    try:
        day = values.day(text)
    except ValueError:
        return None
    # Exporters write 30-DEC-1899 or 01-JAN-1900 for "no date".
    return day if day > date(1900, 1, 1) else None


def _started(fixed: bytes, repairs: list[str]) -> datetime | None:
    words = _text(fixed[88:168]).split()
    stated = words[1] if len(words) > 1 and words[0].casefold() == "startdate" else None
    if stated == "X":
        return None
    short_date, clock = _text(fixed[168:176]), _text(fixed[176:184])
    if not re.fullmatch(r"\d\d\.\d\d\.(\d\d|yy) \d\d\.\d\d\.\d\d", f"{short_date} {clock}"):
        repairs.append(f"The start, '{short_date} {clock}', is not written as dd.mm.yy hh.mm.ss.")
    day = _date(stated) if stated else None
    if match := re.fullmatch(r"(\d+)\D+(\d+)\D+(\d\d?)", short_date):
        century = 1900 if int(match[3]) >= 85 else 2000
        short = _date(f"{match[1]}.{match[2]}.{century + int(match[3])}")
        if day and short and f"{day:%d%m%y}" != f"{short:%d%m%y}" and short != date(1985, 1, 1):
            repairs.append("The header gives two start dates; the one with the full year was used.")
        day = day or short
    # 1 January 1985 is the format's own stand-in for an anonymised date.
    if day is None or day == date(1985, 1, 1):
        return None
    try:
        hour, minute, second = (int(part) for part in re.findall(r"\d+", clock))
        return datetime.combine(day, time(hour, minute, second))
    except ValueError:
        return datetime.combine(day, time())


def _patient(field: str, plus: bool) -> Identity:
    words = field.split()
    structured = len(words) >= 4 and words[1].upper() in ("M", "F", "X", "MALE", "FEMALE")
    if not structured or not (plus or re.fullmatch(r"X|\d\d-\w{3}-\d{4}", words[2])):
        if field.strip("X0 "):
            return FreeText(id=field)
        return Identity()
    code, name = (word.replace("_", " ") for word in (words[0], words[3]))
    return Identity(
        id=None if code in ("X", "0", "-1") else words[0],
        name=None if not name.strip("X, ") or name == "No Name" else name,
        birth_date=_date(words[2]),
        sex=None if words[1].upper() == "X" else words[1][0].upper(),
    )
