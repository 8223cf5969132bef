"""A study's open conflicts, and the hold that keeps its reports from being sent."""

from collections.abc import Sequence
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


@dataclass
class Offered:
    """Someone else whom a study could be of."""

    cause: Cause
    person: Person
    other_study_id: str | None
    arrival: Arrival | None = None


def open_on(session: Session, study: Study) -> Sequence[PatientConflict]:
    unclosed = select(PatientConflict).filter_by(study_id=study.id, closed_at=None)
    return session.scalars(unclosed.order_by(PatientConflict.id)).all()


def offered_by(conflict: PatientConflict) -> Person:
    return Person.from_plain(conflict.offered)


def keep_open(
    session: Session, notes: Notes, study: Study, offers: Sequence[Offered], why: str
) -> None:
    """Leave the study with just these conflicts; `why` closes the rest. Its row must be locked."""
    wanted = {offer.person: offer for offer in offers}
    for conflict in open_on(session, study):
        offer = wanted.pop(offered_by(conflict), None)
        if offer is None:
            conflict.closed_at, study.edits = now(), study.edits + 1
            notes.add("conflict_closed", study.id, f"{offered_by(conflict)}: {why}")
        elif offer.arrival is not conflict.arrival:
            conflict.arrival, study.edits = offer.arrival, study.edits + 1
    for offer in wanted.values():
        study.dismissed, study.edits = False, study.edits + 1
        session.add(
            PatientConflict(
                study_id=study.id,
                cause=offer.cause,
                offered=offer.person.plain(),
                arrival=offer.arrival,
                other_study_id=offer.other_study_id,
            )
        )
        index.remember(session, study, offer.person)
        notes.add(
            "conflict", study.id, f"{offer.cause}: {index.person_of(study)}, or {offer.person}"
        )


def set_held(session: Session, study: Study, held: bool) -> None:
    """Stop or free what has yet to be sent. The study's row must be locked."""
    if held == study.held:
        return
    study.held = held
    before, after = (None, Wait.DECISION) if held else (Wait.DECISION, None)
    unsent = update(Delivery).filter_by(study_id=study.id, state=DeliveryState.WAITING)
    session.execute(unsent.filter_by(must_go=False, waits_for=before).values(waits_for=after))
