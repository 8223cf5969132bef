"""A folder of recordings as it is uploaded, with details typed into a form."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import select

from calcarine import InputError
from calcarine.details.model import Details
from calcarine.details.person import Person
from calcarine.study.discovery import studies_among
from calcarine_service.intake.accept import Intake
from calcarine_service.intake.joining import joined
from calcarine_service.intake.submission import Origin, Submission, kinds_of
from calcarine_service.store.layers import keep_files
from calcarine_service.store.rigs import of_one_visit
from calcarine_service.store.tables import Study


@dataclass(frozen=True)
class Taken:
    ids: dict[str, str]
    """By the name of each study's first recording."""
    ignored: list[str]
    held: list[str]
    """The ids of those that wait for a person to decide whose they are."""


def accept_folder(intake: Intake, origin: Origin, paths: list[Path], form: Details) -> Taken:
    studies, ignored = studies_among(paths)
    if not studies:
        raise InputError("None of these files is a recording.")
    if len(studies) > 1 and form.recordings:
        studies = [joined(intake.store, studies, form)]
    if len(studies) > 1 and set(of_one_visit(form)) - {"recorded_on", "referrer"}:
        raise InputError(
            f"These files are {len(studies)} studies, and the form describes one patient. "
            "Send one study at a time or, if they are one visit, join them."
        )
    uses = Counter(path for study in studies for path in study.paths)
    ids, shared = {}, {path for path, count in uses.items() if count > 1}
    for study in studies:
        files = keep_files(
            intake.store.folders, study.stem, kinds_of(study), above=form, shared=shared
        )
        submission = Submission(origin, study.stem, files, typed=Person.of(form.patient).is_named)
        ids[study.recordings[0].name] = intake.accept(submission)
    with intake.store.reading() as session:
        held = session.scalars(select(Study.id).where(Study.id.in_(ids.values()), Study.held))
        return Taken(ids, [path.name for path in ignored], list(held))
