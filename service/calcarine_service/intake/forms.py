"""A folder of recordings as it is uploaded, with details typed into a form."""

from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from sqlalchemy import func, select

from calcarine import InputError
from calcarine.details.model import Details
from calcarine.fileio.text import listed
from calcarine.readers.formats import is_zip
from calcarine.study.discovery import StudyFiles, studies_among
from calcarine_service.identity.arriving import Manner
from calcarine_service.intake.accept import Intake
from calcarine_service.intake.joining import joined
from calcarine_service.intake.submission import Origin, Submission, kinds_of
from calcarine_service.store import Store, jobs
from calcarine_service.store.arrivals import details_in
from calcarine_service.store.layers import keep_files
from calcarine_service.store.rigs import of_one_visit
from calcarine_service.store.tables import SIGNED, Job, Study


class Outcome(StrEnum):
    """What came of a study's files. In every case they are stored."""

    QUEUED = "queued"
    HELD = "held"
    FAULTY_DETAILS = "faulty_details"
    # These three made no new version.
    UNCHANGED = "unchanged"
    SIGNED = "signed"
    VOID = "void"


@dataclass(frozen=True)
class Taken:
    ids: dict[str, str]
    """By the name of each study's first recording."""
    ignored: list[str]
    held: list[str]
    """The ids of those that wait for a person to decide whose they are."""
    outcomes: dict[str, Outcome]
    """By the same names as `ids`."""


_EACH_HAS_ITS_OWN = ("recorded_on", "referrer", "indication", "medication", "notes")
"""A form may give these for several studies, but only where a study's own details do not."""


def accept_folder(
    intake: Intake,
    origin: Origin,
    paths: list[Path],
    form: Details,
    *,
    one_of_several: bool = False,
) -> Taken:
    """`one_of_several` says that the same form is sent with other folders too."""
    studies, ignored = studies_among(paths)
    if not studies:
        raise InputError("None of these files is a recording.")
    if len(studies) > 1 and form.recordings:
        studies = [joined(intake.store, studies, form)]
    is_shared = len(studies) > 1 or one_of_several
    if is_shared and set(of_one_visit(form)) - set(_EACH_HAS_ITS_OWN):
        count = len(studies) if len(studies) > 1 else "among several"
        raise InputError(
            f"These files are {count} studies, and the form describes one patient. "
            "Send one study at a time or, if they are one visit, join them."
        )
    uses = Counter(path for study in studies for path in study.paths)
    ids, shared = {}, {path for path, count in uses.items() if count > 1}
    outcomes = {}
    for study in studies:
        above, beneath = _apart(form, study) if is_shared else (form, Details())
        files = keep_files(
            intake.store.folders,
            study.stem,
            kinds_of(study),
            above=above,
            beneath=beneath,
            shared=shared,
        )
        manner = Manner(above if above.given() else None, has_file=study.details is not None)
        submission = Submission(origin, study.stem, files, manner=manner)
        name, last_job_id = study.recordings[0].name, _last_job_id(intake.store)
        ids[name] = intake.accept(submission)
        outcomes[name] = _outcome(intake.store, ids[name], last_job_id)
    # Asked last, since a later study of the folder can put an earlier one in doubt.
    with intake.store.reading() as session:
        own = select(Study.id).where(Study.id.in_(ids.values()))
        held = list(session.scalars(own.where(Study.held)))
    outcomes |= {name: Outcome.HELD for name, study_id in ids.items() if study_id in held}
    return Taken(ids, [path.name for path in ignored], held, outcomes)


def _last_job_id(store: Store) -> int:
    with store.reading() as session:
        return session.scalar(select(func.max(Job.id))) or 0


def _outcome(store: Store, study_id: str, last_job_id: int) -> Outcome:
    """`last_job_id` is that of the newest job before the files were accepted."""
    with store.reading() as session:
        study, job = session.get_one(Study, study_id), jobs.latest(session, study_id)
    if job and job.id > last_job_id:
        if details_in(store.folders, job.arrival.details) is None:
            return Outcome.FAULTY_DETAILS
        return Outcome.QUEUED
    if study.void:
        return Outcome.VOID
    if study.state == SIGNED:
        return Outcome.SIGNED
    return Outcome.UNCHANGED


def _apart(form: Details, study: StudyFiles) -> tuple[Details, Details]:
    """A form for several studies, as what goes over this one's details and what goes beneath."""
    above = form.given()
    beneath = {name: above.pop(name) for name in _EACH_HAS_ITS_OWN if name in above}
    if beneath and any(map(is_zip, study.recordings)):
        # The zip's own details are read only by its job, and would lie under these.
        names = listed(name.replace("_", " ") for name in beneath)
        told = f"The form's {names} was given for several studies, and is not used for a zip."
        beneath = {"cautions": [told]}
    return Details.model_validate(above), Details.model_validate(beneath)
