"""Steps of the time of day, and the waits that the database keeps by it.

After a step those waits begin again. That is safe however many machines do it, where moving each
wait by the size of the step would not be.
"""

import logging
import time
from datetime import datetime, timedelta

from sqlalchemy import select, update

from calcarine_service.delivery import courier
from calcarine_service.store import Store
from calcarine_service.store.tables import Delivery, DeliveryState, Study, now

# A time server mends less than this by slewing, and no wait is harmed by so little.
_LEAST_STEP_S = 2

log = logging.getLogger(__name__)


class ClockWatch:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.at, self._at_s = now(), time.monotonic()

    def step_s(self) -> float:
        """How far the time of day has stepped since the last reset."""
        step_s = (now() - self.at).total_seconds() - (time.monotonic() - self._at_s)
        if abs(step_s) < _LEAST_STEP_S:
            return 0
        return step_s


class Waits:
    """A delivery's pause, a courier's hold on it, and a study's wait for its details' recording."""

    def __init__(self, store: Store) -> None:
        self._store, self._clock = store, ClockWatch()
        self._has_started = False

    def keep_true(self) -> None:
        """Call this before anything is judged to be due."""
        if step_s := self._clock.step_s():
            log.warning("The clock has stepped by %+.0f s. Waits begin again.", step_s)
        # It may also have gone back while the service was stopped.
        if step_s or not self._has_started:
            self._begin_again(min(self._clock.at, now()), lengthen=step_s > 0)
        self._has_started = True
        self._clock.reset()

    def _begin_again(self, since: datetime, *, lengthen: bool) -> None:
        """Of the waits that end after `since`. Unless asked to `lengthen`, it only shortens."""
        settings = self._store.settings
        quiet_until = now() + timedelta(seconds=settings.details_ahead_s)
        quiet = update(Study).where(Study.quiet_until > since).values(quiet_until=quiet_until)
        if not lengthen:
            quiet = quiet.where(Study.quiet_until > quiet_until)
        is_open = (Delivery.state == DeliveryState.WAITING) | Delivery.taken
        deliveries = select(Delivery).where(is_open, Delivery.due_at > since).order_by(Delivery.id)
        with self._store.writing() as session:
            session.execute(quiet)
            for delivery in session.scalars(deliveries.with_for_update()).all():
                due_at = self._due_anew(delivery, session.get_one(Study, delivery.study_id))
                if lengthen or due_at < delivery.due_at:
                    delivery.due_at = due_at

    def _due_anew(self, delivery: Delivery, study: Study) -> datetime:
        if delivery.taken:
            return now() + timedelta(seconds=courier.hold_s(self._store.settings, delivery.channel))
        due_at = now() + timedelta(seconds=courier.pause_s(delivery.attempts))
        if study.quiet_until and not delivery.must_go:
            return max(due_at, study.quiet_until)
        return due_at
