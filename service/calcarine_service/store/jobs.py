"""A job's states, and the only ways between them."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

from sqlalchemy import ColumnElement, select, update
from sqlalchemy.orm import Session

from calcarine_service.store.tables import Job, JobState, now

MAX_ATTEMPTS = 3


class Event(Enum):
    CLAIM = auto()
    FINISH = auto()
    FAIL = auto()
    RELEASE = auto()


TRANSITIONS = {
    Event.CLAIM: (JobState.QUEUED, JobState.RUNNING),
    Event.FINISH: (JobState.RUNNING, JobState.DONE),
    Event.FAIL: (JobState.RUNNING, JobState.FAILED),
    Event.RELEASE: (JobState.RUNNING, JobState.QUEUED),
}


def claim(session: Session, job_id: int, holder: str) -> Job | None:
    """The job, for exactly one of those who ask. That makes a repeated message harmless."""
    changes = {"holder": holder, "attempts": Job.attempts + 1, "started_at": now()}
    if _move(session, Event.CLAIM, Job.id == job_id, **changes):
        return session.get_one(Job, job_id)
    return None


def finish(session: Session, job: Job) -> bool:
    return _move(session, Event.FINISH, _still_held(job), finished_at=now())


def fail(session: Session, job: Job, error: str) -> bool:
    return _move(session, Event.FAIL, _still_held(job), finished_at=now(), error=error)


def release(session: Session, job: Job, *, counted: bool = True) -> bool:
    """Queue a running job again. An attempt that was not the job's fault is not `counted`."""
    attempts = job.attempts if counted else job.attempts - 1
    changes = {"holder": None, "published": False, "attempts": attempts}
    return _move(session, Event.RELEASE, _still_held(job), **changes)


def running(session: Session) -> Sequence[Job]:
    return session.scalars(select(Job).where(Job.state == JobState.RUNNING)).all()


def latest(session: Session, study_id: str, *states: JobState) -> Job | None:
    """The study's newest job, among those in `states` if any are given."""
    jobs = select(Job).where(Job.study_id == study_id, Job.state.in_(states or list(JobState)))
    return session.scalar(jobs.order_by(Job.version.desc()).limit(1))


def unpublished(session: Session) -> Sequence[int]:
    waiting = select(Job.id).where(Job.state == JobState.QUEUED, ~Job.published)
    return session.scalars(waiting.order_by(Job.id)).all()


def mark_published(session: Session, job_id: int, published: bool) -> None:
    session.execute(update(Job).where(Job.id == job_id).values(published=published))


def mark_queued_unpublished(session: Session) -> None:
    session.execute(update(Job).where(Job.state == JobState.QUEUED).values(published=False))


def _still_held(job: Job) -> ColumnElement[bool]:
    return (Job.id == job.id) & (Job.holder == job.holder)


def _move(session: Session, event: Event, which: ColumnElement[bool], **changes: Any) -> bool:
    """One conditional UPDATE, so the database decides between rivals."""
    before, after = TRANSITIONS[event]
    move = update(Job).where(which, Job.state == before).values(state=after, **changes)
    return session.scalar(move.returning(Job.id)) is not None
