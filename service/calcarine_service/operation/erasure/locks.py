"""An erasure works alone, so that no job, delivery or upload can bring back what it removes."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager

from calcarine_service.errors import ServiceError
from calcarine_service.operation.health import parts_alive
from calcarine_service.store import Store
from calcarine_service.store.folders import Folders

UNFINISHED = "An erasure was cut short. Run the same `calcarine erase` again to finish it."
_RUNNING = (
    "Calcarine is running on {data}. Stop every part of it, and let any `calcarine archive` or "
    "`erase` end. Then erase, and start it again."
)


@contextmanager
def without_erasure(folders: Folders) -> Iterator[None]:
    """For whatever writes the store's files. Any number can hold this at once."""
    with _locked(folders, fcntl.LOCK_SH, "A patient is being erased. Try again afterwards."):
        if folders.erasure_steps.exists():
            raise ServiceError(UNFINISHED)
        yield


@contextmanager
def alone(store: Store) -> Iterator[None]:
    refusal = _RUNNING.format(data=store.folders.store.parent)
    with _locked(store.folders, fcntl.LOCK_EX, refusal):
        if store.settings.database_url:  # A shared volume may not pass locks between machines.
            with store.reading() as session:
                if any(parts_alive(session, store.settings.lease_s).values()):
                    raise ServiceError(f"{refusal} A part that was killed counts for a minute.")
        yield


@contextmanager
def _locked(folders: Folders, kind: int, refusal: str) -> Iterator[None]:
    with (folders.store / "erase.lock").open("a+") as lock:
        try:
            fcntl.flock(lock, kind | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ServiceError(refusal) from None
        yield
