"""Opening and closing conflicts. While a study has an open one, nothing of it is sent."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from calcarine.details.person import Person
from calcarine_service.store import index
from calcarine_service.store.audit import Notes
from calcarine_service.store.tables import (
    Arrival,
    Cause,
    Delivery,
    DeliveryState,
    PatientConflict,
    Study,
    Wait,
    now,
)


@dataclass(frozen=True)
class Rival:
    """Someone else whom a study could be of."""

    cause: Cause
    person: Person
    other_study_id: str | None = None


def was_decided(session: Session, study: Study, rival: Rival) -> bool:
    earlier = select(PatientConflict).filter_by(study_id=study.id, cause=rival.cause)
    return any(c.closed_at and offered_by(c) == rival.person for c in session.scalars(earlier))


def open_on(session: Session, study: Study) -> Sequence[PatientConflict]:
    unclosed = select(PatientConflict).filter_by(study_id=study.id, closed_at=None)
    return session.scalars(unclosed.order_by(PatientConflict.id)).all()


def offered_by(conflict: PatientConflict) -> Person:
    return Person.from_plain(conflict.offered)


def raise_on(
    session: Session,
    notes: Notes,
    study: Study,
    cause: Cause,
    offered: Person,
    arrival: Arrival | None = None,
    other_study_id: str | None = None,
) -> None:
    """The study's row must be locked. A patient is offered once, with the newest details."""
    study.held, study.dismissed, study.edits = True, False, study.edits + 1
    for conflict in open_on(session, study):
        if offered_by(conflict) == offered:
            conflict.arrival = arrival or conflict.arrival
            return
    session.add(
        PatientConflict(
            study_id=study.id,
            cause=cause,
            offered=offered.plain(),
            arrival=arrival,
            other_study_id=other_study_id,
        )
    )
    _set_wait(session, study, None, Wait.DECISION)
    index.remember(session, study, offered)
    notes.add("conflict", study.id, f"{cause}: {index.person_of(study)}, or {offered}")


def close(
    session: Session, notes: Notes, study: Study, which: Iterable[PatientConflict], how: str
) -> None:
    """The study's row must be locked."""
    for conflict in which:
        conflict.closed_at, study.edits = now(), study.edits + 1
        notes.add("conflict_closed", study.id, f"{offered_by(conflict)}: {how}")
    if study.held and not open_on(session, study):
        study.held = False
        _set_wait(session, study, Wait.DECISION, None)


def _set_wait(session: Session, study: Study, before: Wait | None, after: Wait | None) -> None:
    unsent = update(Delivery).filter_by(study_id=study.id, state=DeliveryState.WAITING)
    session.execute(unsent.filter_by(must_go=False, waits_for=before).values(waits_for=after))
