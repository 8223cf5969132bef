"""Moving old recordings to another disk.

A file is copied, flushed and checked before a link takes its place in one step. So the store can
be read at every moment, and the service can go on running.
"""

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from sqlalchemy import select

from calcarine.fileio.files import sha256_of, write_whole
from calcarine_service.errors import ServiceError
from calcarine_service.operation.erasure.locks import without_erasure
from calcarine_service.store import Store, archives
from calcarine_service.store.folders import Folders, flush
from calcarine_service.store.tables import Arrival, FileKind, OriginalFile, now

_MARK_TEXT = b"Calcarine keeps original recordings here. Do not move, rename or change anything.\n"


@dataclass
class Moved:
    files: int = 0
    size_bytes: int = 0
    faults: list[str] = field(default_factory=list)
    """Files that are missing or changed, and so were not moved."""
    is_same_disk: bool = False
    """Most often the archive's disk is not mounted."""


def move_old(store: Store, to: Path, older_than: timedelta) -> Moved:
    """Move each recording that has neither arrived nor got new details for that long."""
    folders, archive, moved = store.folders, to.resolve(), Moved()
    with without_erasure(folders), _one_at_a_time(folders):
        try:
            _prepare(folders, archive)
            moved.is_same_disk = archive.stat().st_dev == folders.store.stat().st_dev
            for sha256 in _old_recordings(store, older_than):
                _move(folders, archive, sha256, moved)
        except OSError as error:
            raise ServiceError(
                f"Cannot move recordings to {archive}: {error.strerror}. Files moved before that: "
                f"{moved.files}. Nothing is lost, and the same command goes on from there."
            ) from None
    return moved


@contextmanager
def _one_at_a_time(folders: Folders) -> Iterator[None]:
    with (folders.store / "archive.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ServiceError("Another `calcarine archive` is running.") from None
        yield


def _prepare(folders: Folders, archive: Path) -> None:
    for own in (folders.store.parent, folders.inbox, folders.outbox.resolve()):
        if archive.is_relative_to(own) or own.is_relative_to(archive):
            raise ServiceError(f"{archive} overlaps {own}. Give the archive a folder of its own.")
    if not archives.is_connected(archive):
        if archive in archives.known(folders):
            raise ServiceError(f"The archive {archive} is not there. Connect its disk.")
        archive.mkdir(mode=0o700, exist_ok=True)
        write_whole(archive / archives.MARK, _MARK_TEXT)
        flush(archive, archive.parent)
    archives.remember(folders, archive)


def _old_recordings(store: Store, older_than: timedelta) -> list[str]:
    """Details stay: they are small, and say whose the next recording is."""
    is_recorded = OriginalFile.kind.in_([kind for kind in FileKind if kind.is_recorded])
    is_recent = Arrival.created_at > now() - older_than
    staying = select(OriginalFile.sha256).join(Arrival).where(is_recent | ~is_recorded)
    with store.reading() as session:
        return sorted(session.scalars(select(OriginalFile.sha256).except_(staying)))


def _move(folders: Folders, archive: Path, sha256: str, moved: Moved) -> None:
    original = folders.original(sha256)
    if original.is_symlink():
        return
    if not original.exists() or sha256_of(original) != sha256:
        moved.faults.append(f"{original} is missing or changed.")
        return
    copy = _checked_copy(original, archive, sha256)
    with folders.workspace() as workspace:
        (workspace / sha256).symlink_to(copy)
        (workspace / sha256).replace(original)
    flush(original.parent)
    moved.files += 1
    moved.size_bytes += copy.stat().st_size


def _checked_copy(original: Path, archive: Path, sha256: str) -> Path:
    draft, copy = archives.draft_in(archive, sha256), archives.place_in(archive, sha256)
    copy.parent.mkdir(mode=0o700, exist_ok=True)
    draft.unlink(missing_ok=True)
    try:
        shutil.copyfile(original, draft)
        flush(draft)
        _forget_cached(draft)
        if sha256_of(draft) != sha256:
            raise ServiceError(f"A copy in {archive} differs from its original. Check that disk.")
        draft.chmod(0o444)
        draft.replace(copy)
    finally:
        draft.unlink(missing_ok=True)
    flush(copy.parent, archive)
    return copy


def _forget_cached(path: Path) -> None:
    """So that what is read next comes from the disk, and not from the memory it was written to."""
    if hasattr(os, "posix_fadvise"):
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
