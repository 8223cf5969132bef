"""The workers' Celery application."""

import logging
from typing import Any

from billiard.exceptions import TimeLimitExceeded
from celery import Celery
from celery.worker.request import Request

from calcarine_service import outcomes
from calcarine_service.broker import REPORT_TASK, celery_app
from calcarine_service.store import Store, jobs
from calcarine_service.store.tables import Job, JobState
from calcarine_workers.reporting import run_job

TIME_LIMIT_S = 3600

log = logging.getLogger(__name__)


def create_app(store: Store, broker_url: str) -> Celery:
    app = celery_app(broker_url)
    app.conf.update(
        broker_connection_max_retries=None,
        task_time_limit=TIME_LIMIT_S,
        worker_enable_remote_control=False,
        worker_lost_wait=1,
        worker_prefetch_multiplier=1,
        worker_proc_alive_timeout=60,
    )

    class WatchedRequest(Request):  # type: ignore[misc]
        """Lives in the pool's parent, so it hears of a process that was killed."""

        def on_failure(self, exc_info: Any, *args: Any, **kwargs: Any) -> None:
            super().on_failure(exc_info, *args, **kwargs)
            try:
                _take_back(store, self.args[0], self.id, _cause(exc_info.type))
            except Exception:
                log.exception("Job %s stays running until the next start", self.args[0])

    def report(task: Any, job_id: int) -> None:
        try:
            run_job(store, job_id, holder=task.request.id)
        except Exception as error:
            log.exception("Job %s could not be recorded", job_id)
            # Celery logs an error's text, and the first one's may name a file.
            raise RuntimeError(type(error).__name__) from None

    app.task(report, name=REPORT_TASK, bind=True, shared=False, Request=WatchedRequest)
    return app


def _cause(error_type: type[BaseException]) -> str:
    if issubclass(error_type, TimeLimitExceeded):
        return f"it took longer than {TIME_LIMIT_S // 60} minutes"
    return "its worker process died or was killed, perhaps for lack of memory"


def _take_back(store: Store, job_id: int, holder: str, cause: str) -> None:
    with store.writing() as session:
        job = session.get(Job, job_id)
        if job and job.state == JobState.QUEUED:  # lost before the claim, and its message with it
            jobs.mark_published(session, job_id, published=False)
    if job and job.state == JobState.RUNNING and job.holder == holder:
        outcomes.retry_or_fail(store, job, cause)
