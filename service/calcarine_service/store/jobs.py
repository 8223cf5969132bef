"""A study's jobs, one for each version. `jobs/states.py` moves them."""

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from calcarine_service.store.tables import (
    Arrival,
    Channel,
    Delivery,
    DeliveryState,
    Job,
    JobState,
    Study,
)

NOT_FAILED = (JobState.QUEUED, JobState.RUNNING, JobState.DONE)


def add(session: Session, study: Study, arrival: Arrival) -> Job:
    """Queue the study's next version, as urgent as the last. Its row must be locked."""
    last = latest(session, study.id)
    urgent = last is not None and last.urgent
    study.version, study.state, study.edits = study.version + 1, JobState.QUEUED, study.edits + 1
    study.dismissed = False
    # What has not left yet is now out of date, and a PACS gives nothing back.
    unsent = update(Delivery).filter_by(
        study_id=study.id, state=DeliveryState.WAITING, must_go=False
    )
    session.execute(
        unsent.where(Delivery.channel != Channel.OUTBOX).values(
            state=DeliveryState.SUPERSEDED, needs_person=False
        )
    )
    job = Job(study_id=study.id, arrival=arrival, version=study.version, urgent=urgent)
    session.add(job)
    return job


def latest(session: Session, study_id: str, *states: JobState) -> Job | None:
    """The study's newest job, among those in `states` if any are given."""
    jobs = select(Job).where(Job.study_id == study_id, Job.state.in_(states or list(JobState)))
    return session.scalar(jobs.order_by(Job.version.desc()).limit(1))
