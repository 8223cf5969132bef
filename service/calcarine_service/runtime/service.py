"""The whole service: started in order, and stopped in the reverse."""

import fcntl
import logging
import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass
from threading import Thread

from sqlalchemy.exc import DBAPIError

from calcarine_service import outcomes
from calcarine_service.api.app import create_app
from calcarine_service.api.context import Context
from calcarine_service.broker import Publisher
from calcarine_service.errors import ServiceError
from calcarine_service.intake.accept import Intake
from calcarine_service.intake.watcher import Watcher
from calcarine_service.runtime.children import Child, tethered
from calcarine_service.runtime.threads import listen, repeating, serving, url_of
from calcarine_service.runtime.valkey import embedded_valkey
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store, open_store
from calcarine_service.store.folders import Folders

# Studies run side by side, one to a core, so threads within each would only compete.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunningService:
    url: str
    store: Store
    children: dict[str, Child]
    api: Thread

    def check(self) -> None:
        """Raise if a part has died: half a service would take recordings and report on none."""
        dead = [name for name, child in self.children.items() if child.poll() is not None]
        if dead or not self.api.is_alive():
            raise ServiceError(
                f"The {dead[0] if dead else 'API'} stopped unexpectedly. "
                "Start the service again: unfinished studies will then be taken up."
            )


@contextmanager
def running(settings: ServiceSettings) -> Iterator[RunningService]:
    with ExitStack() as stack:
        listener = stack.enter_context(listen(settings.host, settings.port))
        store = stack.enter_context(_sole_use_of_store(settings))
        children = {}
        if (broker_url := settings.broker_url) is None:
            broker_url, children["broker"] = stack.enter_context(embedded_valkey())
        publisher = stack.enter_context(closing(Publisher(store, broker_url)))
        publisher.check()
        children["worker"] = stack.enter_context(_worker(settings, broker_url))
        stack.enter_context(repeating("publisher", publisher.publish_waiting, every_s=1))
        intake = Intake(store, publisher)
        stack.enter_context(_watching(Watcher(intake, settings), settings))
        api = stack.enter_context(serving(create_app(Context(settings, store, intake)), listener))
        yield RunningService(url_of(listener), store, children, api)


@contextmanager
def _sole_use_of_store(settings: ServiceSettings) -> Iterator[Store]:
    """Recovery takes every running job for abandoned, which holds only if we are alone."""
    with closing(open_store(settings)) as store, _locked(store.folders):
        outcomes.recover(store)
        for leftover in store.folders.scratch.iterdir():
            shutil.rmtree(leftover, ignore_errors=True)
        try:
            yield store
        finally:
            try:
                outcomes.suspend(store)
            except DBAPIError:
                log.warning("The database does not answer. The next start takes up running jobs.")


@contextmanager
def _locked(folders: Folders) -> Iterator[None]:
    with (folders.store / "serve.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ServiceError(f"Calcarine is already running on {folders.store.parent}.") from None
        yield


def _worker(settings: ServiceSettings, broker_url: str) -> AbstractContextManager[Child]:
    # Through the environment, because every user can read a command line and its passwords.
    env = {
        **os.environ,
        **dict.fromkeys(_THREAD_LIMITS, "1"),
        "CALCARINE_DATA": str(settings.data.resolve()),
        "CALCARINE_WORKERS": str(settings.workers),
        "CALCARINE_BROKER_URL": broker_url,
        "CALCARINE_DATABASE_URL": settings.database_url or "",
    }
    level = str(log.getEffectiveLevel())
    return tethered([sys.executable, "-P", "-m", "calcarine_workers", level], env)


def _watching(watcher: Watcher, settings: ServiceSettings) -> AbstractContextManager[None]:
    every_s = min(1, settings.settle_s / 4)
    return repeating("watcher", lambda: watcher.poll(time.monotonic()), every_s)
