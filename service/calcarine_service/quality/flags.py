"""QA's queue of flagged confounds."""

from collections.abc import Iterator

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.fileio.text import tidy
from calcarine_service.accounts.caller import Caller
from calcarine_service.errors import Conflict, NotFound
from calcarine_service.review.flag_lines import FlagLine, FlagRow, flag_line, flag_row
from calcarine_service.store import audit, running_totals
from calcarine_service.store.flags import current_flags, set_status
from calcarine_service.store.tables import Flag, FlagStatus, Study, now

PAGE = 50
_LISTED = Flag.current | (Flag.status != FlagStatus.OPEN)
"""A flag that was outdated before anyone decided it is of no more interest."""


class FlagPage(BaseModel):
    flags: list[FlagLine]
    next: int | None


def find(session: Session, status: FlagStatus, code: str | None, after: int | None) -> FlagPage:
    """Newest first."""
    query = select(Flag, Study).join(Study).where(Flag.status == status, _LISTED)
    query = query.where(Flag.code == code) if code else query
    query = query.where(Flag.id < after) if after else query
    rows = session.execute(query.order_by(Flag.id.desc()).limit(PAGE + 1)).all()
    return FlagPage(
        flags=[flag_line(*row) for row in rows[:PAGE]],
        next=rows[PAGE - 1][0].id if rows[PAGE:] else None,
    )


def every_flag(session: Session) -> Iterator[FlagRow]:
    """Oldest first."""
    query = select(Flag, Study).join(Study).where(_LISTED).order_by(Flag.id)
    return (flag_row(*row) for row in session.execute(query.execution_options(yield_per=1000)))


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
    flags = session.scalars(select(Flag).where(Flag.id.in_(ids), _LISTED)).all()
    if len(flags) < len(set(ids)):
        raise NotFound("A flag is gone, or says something else now. Reload the page.")
    if any(flag.status != seen_as for flag in flags):
        raise Conflict("Someone has just decided one of these flags. Reload the page.")
    for flag in flags:
        flag.comment = tidy(comment) or _comment_to_keep(flag, decision)
        set_status(flag, decision)
        flag.decided_by, flag.decided_at = caller.name, now()
    for study in studies:
        own = current_flags(session, study)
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
            f"{flag.code}: {flag.comment or ''}",
        )


def _comment_to_keep(flag: Flag, decision: FlagStatus) -> str | None:
    """A decision that is made again keeps its comment, unless a new one is given."""
    last = flag
    if flag.status == FlagStatus.OPEN and flag.decided_before:
        last = flag.decided_before[0]
    if last.status == decision:
        return last.comment
    return None
