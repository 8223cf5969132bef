"""Finding studies. Pages follow one another by rank, so the last costs no more than the first."""

from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, Select, exists, func, select
from sqlalchemy.orm import Session, aliased

from calcarine.details.person import words_of
from calcarine.results.vep import Verdict
from calcarine_service.store.tables import Study, Tag

PAGE = 50
_FEW = 300
_LAST = "\U0010ffff"
State = Literal["queued", "running", "failed", "done", "signed"]


class Search(BaseModel):
    patient: str | None = Field(
        None,
        max_length=200,
        description="Starts of words of a name, id, file or order.",
    )
    since: date | None = None
    until: date | None = None
    verdict: Verdict | None = None
    warning: str | None = Field(
        None, pattern=r"^\w{1,60}$", description="A finding's code, or 'any'."
    )
    state: State | None = None
    after: str | None = Field(
        None, pattern=r"^[\w -]{1,60}$", description="The page before's `next`."
    )


class Line(BaseModel):
    id: str
    name: str
    day: str
    patient_id: str | None
    patient_name: str | None
    rig: str | None
    state: str
    verdict: str | None
    warnings: list[str]
    simulated: bool
    birth_date: str | None
    sex: str | None
    held: bool
    """Nothing is sent or signed until a person decides whose it is."""
    void: bool
    dismissed: bool
    accession_number: str | None
    retest: bool
    """QA has asked for one."""
    healthy_control: bool

    @classmethod
    def of(cls, study: Study) -> "Line":
        return cls.model_validate(study, from_attributes=True)


class Page(BaseModel):
    studies: list[Line]
    next: str | None


def lines_of(session: Session, study_ids: set[str]) -> dict[str, Line]:
    return {s.id: Line.of(s) for s in session.scalars(select(Study).where(Study.id.in_(study_ids)))}


def words_sought(typed: str | None) -> list[str]:
    """Text without a word finds nothing."""
    return words_of(typed or "")[:6] or [_LAST] * bool((typed or "").strip())


def starting(tag: type[Tag], start: str) -> ColumnElement[bool]:
    return (tag.tag >= start) & (tag.tag < start + _LAST)


def find(session: Session, search: Search) -> Page:
    """Newest first."""
    query, rank = select(Study), Study.rank
    if search.warning:
        query, rank = query.join(Tag).where(Tag.tag == f"warning {search.warning}"), Tag.rank
    for word in words_sought(search.patient):
        query = _with_word(session, query, f"word {word}")
    for column, value in ((Study.verdict, search.verdict), (Study.state, search.state)):
        query = query.where(column == value) if value else query
    if search.state in ("done", "signed"):
        query = query.where(Study.void_through < Study.version)
    if not (search.patient or "").strip():
        query = query.where(~Study.dismissed)
    for bound in (search.after, search.until and f"{search.until}~"):
        query = query.where(rank < bound) if bound else query
    query = query.where(rank >= str(search.since)) if search.since else query
    studies = session.scalars(query.order_by(rank.desc()).limit(PAGE + 1)).all()
    return Page(
        studies=list(map(Line.of, studies[:PAGE])),
        next=studies[PAGE - 1].rank if studies[PAGE:] else None,
    )


def warnings_in_use(session: Session) -> list[str]:
    """Hopping along the index from each code to the next, so that more studies cost no more."""
    first = select(func.min(Tag.tag).label("tag")).where(Tag.tag > "warning ").cte(recursive=True)
    following = select(func.min(Tag.tag)).where(Tag.tag > first.c.tag).scalar_subquery()
    hops = first.union_all(select(following).where(first.c.tag.startswith("warning ")))
    found = session.scalars(select(hops.c.tag).where(hops.c.tag.startswith("warning ")))
    return [tag.removeprefix("warning ") for tag in found]


def _with_word(session: Session, query: Select[Any], start: str) -> Select[Any]:
    """A rare word is looked up. A common one is met sooner by going down the list."""
    tag = aliased(Tag)
    matches = starting(tag, start)
    holders = select(tag.study_id).where(matches)
    if (
        session.scalar(select(func.count()).select_from(holders.limit(_FEW).subquery())) or 0
    ) < _FEW:
        return query.where(Study.id.in_(holders))
    return query.where(exists().where(tag.study_id == Study.id, matches))
