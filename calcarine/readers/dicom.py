"""DICOM waveforms, Routine Scalp EEG among them.

pydicom's `waveform_array` converts no units, leaves padding in and misreads big-endian files,
so the samples are scaled here.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from calcarine.details.model import Details
from calcarine.details.spelling import ungarbled
from calcarine.errors import InputError
from calcarine.fileio.decoding import from_latin_1
from calcarine.fileio.text import tidy
from calcarine.readers import limits
from calcarine.readers.timeline import laid_out
from calcarine.readers.timeline.stated import Piece, Stated
from calcarine.recording import Channel, Event, Floats, Identity, Kind, Recording
from calcarine.recording.electrodes import site_named

_TYPES = {
    "SB": "i1",
    "UB": "u1",
    "SS": "i2",
    "US": "u2",
    "SL": "i4",
    "UL": "u4",
    "SV": "i8",
    "UV": "u8",
}
_WAVEFORM_CLASSES = b"1.2.840.10008.5.1.4.1.1.9."
_OF_STUDY = (
    "StudyDate", "StudyTime", "StudyID", "StudyDescription", "ReferringPhysicianName",
    "IssuerOfPatientID",
)  # fmt: skip
_TEXT_VRS = {"PN", "SH", "LO", "ST", "LT", "UC", "UT"}
_KIND_OF_CLASS = {"1": Kind.ECG, "7.2": Kind.EMG, "7.3": Kind.EOG}


def recognises(head: bytes) -> bool:
    return head[128:132] == b"DICM" and _WAVEFORM_CLASSES in head[:2000]


@dataclass(frozen=True)
class _Group:
    """A multiplex group: channels that share a rate."""

    channels: tuple[Channel, ...]
    counts: Any
    gains: Floats
    baselines: Floats
    padding: int | None
    offset_s: float
    spare: int
    """Values stored beyond those that the group counts."""

    @property
    def duration_s(self) -> float:
        return len(self.counts) / self.channels[0].rate_hz

    def read(self, column: int, start: int, stop: int) -> Floats:
        counts = self.counts[start:stop, column]
        return np.where(
            counts == self.padding, np.nan, counts * self.gains[column] + self.baselines[column]
        )


@dataclass(frozen=True)
class _Samples:
    columns: list[tuple[list[_Group], int]]
    """For each channel, the groups that follow one another in time, and its column in them."""

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        return np.array([np.concatenate(list(self._pieces(c, start, stop))) for c in channels])

    def _pieces(self, channel: int, start: int, stop: int) -> Iterator[Floats]:
        groups, column = self.columns[channel]
        for group in groups:
            yield group.read(column, max(0, start), max(0, stop))
            start, stop = start - len(group.counts), stop - len(group.counts)


def read(path: Path, details: Details) -> Recording:
    import pydicom

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _recording(pydicom.dcmread(path), path)
    except (InputError, OSError):
        raise
    except Exception as error:
        raise InputError(f"it is a damaged DICOM file ({tidy(str(error))[:200]}).") from None


def _recording(dataset: Any, path: Path) -> Recording:
    if not dataset.get("WaveformSequence"):
        raise InputError("it is a DICOM file with no waveform.")
    if not dataset.get("SpecificCharacterSet"):
        dataset.walk(_in_the_labs_code_page)
    order = "<" if dataset.file_meta.TransferSyntaxUID.is_little_endian else ">"
    variety = str(dataset.SOPClassUID).removeprefix(_WAVEFORM_CLASSES.decode())
    kind = next((k for prefix, k in _KIND_OF_CLASS.items() if variety.startswith(prefix)), None)
    groups = [_group(item, order, kind) for item in dataset.WaveformSequence]
    main, beside, repairs = _arranged(groups)
    # DICOM pads an odd length with one byte.
    if any(group.spare > 1 for run in (main, *beside) for group in run):
        raise InputError("it holds more samples or channels than it states. Export it again.")
    *firsts, count = accumulate((len(group.counts) for group in main), initial=0)
    zero_s = main[0].offset_s
    started = _moment(dataset.get("AcquisitionDateTime") or dataset.get("StudyDate"))
    end_s = main[-1].offset_s + main[-1].duration_s - zero_s
    recording = Recording(
        file=path.name,
        format="DICOM",
        channels=tuple(channel for run in (main, *beside) for channel in run[0].channels),
        segments=(),
        samples=_Samples(
            [(run, c) for run in (main, *beside) for c in range(len(run[0].channels))]
        ),
        events=tuple(_events(dataset, groups, started, zero_s, end_s)),
        repairs=tuple(repairs),
        started=started,
        dicom=_identifiers(dataset),
        patient=_patient(dataset),
    )
    pieces = [Piece(n, start_s=g.offset_s - zero_s) for n, g in zip(firsts, main, strict=True)]
    rate_hz = main[0].channels[0].rate_hz
    return laid_out(recording, Stated(count, rate_hz, pieces, events_by_clock=True))


def _in_the_labs_code_page(dataset: Any, element: Any) -> None:
    """pydicom takes the text of a file that names no character set for Latin-1."""
    if element.VR in _TEXT_VRS and element.VM:
        # A backslash parts the values, but may also be the second byte of a letter.
        written = "\\".join(map(str, _many(dataset, element.tag)))
        if (meant := from_latin_1(written)) != written:
            element.value = meant


def _arranged(groups: list[_Group]) -> tuple[list[_Group], list[list[_Group]], list[str]]:
    """The groups that continue the widest one, those recorded beside it, and what is left out."""
    first = max(groups, key=lambda group: (len(group.channels), -group.offset_s))
    main, others = [first], []
    for number, group in sorted(enumerate(groups, 1), key=lambda pair: pair[1].offset_s):
        if group is first:
            continue
        follows = group.offset_s >= main[-1].offset_s + main[-1].duration_s - 1e-6
        if follows and group.channels == first.channels:
            main.append(group)
        else:
            others.append((number, group))
    beside, repairs = [], []
    for number, group in others:
        if len(main) == 1 and _covers(group, first):
            beside.append([group])
        else:
            repairs.append(f"Waveform group {number} covers another time and was left out.")
    return main, beside, repairs


def _covers(group: _Group, other: _Group) -> bool:
    together = abs(group.offset_s - other.offset_s) < 1e-6
    return together and group.duration_s > other.duration_s - 1e-6


def _patient(dataset: Any) -> Identity:
    born, sex = _moment(dataset.get("PatientBirthDate")), dataset.get("PatientSex")
    name = ungarbled(str(dataset.get("PatientName") or "")).split("=")[0]
    return Identity(
        id=tidy(str(dataset.get("PatientID") or "")) or None,
        name=tidy(name.replace("^", " ")) or None,
        birth_date=born.date() if born else None,
        sex=sex if sex in ("F", "M") else None,
    )


def _identifiers(dataset: Any) -> dict[str, Any] | None:
    keywords = {
        "study_uid": "StudyInstanceUID",
        "class_uid": "SOPClassUID",
        "instance_uid": "SOPInstanceUID",
        "accession_number": "AccessionNumber",
        "patient_id": "PatientID",
        "patient_name": "PatientName",
        "birth_date": "PatientBirthDate",
        "sex": "PatientSex",
    }
    found: dict[str, Any] = {
        name: str(dataset.get(keyword) or "") for name, keyword in keywords.items()
    }
    found["of_study"] = {keyword: str(dataset.get(keyword) or "") for keyword in _OF_STUDY}
    return found if found["study_uid"] and found["instance_uid"] else None


def _moment(text: object) -> datetime | None:
    from pydicom.valuerep import DT

    with suppress(ValueError):
        if text and (moment := DT(str(text))):
            return datetime.combine(moment.date(), moment.time())
    return None


def _group(item: Any, order: str, kind: Kind | None) -> _Group:
    definitions, rate_hz = item.ChannelDefinitionSequence, float(item.SamplingFrequency)
    limits.check_channels(len(definitions))
    limits.check_rate(rate_hz)
    if item.WaveformSampleInterpretation not in _TYPES:
        raise InputError(
            f"its samples are of the type {item.WaveformSampleInterpretation}, as for sound."
        )
    dtype = np.dtype(order + _TYPES[item.WaveformSampleInterpretation])
    count = int(item.NumberOfWaveformSamples) * len(definitions)
    if not 0 < count * dtype.itemsize <= len(
        item.WaveformData
    ) or item.NumberOfWaveformChannels != len(definitions):
        raise InputError("it holds fewer samples or channels than it promises. Copy it again.")
    padding = item.get("WaveformPaddingValue")
    return _Group(
        channels=tuple(_channel(definition, rate_hz, kind) for definition in definitions),
        counts=np.frombuffer(item.WaveformData, dtype, count).reshape(-1, len(definitions)),
        gains=np.array(
            [
                float(d.get("ChannelSensitivity") or 1)
                * float(d.get("ChannelSensitivityCorrectionFactor") or 1)
                for d in definitions
            ]
        ),
        baselines=np.array([float(d.get("ChannelBaseline") or 0) for d in definitions]),
        padding=int(np.frombuffer(padding, dtype, 1)[0]) if padding else None,
        offset_s=float(item.get("MultiplexGroupTimeOffset") or 0) / 1000,
        spare=len(item.WaveformData) // dtype.itemsize - count,
    )


@cache
def _coded() -> dict[tuple[str, str], str | Kind]:
    """Electrodes, and the kinds of other leads, by coding scheme and value."""
    from pydicom.sr.codedict import codes

    known: dict[tuple[str, str], str | Kind] = {}
    for group, kind in (
        (3001, Kind.ECG),
        (3031, Kind.EMG),
        (3032, Kind.EMG),
        (3033, Kind.EOG),
        (3030, None),
    ):
        for code in getattr(codes, f"cid{group}").concepts.values():
            if meaning := kind or site_named(code.meaning):
                known[code.scheme_designator, code.value] = meaning
    return known


def _meaning(code: Any) -> str | Kind | None:
    return _coded().get((code.get("CodingSchemeDesignator"), code.get("CodeValue")))


def _channel(definition: Any, rate_hz: float, kind: Kind | None) -> Channel:
    source = (definition.get("ChannelSourceSequence") or [{}])[0]
    meaning = _meaning(source)
    modifiers = [_meaning(code) for code in definition.get("ChannelSourceModifiersSequence") or ()]
    units = definition.get("ChannelSensitivityUnitsSequence")
    return Channel(
        label=tidy(str(definition.get("ChannelLabel") or source.get("CodeMeaning") or "")),
        rate_hz=rate_hz,
        unit=str(units[0].CodeValue) if units and definition.get("ChannelSensitivity") else "",
        kind=meaning if isinstance(meaning, Kind) else None if meaning else kind,
        site=None if isinstance(meaning, Kind) else meaning,
        reference=next((m for m in modifiers if m and not isinstance(m, Kind)), None),
        highpass_hz=float(definition.get("FilterLowFrequency") or 0) or None,
        lowpass_hz=float(definition.get("FilterHighFrequency") or 0) or None,
    )


def _many(item: Any, keyword: str | int) -> list[Any]:
    if keyword not in item or not item[keyword].VM:
        return []
    return list(item[keyword].value) if item[keyword].VM > 1 else [item[keyword].value]


def _events(
    dataset: Any, groups: list[_Group], started: datetime | None, zero_s: float, end_s: float
) -> Iterator[Event]:
    for item in dataset.get("WaveformAnnotationSequence") or ():
        coded = item.get("ConceptCodeSequence") or item.get("ConceptNameCodeSequence") or [{}]
        text = tidy(str(item.get("UnformattedTextValue") or coded[0].get("CodeMeaning") or ""))
        group = groups[(_many(item, "ReferencedWaveformChannels") or [1])[0] - 1]
        # The first sample is number 1.
        times = [
            (n - 1) / group.channels[0].rate_hz for n in _many(item, "ReferencedSamplePositions")
        ]
        times += map(float, _many(item, "ReferencedTimeOffsets"))
        times = [group.offset_s + time_s for time_s in times]
        moments = filter(None, map(_moment, _many(item, "ReferencedDateTime")))
        times += [(moment - started).total_seconds() for moment in moments] if started else []
        times = [time_s - zero_s for time_s in times] or [0.0]
        range_type = str(item.get("TemporalRangeType"))
        # PS3.3 C.10.10.1.2: END runs up to its point, and BEGIN on from it.
        if range_type == "END":
            yield Event(0.0, text, max(0.0, times[0]))
        elif range_type == "BEGIN":
            yield Event(times[0], text, max(0.0, end_s - times[0]))
        elif range_type.endswith("SEGMENT"):
            yield from (
                Event(a, text, b - a) for a, b in zip(times[::2], times[1::2], strict=False)
            )
        else:
            yield from (Event(time_s, text) for time_s in times)
