"""The queue. The database is the truth: a message only wakes a worker, which then claims a job.

So no message can be lost or repeated to any effect. It is enough to keep as many in the queue as
there are jobs that wait.
"""

import logging
import time
from urllib.parse import parse_qsl, urlencode

from celery import Celery
from kombu.exceptions import OperationalError
from redis import Redis, RedisError

from calcarine_service.errors import ServiceError
from calcarine_service.jobs import states
from calcarine_service.store import Store
from calcarine_service.store.tables import Lane

REPORT_TASK = "calcarine.report"
WORKER_SETTINGS = "CALCARINE_WORKER_SETTINGS"
_SCHEMES = ("redis://", "rediss://", "redis+socket://")
# Without these, talking to a frozen Redis blocks for over a minute.
_TIMEOUTS = {"socket_timeout": 2, "socket_connect_timeout": 2}
_BROKER_ERRORS = (OperationalError, RedisError, OSError)
_RETRY_AFTER_S = 3
_MOST_MESSAGES = 100

log = logging.getLogger(__name__)


def queue_of(lane: Lane) -> str:
    return f"calcarine.{lane}"


def warnings_about(broker_url: str) -> list[str]:
    if _tls_options(broker_url).get("ssl_cert_reqs") != "none":
        return []
    return [
        "The broker's certificate is not checked. In broker_url, put ssl_ca_certs=FILE "
        "in place of ssl_cert_reqs."
    ]


def _tls_options(broker_url: str) -> dict[str, str]:
    """Left to themselves, Celery checks no certificate and redis-py refuses Celery's spelling."""
    options = dict(parse_qsl(broker_url.partition("?")[2]))
    if not broker_url.startswith("rediss://"):
        if any(name.startswith("ssl_") for name in options):
            raise ServiceError("A broker URL with ssl_ options must start with rediss://.")
        return {}
    check = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if check not in ("required", "optional", "none"):
        raise ServiceError("In the broker URL, ssl_cert_reqs must be required, optional or none.")
    return options | {"ssl_cert_reqs": check}


def _spelt_out(broker_url: str) -> str:
    options = _tls_options(broker_url)
    return f"{broker_url.partition('?')[0]}?{urlencode(options)}" if options else broker_url


def celery_app(broker_url: str) -> Celery:
    broker_url = _spelt_out(broker_url)
    app = Celery("calcarine", set_as_current=False)
    app.conf.update(
        # Not `broker_url`, which another program's CELERY_BROKER_URL would override.
        broker_read_url=broker_url,
        broker_write_url=broker_url,
        broker_transport_options=dict(_TIMEOUTS),
        task_publish_retry=False,
        task_default_queue=queue_of(Lane.USUAL),
        task_ignore_result=True,
        accept_content=["json"],
    )
    return app


class Publisher:
    def __init__(self, store: Store, broker_url: str) -> None:
        try:
            if not broker_url.startswith(_SCHEMES):
                raise ValueError
            self._redis = Redis.from_url(
                _spelt_out(broker_url).replace("redis+socket:", "unix:"), retry=None, **_TIMEOUTS
            )
        except ValueError:
            raise ServiceError("The broker URL must look like redis://HOST:PORT/NUMBER.") from None
        self._store, self.url = store, broker_url
        self._app = celery_app(broker_url)
        self._app.conf.broker_transport_options["max_retries"] = 0
        self._resting_until = 0.0

    def check(self) -> None:
        try:
            self._redis.ping()
        except _BROKER_ERRORS as error:
            raise ServiceError(f"Cannot reach the broker: {error}") from None

    def wake_workers(self) -> set[Lane]:
        """Return the lanes that have work. If the broker is down, jobs wait in the database."""
        if time.monotonic() < self._resting_until:
            return set()
        with self._store.reading() as session:
            waiting = states.waiting(session)
        try:
            for lane, count in waiting.items():
                held = int(self._redis.llen(queue_of(lane)))
                for _ in range(min(count, _MOST_MESSAGES) - held):
                    self._app.send_task(REPORT_TASK, args=[lane], queue=queue_of(lane))
        except _BROKER_ERRORS:
            log.warning("The broker does not answer. Jobs wait in the database until it does.")
            self._resting_until = time.monotonic() + _RETRY_AFTER_S
            return set()
        return set(waiting)

    def close(self) -> None:
        self._app.close()
        self._redis.close()
