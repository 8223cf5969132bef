"""QA's queue of flagged confounds."""

from collections.abc import Iterator

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.fileio.text import tidy
from calcarine_service.accounts.caller import Caller
from calcarine_service.errors import Conflict, NotFound
from calcarine_service.review.flag_lines import FlagLine, flag_line
from calcarine_service.store import audit, running_totals
from calcarine_service.store.tables import Flag, FlagStatus, Study, now

PAGE = 50


class FlagPage(BaseModel):
    flags: list[FlagLine]
    next: int | None


def find(session: Session, status: FlagStatus, code: str | None, after: int | None) -> FlagPage:
    """Newest first."""
    query = select(Flag, Study).join(Study).where(Flag.status == status)
    query = query.where(Flag.code == code) if code else query
    query = query.where(Flag.id < after) if after else query
    rows = session.execute(query.order_by(Flag.id.desc()).limit(PAGE + 1)).all()
    return FlagPage(
        flags=[flag_line(*row) for row in rows[:PAGE]],
        next=rows[PAGE - 1][0].id if rows[PAGE:] else None,
    )


def every_flag(session: Session) -> Iterator[FlagLine]:
    query = select(Flag, Study).join(Study).order_by(Flag.id).execution_options(yield_per=1000)
    return (flag_line(*row) for row in session.execute(query))


def decide(
    session: Session,
    ids: list[int],
    seen_as: FlagStatus,
    decision: FlagStatus,
    comment: str,
    caller: Caller,
) -> None:
    """All or none. A decision changes no report: it is the lab's own check on its flags."""
    holders = select(Study).where(Study.id.in_(select(Flag.study_id).where(Flag.id.in_(ids))))
    studies = session.scalars(holders.order_by(Study.id).with_for_update()).all()
    flags = session.scalars(select(Flag).where(Flag.id.in_(ids))).all()
    if len(flags) < len(set(ids)):
        raise NotFound("A flag is gone: its report has a new version. Reload the page.")
    if any(flag.status != seen_as for flag in flags):
        raise Conflict("Someone has just decided one of these flags. Reload the page.")
    for flag in flags:
        flag.status, flag.comment = decision, tidy(comment) or None
        flag.decided_by, flag.decided_at = caller.name, now()
    for study in studies:
        own = session.scalars(select(Flag).filter_by(study_id=study.id, current=True)).all()
        retest = any(flag.status == FlagStatus.RETEST for flag in own)
        # A physician who has the page open must see the request before signing.
        study.retest, study.edits = retest, study.edits + (retest and not study.retest)
        running_totals.replace(
            session,
            study,
            running_totals.without_flags(study) + running_totals.of_flags(study, own),
        )
    for flag in flags:
        audit.record(
            session,
            caller.actor,
            f"flag_{decision}",
            flag.study_id,
            f"{flag.code}: {tidy(comment)}",
        )
