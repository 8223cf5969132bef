"""One patient's studies, and those of other people who were given the same id."""

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine_service.identity.others import known_of
from calcarine_service.review.worklist import Line
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import SIGNED, JobState, Study

_MOST = 200


class PatientStudies(BaseModel):
    """Newest first."""

    studies: list[Line]
    others: list[Line]
    """With the same id, but another name, birth date, age or sex."""


def with_this_id(
    session: Session, folders: Folders, study: Study
) -> tuple[list[Study], list[Study]]:
    """Those of the study's patient, and the others; newest first.

    A study that lacks a birth date agrees with any. So two that both agree with it must also agree
    with each other, or neither is taken.
    """
    if not study.patient_key:
        return [study], []
    same_id = select(Study).filter_by(patient_key=study.patient_key, simulated=study.simulated)
    found = session.scalars(same_id.order_by(Study.rank.desc()).limit(_MOST)).all()
    people = {other: known_of(session, folders, other) for other in (*found, study)}
    alike = {p for other, p in people.items() if not (other.void or p.differences(people[study]))}
    sure = {p for p in {*people.values()} if not any(map(p.differences, {*alike, people[study]}))}
    own = [other for other in people if other is study or people[other] in sure]
    return own, [other for other in people if other not in own]


def studies_of(session: Session, folders: Folders, study: Study) -> PatientStudies:
    own, others = with_this_id(session, folders, study)
    return PatientStudies(studies=list(map(Line.of, own)), others=list(map(Line.of, others)))


def is_sure(visit: Study) -> bool:
    """A conflict, or a correction that is under way or has failed, may concern its patient."""
    in_doubt = visit.held or ("patient_mismatch" in visit.warnings and not visit.confirmed)
    return visit.state in (JobState.DONE, SIGNED) and not in_doubt
