"""An EDF+ or BDF+ file that is whole after every second.

pyedflib makes the header. It holds annotations and the number of records back until the file
is closed, so a crash would lose every marker and every mark of a loss. The records are
therefore appended here, each with its own annotations.
"""

import os
import tempfile
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pyedflib

from calcarine_agent.record.source import Floats, Signal

_COUNT_AT = 236
_ANNOTATION_SIGNALS = 8
_LONGEST_TEXT_BYTES = 60


@dataclass(frozen=True)
class Annotation:
    onset_s: float
    text: str
    duration_s: float = 0.0

    def encoded(self) -> bytes:
        printable = "".join(c if c.isprintable() else " " for c in self.text)
        text = printable.encode()[:_LONGEST_TEXT_BYTES].decode(errors="ignore")
        duration = f"\x15{self.duration_s:.4f}" if self.duration_s else ""
        return f"+{self.onset_s:.4f}{duration}\x14{text}\x14\0".encode()


@dataclass(frozen=True)
class Heading:
    started: datetime
    equipment: str
    patient_id: str = ""


class Writer:
    def __init__(self, path: Path, signals: Sequence[Signal], heading: Heading) -> None:
        self.seconds = 0
        self._signals = signals
        self._width = 3 if path.suffix == ".bdf" else 2
        self._top = 2 ** (8 * self._width - 1) - 1
        self._waiting: deque[bytes] = deque()
        header, self._room = self._header(heading)
        self._file = path.open("xb")
        self._file.write(header)

    @property
    def has_waiting_annotations(self) -> bool:
        return bool(self._waiting)

    def append(self, second: Sequence[Floats], annotations: Iterable[Annotation]) -> None:
        """Annotations that do not fit keep their times, and go in the next record."""
        self._waiting.extend(annotation.encoded() for annotation in annotations)
        samples = b"".join(map(self._packed, self._signals, second))
        self._file.seek(0, os.SEEK_END)
        self._file.write(samples + self._annotation_bytes())
        self._file.seek(_COUNT_AT)
        self._file.write(f"{self.seconds + 1:<8}".encode())
        self._file.flush()
        os.fsync(self._file.fileno())
        self.seconds += 1

    def close(self) -> None:
        self._file.close()

    def _packed(self, signal: Signal, values: Floats) -> bytes:
        counts = np.rint(np.interp(values, signal.rails, (-self._top - 1, self._top)))
        return bytes(counts.astype("<i4").view(np.uint8).reshape(-1, 4)[:, : self._width].tobytes())

    def _annotation_bytes(self) -> bytes:
        parts = [f"+{self.seconds}\x14\x14\0".encode(), *[b""] * (_ANNOTATION_SIGNALS - 1)]
        for place in range(_ANNOTATION_SIGNALS):
            while self._waiting and len(parts[place]) + len(self._waiting[0]) < self._room:
                parts[place] += self._waiting.popleft()
        return b"".join(part.ljust(self._room, b"\0") for part in parts)

    def _header(self, heading: Heading) -> tuple[bytes, int]:
        """The header of a file of one blank record, and the bytes in each annotation signal."""
        kind = pyedflib.FILETYPE_BDFPLUS if self._width == 3 else pyedflib.FILETYPE_EDFPLUS
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder, "model")
            with pyedflib.EdfWriter(str(model), len(self._signals), kind) as file:
                file.setSignalHeaders(list(map(self._signal_header, self._signals)))
                file.set_number_of_annotation_signals(_ANNOTATION_SIGNALS)
                file.setStartdatetime(heading.started.replace(microsecond=0))
                file.setEquipment(heading.equipment)
                file.setPatientCode(heading.patient_id)
                file.writeSamples([np.zeros(s.rate_hz, np.int32) for s in self._signals], True)
            content = model.read_bytes()
        length = 256 * (1 + len(self._signals) + _ANNOTATION_SIGNALS)
        samples = self._width * sum(signal.rate_hz for signal in self._signals)
        header = content[:_COUNT_AT] + b"-1".ljust(8) + content[_COUNT_AT + 8 : length]
        return header, (len(content) - length - samples) // _ANNOTATION_SIGNALS

    def _signal_header(self, signal: Signal) -> dict[str, str | int | float | None]:
        low, high = (int(end) if end == int(end) else end for end in signal.rails)
        return {
            "label": signal.label,
            "dimension": signal.unit,
            "sample_frequency": signal.rate_hz,
            "physical_min": low,
            "physical_max": high,
            "digital_min": -self._top - 1,
            "digital_max": self._top,
            "transducer": "",
            "prefilter": "",
        }
