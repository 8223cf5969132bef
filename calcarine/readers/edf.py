"""EDF, EDF+ and BDF.

The reader is our own because the common ones close up the gaps of EDF+D, refuse such files,
or misread units and decimal commas, all without a word.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from calcarine.details.model import Details
from calcarine.errors import InputError
from calcarine.readers import corners, limits
from calcarine.readers.edf_annotations import read_timeline
from calcarine.readers.edf_header import Header, Signal, read_header
from calcarine.readers.timeline import joined_at
from calcarine.recording import Channel, Floats, Ints, Kind, Recording

SIMULATOR = "calcarine-simulator"
"""The equipment name by which a simulated file is known, with or without its details."""
_WRONG_RATE = "CALCARINE_WRONG_RATE"  # written by the rig's agent

_CHUNK_BYTES = 1024**2
# BioSemi's Status has the trigger code in its low 16 bits, and the amplifier's state above them.
_CODE_BITS = 0xFFFF
_RESUMED_BIT = 1 << 16
_SPEED_BITS = 0b101110 << 16
_STATUS_BLOCK = 1_000_000


def read_edf(path: Path, details: Details) -> Recording:
    with path.open("rb", buffering=0) as file:
        header = read_header(file)
        signals = tuple(s for s in header.signals if not s.is_annotations and s.per_record)
        records, missing_s, repairs = _count_records(header, path.stat().st_size)
        if signals and not header.record_s:
            raise InputError("its header gives data records a duration of 0, so it has no rate.")
        limits.check_duration(records * header.record_s)
        for signal in signals:
            limits.check_rate(signal.per_record / header.record_s)
        timeline = read_timeline(file, header, records)
    repairs += [
        f"'{signal.label}' has no samples and was left out."
        for signal in header.signals
        if not signal.per_record
    ]
    samples = _EdfSamples(path, header, signals)
    recording = Recording(
        file=path.name,
        format=header.format,
        channels=tuple(_channel(signal, header) for signal in signals),
        segments=timeline.segments,
        samples=samples,
        events=timeline.events,
        repairs=(*header.repairs, *repairs, *timeline.repairs),
        started=header.started,
        patient=header.patient,
        missing_s=missing_s,
        simulated=SIMULATOR in header.equipment,
        wrong_rate=_WRONG_RATE in header.equipment,
    )
    return joined_at(recording, _resumed_s(samples, recording))


def _resumed_s(samples: "_EdfSamples", recording: Recording) -> Iterator[float]:
    """When a BioSemi amplifier went on saving after a pause."""
    for index, signal in enumerate(samples.signals):
        rate_hz = recording.channels[index].rate_hz
        for segment in recording.segments if _is_status(signal, samples.header) else ():
            span = segment.samples(rate_hz)
            for start in span[::_STATUS_BLOCK]:
                stop = min(start + _STATUS_BLOCK + 1, span.stop)
                status = samples.digital([signal], start, stop)[0]
                changed = status[1:] ^ status[:-1]
                # The speed cannot change in a file. Where it does, these bits mean something else.
                rises = (changed & status[1:] & _RESUMED_BIT > 0) & (changed & _SPEED_BITS == 0)
                for place in np.flatnonzero(rises).tolist():
                    yield segment.start_s + (start + place + 1 - span.start) / rate_hz


def edf_is_short(path: Path) -> bool:
    with path.open("rb") as file:
        try:
            header = read_header(file)
        except InputError:
            return not file.read(1)
    held = path.stat().st_size - header.data_start
    # A recorder writes -1 as the number of records until it closes the file.
    return header.promised_records is None or held < header.promised_records * header.record_bytes


def _count_records(header: Header, size: int) -> tuple[int, float, list[str]]:
    """The records to read, the seconds that are missing, and what was repaired."""
    whole, spare = divmod(size - header.data_start, header.record_bytes)
    promised = header.promised_records
    if promised:
        limits.check_duration(promised * header.record_s)
        limits.check_size(promised * header.record_bytes)
    if whole == 0:
        raise InputError("it has a header but not one whole data record. Copy it again.")
    if promised is not None and whole < promised:
        note = f"The header promises {promised} data records; the {whole} whole ones were read."
        return whole, (promised - whole) * header.record_s, [note]
    repairs = []
    if promised is None:
        repairs.append(f"The header gives no number of data records; the file holds {whole}.")
    elif whole > promised:
        repairs.append(f"The header counts {promised} data records; all {whole} held were read.")
    if spare:
        repairs.append(f"{spare} bytes after the last whole data record were ignored.")
    return whole, header.record_s if spare and promised is None else 0.0, repairs


def _is_status(signal: Signal, header: Header) -> bool:
    return header.sample_bytes == 3 and signal.label.casefold() == "status"


def _channel(signal: Signal, header: Header) -> Channel:
    rate_hz = signal.per_record / header.record_s
    if _is_status(signal, header):
        return Channel(signal.label, rate_hz, signal.unit, Kind.TRIGGER)
    if signal.gain is None:
        return Channel(signal.label, rate_hz, signal.unit, fault="the header gives it no range")
    return Channel(
        signal.label,
        rate_hz,
        signal.unit,
        rails=(min(signal.physical), max(signal.physical)),
        highpass_hz=_corner_hz(signal.filters, "HP"),
        lowpass_hz=_corner_hz(signal.filters, "LP"),
    )


def _corner_hz(filters: str, which: str) -> float | None:
    pattern = rf"{which}F?\s*[:=]?\s*(\d*[.,]?\d+)\s*({corners.UNITS})?"
    if not (match := re.search(pattern, filters, re.IGNORECASE)):
        return None
    return corners.corner_hz(float(match[1].replace(",", ".")), (match[2] or "").lower())


@dataclass(frozen=True)
class _EdfSamples:
    path: Path
    header: Header
    signals: tuple[Signal, ...]

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        signals = [self.signals[index] for index in channels]
        values = self._coded(signals, start, stop, np.float64)
        for row, signal in zip(values, signals, strict=True):
            if gain := self._gain(signal):
                row *= gain
                row += signal.physical[0] - signal.digital[0] * gain
        return values

    def counts(self, channels: Sequence[int], start: int, stop: int) -> tuple[Floats, Floats]:
        signals = [self.signals[index] for index in channels]
        gains = np.array([self._gain(signal) or 1.0 for signal in signals])
        return self._coded(signals, start, stop, np.float32), gains

    def _gain(self, signal: Signal) -> float | None:
        return None if _is_status(signal, self.header) else signal.gain

    def _coded(self, signals: Sequence[Signal], start: int, stop: int, dtype: DTypeLike) -> Floats:
        values = self.digital(signals, start, stop, dtype)
        for row, signal in zip(values, signals, strict=True):
            if _is_status(signal, self.header):
                row[:] = row.astype(np.int32) & _CODE_BITS
        return values

    def digital(
        self, signals: Sequence[Signal], start: int, stop: int, dtype: DTypeLike = np.int32
    ) -> NDArray[Any]:
        header = self.header
        per_record = signals[0].per_record
        values = np.empty((len(signals), stop - start), dtype)
        step = max(1, _CHUNK_BYTES // header.record_bytes)
        end = -(-stop // per_record)
        with self.path.open("rb") as file:
            for first in range(start // per_record, end, step):
                count = min(step, end - first)
                file.seek(header.data_start + first * header.record_bytes)
                content = file.read(count * header.record_bytes)
                if len(content) < count * header.record_bytes:
                    raise InputError(f"{self.path.name} became shorter while it was being read.")
                origin = first * per_record
                low, high = max(start, origin), min(stop, origin + count * per_record)
                counts = self._unpacked(content, signals)
                values[:, low - start : high - start] = counts[:, low - origin : high - origin]
        return values

    def _unpacked(self, content: bytes, signals: Sequence[Signal]) -> Ints:
        """Signals × samples, from whole records."""
        width, size = self.header.sample_bytes, self.header.record_bytes
        length = signals[0].per_record * width
        # From each byte of a record, the stretch that would be a signal's if it began there.
        shape = (size - length + 1, len(content) // size, length)
        stretches = np.ndarray(shape, np.uint8, content, strides=(1, size, 1))
        raw = np.ascontiguousarray(stretches[[signal.first_byte for signal in signals]])
        if width == 2:
            return raw.reshape(len(signals), -1).view("<i2")
        wide = np.zeros((raw.size // 3, 4), np.uint8)
        wide[:, 1:] = raw.reshape(-1, 3)
        counts: Ints = wide.view("<i4").reshape(len(signals), -1) >> 8
        return counts
