"""Whether the service can take a recording and report on it."""

import time
import uuid
from contextlib import suppress
from datetime import timedelta

from sqlalchemy import delete, func, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from calcarine_service.errors import ServiceError
from calcarine_service.jobs.broker import Publisher
from calcarine_service.store import Store, agreement
from calcarine_service.store.tables import Part, now

KINDS = ("watcher", "worker")
_LEASES_OF_SILENCE = 3
LOOK_EVERY_S = 2.0
"""Soon enough for whoever waits at the site, and too seldom to show in an idle service's load."""


class Presence:
    """A part's row in the database, which it keeps fresh while it works."""

    def __init__(self, store: Store, kind: str) -> None:
        self._store, self._kind, self._id = store, kind, uuid.uuid4().hex
        self._due = 0.0

    def show(self) -> None:
        if time.monotonic() >= self._due:
            with self._store.writing() as session:
                session.execute(delete(Part).where(Part.seen_at < now() - timedelta(days=1)))
                session.merge(Part(id=self._id, kind=self._kind, seen_at=now()))
            self._due = time.monotonic() + self._store.settings.lease_s / 4

    def close(self) -> None:
        with suppress(DBAPIError), self._store.writing() as session:
            session.execute(delete(Part).filter_by(id=self._id))


class LossWatch:
    """Stops a running service whose database or files are lost."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._loss: ServiceError | None = None

    def look(self) -> None:
        """A database server that is merely away is no loss: the service waits for it."""
        try:
            agreement.check_database(self._store)
            agreement.check_files(self._store)
        except agreement.Lost as loss:
            self._loss = loss
        except (ServiceError, DBAPIError):
            return

    def check(self) -> None:
        if self._loss:
            raise self._loss


def parts_alive(session: Session, lease_s: float) -> dict[str, int]:
    fresh = Part.seen_at > now() - timedelta(seconds=_LEASES_OF_SILENCE * lease_s)
    counts = select(Part.kind, func.count()).where(fresh).group_by(Part.kind)
    return dict.fromkeys(KINDS, 0) | dict(session.execute(counts).all())


def readiness(store: Store, publisher: Publisher) -> dict[str, bool]:
    ready = dict.fromkeys(("database", "broker", *KINDS, "disk"), False)
    with suppress(DBAPIError, ServiceError), store.reading() as session:
        agreement.check_database(store)
        alive = parts_alive(session, store.settings.lease_s)
        ready |= {"database": True, **{kind: alive[kind] > 0 for kind in KINDS}}
    with suppress(ServiceError):
        publisher.check()
        ready["broker"] = True
    with suppress(OSError):
        store.folders.check_room(0)
        ready["disk"] = True
    return ready
