"""The couriers' rounds. They share one look at the database, so that each costs nothing idle."""

import threading
import time

from calcarine_service.delivery import courier
from calcarine_service.runtime.clock_steps import Waits
from calcarine_service.store import Store
from calcarine_service.store.tables import Channel

ROUND_S = 0.5


class Rounds:
    def __init__(self, store: Store) -> None:
        self._store, self._waits = store, Waits(store)
        self._turn = threading.Lock()
        self._due: set[Channel] = set()
        self._look_at_s = 0.0

    def make(self, channel: Channel) -> None:
        with self._turn:
            self._waits.keep_true()
            if (now_s := time.monotonic()) >= self._look_at_s:
                self._due, self._look_at_s = courier.due_channels(self._store), now_s + ROUND_S
            is_due = channel in self._due
        if is_due:
            courier.deliver_due(self._store, channel)
