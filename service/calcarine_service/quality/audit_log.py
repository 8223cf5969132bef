"""Searching the audit log."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta, tzinfo
from typing import Annotated

from pydantic import BaseModel, Field
from sqlalchemy import Select, func, select
from sqlalchemy.orm import InstrumentedAttribute, Session

from calcarine.fileio.zones import start_of
from calcarine_service.quality.audit_patients import about_patient, patients_of
from calcarine_service.store.names import SHORT_TEXT
from calcarine_service.store.tables import AuditRow, Study

_PAGE = 100
_SHOWN_OF_ID = 8
"""The page shows so many characters of a study's id, and they are enough to find it by."""
_FIRST_DAY, _LAST_DAY = date(1971, 1, 1), date(2999, 1, 1)
"""Any system can place the days between these in a zone."""
_Text = Annotated[str | None, Field(pattern=SHORT_TEXT)]


class AuditSearch(BaseModel):
    patient: _Text = Field(
        None, description="A whole id, or starts of words of a name; now or formerly."
    )
    person: _Text = Field(None, description="Any part of the actor.")
    actor: _Text = None
    action: _Text = None
    study_id: _Text = None
    since: date | None = None
    until: date | None = None
    after: int | None = Field(None, ge=0, lt=2**31, description="The page before's `next`.")


class AuditLine(BaseModel):
    id: int
    at: str
    actor: str
    action: str
    study_id: str | None
    detail: str
    patient: str | None
    """Whose the study was at the time."""
    patient_now: str | None
    """Whose it is now, if that has changed."""


class AuditPage(BaseModel):
    rows: list[AuditLine]
    next: int | None


def _start(day: date, zone: tzinfo | None, days_later: int = 0) -> str:
    """Written as the log writes its times, so that the two compare as text."""
    day = min(max(day, _FIRST_DAY), _LAST_DAY) + timedelta(days=days_later)
    return start_of(day, zone).isoformat()


def _query(session: Session, search: AuditSearch, zone: tzinfo | None) -> Select[AuditRow]:
    query = select(AuditRow)
    if search.actor:
        query = query.filter_by(actor=search.actor)
    if action := "_".join((search.action or "").lower().split()):
        query = query.filter_by(action=action)
    if study_id := (search.study_id or "").strip().lower():
        query = query.where(AuditRow.study_id.in_(_whole_ids(session, study_id)))
    if patient := (search.patient or "").strip():
        query = query.where(about_patient(session, patient))
    if person := (search.person or "").strip():
        query = query.where(AuditRow.actor.icontains(person, autoescape=True))
    query = query.where(AuditRow.at >= _start(search.since, zone)) if search.since else query
    query = query.where(AuditRow.at < _start(search.until, zone, 1)) if search.until else query
    query = query.where(AuditRow.id < search.after) if search.after else query
    return query.order_by(AuditRow.id.desc())


def _whole_ids(session: Session, typed: str) -> list[str]:
    if len(typed) != _SHOWN_OF_ID:
        return [typed]
    starts_so = Study.id.startswith(typed, autoescape=True)
    return list(session.scalars(select(Study.id).where(starts_so)))


def _lines(session: Session, rows: Sequence[AuditRow]) -> list[AuditLine]:
    own = AuditLine.model_fields.keys() - {"patient", "patient_now"}
    return [
        AuditLine(**{name: getattr(row, name) for name in own}, patient=then, patient_now=now)
        for row, (then, now) in zip(rows, patients_of(session, rows), strict=True)
    ]


def every_row(session: Session, search: AuditSearch, zone: tzinfo | None) -> Iterator[AuditLine]:
    """Newest first, with no end of a page."""
    rows = session.scalars(_query(session, search, zone).execution_options(yield_per=1000))
    for some in rows.partitions():
        yield from _lines(session, some)


def find(session: Session, search: AuditSearch, zone: tzinfo | None) -> AuditPage:
    """Newest first. The search's days are those of `zone`."""
    rows = session.scalars(_query(session, search, zone).limit(_PAGE + 1)).all()
    lines = _lines(session, rows[:_PAGE])
    return AuditPage(rows=lines, next=lines[-1].id if rows[_PAGE:] else None)


def choices(session: Session) -> dict[str, list[str]]:
    """Every actor and every action that the log has, for a search to choose from."""
    return {column.key: _values_of(session, column) for column in (AuditRow.actor, AuditRow.action)}


def _values_of(session: Session, column: InstrumentedAttribute[str]) -> list[str]:
    """Hopping along the index from each value to the next, so that more rows cost no more."""
    first = select(func.min(column).label("value")).cte(recursive=True)
    following = select(func.min(column)).where(column > first.c.value).scalar_subquery()
    hops = first.union_all(select(following).where(first.c.value.is_not(None)))
    return list(filter(None, session.scalars(select(hops.c.value))))
