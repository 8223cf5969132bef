"""What a database that went back in time has lost, and making it safe to go on with."""

import uuid
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine_service.accounts import restoring
from calcarine_service.store import audit, restores
from calcarine_service.store.tables import (
    AuditRow,
    Channel,
    Delivery,
    DeliveryState,
    Job,
    JobState,
    Restore,
    Study,
    Wait,
)
from calcarine_service.store.trail import Line, Trail, line_for

_ERASED = "erased"


def last_row(session: Session) -> AuditRow | None:
    return session.scalar(select(AuditRow).order_by(AuditRow.id.desc()).limit(1))


def lines_since(session: Session, old_store: Path) -> list[Line] | None:
    """What the old data folder saw after the database's last row. None if it cannot tell."""
    end = last_row(session)
    try:
        return Trail(old_store).after(end) if end else None
    except OSError:  # The old disk may be the thing that failed.
        return None


def settle(
    session: Session, since: Sequence[Line] | None, rows_at: datetime | None, actor: str
) -> tuple[Line, list[str]]:
    """Record the restore, and hold what is in doubt. Return its audit row, and what to tell."""
    moment = _moment(session, rows_at)
    by_study = _work_by_study(since or ())
    restore = Restore(
        id=uuid.uuid4().hex,
        is_known=since is not None,
        may_lack_recordings=since is None or any(line.action == "arrived" for line in since),
        in_doubt=sorted(_in_doubt(session, since or ())),
        erased=[study_id for study_id, actions in by_study.items() if _ERASED in actions],
    )
    session.add(restore)
    told = [
        *_losses(session, since, moment),
        *restoring.secure(session, since),
        *_hold_deliveries(session, restore),
    ]
    for study_id, actions in by_study.items():
        audit.record(session, actor, "lost_in_restore", study_id, ", ".join(actions))
    lost = "what followed is unknown" if since is None else f"{len(since)} later rows are lost"
    audit.record(session, actor, "restored", detail=f"to {moment}; {lost}")
    end = last_row(session)
    assert end is not None
    return line_for(session, end), told


def _moment(session: Session, rows_at: datetime | None) -> str:
    """Up to when the database is sure to know everything."""
    if rows_at:
        return rows_at.isoformat(timespec="seconds")
    if end := last_row(session):
        return end.at
    return "the service's first start"


def _work_by_study(since: Sequence[Line]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = defaultdict(list)
    for line in since:
        if line.study_id and not line.is_a_look and line.action not in found[line.study_id]:
            found[line.study_id].append(line.action)
    return found


def _in_doubt(session: Session, since: Sequence[Line]) -> set[str]:
    """Studies that were worked on since, and those that had a report or a delivery on its way."""
    owed = select(Delivery.study_id).filter_by(state=DeliveryState.WAITING)
    unfinished = select(Job.study_id).where(Job.state.in_((JobState.QUEUED, JobState.RUNNING)))
    under_way = select(Study.content_sha256).where(Study.id.in_(owed) | Study.id.in_(unfinished))
    worked_on = (session.get(Study, study_id) for study_id in _work_by_study(since))
    return {
        *session.scalars(under_way),
        *(study.content_sha256 for study in worked_on if study),
        *(line.about for line in since if line.action == "arrived" and line.about),
    }


def _losses(session: Session, since: Sequence[Line] | None, moment: str) -> list[str]:
    told = [f"The database knows nothing of what happened after {moment}."]
    again = (
        "Rigs with a current agent send their lost recordings again. What came by the inbox, the "
        "site or an older agent must be sent again by hand."
    )
    if since is None:
        return [
            *told,
            "No old data folder tells what that was; if one survives, --old-data names it. "
            "Any later recording, signature, "
            "correction of a patient, void or erasure is lost, and must be made again.",
            again,
        ]
    work = [line for line in since if not line.is_a_look]
    if not work:
        return [*told, "The old data folder saw no later work."]
    told.append(f"The old data folder saw this, up to {since[-1].at}. It is lost:")
    for study_id, actions in _work_by_study(since).items():
        whole = "" if session.get(Study, study_id) else " (the whole study)"
        told.append(f"  Study {study_id}{whole}: {', '.join(actions)}")
    if others := sorted({line.action for line in work if not line.study_id}):
        told.append(f"  Besides: {', '.join(others)}")
    if any(line.action == _ERASED for line in work):
        told.append("The backup may hold a patient who was erased. Run `calcarine erase` again.")
    return [*told, "Make each correction of a patient, void and signature again.", again]


def _hold_deliveries(session: Session, restore: Restore) -> list[str]:
    """A notice that a report is void still goes: twice is better than never."""
    waiting = select(Delivery).filter_by(state=DeliveryState.WAITING, must_go=False)
    for delivery in session.scalars(waiting.where(Delivery.channel != Channel.OUTBOX)).all():
        if delivery.waits_for != Wait.PATIENT_ID:
            restores.hold(delivery)
    if restore.is_known and not restore.in_doubt:
        return []
    return [
        "A report that may have gone to a PACS, a record system or a mailbox after the backup is "
        "not sent there again until a person says so on the site's Queue."
    ]
