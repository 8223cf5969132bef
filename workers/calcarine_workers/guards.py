"""What runs beside a job: the renewal of its lease, and the watch on its memory."""

import logging
import os
from contextlib import AbstractContextManager

import psutil
from sqlalchemy.exc import DBAPIError

from calcarine_service.jobs import outcomes, states
from calcarine_service.runtime.repeating import repeating
from calcarine_service.store import Store
from calcarine_service.store.tables import Job

log = logging.getLogger(__name__)


def renewing(store: Store, job: Job) -> AbstractContextManager[None]:
    lease_s = store.settings.lease_s

    def renew() -> None:
        try:
            with store.writing() as session:
                states.renew(session, job, lease_s)
        except DBAPIError:
            log.warning(
                "Study %s: the database does not answer, so its lease may lapse", job.study_id
            )

    return repeating("lease", renew, every_s=lease_s / 4)


def within_memory(store: Store, job: Job) -> AbstractContextManager[None]:
    limit_mb, process = store.settings.memory_limit_mb, psutil.Process()

    def watch() -> None:
        if process.memory_info().rss > limit_mb * 10**6:
            try:
                cause = f"it passed the memory limit of {limit_mb:,} MB"
                outcomes.retry_or_fail(store, job, cause, suspect=True)
            finally:
                os._exit(1)  # the pool starts a fresh process

    return repeating("memory watch", watch, every_s=0.1)
