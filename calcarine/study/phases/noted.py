"""The phases that one recording's notes and markers tell of."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from calcarine.recording import Event, Recording
from calcarine.results.phases import NOT_AWAKE, RESTING, Phase, PhaseKind
from calcarine.study.phases.calibration import LONGEST_NOTED_S
from calcarine.study.phases.layers import joined
from calcarine.study.phases.words import Said, Subject, Vocabulary

NOMINAL_S = 1.0
"""Some systems give every note a length of a second or less."""
CUSTOMARY_S = 180.0
"""Of hyperventilation, and about that of photic stimulation, where no note ends them."""
_LONGEST_S = 600.0
"""An end that comes later than this after a provocation's last note is not its own."""
_SETTLING_S = 120.0
"""The build-up is customarily gone within a minute, and in children within two."""
_SAME_MOMENT_S = 2.0
_WAKING: tuple[Subject, ...] = ("awake", "eyes_open", "hyperventilation")


@dataclass(frozen=True)
class Note:
    event: Event
    said: Said

    @property
    def at_s(self) -> float:
        return self.event.onset_s

    @property
    def until_s(self) -> float | None:
        """The end that its own duration gives."""
        if self.event.duration_s > NOMINAL_S:
            return self.at_s + self.event.duration_s
        return None

    @property
    def moves_on(self) -> bool:
        """Whether something new begins with it."""
        is_remark = self.said.is_remark and self.said.subject == "hyperventilation"
        return not (self.said.ends or is_remark)

    def begins(self, *subjects: Subject) -> bool:
        return self.said.subject in subjects and not self.said.ends

    def ends(self, *subjects: Subject) -> bool:
        return self.said.subject in subjects and self.said.ends


class Noted:
    """A recording's notes, read as phases. Those of one method never overlap."""

    def __init__(self, recording: Recording, number: int, vocabulary: Vocabulary) -> None:
        self._number = number
        self.notes = [
            Note(event, said)
            for event in sorted(recording.events, key=lambda event: event.onset_s)
            for said in vocabulary.said_in(event.text)
        ]

    def phase(self, kind: PhaseKind, start_s: float, end_s: float, assumed: bool = False) -> Phase:
        # An end that never comes is cut to the recording's later.
        return Phase(
            recording=self._number,
            kind=kind,
            start_s=start_s,
            end_s=min(end_s, 1e12),
            end_assumed=assumed,
        )

    def eyes(self) -> list[Phase]:
        """A mark holds until the next, or for its duration."""
        return list(self._states(RESTING, [n for n in self.notes if n.begins(*RESTING)]))

    def not_awake(self) -> list[Phase]:
        """Until the patient wakes, opens the eyes or overbreathes. Flashes end only drowsiness."""
        marks: list[Note] = []
        for note in self.notes:
            is_drowsy = bool(marks) and marks[-1].begins("drowsy")
            rouses = note.begins(*_WAKING) or (is_drowsy and note.begins("photic"))
            if note.said.subject in NOT_AWAKE or (rouses and marks and not marks[-1].until_s):
                marks.append(note)
        return joined(self._states(NOT_AWAKE, marks))

    def _states(self, kinds: tuple[PhaseKind, ...], marks: list[Note]) -> Iterator[Phase]:
        for mark, next_s in zip(marks, [*(m.at_s for m in marks[1:]), math.inf], strict=False):
            for kind in kinds:
                if mark.begins(kind):
                    yield self.phase(kind, mark.at_s, min(next_s, mark.until_s or math.inf))

    def calibration_starts_s(self) -> list[float]:
        return [note.at_s for note in self.notes if note.begins("calibration")]

    def calibration(self) -> list[Phase]:
        """Only where the notes give both ends. The signal tells of any other."""
        marks = [note for note in self.notes if note.said.subject == "calibration"]
        found = []
        for mark, following in zip(marks, [*marks[1:], None], strict=False):
            end_s = mark.until_s
            if end_s is None and following and following.said.ends:
                end_s = following.at_s
            if end_s and not mark.said.ends and end_s - mark.at_s <= LONGEST_NOTED_S:
                found.append(self.phase("calibration", mark.at_s, end_s))
        return joined(found)

    def hyperventilation(self) -> list[Phase]:
        ending: tuple[Subject, ...] = ("after_hyperventilation", "recovery")
        periods = self.provocation("hyperventilation", self.notes, ending, ("photic", *NOT_AWAKE))
        return joined(periods, _SAME_MOMENT_S)

    def provocation(
        self,
        kind: PhaseKind,
        notes: list[Note],
        ended_by: tuple[Subject, ...],
        cut_by: tuple[Subject, ...],
    ) -> Iterator[Phase]:
        """From a first note to one that ends it. Without that it has its customary length, or
        lasts to its last note, but no further than a note of `cut_by`."""
        own: list[float] = []
        ended_s = -math.inf
        for note in notes:
            is_end = note.ends(kind) or note.said.subject in ended_by
            waited_s = note.at_s - own[-1] if own else 0
            is_another = note.begins(kind) and waited_s > CUSTOMARY_S + _SETTLING_S
            if own and is_end and waited_s <= _LONGEST_S:
                yield self.phase(kind, own[0], note.at_s)
                own, ended_s = [], note.at_s
            elif own and (is_end or is_another or note.begins(*cut_by)):
                yield (assumed := self._unended(kind, own, note.at_s))
                own, ended_s = [], assumed.end_s
            if not note.begins(kind):
                continue
            if note.until_s:
                yield self.phase(kind, own[0] if own else note.at_s, note.until_s)
                own, ended_s = [], note.until_s
            elif note.at_s < ended_s:
                continue
            elif own or not note.said.is_remark or note.at_s > ended_s + CUSTOMARY_S:
                own.append(note.at_s)
        if own:
            yield self._unended(kind, own, math.inf)

    def _unended(self, kind: PhaseKind, notes_s: list[float], cut_s: float) -> Phase:
        end_s = min(cut_s, max(notes_s[0] + CUSTOMARY_S, notes_s[-1]))
        return self.phase(kind, notes_s[0], end_s, assumed=True)

    def after(self, ends_s: list[float]) -> list[Phase]:
        """After each of these ends of hyperventilation, and wherever the notes say so."""
        kind: PhaseKind = "after_hyperventilation"
        found: list[Phase] = []
        noted_s = [note.at_s for note in self.notes if note.begins(kind)]
        for start_s in sorted({*ends_s, *noted_s}):
            if not found or start_s > found[-1].end_s:
                found.append(self._after(start_s))
        return found

    def _after(self, start_s: float) -> Phase:
        kind: PhaseKind = "after_hyperventilation"
        end_s = start_s + _SETTLING_S
        for note in (note for note in self.notes if note.at_s >= start_s - _SAME_MOMENT_S):
            is_own = note.said.subject in (kind, "recovery")
            if note.at_s > end_s + _SETTLING_S:
                break
            if is_own and (note.said.ends or note.until_s):
                return self.phase(kind, start_s, note.until_s or note.at_s)
            if is_own:
                end_s = max(end_s, note.at_s)
            elif note.at_s > start_s + _SAME_MOMENT_S and note.moves_on:
                return self.phase(kind, start_s, min(end_s, note.at_s), assumed=True)
        return self.phase(kind, start_s, end_s, assumed=True)
