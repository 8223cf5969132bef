"""Samples that the recorder lost and filled in. They are read as missing, never as EEG."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calcarine.readers.joins import SKIP
from calcarine.recording import Channel, Event, Floats, Kind, Recording, Samples

# MNE's mark for every channel, and the agent's for the sensors beside an EEG board.
_SPARED = {SKIP: (Kind.TRIGGER,), "bad_serial_device": (Kind.TRIGGER, Kind.EEG)}
# A value held for a sample or two changes nothing below 45 Hz, and radio links lose many such.
_HARMLESS_S = 0.01


@dataclass(frozen=True)
class _WithLosses:
    samples: Samples
    channels: tuple[Channel, ...]
    spans_s: dict[str, Floats]
    """Starts and ends among the stored samples, by mark."""

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        values = self.samples.read(channels, start, stop)
        for mark, spans_s in self.spans_s.items():
            rows = [n for n, i in enumerate(channels) if self.channels[i].kind not in _SPARED[mark]]
            if rows:
                spans = np.rint(spans_s * self.channels[channels[0]].rate_hz).astype(int) - start
                for first, end in spans[(spans[:, 1] > 0) & (spans[:, 0] < stop - start)]:
                    values[rows, max(first, 0) : end] = np.nan
        return values


def marks_a_loss(event: Event) -> bool:
    """A mark that is tied to some channels takes no samples from the others."""
    return event.text.casefold() in _SPARED and not event.channels


def with_losses(recording: Recording) -> Recording:
    spans: dict[str, list[tuple[float, float]]] = {}
    for event in recording.events:
        if marks_a_loss(event) and event.duration_s > _HARMLESS_S:
            mark = event.text.casefold()
            for segment in recording.segments:
                start_s = max(event.onset_s, segment.start_s)
                end_s = min(event.onset_s + event.duration_s, segment.end_s)
                if start_s < end_s:
                    shift_s = segment.stored_s - segment.start_s
                    spans.setdefault(mark, []).append((start_s + shift_s, end_s + shift_s))
    if not spans:
        return recording
    arrays: dict[str, Floats] = {mark: np.array(found) for mark, found in spans.items()}
    return replace(recording, samples=_WithLosses(recording.samples, recording.channels, arrays))
