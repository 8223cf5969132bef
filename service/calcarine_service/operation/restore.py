"""Going back to a backup, or going on with a database that was put back by other means."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.fileio.files import write_whole
from calcarine_service.errors import ServiceError
from calcarine_service.operation import copying, losses, recovering
from calcarine_service.operation.backup import Backup
from calcarine_service.operation.copying import Contents, Copied
from calcarine_service.store import Store, agreement, database
from calcarine_service.store.folders import flush
from calcarine_service.store.tables import AuditRow, Study, now
from calcarine_service.store.trail import Line, Trail

_RESTORED_ELSEWHERE = "restored-elsewhere"
_ABOUT_OLD_FOLDER = (
    "The old data folder is {}. If that is only an old copy of it, and the service did more than "
    "is told here, also run `calcarine restore --accept-database`."
)


def restore(backup: Backup, store: Store, actor: str, old_data: Path | None = None) -> Copied:
    """The database must be new or missing. The data folder may be the one that lost it."""
    folders = store.folders
    old_store = _old_store(backup, store, old_data)
    _refuse_used(store)
    advice = "The backup is untouched. If the disk is full, make room and restore again."
    with copying.explained(f"Nothing was restored in {folders.store.parent}", advice):
        recovered = _begin(store)
        with folders.workspace() as workspace, backup.rows(workspace) as rows:
            contents = Contents.of(rows, folders)
            # In the copy, so that the rows never stand in the service without these changes.
            with Session(database.for_writing(rows)) as session, session.begin():
                since = None
                if old_data or not _may_have_moved_on(old_store):
                    since = losses.lines_since(session, old_store)
                end, told = losses.settle(session, since, backup.rows_at, actor)
            if since is not None:
                told.insert(0, _ABOUT_OLD_FOLDER.format(old_store.parent))
            with _taken_back_on_failure(contents, folders.store):
                faults = _copy_files(contents, backup.folder, folders.store)
                told += recovering.recover(folders.store, contents, folders, recovered)
                if old_store != folders.store and (since or old_data):
                    told += recovering.recover(old_store, contents, folders, recovered / "old")
                told += recovering.newer_in_outbox(contents, folders)
                copying.copy_rows(rows, store.engine)
    _finish(store, end)
    if since is not None and old_store != folders.store:
        _note_successor(old_store)
    return Copied(contents, faults, told)


def accept_database(store: Store, actor: str) -> Copied:
    """Do all that a restore does, for a database that is already in its place."""
    folders = store.folders
    if agreement.has_tables(store):
        agreement.check_sound(store)
    with copying.explained("The database was not accepted", "Mend that, and try again."):
        recovered = _begin(store)
        contents = Contents.of(store.engine, folders)
        told = recovering.recover(folders.store, contents, folders, recovered)
        told += recovering.newer_in_outbox(contents, folders)
        faults = [fault for file in contents.files if (fault := file.fault_in(folders.store))]
        with Session(database.for_writing(store.engine)) as session, session.begin():
            # A trail that ends with the database may have gone back with it, as in a disk's image.
            since = losses.lines_since(session, folders.store) or None
            end, losses_told = losses.settle(session, since, None, actor)
    _finish(store, end)
    return Copied(contents, faults, [*losses_told, *told])


def _old_store(backup: Backup, store: Store, old_data: Path | None) -> Path:
    """Where to look for what happened after the backup."""
    if old_data:
        if not (old_data / "store").is_dir():
            raise ServiceError(f"{old_data} is not the folder of a Calcarine service.")
        return old_data.resolve() / "store"
    if store.trail.last() or backup.data is None:
        return store.folders.store
    return backup.data / "store"


def _note_successor(old_store: Path) -> None:
    """Leave word in the old folder of where its trail ended when it was restored elsewhere."""
    with suppress(OSError):  # Its disk may be read-only by now.
        write_whole(old_store / _RESTORED_ELSEWHERE, json.dumps(Trail(old_store).last()).encode())


def _may_have_moved_on(old_store: Path) -> bool:
    """Whether it has seen nothing since it was restored elsewhere. Then the work went on there."""
    with suppress(OSError):
        noted = (old_store / _RESTORED_ELSEWHERE).read_text(encoding="utf-8")
        return noted == json.dumps(Trail(old_store).last())
    return False


def _refuse_used(store: Store) -> None:
    if agreement.has_tables(store):
        with store.reading() as session:
            is_used = session.scalar(select(AuditRow.id)) or session.scalar(select(Study.id))
        if is_used:
            raise ServiceError(
                "This service has been used, and a restore never overwrites a database. Restore "
                "into a new folder and database. To keep this folder, move away "
                f"{store.folders.sqlite}, or name a new PostgreSQL database."
            )


def _begin(store: Store) -> Path:
    """Bar the service from starting until `_finish`. Return the folder for what is recovered."""
    folders = store.folders
    folders.unfinished_restore.touch()
    flush(folders.store)
    folders.recovered.mkdir(mode=0o700, exist_ok=True)
    recovered = folders.recovered / f"{now():%Y%m%dT%H%M%S.%f}"
    log = folders.sqlite.with_name(f"{folders.sqlite.name}-wal")
    # SQLite would delete the lost database's log, which holds its last changes.
    if _holds_bytes(log) and not _holds_bytes(folders.sqlite):
        recovered.mkdir()
        log.replace(recovered / log.name)
    store.prepare()
    return recovered


def _holds_bytes(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _finish(store: Store, end: Line) -> None:
    folders = store.folders
    advice = "Mend that, and run `calcarine restore --accept-database`."
    with copying.explained("The rows are in place, but the restore is not finished", advice):
        _note_lost_files(store)
        store.trail.begin_anew(end)
        folders.unfinished_restore.unlink()
        flush(folders.store)
    with suppress(OSError):  # Only if nothing was recovered.
        folders.recovered.rmdir()


def _note_lost_files(store: Store) -> None:
    """Their loss has now been told, so it no longer keeps the service from starting."""
    folders = store.folders
    try:
        agreement.check_files(store)
    except agreement.Lost:
        for folder in (folders.originals, folders.reports):
            folder.mkdir(exist_ok=True)
        note = "Files of this store were lost. `calcarine doctor` names them.\n"
        (folders.reports / "lost.txt").write_text(note, encoding="utf-8")


def _copy_files(contents: Contents, backup: Path, store: Path) -> list[str]:
    """A sound file that the store still has is kept, whatever the state of the backup's copy."""
    lacking = [file for file in contents.files if file.fault_in(store)]
    faults = [fault for file in lacking if (fault := copying.copy_file(file, backup, store))]
    contents.flush_in(store)
    return faults


@contextmanager
def _taken_back_on_failure(contents: Contents, store: Path) -> Iterator[None]:
    """So that a restore that fills the disk does not leave it full."""
    paths = (store / file.path for file in contents.files)
    added = [path for path in paths if not os.path.lexists(path)]
    try:
        yield
    except Exception:
        for path in added:
            with suppress(OSError):
                path.unlink()
        raise
