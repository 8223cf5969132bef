"""The service, whole or in parts: started in order, and stopped in the reverse."""

import fcntl
import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from threading import Thread
from typing import Literal

from calcarine_service.accounts.site_address import announced
from calcarine_service.errors import ServiceError
from calcarine_service.intake.accept import Intake
from calcarine_service.intake.watcher import Watcher
from calcarine_service.jobs.broker import Publisher
from calcarine_service.operation.doctor import warnings_at_start
from calcarine_service.operation.erasure.locks import without_erasure
from calcarine_service.operation.health import LOOK_EVERY_S, LossWatch, Presence
from calcarine_service.runtime.http import listen, serving, url_of
from calcarine_service.runtime.repeating import repeating
from calcarine_service.runtime.valkey import embedded_valkey
from calcarine_service.runtime.workers import working
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store, agreement, open_store
from calcarine_service.web.api.context import Context
from calcarine_service.web.app import create_app

Part = Literal["api", "watcher", "worker"]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunningService:
    url: str
    """Empty without the API."""
    store: Store
    api: Thread | None
    watch: LossWatch

    def check(self) -> None:
        self.watch.check()
        if self.api and not self.api.is_alive():
            raise ServiceError("The API stopped unexpectedly. Start the service again.")


@contextmanager
def running(settings: ServiceSettings, only: Part | None = None) -> Iterator[RunningService]:
    if only and not (settings.broker_url and settings.database_url):
        raise ServiceError(
            f"`calcarine {only}` needs broker_url and database_url, the same for every part. "
            "On one machine, `calcarine serve` needs neither."
        )
    with ExitStack() as stack:
        enter = stack.enter_context
        listener = enter(listen(settings.host, settings.port)) if only in (None, "api") else None
        store = enter(closing(open_store(settings)))
        enter(without_erasure(store.folders))
        agreement.check_files(store)
        if only is None:
            enter(sole_use(store))
        publisher = enter(
            closing(Publisher(store, settings.broker_url or enter(embedded_valkey())))
        )
        if only is None:
            publisher.check()
        for warning in warnings_at_start(store):
            log.warning(warning)
        intake = Intake(store, publisher)
        if only in (None, "worker"):
            enter(working(store, publisher))
        if only in (None, "watcher"):
            enter(_watching(intake))
        app = create_app(Context(settings, store, intake, publisher))
        api = enter(serving(app, listener)) if listener else None
        if listener:
            enter(announced(store, url_of(listener)))
        watch = LossWatch(store)
        enter(repeating("watch for loss", watch.look, LOOK_EVERY_S))
        yield RunningService(url_of(listener) if listener else "", store, api, watch)


@contextmanager
def sole_use(store: Store) -> Iterator[None]:
    folders = store.folders
    with (folders.store / "serve.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ServiceError(f"Calcarine is already running on {folders.store.parent}.") from None
        if store.settings.database_url is None:  # else other machines may be at work here
            folders.sweep(older_than_s=0)
        yield


@contextmanager
def _watching(intake: Intake) -> Iterator[None]:
    settings = intake.store.settings
    watcher, presence = Watcher(intake, settings), Presence(intake.store, "watcher")

    def poll() -> None:
        if watcher.is_due(now_s := time.monotonic()):
            watcher.poll(now_s)
        presence.show()

    with closing(presence), repeating("watcher", poll, min(1, settings.settle_s / 4)):
        yield
