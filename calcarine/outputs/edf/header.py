"""The copy's header, through pyedflib's plain functions.

Its writer class picks the record's duration by itself, and warns where it cuts a field.
"""

import math
from collections.abc import Iterator
from datetime import datetime, time

import pyedflib

from calcarine.fileio.text import without_accents
from calcarine.outputs.edf.annotations import ours
from calcarine.outputs.edf.layout import Layout
from calcarine.outputs.edf.scales import LOWEST_COUNT, Scale
from calcarine.readers.edf import SIMULATOR
from calcarine.recording import Channel, Event
from calcarine.study.visit import Study

_LABEL, _UNIT, _ID, _NAME = 16, 8, 30, 32
_NO_DATE = datetime(1985, 1, 1)
"""The format's stand-in for a date that is not known."""


def set_header(handle: int, study: Study, layout: Layout, scales: list[Scale]) -> None:
    patient = study.patient
    pyedflib.set_patientcode(handle, _ascii(patient.id or "", _ID))
    pyedflib.set_patientname(handle, _ascii(patient.name or "", _NAME))
    pyedflib.set_sex(handle, {"F": 0, "M": 1}.get((patient.sex or "")[:1].upper()))
    if born := patient.birth_date:
        pyedflib.set_birthdate(handle, born.year, born.month, born.day)
    pyedflib.set_equipment(handle, (SIMULATOR if study.simulated else "calcarine").encode())
    pyedflib.set_startdatetime(handle, *_started(study).timetuple()[:6])
    # pyedflib rounds down to 10 µs, which would turn 0.29 s into 0.28999.
    pyedflib.set_datarecord_duration(handle, layout.record_s + 1e-9)
    for number, (signal, scale) in enumerate(zip(layout.signals, scales, strict=True)):
        pyedflib.set_samples_per_record(handle, number, layout.per_record[number])
        _set_signal(handle, number, signal, scale)


def header_remarks(study: Study, layout: Layout, scales: list[Scale]) -> Iterator[Event]:
    """What the header's short ASCII fields cannot hold as it is."""
    texts = [("patient", study.patient.id, _ID), ("name", study.patient.name, _NAME)]
    for number, (signal, scale) in enumerate(zip(layout.signals, scales, strict=True), 1):
        texts += [
            (f"signal {number}", signal.label, _LABEL),
            (f"unit {number}", signal.unit, _UNIT),
        ]
        if scale.factor != 1:
            yield ours(0.0, f"signal {number} is {scale.factor:g} times its values {signal.unit}")
    for name, text, most in texts:
        if text and _ascii(text, most).decode() != text:
            yield ours(0.0, f"{name} is {text}")
    if _started(study) == _NO_DATE:
        yield ours(0.0, "the date is a stand-in")


def _started(study: Study) -> datetime:
    day = study.recorded_on
    started = study.recordings[0].started or (datetime.combine(day, time()) if day else _NO_DATE)
    return started if 1985 <= started.year <= 2084 else _NO_DATE


def _set_signal(handle: int, number: int, signal: Channel, scale: Scale) -> None:
    corners = (("HP", signal.highpass_hz), ("LP", signal.lowpass_hz))
    filters = " ".join(f"{which}:{hz:g}Hz" for which, hz in corners if hz)
    # A unit would vouch for values that are not in it.
    unit = "" if signal.fault or scale.factor != 1 else signal.unit
    pyedflib.set_label(handle, number, _ascii(signal.label, _LABEL))
    pyedflib.set_physical_dimension(handle, number, _ascii(unit, _UNIT))
    pyedflib.set_prefilter(handle, number, filters.encode())
    pyedflib.set_digital_minimum(handle, number, LOWEST_COUNT)
    pyedflib.set_digital_maximum(handle, number, LOWEST_COUNT + scale.steps)
    pyedflib.set_physical_minimum(handle, number, _safe_from_cutting(scale.low))
    pyedflib.set_physical_maximum(handle, number, _safe_from_cutting(scale.high))


def _safe_from_cutting(value: float) -> float:
    """pyedflib cuts digits off rather than rounding, and 0.3 is stored as 0.29999…"""
    return value if value.is_integer() else value + math.copysign(1e-8, value)


def _ascii(text: str, most: int) -> bytes:
    return "".join(c if " " <= c <= "~" else "?" for c in without_accents(text))[:most].encode()
