"""A job's states, and the only ways between them.

A worker holds a job by a lease that it must keep renewing. Once that has lapsed anyone may take the
job back, and from then on the worker can no longer end it.
"""

from collections.abc import Sequence
from datetime import timedelta
from enum import Enum, auto
from typing import Any

from sqlalchemy import ColumnElement, func, select, update
from sqlalchemy.orm import Session

from calcarine_service.store.tables import (
    Job,
    JobState,
    Lane,
    Study,
    now,
)

MAX_ATTEMPTS = 3
# Built once, since an idle service asks it every second.
_ANY_OPEN = (
    select(Job.id).where((Job.state == JobState.QUEUED) | (Job.state == JobState.RUNNING)).limit(1)
)


class Event(Enum):
    CLAIM = auto()
    RENEW = auto()
    FINISH = auto()
    FAIL = auto()
    RELEASE = auto()


TRANSITIONS = {
    Event.CLAIM: (JobState.QUEUED, JobState.RUNNING),
    Event.RENEW: (JobState.RUNNING, JobState.RUNNING),
    Event.FINISH: (JobState.RUNNING, JobState.DONE),
    Event.FAIL: (JobState.RUNNING, JobState.FAILED),
    Event.RELEASE: (JobState.RUNNING, JobState.QUEUED),
}


def claim(session: Session, lane: Lane, holder: str, lease_s: float) -> Job | None:
    """The next job, urgent ones first, for exactly one of those who ask."""
    waiting = select(Job.id).where(Job.state == JobState.QUEUED, Job.lane == lane)
    first = waiting.order_by(Job.urgent.desc(), Job.id).limit(1).with_for_update(skip_locked=True)
    job_id = session.scalar(first)
    changes = {
        "holder": holder,
        "attempts": Job.attempts + 1,
        "started_at": now(),
        **_lease(lease_s),
    }
    if job_id and _move(session, Event.CLAIM, Job.id == job_id, **changes):
        return session.get_one(Job, job_id)
    return None


def renew(session: Session, job: Job, lease_s: float) -> bool:
    return _move(session, Event.RENEW, _still_held(job), **_lease(lease_s))


def finish(session: Session, job: Job) -> bool:
    seconds = max(0, (now() - (job.started_at or now())).total_seconds())
    return _move(session, Event.FINISH, _still_held(job), finished_at=now(), seconds=seconds)


def fail(session: Session, job: Job, error: str) -> bool:
    return _move(session, Event.FAIL, _still_held(job), finished_at=now(), error=error)


def release(session: Session, job: Job, *, counted: bool = True, lane: Lane | None = None) -> bool:
    """Queue a running job again. An attempt that was not the job's fault is not `counted`."""
    attempts = job.attempts if counted else job.attempts - 1
    changes = {"holder": None, "attempts": attempts, "lane": lane or job.lane}
    return _move(session, Event.RELEASE, _still_held(job), **changes)


def held_by(session: Session, start_of_holder: str) -> Sequence[Job]:
    held = (Job.state == JobState.RUNNING) & Job.holder.startswith(start_of_holder, autoescape=True)
    return session.scalars(select(Job).where(held)).all()


def are_all_ended(session: Session) -> bool:
    return session.scalar(_ANY_OPEN) is None


def running(session: Session) -> Sequence[Job]:
    return session.scalars(select(Job).where(Job.state == JobState.RUNNING)).all()


def waiting(session: Session) -> dict[Lane, int]:
    """How many jobs wait for a worker."""
    counts = select(Job.lane, func.count()).where(Job.state == JobState.QUEUED).group_by(Job.lane)
    return dict(session.execute(counts.where(Job.lane != Lane.ARCHIVE)).all())


def _lease(lease_s: float) -> dict[str, Any]:
    return {"lease_until": now() + timedelta(seconds=lease_s), "lease_s": lease_s}


def _still_held(job: Job) -> ColumnElement[bool]:
    return (Job.id == job.id) & (Job.holder == job.holder)


def _move(session: Session, event: Event, which: ColumnElement[bool], **changes: Any) -> bool:
    """One conditional UPDATE, so the database decides between rivals."""
    before, after = TRANSITIONS[event]
    move = update(Job).where(which, Job.state == before).values(state=after, **changes)
    moved = session.execute(
        move.returning(Job.study_id, Job.version), execution_options={"synchronize_session": False}
    ).first()
    if moved and before != after:
        newest = (Study.id == moved.study_id) & (Study.version == moved.version)
        session.execute(update(Study).where(newest).values(state=after))
    return moved is not None
