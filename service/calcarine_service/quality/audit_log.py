"""Searching the audit log."""

from collections.abc import Iterator
from datetime import date, timedelta, tzinfo
from typing import Annotated

from pydantic import BaseModel, Field
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from calcarine.fileio.zones import start_of
from calcarine_service.review.worklist import starting, words_sought
from calcarine_service.store.index import EVER
from calcarine_service.store.names import SHORT_TEXT
from calcarine_service.store.tables import AuditRow, Tag

_PAGE = 100
_FIRST_DAY, _LAST_DAY = date(1971, 1, 1), date(2999, 1, 1)
"""Any system can place the days between these in a zone."""
_Text = Annotated[str | None, Field(pattern=SHORT_TEXT)]


class AuditSearch(BaseModel):
    patient: _Text = Field(None, description="Starts of words of a name or id, now or formerly.")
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


class AuditPage(BaseModel):
    rows: list[AuditLine]
    next: int | None


def _start(day: date, zone: tzinfo | None, days_later: int = 0) -> str:
    """Written as the log writes its times, so that the two compare as text."""
    day = min(max(day, _FIRST_DAY), _LAST_DAY) + timedelta(days=days_later)
    return start_of(day, zone).isoformat()


def _query(search: AuditSearch, zone: tzinfo | None) -> Select[AuditRow]:
    exact = search.model_dump(include={"actor", "action", "study_id"})
    query = select(AuditRow).filter_by(**{name: value for name, value in exact.items() if value})
    for word in words_sought(search.patient):
        holders = select(Tag.study_id).where(starting(Tag, f"{EVER}word {word}"))
        query = query.where(AuditRow.study_id.in_(holders))
    if person := (search.person or "").strip():
        query = query.where(AuditRow.actor.icontains(person, autoescape=True))
    query = query.where(AuditRow.at >= _start(search.since, zone)) if search.since else query
    query = query.where(AuditRow.at < _start(search.until, zone, 1)) if search.until else query
    query = query.where(AuditRow.id < search.after) if search.after else query
    return query.order_by(AuditRow.id.desc())


def every_row(session: Session, search: AuditSearch, zone: tzinfo | None) -> Iterator[AuditLine]:
    rows = session.scalars(_query(search, zone).execution_options(yield_per=1000))
    return (AuditLine.model_validate(row, from_attributes=True) for row in rows)


def find(session: Session, search: AuditSearch, zone: tzinfo | None) -> AuditPage:
    """Newest first. The search's days are those of `zone`."""
    rows = session.scalars(_query(search, zone).limit(_PAGE + 1)).all()
    lines = [AuditLine.model_validate(row, from_attributes=True) for row in rows[:_PAGE]]
    return AuditPage(rows=lines, next=lines[-1].id if rows[_PAGE:] else None)
