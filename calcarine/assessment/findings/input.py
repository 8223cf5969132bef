"""Findings about the files and details themselves."""

from collections.abc import Iterator

from calcarine.details.model import OTHER_PATIENT, Condition
from calcarine.fileio.text import duration, listed
from calcarine.readers.averages.meaning import NOT_USED
from calcarine.readers.markers import DOUBLED
from calcarine.recording import Recording
from calcarine.results.document import Finding
from calcarine.study.stimuli.conditions import (
    MOST_FOUND,
    markers_left_out,
    markers_not_named,
)
from calcarine.study.stimuli.names import completed
from calcarine.study.visit import Study

INPUT_CODES = frozenset(
    {
        "patient_mismatch",
        "details_encoding",
        "details_conflict",
        "recording_incomplete",
        "recording_gaps",
        "unit_unknown",
        "doubled_triggers",
        "conditions_left_out",
        "markers_not_named",
        "eye_conflict",
    }
)
"""The findings that need the files, and so cannot be made again from the results."""

_CONFIRM = "Confirm whose recording this is before using the report."
_MEND = "Check the file and its details. Correct what is wrong, or export it again."
_CHECK_UNUSED = (
    "Check that none of it changes whose traces these are, their eye, their time zero or their "
    "scale."
)


def input_findings(study: Study) -> Iterator[Finding]:
    if conflicts := list(study.identity_conflicts()):
        yield Finding(
            code="patient_mismatch",
            severity="critical",
            message=f"The details and the recording disagree: {'; '.join(conflicts)}.",
            advice=_CONFIRM,
        )
    for caution in study.details.cautions:
        if caution.startswith(OTHER_PATIENT):
            yield Finding(
                code="patient_mismatch", severity="critical", message=caution, advice=_CONFIRM
            )
        else:
            yield Finding(code="details_encoding", severity="note", message=caution)
    yield from _crossed_eyes(study)
    for recording in study.recordings:
        yield from _about(recording)
        if others := markers_not_named(recording, study.details):
            yield Finding(
                code="markers_not_named",
                severity="note",
                message=f"{recording.file} has repeating markers that no condition names, and "
                f"that were not measured: {listed(others)}.",
                advice="If they are stimuli, give each its eye.",
            )
        if left_out := markers_left_out(recording, study.details):
            yield Finding(
                code="conditions_left_out",
                severity="warning",
                message=f"{recording.file} has {MOST_FOUND + len(left_out)} markers that repeat. "
                f"The {MOST_FOUND} most frequent were taken for conditions, and these were not: "
                f"{listed(left_out)}.",
                advice="Name the markers that matter under 'conditions' in the details.",
            )


def _crossed_eyes(study: Study) -> Iterator[Finding]:
    """A rig's default may give a marker one eye on a day when it served the other."""
    for train in study.stimuli.trains if study.details.conditions else ():
        for number, events in train.events.items():
            file, marker = study.recordings[number].file, events[0].text if events else ""
            by_name, source = completed(Condition(), marker, file, False)
            if {by_name.eye, train.condition.eye} == {"right", "left"}:
                yield Finding(
                    code="eye_conflict",
                    severity="warning",
                    message=f"The marker {marker} in {file} is reported as the "
                    f"{train.condition.eye} eye, as the details or the rig's defaults say. "
                    f"But {source} says {by_name.eye}.",
                    advice="Confirm which eye was tested.",
                )


def _about(recording: Recording) -> Iterator[Finding]:
    file = recording.file
    if recording.missing_s:
        yield Finding(
            code="recording_incomplete",
            severity="warning",
            message=f"{file} is cut short: {duration(recording.missing_s)} of "
            f"{duration(recording.duration_s + recording.missing_s)} is missing.",
            advice="Copy it again from the rig.",
        )
    if recording.unit_doubt:
        yield Finding(
            code="unit_unknown",
            severity="warning",
            message=f"No amplitude is stated, because the unit of {file} is in doubt: "
            f"{recording.unit_doubt}.",
            advice="Give 'unit' (uV, mV or V) in the details.",
        )
    for conflict in recording.conflicts:
        yield Finding(
            code="details_conflict",
            severity="warning",
            message=f"{file}: {conflict}",
            advice=_CHECK_UNUSED if conflict.startswith(NOT_USED) else _MEND,
        )
    for repair in recording.repairs:
        if repair.startswith(DOUBLED):
            yield Finding(
                code="doubled_triggers",
                severity="note",
                message=f"{file}: {repair}",
                advice="Check the trigger's cable and contact.",
            )
    if gaps := recording.gaps:
        total = duration(sum(length_s for _, length_s in gaps))
        count = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps"
        yield Finding(
            code="recording_gaps",
            severity="note",
            message=f"{file} has {count} ({total}). Nothing is filtered or averaged across a gap.",
        )
