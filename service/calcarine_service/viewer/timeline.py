"""What is marked on one recording: on a page of it, and on the strip of the whole."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from calcarine import Results
from calcarine.outputs.marks import Mark, marks_of
from calcarine.recording import Floats, Recording
from calcarine.recording.spans import runs_of
from calcarine.results.eeg import Blinks
from calcarine.results.episodes import Episodes
from calcarine.study.stimuli.notes import notes_of

_MOST_ON_A_PAGE = 2000
_STRIP_CELLS = 2000
_STRIP_ROWS = {
    "episode": "episodes", "rejected": "set aside", "sharp_transient": "transients",
    "note": "notes", "stimulus": "stimuli", "blink": "blinks", "gap": "gaps", "join": "joins",
}  # fmt: skip


@dataclass(frozen=True)
class Timeline:
    marks: list[Mark]
    """Stimuli come last, so that they are what a crowded page leaves out."""
    spans_s: Floats
    end_s: float

    @classmethod
    def of(
        cls, recording: Recording, number: int, results: Results | None, names: Mapping[str, str]
    ) -> Self:
        marks = [*(_found(results, number, names) if results else ()), *_recorded(recording)]
        spans_s = np.array([(mark.start_s, mark.end_s) for mark in marks]).reshape(-1, 2)
        return cls(marks, spans_s, recording.segments[-1].end_s if recording.segments else 0)

    def between(self, start_s: float, end_s: float) -> list[Mark]:
        firsts_s, lasts_s = self.spans_s.T
        inside = (firsts_s < end_s) & ((lasts_s > start_s) | (firsts_s >= start_s))
        return [self.marks[n] for n in np.flatnonzero(inside)[:_MOST_ON_A_PAGE].tolist()]

    def strip(self) -> dict[str, list[tuple[float, float]]]:
        """Each row's stretches, merged where a screen could not part them."""
        rows = {n: np.zeros(_STRIP_CELLS, bool) for n in (*_STRIP_ROWS.values(), "artifacts")}
        cell_s = max(self.end_s, 1) / _STRIP_CELLS
        for mark, (low, high) in zip(self.marks, (self.spans_s // cell_s).tolist(), strict=True):
            if high >= 0 and (mark.kind in _STRIP_ROWS or mark.is_artifact):
                rows[_STRIP_ROWS.get(mark.kind, "artifacts")][max(0, int(low)) : int(high) + 1] = 1
        return {
            name: [(round(a * cell_s, 2), round(b * cell_s, 2)) for a, b in runs_of(hit)]
            for name, hit in rows.items()
            if hit.any()
        }


def _found(results: Results, number: int, names: Mapping[str, str]) -> Iterator[Mark]:
    """Each blink has closer times than the stretch that it spoils."""
    for mark in marks_of(results, number, names):
        if mark.is_local and mark.kind not in ("blink", "note", "gap"):
            yield mark
    for one in results.episodes.rejected if isinstance(results.episodes, Episodes) else ():
        if one.recording == number:
            yield Mark("rejected", one.start_s, one.end_s, one.standing, one.channels)
    if isinstance(blinks := results.blinks, Blinks):
        for blink in blinks.events:
            if blink.recording == number:
                label = "closure" if blink.kind == "long_closure" else "blink"
                yield Mark("blink", blink.onset_s, blink.offset_s, label)
        for closure in blinks.closures:
            if closure.recording == number:
                yield Mark("blink", closure.onset_s, closure.offset_s, "closure")


def joins_s(recording: Recording) -> list[float]:
    """Where stretches meet that were not recorded in one run, and the time between is not known."""
    after_gaps_s = {round(start_s + length_s, 6) for start_s, length_s in recording.gaps}
    return [s.start_s for s in recording.segments[1:] if round(s.start_s, 6) not in after_gaps_s]


def _recorded(recording: Recording) -> Iterator[Mark]:
    for start_s, length_s in recording.gaps:
        yield Mark("gap", start_s, start_s + length_s, "gap: nothing was recorded")
    for at_s in joins_s(recording):
        yield Mark("join", at_s, at_s, "join")
    notes = notes_of(recording)
    for note in notes:
        yield Mark("note", note.onset_s, note.onset_s + note.duration_s, f"“{note.text[:300]}”")
    noted = set(notes)
    for event in recording.events:
        if event not in noted:
            yield Mark("stimulus", event.onset_s, event.onset_s, event.text[:40])
