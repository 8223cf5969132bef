"""An EDF+ or BDF+ file that is whole after every second.

Libraries hold annotations and the number of records back until the file is closed, so a crash
would lose every marker and every mark of a loss. Here each record carries its own annotations.
"""

import os
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calcarine_agent.record.header import (
    ANNOTATION_BYTES,
    ANNOTATION_SIGNALS,
    Heading,
    digital_range,
    file_fields,
    signal_fields,
)
from calcarine_agent.record.source import Floats, Signal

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


class Writer:
    def __init__(self, path: Path, signals: Sequence[Signal], heading: Heading) -> None:
        self.seconds = 0
        self.wrong_rate = False
        """Goes into the header with the next second."""
        self._signals, self._heading = signals, heading
        self._width = 3 if path.suffix == ".bdf" else 2
        self._waiting: deque[bytes] = deque()
        header = self._file_fields(-1) + signal_fields(signals, self._width)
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
        self._file.seek(0)
        self._file.write(self._file_fields(self.seconds + 1))
        self._file.flush()
        os.fsync(self._file.fileno())
        self.seconds += 1

    def close(self) -> None:
        self._file.close()

    def _packed(self, signal: Signal, values: Floats) -> bytes:
        counts = np.rint(np.interp(values, signal.rails, digital_range(self._width)))
        return bytes(counts.astype("<i4").view(np.uint8).reshape(-1, 4)[:, : self._width].tobytes())

    def _annotation_bytes(self) -> bytes:
        parts = [f"+{self.seconds}\x14\x14\0".encode(), *[b""] * (ANNOTATION_SIGNALS - 1)]
        for place in range(ANNOTATION_SIGNALS):
            while self._waiting and len(parts[place]) + len(self._waiting[0]) < ANNOTATION_BYTES:
                parts[place] += self._waiting.popleft()
        return b"".join(part.ljust(ANNOTATION_BYTES, b"\0") for part in parts)

    def _file_fields(self, records: int) -> bytes:
        return file_fields(self._heading, len(self._signals), self._width, records, self.wrong_rate)
