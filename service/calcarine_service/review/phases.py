"""A physician's corrections of the phases. They are kept in the details, and make a new version."""

from calcarine import InputError, Results
from calcarine.details.model import Details
from calcarine.details.phases import MOST_PHASES, StatedPhase
from calcarine.fileio.names import name_key
from calcarine.fileio.text import clock
from calcarine.results.phases import Phase
from calcarine_service.errors import Conflict
from calcarine_service.review.decisions import Deciding
from calcarine_service.review.restating import restated
from calcarine_service.review.studies import (
    check_not_void,
    check_unchanged,
    check_unsigned,
    study_of,
)
from calcarine_service.store import reports
from calcarine_service.store.tables import JobState, Study

_SHORTEST_S = 0.5
_ROUNDING_S = 0.1
"""The viewer writes times in tenths, so a recording's end may be written a little late."""


def correct_phase(deciding: Deciding, place: int | None, new: Phase | None) -> Study:
    """Put `new` in place of the report's phase at `place`. Either may be left out.

    A phase that takes another's place stays in that one's recording.
    """
    results = _results_seen(deciding)
    old = None
    if place is not None:
        if not 0 <= place < len(results.phases):
            raise InputError("The report has no such phase.")
        old = results.phases[place]
    if old and new:
        new = new.model_copy(update={"recording": old.recording})
    subject = new or old
    if subject is None:
        raise InputError("Name the phase to remove, or give the new one.")
    file = _file_of(results, subject.recording)
    if new:
        _check_fits(new, results)
    phases = [phase for phase in results.phases if phase.recording == subject.recording]

    def corrected(details: Details) -> Details:
        stated = restated(details.phases or (), phases, file, old, new)
        return _with_phases(details, stated)

    told = f"{file}: {_told(old)} → {_told(new)}"
    return deciding.amend_details(corrected, "phase_corrected", told)


def _results_seen(deciding: Deciding) -> Results:
    store = deciding.intake.store
    with store.reading() as session:
        study = study_of(session, deciding.study_id)
        check_unchanged(study, deciding.edits)
        check_not_void(study)
        check_unsigned(study)
        report = reports.newest(session, study.id, study.version)
        if report is None or study.state != JobState.DONE:
            raise Conflict("The study has no finished report yet.")
    return reports.results_of(store.folders, report)


def _file_of(results: Results, recording: int) -> str:
    """The details name a recording by its file, so that must be the only one of its name."""
    if not 0 <= recording < len(results.recordings):
        raise InputError("The study has no such recording.")
    own = results.recordings[recording]
    if own.format == "averages":
        raise InputError("A table of averages has no phases.")
    if sum(name_key(other.file) == name_key(own.file) for other in results.recordings) > 1:
        raise InputError(f"Several recordings are called {own.file}, so a phase cannot name one.")
    return own.file


def _check_fits(phase: Phase, results: Results) -> None:
    """Else the new version would fail, and the study be left without a report."""
    own = results.recordings[phase.recording]
    end_s = own.duration_s + sum(gap.length_s for gap in own.gaps)
    if phase.start_s < 0 or phase.end_s > end_s + _ROUNDING_S:
        raise InputError(f"The phase must lie in the recording, which ends at {clock(end_s)}.")
    if phase.end_s - phase.start_s < _SHORTEST_S:
        raise InputError(f"The phase must end at least {_SHORTEST_S:g} s after it starts.")


def _with_phases(details: Details, stated: list[StatedPhase]) -> Details:
    if len(stated) > MOST_PHASES:
        raise InputError(f"The details hold {MOST_PHASES} phases at most.")
    return details.model_copy(update={"phases": tuple(stated) or None})


def _told(phase: Phase | None) -> str:
    if phase is None:
        return "none"
    return f"{phase.kind}, {phase.start_s:.1f} to {phase.end_s:.1f} s"
