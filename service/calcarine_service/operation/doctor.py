"""Checking a service: its surroundings against its settings, and its files against their hashes."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from sqlalchemy import func, select

from calcarine_service.errors import ServiceError, Undelivered
from calcarine_service.hospital import hl7, mail, modality_worklist, pacs
from calcarine_service.jobs import broker
from calcarine_service.operation.erasure.locks import UNFINISHED
from calcarine_service.operation.stored_files import stored_files
from calcarine_service.store import Store, agreement, audit, database
from calcarine_service.store.tables import Delivery, DeliveryState, Token, Wait


class Finding(NamedTuple):
    subject: str
    faults: Sequence[str] = ()
    warnings: Sequence[str] = ()
    """What works, but is less safe than it could be."""


def examine(store: Store) -> Iterator[Finding]:
    settings, folders = store.settings, store.folders
    of_database = _checked("Database", lambda: _check_database(store))
    yield of_database
    if of_database.faults:
        return
    own = (folders.inbox, folders.outbox, folders.rejected, folders.store, store.trail.path)
    barred = [path for path in own if not os.access(path, os.W_OK)]
    yield Finding("Folders", [f"{path} cannot be written." for path in barred])
    if folders.erasure.exists():
        yield Finding("Erasure", [UNFINISHED])
    yield _checked("Disk", lambda: folders.check_room(0))
    if settings.broker_url:
        yield _checked("Broker", lambda: _check_broker(store, str(settings.broker_url)))
    if settings.pacs_host:
        yield _checked("PACS", lambda: pacs.check(settings))
    if settings.worklist_host:
        yield _checked("Worklist", lambda: modality_worklist.check(settings))
    if settings.hl7_host:
        yield _checked("Record system", lambda: hl7.check(settings))
    if settings.smtp_url:
        yield _checked("Mail server", lambda: mail.check(settings))
    with store.reading() as session:
        fault = audit.verify(session).fault
        files = list(stored_files(session, folders))
    yield Finding("Audit log", [f"It is broken: {fault}."] if fault else [])
    if (of_store := _checked("Store", lambda: agreement.check_files(store))).faults:
        yield of_store
    if left := _left_by_restore(store):
        yield Finding("After the restore", warnings=left)
    faults = (file.fault_in(folders.store) for file in files)
    yield Finding(f"{len(files)} stored files", list(filter(None, faults)))


def warnings_at_start(store: Store) -> list[str]:
    return [
        *database.warnings_about(store.engine),
        *broker.warnings_about(store.settings.broker_url or ""),
        *mail.warnings_about(store.settings),
    ]


def _left_by_restore(store: Store) -> list[str]:
    """What still waits for a person."""
    suspended = select(func.count(Token.id)).filter_by(suspended=True, revoked_at=None)
    held = select(func.count(Delivery.id)).filter_by(
        state=DeliveryState.WAITING, waits_for=Wait.RESTORE
    )
    found = []
    with store.reading() as session:
        if count := session.scalar(suspended):
            found.append(f"Suspended tokens: {count}. Confirm or revoke each; see `token list`.")
        if count := session.scalar(held):
            found.append(f"Deliveries that wait for a person on the site's Queue: {count}.")
    if store.folders.recovered.exists():
        found.append(
            f"{store.folders.recovered} holds files that the database lacks. No backup covers "
            "them. Take what is needed, and remove the folder."
        )
    return found


def _check_database(store: Store) -> list[str]:
    agreement.check_sound(store)
    return database.warnings_about(store.engine)


def _check_broker(store: Store, url: str) -> list[str]:
    with closing(broker.Publisher(store, url)) as publisher:
        publisher.check()
    return broker.warnings_about(url)


def _checked(subject: str, check: Callable[[], list[str] | None]) -> Finding:
    """A check raises its fault, and may return warnings."""
    try:
        return Finding(subject, warnings=check() or ())
    except (ServiceError, Undelivered, OSError) as error:
        return Finding(subject, [str(getattr(error, "strerror", None) or error)])
