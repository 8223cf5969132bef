"""Telling that a lease has lapsed, without the time of day.

The time of day can step, and differs between machines. So a lease's stated end is compared only
with itself: it has lapsed once it has stayed the same for the lease's length, by the steady clock
of whoever watches.
"""

import time
from collections.abc import Callable
from datetime import datetime

from calcarine_service.jobs import states
from calcarine_service.store import Store
from calcarine_service.store.tables import Job

_Renewal = tuple[int, str | None, datetime | None]


class Leases:
    def __init__(self, store: Store, clock_s: Callable[[], float] = time.monotonic) -> None:
        self._store, self._clock_s = store, clock_s
        self._seen_s: dict[_Renewal, float] = {}

    def lapsed(self) -> list[Job]:
        """The running jobs that have gone unrenewed for too long. Ask this again and again."""
        # Read on both sides of the query, so that a slow answer never counts against a worker.
        asked_s = self._clock_s()
        with self._store.reading() as session:
            running = {(j.id, j.holder, j.lease_until): j for j in states.running(session)}
        answered_s = self._clock_s()
        self._seen_s = {renewal: self._seen_s.get(renewal, answered_s) for renewal in running}
        return [
            job
            for renewal, job in running.items()
            if asked_s - self._seen_s[renewal] > (job.lease_s or self._store.settings.lease_s)
        ]
