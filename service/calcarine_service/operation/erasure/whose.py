"""Which studies are surely the patient's, and which only a person can tell."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.details.person import Person
from calcarine_service.errors import ServiceError
from calcarine_service.identity.others import Known, known_of
from calcarine_service.operation.erasure.patient import Patient, has_id, has_name, patient_with
from calcarine_service.store import jobs
from calcarine_service.store.folders import Folders
from calcarine_service.store.index import person_of
from calcarine_service.store.names import printable
from calcarine_service.store.tables import (
    Arrival,
    FileKind,
    OriginalFile,
    PatientConflict,
    SampleKey,
    StoredClaim,
    Study,
)

_IS_HELD = "It is held, and may be someone else's. Decide on the site whose it is."
_HOLDS_ANOTHER = "Study {} is held because of it. Decide on the site whose that is."
_SHARED_ID = "Different people have this id. If this is the patient, add --study {}."
_IS_VOID = "It is void, and was claimed for someone else. If it is this patient's, add --study {}."
_NO_ID = "It has no patient id, but {}. If it is this patient's, add --study {}."
_SHOWN_OF_ID = 8
"""The site shows so many characters of a study's id."""


def short_id(study: Study) -> str:
    return study.id[:_SHOWN_OF_ID]


@dataclass(frozen=True)
class Choice:
    patient: Patient
    studies: list[Study]
    doubts: dict[Study, str]
    """The studies that are left as they are, each with the reason."""
    namesakes: list[Study]
    """Those that have the id, but are of someone else."""


def choose(session: Session, folders: Folders, patient_id: str, typed: Sequence[str]) -> Choice:
    """`typed` are the ids of studies that a person says are the patient's."""
    vouched = [_study_typed(session, text) for text in typed]
    given = session.scalars(select(Study.patient_id).distinct())
    spellings = [text for text in given if has_id(Person(text), patient_id)]
    with_id = session.scalars(select(Study).where(Study.patient_id.in_(spellings))).all()
    for study in vouched:
        if study.patient_id and study not in with_id:
            raise ServiceError(f"Study {short_id(study)} has another patient id. Correct it first.")
    known = {study: known_of(session, folders, study) for study in with_id}
    sure = {*_of_one_person(known, patient_id), *vouched}
    namesakes, doubts = [], {}
    for study in known.keys() - sure:
        if any(_are_two(known[study], known[own]) for own in sure & known.keys()):
            namesakes.append(study)
        else:
            doubts[study] = _SHARED_ID.format(short_id(study))
    held = session.scalars(select(Study).filter_by(held=True)).all()
    unsettled = {study.id for study in (*sure, *doubts, *held) if study not in namesakes}
    patient = patient_with(session, patient_id, [person_of(s) for s in sure], unsettled)

    for study in sure.difference(vouched):
        if study.void and _has_rival(session, study):
            doubts[study] = _IS_VOID.format(short_id(study))
    for study, sign in _without_id(session, folders, patient, sure):
        doubts[study] = _NO_ID.format(sign, short_id(study))
    doubts.update(_waiting_for_a_decision(session, patient, sure, held))
    studies = sorted(sure - doubts.keys(), key=lambda study: study.created_at)
    return Choice(patient, studies, doubts, [study for study in namesakes if study not in doubts])


def people_claimed(session: Session, study: Study) -> list[Person]:
    claims = select(StoredClaim.person).filter_by(study_id=study.id)
    offers = select(PatientConflict.offered).filter_by(study_id=study.id)
    return [
        Person.from_plain(each) for each in (*session.scalars(claims), *session.scalars(offers))
    ]


def _study_typed(session: Session, text: str) -> Study:
    starts_so = Study.id.startswith(printable(text).lower(), autoescape=True)
    found = session.scalars(select(Study).where(starts_so).limit(2)).all()
    if len(text) < _SHOWN_OF_ID or len(found) != 1:
        raise ServiceError(f"No one study has the id {text}.")
    return found[0]


def _of_one_person(known: dict[Study, Known], patient_id: str) -> Collection[Study]:
    """All that have the id, if they are of one person. Else those that spell it as it was typed."""
    for some in (known, [study for study in known if study.patient_id == patient_id]):
        if not any(_are_two(known[one], known[other]) for one, other in combinations(some, 2)):
            return some
    return []


def _are_two(one: Known, other: Known) -> bool:
    """A sex that differs by itself is far more often a slip than another patient."""
    return bool(set(one.differences(other)) - {"sex"})


def _has_rival(session: Session, study: Study) -> bool:
    differences = map(person_of(study).differences, people_claimed(session, study))
    return any("id" in fields or "name" in fields for fields in differences)


def _waiting_for_a_decision(
    session: Session, patient: Patient, sure: set[Study], held: Sequence[Study]
) -> Iterator[tuple[Study, str]]:
    """A study that holds another stays too. Without it, that one could be released unasked."""
    unclosed = select(PatientConflict.other_study_id).filter_by(closed_at=None)
    for study in held:
        causes = session.scalars(unclosed.filter_by(study_id=study.id)).all()
        holding = [own for own in sure if own.id in causes and not own.held]
        for own in holding:
            yield own, _HOLDS_ANOTHER.format(short_id(study))
        people = [person_of(study), *people_claimed(session, study)]
        if study in sure or holding or any(map(patient.is_meant_by, people)):
            yield study, _IS_HELD


def _without_id(
    session: Session, folders: Folders, patient: Patient, sure: set[Study]
) -> Iterator[tuple[Study, str]]:
    """Each study that has no id and may be the patient's, with what suggests it."""
    sharing = sharing_samples(session, [study.id for study in sure])
    for study in session.scalars(select(Study).filter_by(patient_id=None)).all():
        person = person_of(study)
        if study in sure:
            continue
        if person.name:
            fitting = (own for own in patient.spellings if not own.differences(person))
            if any(has_name(person, own.name) for own in fitting):
                yield study, "it has the patient's name"
        elif study.id in sharing:
            yield study, "it has the samples of one of the patient's"
        elif not study.confirmed and _files_mention(session, folders, patient, study):
            yield study, "its files name the patient"


def sharing_samples(session: Session, study_ids: Collection[str]) -> set[str]:
    """The other studies that have a recording of one of these, or the same samples."""
    keys = select(SampleKey.key).where(SampleKey.study_id.in_(study_ids))
    by_samples = select(SampleKey.study_id).where(SampleKey.key.in_(keys))
    # Where companions hold the samples, the headers of two visits can be equal.
    in_parts = select(OriginalFile.arrival_id).filter_by(kind=FileKind.COMPANION)
    own = select(OriginalFile.sha256).join(Arrival).where(Arrival.study_id.in_(study_ids))
    own = own.where(OriginalFile.kind == FileKind.RECORDING, OriginalFile.size_bytes > 0)
    by_files = select(Arrival.study_id).join(OriginalFile)
    by_files = by_files.where(OriginalFile.sha256.in_(own.where(Arrival.id.not_in(in_parts))))
    return {*session.scalars(by_samples), *session.scalars(by_files)} - set(study_ids)


def _files_mention(session: Session, folders: Folders, patient: Patient, study: Study) -> bool:
    job = jobs.latest(session, study.id)
    if job is None:
        return False
    for file in job.arrival.used_files:
        path, is_recorded = folders.original(file.sha256), file.kind.is_recorded
        with suppress(OSError):
            if patient.mentions.are_in(file.name):
                return True
            if patient.mentions.are_in_file(path, only_header=is_recorded):
                return True
    return False
