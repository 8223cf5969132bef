"""Backups: every row at one moment, as a SQLite file, and the stored files that those rows name.

Stored files never change and are on the disk before their rows, so the service can go on running.
"""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Engine
from sqlalchemy.orm import Session

from calcarine import __version__
from calcarine.fileio.files import sha256_of, write_whole
from calcarine_service.errors import ServiceError
from calcarine_service.operation import copying
from calcarine_service.operation.copying import Contents, Copied
from calcarine_service.operation.stored_files import StoredFile
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store, agreement, audit
from calcarine_service.store.folders import Folders, flush
from calcarine_service.store.tables import now

FORMAT = 1
_ROWS, _MANIFEST = "rows.sqlite", "backup.json"


@dataclass(frozen=True)
class Backup:
    """A finished backup, whose rows are as they were written."""

    folder: Path
    rows_at: datetime | None
    data: Path | None
    """The data folder that it was made of. Releases up to 0.2.0 noted neither this nor the time."""

    @classmethod
    def at(cls, folder: Path) -> "Backup":
        try:
            manifest = json.loads((folder / _MANIFEST).read_bytes())
            is_newer = manifest["format"] > FORMAT
            is_whole = sha256_of(folder / _ROWS) == manifest["rows_sha256"]
            found = cls(folder, None, None)
            if "data" in manifest:
                rows_at = datetime.fromisoformat(manifest["rows_at"])
                found = cls(folder, rows_at, Path(manifest["data"]))
        except (OSError, ValueError, LookupError, TypeError):
            raise ServiceError(f"{folder} is not a finished Calcarine backup.") from None
        if is_newer:
            raise ServiceError("The backup was made by a newer Calcarine. Upgrade first.")
        if not is_whole:
            raise ServiceError(f"{folder / _ROWS} has been changed since the backup was made.")
        return found

    @contextmanager
    def rows(self, workspace: Path) -> Iterator[Engine]:
        """A copy, because an older backup's tables are first brought up to date."""
        with copying.snapshot(shutil.copyfile(self.folder / _ROWS, workspace / _ROWS)) as engine:
            yield engine


def refuse_nothing(settings: ServiceSettings) -> None:
    """Opening would make an empty database, and its backup could replace a good one."""
    with closing(Store(settings)) as store:
        agreement.check_database(store)
        if not agreement.has_tables(store):
            raise ServiceError(
                f"{settings.data} is not the folder of a Calcarine service: it has no database. "
                f"{agreement.way_back(store)}"
            )


def back_up(store: Store, folder: Path, since: Path | None = None) -> Copied:
    """Files that the backup `since` holds are shared with it by hard links."""
    agreement.check_sound(store)
    agreement.check_files(store)
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise ServiceError(f"{folder} is not empty. Each backup needs a folder of its own.")
    if folder.resolve().is_relative_to(store.folders.inbox):
        raise ServiceError("A backup cannot be made in the inbox.")
    if since:
        Backup.at(since)
    advice = "If the disk is full, make room and try again. Earlier backups are untouched."
    with copying.explained(f"No backup was made in {folder}", advice), _whole_or_nothing(folder):
        rows_at = now()
        with copying.snapshot(folder / _ROWS) as rows:
            copying.copy_rows(store.engine, rows)
            contents = Contents.of(rows, store.folders)
        # If the log could not be merged into the file, the file alone is not the whole.
        if (folder / f"{_ROWS}-wal").exists():
            raise ServiceError("Its rows could not be written whole")
        copied = _copy_files(contents, store.folders.store, folder, since)
        _finish(folder, rows_at, store.folders)
    return copied


def verify(folder: Path, folders: Folders) -> Copied:
    """Check a backup as a restore would read it. It is not written to."""
    backup = Backup.at(folder)
    with (
        copying.explained(f"{folder} could not be checked", "TMPDIR needs room for its rows."),
        TemporaryDirectory() as workspace,
        backup.rows(Path(workspace)) as rows,
        Session(rows) as session,
    ):
        contents = Contents.of(rows, folders)
        broken = audit.verify(session).fault
    if broken:
        raise ServiceError(f"The backup's audit log is broken: {broken}.")
    faults = [fault for file in contents.files if (fault := file.fault_in(folder))]
    return Copied(contents, faults, [])


@contextmanager
def _whole_or_nothing(folder: Path) -> Iterator[None]:
    """The folder was empty, so all that is in it is this backup's."""
    was_there = folder.exists()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        with suppress(OSError):
            for path in list(folder.iterdir()):
                if path.is_dir():
                    shutil.rmtree(path)
                else:
                    path.unlink()
            if not was_there:
                folder.rmdir()
        raise


def _copy_files(contents: Contents, store: Path, folder: Path, since: Path | None) -> Copied:
    new = [file for file in contents.files if not (since and _share(file, since, folder))]
    faults = [fault for file in new if (fault := copying.copy_file(file, store, folder))]
    for file in sorted(set(contents.files) - set(new), key=lambda file: file.path):
        # A link to an archive counts as there, so that its disk need not be.
        if not os.path.lexists(store / file.path):
            faults.append(f"{file.fault_in(store)} This backup has the copy from {since}.")
    contents.flush_in(folder)
    remarks = []
    if since:
        shared = len(contents.files) - len(new)
        remarks.append(f"Copied: {len(new)}. Shared with {since}: {shared}.")
        if not shared and any((since / file.path).exists() for file in new):
            remarks.append("To share files, both backups must be on one disk that has hard links.")
    return Copied(contents, faults, remarks)


def _share(file: StoredFile, earlier: Path, folder: Path) -> bool:
    """Link the earlier backup's copy if it is sound, so that damage is never handed on."""
    link = folder / file.path
    if file.fault_in(earlier):
        return False
    link.parent.mkdir(parents=True, exist_ok=True)
    try:
        link.hardlink_to(earlier / file.path)
    except OSError:  # another disk, a disk without links, or too many links to one file
        return False
    return True


def _finish(folder: Path, rows_at: datetime, folders: Folders) -> None:
    """The manifest comes last, so that a backup that was cut short is not taken for a whole one."""
    manifest = {
        "format": FORMAT,
        "calcarine": __version__,
        "made_at": now().isoformat(),
        "rows_at": rows_at.isoformat(),
        "data": str(folders.store.parent),
        "rows_sha256": sha256_of(folder / _ROWS),
    }
    write_whole(folder / _MANIFEST, json.dumps(manifest, indent=1).encode())
    flush(folder)
