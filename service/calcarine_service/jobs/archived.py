"""A job whose recording is in an archive that cannot be reached. It waits, and does not fail."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import select, update

from calcarine import InputError
from calcarine_service.jobs import states
from calcarine_service.store import Store
from calcarine_service.store.archives import ArchiveAway, check_reachable
from calcarine_service.store.tables import Job, JobState, Lane, Study

log = logging.getLogger(__name__)


@contextmanager
def blamed(store: Store, job: Job) -> Iterator[None]:
    """A disk that goes away in mid-analysis would otherwise pass for a bad recording."""
    try:
        yield
    except (InputError, OSError):
        check_reachable(store.folders, job.arrival.used_files)
        raise


def put_off(store: Store, job: Job, cause: ArchiveAway) -> None:
    """The attempt is not counted, and the queue shows the cause."""
    with store.writing() as session:
        session.get_one(Study, job.study_id, with_for_update=True)
        if states.release(session, job, counted=False, lane=Lane.ARCHIVE):
            session.get_one(Job, job.id).error = f"It waits: {cause.strerror}."
    log.warning("Study %s waits: %s.", job.study_id, cause.strerror)


def resume(store: Store) -> None:
    """Give the workers each such job whose recording can be read again."""
    with store.reading() as session:
        waiting = session.scalars(select(Job).filter_by(state=JobState.QUEUED, lane=Lane.ARCHIVE))
        ready = [job.id for job in waiting if _is_reachable(store, job)]
    if ready:
        still = update(Job).where(Job.id.in_(ready), Job.lane == Lane.ARCHIVE)
        with store.writing() as session:
            session.execute(still.values(lane=Lane.USUAL, error=None))


def _is_reachable(store: Store, job: Job) -> bool:
    try:
        check_reachable(store.folders, job.arrival.used_files)
    except ArchiveAway:
        return False
    return True
