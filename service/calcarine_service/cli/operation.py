"""`calcarine backup`, `restore` and `doctor`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calcarine_service.accounts.caller import console_actor
from calcarine_service.cli.options import Data, DatabaseUrl, LabSettings, opened_store
from calcarine_service.errors import ServiceError

if TYPE_CHECKING:
    from calcarine_service.operation.copying import Copied


def backup(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    since: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="An earlier backup. Only files that it lacks are copied."),
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Make no backup, but check the one in the folder.")
    ] = False,
    data: Data = None,
    database_url: DatabaseUrl = None,
    file: LabSettings = None,
) -> None:
    """Copy the database and every stored file. The service can go on running."""
    from calcarine_service.operation import backup
    from calcarine_service.settings import load_settings
    from calcarine_service.store import open_store
    from calcarine_service.store.folders import Folders

    settings = load_settings(data=data, database_url=database_url, settings=file)
    if verify and since:
        raise ServiceError("--verify checks one backup by itself. Leave out --since.")
    if verify:
        _tell(backup.verify(folder, Folders.of(settings)), f"checked in {folder}")
        return
    backup.refuse_nothing(settings)
    with closing(open_store(settings)) as store:
        _tell(backup.back_up(store, folder, since), f"backed up in {folder}")


def restore(
    folder: Annotated[Path | None, typer.Argument(help="Made by `calcarine backup`.")] = None,
    old_data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="What is left of the old data folder. It tells what was lost.",
            show_default="where it was",
        ),
    ] = None,
    accept_database: Annotated[
        bool,
        typer.Option(
            "--accept-database", help="Use no backup: go on with the database that is in place."
        ),
    ] = False,
    data: Data = None,
    database_url: DatabaseUrl = None,
    file: LabSettings = None,
) -> None:
    """Fill a new database from a backup, and say what was lost."""
    from calcarine_service.operation import restore
    from calcarine_service.operation.backup import Backup
    from calcarine_service.runtime.service import sole_use
    from calcarine_service.settings import load_settings
    from calcarine_service.store import Store

    settings = load_settings(data=data, database_url=database_url, settings=file)
    if accept_database == (folder is not None) or (accept_database and old_data):
        raise typer.BadParameter("Name a backup's folder, or else give --accept-database alone.")
    if accept_database and not settings.data.is_dir():
        raise ServiceError(
            f"{settings.data} is not the folder of a Calcarine service. Give --data."
        )
    source = Backup.at(folder) if folder else None
    with closing(Store(settings)) as store:
        store.folders.create()
        with sole_use(store):
            if source:
                done, verb = restore.restore(source, store, console_actor(), old_data), "restored"
            else:
                done, verb = restore.accept_database(store, console_actor()), "accepted"
    _tell(done, f"{verb} in {store.folders.store.parent}")


def _tell(copied: "Copied", done: str) -> None:
    counts = f"Studies: {copied.contents.studies}. Files: {len(copied.contents.files)}, {done}."
    print(counts, *copied.remarks, *copied.faults, sep="\n")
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
