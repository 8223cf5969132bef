"""This machine's Celery workers, with the reconciler and the couriers that go with them."""

import logging
import os
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from sqlalchemy.exc import DBAPIError

from calcarine_service.delivery import courier
from calcarine_service.jobs import archived, outcomes, states
from calcarine_service.jobs.broker import WORKER_SETTINGS, Publisher
from calcarine_service.jobs.leases import Leases
from calcarine_service.operation.health import Presence
from calcarine_service.runtime.children import Child
from calcarine_service.runtime.clock_steps import ClockWatch
from calcarine_service.runtime.repeating import repeating
from calcarine_service.runtime.rounds import ROUND_S, Rounds
from calcarine_service.store import Store
from calcarine_service.store.tables import Lane

log = logging.getLogger(__name__)


class LaneWorker:
    def __init__(self, store: Store, broker_url: str, lane: Lane) -> None:
        self._store, self._name = store, uuid.uuid4().hex
        settings = store.settings.model_copy(update={"broker_url": broker_url})
        # Through the environment, because every user can read a command line and its passwords.
        env = {**os.environ, WORKER_SETTINGS: settings.model_dump_json()}
        command = [sys.executable, "-P", "-m", "calcarine_workers", str(log.getEffectiveLevel())]
        self.child = Child("worker", [*command, lane, self._name], env)
        self.child.keep_running()
        self._heard_at, self._patience_s = time.monotonic(), 2 * store.settings.lease_s

    def tend(self, *, called: bool, is_idle: bool) -> None:
        """`called` says that jobs wait for it, and that the broker has their messages.

        `is_idle` says that no job runs or waits anywhere.
        """
        if self.child.reap():
            outcomes.take_back(self._store, self._name, "its worker was killed")
            self._heard_at = time.monotonic()
        if busy := not is_idle and self._holds_a_job():
            self._patience_s = self._store.settings.lease_s
        if busy or not called:
            self._heard_at = time.monotonic()
        # Celery can stop listening for good when the broker goes away during an acknowledgement.
        elif time.monotonic() - self._heard_at > self._patience_s:
            log.warning("A worker takes none of the jobs that wait, and will be started again")
            self.close()
            # Twice as long each time, in case the machine is merely slow to start one.
            self._heard_at, self._patience_s = time.monotonic(), 2 * self._patience_s
        self.child.keep_running()

    def _holds_a_job(self) -> bool:
        with self._store.reading() as session:
            return bool(states.held_by(session, self._name))

    def close(self) -> None:
        self.child.close()
        try:
            outcomes.suspend(self._store, self._name)
        except DBAPIError:
            log.warning("The database does not answer. Running jobs wait for their leases to end.")


class Workers:
    def __init__(self, store: Store, publisher: Publisher) -> None:
        self._store, self._publisher = store, publisher
        self._presence = Presence(store, "worker")
        self._leases = Leases(store)
        # The slow lane's worker takes memory, so it starts with the first job for it.
        self._lanes = {Lane.USUAL: LaneWorker(store, publisher.url, Lane.USUAL)}
        self._turn, self._closed = threading.Lock(), False

    def reconcile(self) -> None:
        with self._store.reading() as session:
            is_idle = states.are_all_ended(session)
        called: set[Lane] = set()
        if not is_idle:
            outcomes.reclaim(self._store, self._leases)
            archived.resume(self._store)
            called = self._publisher.wake_workers()
        with self._turn:
            if self._closed:
                return
            for lane in called - self._lanes.keys():
                self._lanes[lane] = LaneWorker(self._store, self._publisher.url, lane)
            for lane, worker in self._lanes.items():
                worker.tend(called=lane in called, is_idle=is_idle)
            if self._lanes[Lane.USUAL].child.is_alive:
                self._presence.show()

    def close(self) -> None:
        with self._turn:
            self._closed = True
        for worker in self._lanes.values():
            worker.close()
        self._presence.close()


def _sweep(store: Store, clock: ClockWatch) -> None:
    """After a step forwards, files that are still in use would look old."""
    if clock.step_s() <= 0:
        store.folders.sweep()
    clock.reset()


@contextmanager
def working(store: Store, publisher: Publisher) -> Iterator[None]:
    with closing(Workers(store, publisher)) as workers, ExitStack() as stack:
        stack.enter_context(repeating("reconciler", workers.reconcile, every_s=1))
        sweep = partial(_sweep, store, ClockWatch())
        stack.enter_context(repeating("sweeper", sweep, every_s=3600))
        rounds = Rounds(store)
        for channel in courier.channels(store.settings):
            step = partial(rounds.make, channel)
            stack.enter_context(repeating(f"courier for {channel}", step, ROUND_S))
        yield
