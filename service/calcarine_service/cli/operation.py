"""`calcarine backup`, `restore` and `doctor`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calcarine_service.cli.options import Data, DatabaseUrl, LabSettings, opened_store
from calcarine_service.errors import ServiceError

if TYPE_CHECKING:
    from calcarine_service.operation.backup import Copied


def backup(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    data: Data = None,
    database_url: DatabaseUrl = None,
    file: LabSettings = None,
) -> None:
    """Copy the database and every stored file. The service can go on running."""
    from calcarine_service.operation.backup import back_up

    with opened_store(data, database_url, file, existing=True) as store:
        _tell(back_up(store, folder), f"backed up in {folder}")


def restore(
    folder: Annotated[Path, typer.Argument(help="Made by `calcarine backup`.")],
    data: Data = None,
    database_url: DatabaseUrl = None,
    file: LabSettings = None,
) -> None:
    """Fill a new data folder and database from a backup."""
    from calcarine_service.operation import backup
    from calcarine_service.runtime.service import sole_use

    with opened_store(data, database_url, file) as store, sole_use(store):
        _tell(backup.restore(folder, store), f"restored in {store.folders.store.parent}")


def _tell(copied: "Copied", done: str) -> None:
    print(f"Studies: {copied.studies}. Files: {copied.files}, {done}.", *copied.faults, sep="\n")
    if copied.faults:
        raise ServiceError(f"Files missing or changed: {len(copied.faults)}. The rest is whole.")


def doctor(data: Data = None, database_url: DatabaseUrl = None, file: LabSettings = None) -> None:
    """Check the settings, what they point at, and every stored file against its hash."""
    from calcarine_service.operation.doctor import examine

    count = 0
    with opened_store(data, database_url, file, existing=True) as store:
        print(f"ok     Settings, from {store.settings.settings or 'no file'}")
        for subject, faults, warnings in examine(store):
            state = "FAULT" if faults else "warn" if warnings else "ok"
            print(f"{state:6} {subject}", *faults, *warnings, sep="\n         ")
            count += len(faults)
    if count:
        raise ServiceError(f"Faults found: {count}.")
