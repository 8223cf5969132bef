"""A study's claims as they are stored, and those of a study from before claims were."""

from collections.abc import Iterable, Iterator

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.details.person import Person
from calcarine_service.identity.claims import Claim, Verdict, weigh
from calcarine_service.store import Store, index, jobs
from calcarine_service.store.arrivals import person_given_so_far
from calcarine_service.store.tables import (
    Came,
    Cause,
    Fate,
    PatientConflict,
    Source,
    StoredClaim,
    Study,
    Way,
)


def claim_in(row: StoredClaim) -> Claim:
    person = Person.from_plain(row.person)
    return Claim(row.source, person, row.doubt, row.other_study_id, row.id)


def verdict_on(rows: Iterable[StoredClaim]) -> Verdict:
    return weigh([claim_in(row) for row in rows if row.fate != Fate.SET_ASIDE])


def rows_of(session: Session, store: Store, study: Study) -> list[StoredClaim]:
    """Oldest first. A study that has none is given those that its other rows imply."""
    stored = select(StoredClaim).filter_by(study_id=study.id).order_by(StoredClaim.id)
    if rows := list(session.scalars(stored)):
        return rows
    if jobs.latest(session, study.id) is None:
        return []
    session.refresh(study, ["version"], with_for_update=True)
    if rows := list(session.scalars(stored)):
        return rows  # Another process was quicker.
    rows = list(_implied(session, store, study))
    session.add_all(rows)
    session.flush()
    return rows


def _implied(session: Session, store: Store, study: Study) -> Iterator[StoredClaim]:
    """Weighed, these give the patient and the open conflicts that the study has now."""

    def made(source: Source, person: Person) -> StoredClaim:
        return StoredClaim(
            study_id=study.id,
            source=source,
            person=person.plain(),
            fate=Fate.USED,
            created_at=study.created_at,
        )

    offered = select(PatientConflict).filter_by(study_id=study.id).order_by(PatientConflict.id)
    conflicts = session.scalars(offered).all()
    yield from (_behind(conflict) for conflict in conflicts if conflict.closed_at)
    # What it has had until now stands, as if decided: closed conflicts are not opened again.
    yield made(Source.DECISION, person_given_so_far(session, store.folders, study))
    if store.settings.trust_headers:
        yield made(Source.HEADER, index.person_of(study))
    yield from (_behind(conflict) for conflict in conflicts if not conflict.closed_at)


def _behind(conflict: PatientConflict) -> StoredClaim:
    source = Source.DETAILS
    if conflict.cause == Cause.HEADER:
        source = Source.HEADER
    elif conflict.cause.is_of_an_order:
        source = Source.ORDER
    is_lone = conflict.arrival is not None and conflict.arrival.way == Way.ALONE
    return StoredClaim(
        study_id=conflict.study_id,
        source=source,
        person=conflict.offered,
        doubt=conflict.cause,
        other_study_id=conflict.other_study_id,
        arrival=conflict.arrival,
        came=Came.AFTER if is_lone else None,
        fate=Fate.DECIDED if conflict.closed_at else Fate.OPEN,
        created_at=conflict.created_at,
    )
