"""The phases of a study, found once: from its notes and markers, its signal and its details."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calcarine.details.phases import StatedPhase
from calcarine.errors import InputError
from calcarine.fileio.text import clock, listed
from calcarine.recording import Floats, Ints, Recording
from calcarine.recording.spans import Spans, merged, outside
from calcarine.results.eeg import Eyes
from calcarine.results.phases import RESTING, Phase, PhaseKind
from calcarine.settings import PhaseSettings
from calcarine.study.bad_spans import marked_bad
from calcarine.study.phases.calibration import find_calibration, unlike_a_calibration
from calcarine.study.phases.flashes import UNKNOWN_TRAIN_S, marked_flashes
from calcarine.study.phases.layers import cut_out, laid, spans_of, within, without
from calcarine.study.phases.noted import Noted
from calcarine.study.phases.words import Vocabulary
from calcarine.study.stimuli.conditions import is_file
from calcarine.study.stimuli.lights import Period
from calcarine.study.visit import Study

STATES: tuple[Eyes, ...] = ("unknown", "open", "closed")
_EYES: dict[Eyes, PhaseKind] = {"open": "eyes_open", "closed": "eyes_closed"}
_SWITCHING_S = 0.5
"""Beside a calibration, whose ends are known no more closely."""
_AFTER_FLASHES_S = 1.0
_AFTER_OVERBREATHING_S = 60.0
"""The build-up may last so long, whatever is noted next."""
_ENOUGH_REST_S = 30.0
"""With less, the pauses between trains of flashes count as rest too."""


@dataclass(frozen=True)
class Course:
    """How one recording went."""

    phases: list[Phase]
    """In order. No two overlap."""
    eyes: list[Phase]
    """When they were open or closed, also beneath the other phases."""
    not_resting_s: Spans
    """In order: all that is no waking rest, with a protocol's stimuli and spans marked as bad."""
    flashes: list[Period]

    def of_kind(self, *kinds: PhaseKind) -> list[Phase]:
        return [phase for phase in self.phases if phase.kind in kinds]

    def eyes_at(self, times_s: Floats) -> Ints:
        """The place in `STATES` of the eyes' state at each time."""
        edges_s, states = self._eye_changes
        found: Ints = states[np.searchsorted(edges_s, times_s, side="right")]
        return found

    @cached_property
    def _eye_changes(self) -> tuple[Floats, Ints]:
        number_of = {kind: STATES.index(state) for state, kind in _EYES.items()}
        states = [0, *(state for phase in self.eyes for state in (number_of[phase.kind], 0))]
        return np.ravel(spans_of(self.eyes)), np.array(states)

    def without_calibration(self, recording: Recording) -> Recording:
        """With a gap in its place, so that no analysis sees it or filters across it."""
        spans = spans_of(self.of_kind("calibration"))
        return cut_out(recording, [(a - _SWITCHING_S, b + _SWITCHING_S) for a, b in spans])


def find_courses(study: Study, settings: PhaseSettings) -> list[Course]:
    """One for each recording. Raises InputError if a stated phase has no place in them."""
    stated = study.details.phases or ()
    for phase in stated:
        _check_has_a_place(phase, study.recordings)
    vocabulary = Vocabulary(settings, with_flashes=study.details.stimulus.kind in (None, "photic"))
    return [
        _course(study, number, vocabulary, [p for p in stated if _is_of(p, recording)])
        for number, recording in enumerate(study.recordings)
    ]


def _is_of(phase: StatedPhase, recording: Recording) -> bool:
    return phase.recording is None or is_file(recording, phase.recording)


def _end_s(recording: Recording) -> float:
    return max((segment.end_s for segment in recording.segments), default=0)


def _check_has_a_place(phase: StatedPhase, recordings: Sequence[Recording]) -> None:
    own = [recording for recording in recordings if _is_of(phase, recording)]
    told = f"The details give the phase '{phase.kind}' from {clock(phase.start_s)}"
    if len(own) != 1:
        files = listed(recording.file for recording in recordings)
        raise InputError(f"{told}. Its 'recording' must name one of {files}.")
    if phase.start_s >= _end_s(own[0]):
        raise InputError(f"{told}, but {own[0].file} ends at {clock(_end_s(own[0]))}.")


def _course(study: Study, number: int, vocabulary: Vocabulary, stated: list[StatedPhase]) -> Course:
    recording = study.recordings[number]
    noted = Noted(recording, number, vocabulary)
    flashes = marked_flashes(recording, number, noted, study.stimuli.trains, study.details)
    overbreathing = noted.hyperventilation()
    calibrated = [
        _from("signal", noted.phase("calibration", *span))
        for span in find_calibration(recording, noted.calibration_starts_s())
    ]
    # What is noted as calibration and holds EEG is searched, though it is no rest.
    announced = noted.calibration()
    confirmed = without(announced, unlike_a_calibration(recording)) if announced else []
    others: list[Phase] = []
    # Each is laid over those before it.
    for layer in (
        noted.after([phase.end_s for phase in overbreathing]),
        noted.not_awake(),
        flashes.phases,
        overbreathing,
        confirmed,
        calibrated,
    ):
        others = laid(others, layer)
    eyes = noted.eyes()
    if study.details.eyes:
        eyes = laid([_from("details", noted.phase(_EYES[study.details.eyes], -1e12, 1e12))], eyes)
    eyes, others, resting_s = _with_stated(eyes, others, stated, noted)
    phases = within(laid(eyes, others), _end_s(recording))
    lit = [p for p in flashes.trains if outside([(p.start_s, p.end_s)], resting_s)]
    unrest = [*study.stimuli.stimulated_s[number], *_lingering(phases, lit), *spans_of(announced)]
    # Stated rest corrects a phase, and does not make good what is marked as bad.
    unrest = [*outside(unrest, resting_s), *marked_bad(recording)]
    return Course(phases, eyes, _not_resting(recording, phases, lit, unrest), lit)


def _from(source: str, phase: Phase) -> Phase:
    return phase.model_copy(update={"source": source})


def _with_stated(
    eyes: list[Phase], others: list[Phase], stated: list[StatedPhase], noted: Noted
) -> tuple[list[Phase], list[Phase], Spans]:
    """The eyes' phases and the others with the stated ones over them, and the stated rest."""
    ends_s = [phase.end_s for phase in stated if phase.kind == "hyperventilation"]
    after = [phase for phase in noted.after(ends_s) if phase.start_s in ends_s]
    others = laid(after, others)
    resting_s: Spans = []
    for one in stated:
        span = [(one.start_s, one.end_s)]
        if one.kind == "rest" or one.kind in RESTING:
            others, resting_s = without(others, span), resting_s + span
        else:
            resting_s = outside(resting_s, span)
        if one.kind != "rest":
            phase = _from("details", noted.phase(one.kind, one.start_s, one.end_s))
            if one.kind in RESTING:
                eyes = laid(eyes, [phase])
            else:
                others = laid(others, [phase])
    return eyes, others, resting_s


def _lingering(phases: list[Phase], flashes: list[Period]) -> Spans:
    """What may outlast the phases, where nothing says when it ended."""
    spans = [
        (phase.start_s, phase.start_s + _AFTER_OVERBREATHING_S)
        for phase in phases
        if phase.kind == "after_hyperventilation" and phase.end_assumed
    ]
    for train in flashes:
        length_s = train.duration_s
        if train.length_assumed:
            length_s = max(length_s, UNKNOWN_TRAIN_S)
        spans.append((train.start_s, train.start_s + length_s + _AFTER_FLASHES_S))
    return spans


def _not_resting(
    recording: Recording, phases: list[Phase], flashes: list[Period], besides: Spans
) -> Spans:
    others = [phase for phase in phases if phase.kind not in RESTING]
    whole = merged([*spans_of(others), *besides])
    rest = outside([(segment.start_s, segment.end_s) for segment in recording.segments], whole)
    if sum(end_s - start_s for start_s, end_s in rest) >= _ENOUGH_REST_S or not flashes:
        return whole
    return merged([*spans_of(phase for phase in others if phase.kind != "photic"), *besides])
