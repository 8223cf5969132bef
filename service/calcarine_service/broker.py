"""The queue. It carries only job ids: the database is the truth, and the queue wakes workers."""

import logging
import time

from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError

from calcarine_service.errors import ServiceError
from calcarine_service.store import Store, jobs

REPORT_TASK = "calcarine.report"
_SCHEMES = ("redis://", "rediss://", "redis+socket://")
_BROKER_ERRORS = (OperationalError, RedisError, OSError)
_RETRY_AFTER_S = 5

log = logging.getLogger(__name__)


def celery_app(broker_url: str) -> Celery:
    app = Celery("calcarine", set_as_current=False)
    app.conf.update(
        # Not `broker_url`, which another program's CELERY_BROKER_URL would override.
        broker_read_url=broker_url,
        broker_write_url=broker_url,
        # Without these, publishing to a frozen Redis blocks for over a minute.
        broker_transport_options={"socket_timeout": 2, "socket_connect_timeout": 2},
        task_publish_retry=False,
        task_default_queue="calcarine",
        task_ignore_result=True,
        accept_content=["json"],
    )
    return app


class Publisher:
    def __init__(self, store: Store, broker_url: str) -> None:
        if not broker_url.startswith(_SCHEMES):
            raise ServiceError("The broker URL must look like redis://HOST:PORT/NUMBER.")
        self._store = store
        self._app = celery_app(broker_url)
        self._app.conf.broker_transport_options["max_retries"] = 0
        self._resting_until = 0.0

    def check(self) -> None:
        try:
            with self._app.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
        except (*_BROKER_ERRORS, ValueError) as error:
            raise ServiceError(f"Cannot reach the broker: {error}") from None

    def publish_waiting(self) -> None:
        """Wake a worker for each job that has no message yet. If the broker is down, they wait."""
        if time.monotonic() < self._resting_until:
            return
        with self._store.reading() as session:
            waiting = jobs.unpublished(session)
        for job_id in waiting:
            if not self._publish(job_id):
                self._resting_until = time.monotonic() + _RETRY_AFTER_S
                return

    def close(self) -> None:
        self._app.close()

    def _publish(self, job_id: int) -> bool:
        # Marked first: marking afterwards could undo the release of a job that failed quickly.
        self._mark(job_id, published=True)
        try:
            self._app.send_task(REPORT_TASK, args=[job_id])
        except _BROKER_ERRORS:
            log.warning("The broker does not answer. Jobs wait in the database until it does.")
            self._mark(job_id, published=False)
            return False
        return True

    def _mark(self, job_id: int, *, published: bool) -> None:
        with self._store.writing() as session:
            jobs.mark_published(session, job_id, published)
