"""Finding studies. Pages follow one another by a key, so the last costs no more than the first."""

from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, Select, exists, func, select
from sqlalchemy.orm import InstrumentedAttribute, Session, aliased

from calcarine.details.person import words_of
from calcarine.results.vep import Verdict
from calcarine_service.store.priority import Concern
from calcarine_service.store.tables import JobState, Study, Tag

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
    order: Literal["newest", "priority"] = Field(
        "newest",
        description="By `priority`: seizures, what is marked urgent, critical findings, warnings "
        "and the rest, each with the longest wait first; then what is signed or void.",
    )
    after: str | None = Field(
        None, pattern=r"^[\w -]{1,60}$", description="The page before's `next`."
    )


class Line(BaseModel):
    id: str
    name: str
    day: str
    day_known: bool
    """If not, `day` is that of its arrival."""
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
    concern: Concern | None
    """The gravest of its findings."""
    urgent: bool
    has_draft: bool
    """An impression or a class is saved, and not signed."""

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
    """One page of the studies that fit, in the order that was asked for."""
    query, rank = select(Study), Study.rank
    is_by_priority = search.order == "priority"
    if search.warning and is_by_priority:
        tag = aliased(Tag)
        query = _with_tag(session, query, tag, tag.tag == f"warning {search.warning}")
    elif search.warning:
        query, rank = query.join(Tag).where(Tag.tag == f"warning {search.warning}"), Tag.rank
    for word in words_sought(search.patient):
        tag = aliased(Tag)
        query = _with_tag(session, query, tag, starting(tag, f"word {word}"))
    for column, value in ((Study.verdict, search.verdict), (Study.state, search.state)):
        query = query.where(column == value) if value else query
    if search.state in ("done", "signed"):
        query = query.where(Study.void_through < Study.version)
    if not (search.patient or "").strip():
        query = query.where(~Study.dismissed)
    if search.since:
        query = query.where(rank >= str(search.since))
    if search.until:
        query = query.where(rank < f"{search.until}~")
    if is_by_priority:
        return _page(session, query, Study.priority, search.after)
    return _page(session, query, rank, search.after)


def _page(
    session: Session, query: Select[Any], key: InstrumentedAttribute[str], after: str | None
) -> Page:
    """The studies below `after`, the greatest key first."""
    if after:
        query = query.where(key < after)
    rows = session.execute(query.add_columns(key).order_by(key.desc()).limit(PAGE + 1)).all()
    page = Page(studies=[Line.of(study) for study, _ in rows[:PAGE]], next=None)
    if rows[PAGE:]:
        _, page.next = rows[PAGE - 1]
    return page


def first_to_sign(session: Session) -> Line | None:
    """Of the studies that can be signed now, the one with the highest priority."""
    ready = select(Study).where(
        Study.state == JobState.DONE, Study.void_through < Study.version, ~Study.held
    )
    if study := session.scalar(ready.order_by(Study.priority.desc()).limit(1)):
        return Line.of(study)
    return None


def warnings_in_use(session: Session) -> list[str]:
    """Hopping along the index from each code to the next, so that more studies cost no more."""
    first = select(func.min(Tag.tag).label("tag")).where(Tag.tag > "warning ").cte(recursive=True)
    following = select(func.min(Tag.tag)).where(Tag.tag > first.c.tag).scalar_subquery()
    hops = first.union_all(select(following).where(first.c.tag.startswith("warning ")))
    found = session.scalars(select(hops.c.tag).where(hops.c.tag.startswith("warning ")))
    return [tag.removeprefix("warning ") for tag in found]


def _with_tag(
    session: Session, query: Select[Any], tag: type[Tag], matches: ColumnElement[bool]
) -> Select[Any]:
    """A rare tag is looked up. A common one is met sooner by going down the list."""
    holders = select(tag.study_id).where(matches)
    if (
        session.scalar(select(func.count()).select_from(holders.limit(_FEW).subquery())) or 0
    ) < _FEW:
        return query.where(Study.id.in_(holders))
    return query.where(exists().where(tag.study_id == Study.id, matches))
