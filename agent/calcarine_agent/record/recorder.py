"""Putting the devices' samples on one time line, a second at a time."""

from collections.abc import Sequence
from statistics import median

import numpy as np
from numpy.typing import NDArray

from calcarine_agent.record.clock import RATE_TOLERANCE
from calcarine_agent.record.source import Floats, is_light
from calcarine_agent.record.track import Track
from calcarine_agent.record.writer import Annotation, Writer

LOST = "BAD_ACQ_SKIP"
"""MNE's name for samples that were never acquired."""

_PATIENCE_S = 0.5
_MOST_SPANS = 8


class Recorder:
    """The first track sets the time, and is stored as it came. A second is fitted to it."""

    def __init__(self, tracks: Sequence[Track], writer: Writer) -> None:
        self._tracks, self._lead, self.writer = tracks, tracks[0], writer
        self._first = self._lead.count
        self._held = [np.nan_to_num(track.latest(1)[:, -1]) for track in tracks]
        self._lost_s = [0.0 for _ in tracks]
        self._uncertainties_s: list[float] = []
        self._lux: list[float] = []
        self._markers: list[Annotation] = []

    @property
    def _next(self) -> int:
        return self._first + self.writer.seconds * self._lead.rate_hz

    @property
    def has_whole_second(self) -> bool:
        return self._lead.count >= self._next + self._lead.rate_hz

    @property
    def room_lux(self) -> float | None:
        return round(median(self._lux), 1) if self._lux else None

    def mark(self, text: str, time_s: float, duration_s: float = 0.0) -> None:
        sample = self._lead.clock.fit().sample_at(np.array(time_s))
        onset_s = max(0, round(float(sample)) - self._first) / self._lead.rate_hz
        self._markers.append(Annotation(onset_s, text, duration_s))

    def write_if_ready(self) -> bool:
        ahead = self._lead.count - self._next - self._lead.rate_hz
        if ahead < 0:
            return False
        if ahead < _PATIENCE_S * self._lead.rate_hz and any(
            not track.fault and self._samples_of(track)[-1] >= track.count
            for track in self._tracks[1:]
        ):
            return False
        self._write()
        return True

    def write_rest(self) -> None:
        """What is left, filled up to a whole second and marked as lost from there."""
        while self._lead.count > self._next:
            self._write()

    def write_waiting_annotations(self) -> None:
        while self.writer.has_waiting_annotations:
            self._write()

    def notes(self) -> list[str]:
        """What a reader of the report should know about how this was recorded."""
        notes = [
            f"{lost_s:.3f} s of the {track.name}'s samples are missing; the last value is held "
            f"there, and marked {self._loss_mark(track)}."
            for track, lost_s in zip(self._tracks, self._lost_s, strict=True)
            if lost_s
        ]
        if self._uncertainties_s:
            notes.append(
                f"The {self._tracks[1].name} is aligned to the {self._lead.name} to about "
                f"±{np.ceil(1000 * max(self._uncertainties_s)):.0f} ms, apart from any constant "
                "delay in either link, which was not measured."
            )
        for track in self._tracks:
            measured_hz = 1 / track.clock.fit().period_s
            if track.wrong_rate:
                notes.insert(0, track.wrong_rate)
            elif abs(measured_hz / track.rate_hz - 1) > RATE_TOLERANCE:
                notes.append(
                    f"The {track.name} should send {track.rate_hz} samples a second, but sent "
                    f"{measured_hz:.1f}. Times may be wrong."
                )
        return notes + [track.fault for track in self._tracks if track.fault]

    def _samples_of(self, track: Track) -> NDArray[np.int64]:
        """Nearest samples, not interpolated ones, so that a marker's edge stays an edge."""
        places = self._next + np.arange(track.rate_hz) * self._lead.rate_hz / track.rate_hz
        if track is not self._lead:
            places = track.clock.fit().sample_at(self._lead.clock.fit().time_of(places))
        samples: NDArray[np.int64] = np.rint(places).astype(np.int64)
        return samples

    def _write(self) -> None:
        rows: list[Floats] = []
        annotations, self._markers = self._markers, []
        for number, track in enumerate(self._tracks):
            values = track.at(self._samples_of(track))
            lost = np.isnan(values[0])
            annotations += self._losses(track, lost)
            self._lost_s[number] += float(lost.mean())
            self._note_light(track, values[:, ~lost])
            last_good = np.maximum.accumulate(np.where(lost, 0, np.arange(len(lost)) + 1))
            filled = np.column_stack([self._held[number], values])[:, last_good]
            self._held[number] = filled[:, -1]
            rows.extend(filled)
        for track in self._tracks[1:]:
            if not track.fault:
                both = (self._lead, track)
                self._uncertainties_s.append(
                    sum(each.clock.fit().spread_s + 0.5 / each.rate_hz for each in both)
                )
        # The other track is fitted to this one by the clock, whatever its own rate.
        self._lead.check_rate()
        self.writer.wrong_rate = bool(self._lead.wrong_rate)
        self.writer.append(rows, annotations)

    def _loss_mark(self, track: Track) -> str:
        return LOST if track is self._lead else f"BAD_{track.name.replace(' ', '_')}"

    def _losses(self, track: Track, lost: NDArray[np.bool_]) -> list[Annotation]:
        edges = np.flatnonzero(np.diff(lost, prepend=False, append=False)) / track.rate_hz
        if len(edges) > 2 * _MOST_SPANS:
            edges = edges[[0, -1]]
        return [
            Annotation(self.writer.seconds + start_s, self._loss_mark(track), end_s - start_s)
            for start_s, end_s in edges.reshape(-1, 2).tolist()
        ]

    def _note_light(self, track: Track, values: Floats) -> None:
        for signal, row in zip(track.signals, values, strict=True):
            if is_light(signal.unit) and len(row):
                self._lux.append(max(0.0, float(row.mean())))
