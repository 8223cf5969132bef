"""The workers' Celery application."""

import logging
from typing import Any

from billiard.exceptions import TimeLimitExceeded
from celery import Celery
from celery.worker.request import Request

from calcarine_service.jobs import outcomes
from calcarine_service.jobs.broker import REPORT_TASK, celery_app
from calcarine_service.store import Store
from calcarine_service.store.tables import Lane
from calcarine_workers.reporting import run_job

_DIED = "its worker process died or was killed, perhaps for lack of memory"

log = logging.getLogger(__name__)


def create_app(store: Store, name: str) -> Celery:
    limit_s = store.settings.time_limit_s
    app = celery_app(str(store.settings.broker_url))
    app.conf.update(
        broker_connection_max_retries=None,
        task_time_limit=limit_s,
        worker_enable_remote_control=False,
        worker_lost_wait=1,
        worker_prefetch_multiplier=1,
        worker_proc_alive_timeout=60,
    )

    class WatchedRequest(Request):  # type: ignore[misc]
        """Lives in the pool's parent, so it hears of a process that was killed."""

        def on_failure(self, exc_info: Any, *args: Any, **kwargs: Any) -> None:
            super().on_failure(exc_info, *args, **kwargs)
            late = issubclass(exc_info.type, TimeLimitExceeded)
            cause = f"it passed the time limit of {limit_s:g} s" if late else _DIED
            try:
                outcomes.take_back(store, f"{name} {self.id}", cause, suspect=late)
            except Exception:
                log.exception("A job stays running until its lease lapses")

    def report(task: Any, lane: str) -> None:
        try:
            run_job(store, Lane(lane), holder=f"{name} {task.request.id}")
        except Exception as error:
            log.exception("A job could not be claimed or recorded")
            # Celery logs an error's text, and the first one's may name a file.
            raise RuntimeError(type(error).__name__) from None

    app.task(report, name=REPORT_TASK, bind=True, shared=False, Request=WatchedRequest)
    return app
