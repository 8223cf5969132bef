"""What came for a study: recording it, reading its details, and telling a repeat from news."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine.details.files import person_in, read_details
from calcarine.details.model import Details
from calcarine.details.person import Person
from calcarine.study.discovery import details_stem
from calcarine_service.store.folders import Folders
from calcarine_service.store.names import lookup_key, order_key
from calcarine_service.store.originals import KeptFile
from calcarine_service.store.tables import Arrival, FileKind, Job, OriginalFile, Study, Way


def add_arrival(session: Session, files: Iterable[KeptFile], **fields: object) -> Arrival:
    rows = [OriginalFile(**asdict(file), name_key=lookup_key(file.name)) for file in files]
    arrival = Arrival(**fields, files=rows)
    session.add(arrival)
    session.flush()
    return arrival


def derived(
    session: Session, arrival: Arrival, details: KeptFile | None, beneath: Iterable[KeptFile] = ()
) -> Arrival:
    """The same recordings, from the same source, with other details."""
    return add_arrival(
        session,
        [*recorded_files(arrival), *filter(None, [details]), *beneath],
        way=Way.DERIVED,
        study_id=arrival.study_id,
        stem_key=arrival.stem_key,
        **arrival.source,
    )


def recorded_files(arrival: Arrival) -> list[KeptFile]:
    return [KeptFile.of(file) for file in arrival.files if file.kind.is_recorded]


def details_stem_of(arrival: Arrival) -> str:
    """For other details that take the place of its own."""
    own = arrival.details
    return details_stem(Path(own.name)) if own else Path(arrival.files[0].name).stem


def details_sha256(arrival: Arrival) -> str | None:
    return arrival.details.sha256 if arrival.details else None


def details_in(folders: Folders, file: OriginalFile | None) -> Details | None:
    """None if they cannot be read."""
    with suppress(InputError):
        return read_details(folders.original(file.sha256)) if file else Details()
    return None


def person_given(folders: Folders, arrival: Arrival) -> Person | None:
    """None if its details cannot be read that far."""
    return person_in(folders.original(arrival.details.sha256)) if arrival.details else Person()


def number_given(folders: Folders, arrival: Arrival) -> str:
    """The key of the accession number in its details, or nothing."""
    details = details_in(folders, arrival.details) or Details()
    return order_key(details.accession_number or "")


def form_apart(folders: Folders, arrival: Arrival) -> Details:
    """What was typed for it, if that could not be merged with its details file."""
    file = next((file for file in arrival.files if file.kind == FileKind.FORM), None)
    return details_in(folders, file) or Details()


def person_given_so_far(session: Session, folders: Folders, study: Study) -> Person:
    """By the details of the study's newest version that say. Headers are not counted."""
    versions = select(Job).filter_by(study_id=study.id).order_by(Job.version.desc())
    people = (person_given(folders, job.arrival) for job in session.scalars(versions).all())
    return next(filter(None, people), Person())


def is_repeat(session: Session, arrival: Arrival) -> bool:
    """Whether its folder or token gave the same details the last time that it gave any.

    A read-only inbox does so at every start, and an agent when an answer is lost.
    """
    if arrival.user_id is not None or arrival.details is None:
        return False
    before = (
        select(Arrival)
        .filter_by(study_id=arrival.study_id, **arrival.source)
        .where(Arrival.id < arrival.id)
    )
    came = before.where(Arrival.way != Way.DERIVED).order_by(Arrival.id.desc())
    given = map(details_sha256, session.scalars(came).all())
    return next(filter(None, given), None) == arrival.details.sha256
