"""Checking a service: its surroundings against its settings, and its files against their hashes."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from calcarine_service.errors import ServiceError, Undelivered
from calcarine_service.hospital import hl7, mail, modality_worklist, pacs
from calcarine_service.jobs import broker
from calcarine_service.operation.erasure.locks import UNFINISHED
from calcarine_service.operation.stored_files import stored_files
from calcarine_service.store import Store, audit, database


class Finding(NamedTuple):
    subject: str
    faults: Sequence[str] = ()
    warnings: Sequence[str] = ()
    """What works, but is less safe than it could be."""


def examine(store: Store) -> Iterator[Finding]:
    settings, folders = store.settings, store.folders
    yield _checked("Database", lambda: database.warnings_about(store.engine))
    own = (folders.inbox, folders.outbox, folders.rejected, folders.store)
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
    faults = (file.fault_in(folders.store) for file in files)
    yield Finding(f"{len(files)} stored files", list(filter(None, faults)))


def warnings_at_start(store: Store) -> list[str]:
    return [
        *database.warnings_about(store.engine),
        *broker.warnings_about(store.settings.broker_url or ""),
        *mail.warnings_about(store.settings),
    ]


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
