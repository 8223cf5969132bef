"""Whether the database and the data folder belong together. It changes neither."""

from pathlib import Path

from sqlalchemy import Connection, inspect, select
from sqlalchemy.exc import DBAPIError

from calcarine_service.errors import ServiceError
from calcarine_service.store import Store, database
from calcarine_service.store.tables import AuditRow, ChainEnd, OriginalFile, Report, Study
from calcarine_service.store.trail import Line

_DAMAGED = ("SQLITE_CORRUPT", "SQLITE_NOTADB")


class Lost(ServiceError):
    """The database or the files are lost. Waiting will not bring them back."""


def has_tables(store: Store) -> bool:
    """It never opens a SQLite file that is missing or empty, since that would make a new one."""
    if _lack_of_file(store):
        return False
    try:
        with store.engine.connect() as connection:
            return inspect(connection).has_table(ChainEnd.__tablename__)
    except DBAPIError as error:
        message = f"Cannot open the database: {database.cause_of(error)}"
        is_damaged = getattr(error.orig, "sqlite_errorname", None) in _DAMAGED
        if is_damaged or isinstance(error.orig, database.FileGone):
            raise Lost(f"{message}. {way_back(store)}") from None
        raise ServiceError(message) from None


def check_database(store: Store) -> None:
    """Raise if the data folder has seen more than the database knows."""
    if store.folders.unfinished_restore.exists():
        raise Lost(
            f"A restore into {store.folders.store.parent} has not finished. Run it again. If it "
            "says that the service has been used, run `calcarine restore --accept-database`."
        )
    # The folder is read first: rows are committed before the files that are looked at here.
    last, reported, is_used = store.trail.last(), set[str](), False
    if last is None:
        reported = {path.name for path in store.folders.reports.glob("*/*/")}
        is_used = not store.trail.path.exists() and _has_other_work(store)
    cause: str | None
    if not has_tables(store):
        if not (last or reported or is_used):
            return
        cause = _lack_of_file(store) or "the database is empty"
    else:
        with store.engine.connect() as connection:
            if last:
                cause = _behind_trail(connection, last)
            else:
                cause = _behind_files(connection, reported, is_used)
    if cause:
        raise Lost(
            f"{store.folders.store.parent} holds a service's work, but {cause}. "
            f"Nothing was changed. {way_back(store)}"
        )


def check_files(store: Store) -> None:
    """Raise if the database names files, and a whole kind of them is gone."""
    originals, reports = store.folders.originals, store.folders.reports
    with store.reading() as session:
        has_originals = session.scalar(select(OriginalFile.id).limit(1))
        has_reports = session.scalar(select(Report.study_id).limit(1))
    gone = []
    if has_originals and not originals.is_dir():
        gone.append(str(originals))
    if has_reports and not _holds_a_file(reports):
        gone.append(str(reports))
    if gone:
        raise Lost(
            f"The database holds studies, but their files are gone from {' and '.join(gone)}. "
            "Check --data, and that its disk is mounted. If the files are lost, copy the folders "
            f"originals and reports from the last backup into {store.folders.store}. To go on "
            "without them, run `calcarine restore --accept-database`."
        )


def check_sound(store: Store) -> None:
    """Raise if the database's own file is damaged. This reads all of it."""
    if damage := database.damage_in(store.engine):
        raise Lost(f"The database is damaged ({damage}). {way_back(store)}")


def way_back(store: Store) -> str:
    data = store.folders.store.parent
    if store.settings.database_url:
        clear = "name a new, empty database"
    else:
        clear = f"move away any {store.folders.sqlite.name}"
    return (
        "Check --data and database_url, and put the right database back if you have it. If it is "
        f"lost, {clear} and run `calcarine restore BACKUP --data {data}`. With no better backup, "
        f"`calcarine restore --accept-database --data {data}` goes on with what there is."
    )


def _lack_of_file(store: Store) -> str | None:
    path = store.folders.sqlite
    if store.settings.database_url:
        return None
    if not path.exists():
        return f"its database {path} is missing"
    if path.stat().st_size == 0:
        return f"its database {path} is empty"
    return None


def _behind_trail(connection: Connection, last: Line) -> str | None:
    rows = connection.scalar(select(ChainEnd.rows))
    if rows == 0:
        return "the database is new and empty"
    if rows is not None and rows < last.row:
        return (
            f"the database is older than the files: its audit log ends at row {rows}, "
            f"and the folder has seen row {last.row}, of {last.at}"
        )
    # A row that is missing before the log's end is for `audit verify` to name.
    if connection.scalar(select(AuditRow.at).filter_by(id=last.row)) not in (None, last.at):
        return "the database is another service's"
    return None


def _behind_files(connection: Connection, reported: set[str], is_used: bool) -> str | None:
    """For a folder without a trail, such as that of an earlier release."""
    known = set(connection.scalars(select(Study.id)))
    if (reported or is_used) and not (known or connection.scalar(select(ChainEnd.rows))):
        return "the database is new and empty"
    if unknown := reported - known:
        return f"the database is older than the files: it lacks {len(unknown)} of their studies"
    return None


def _has_other_work(store: Store) -> bool:
    folders = store.folders
    return _holds_a_file(folders.originals) or any(folders.outbox.glob("*.pdf"))


def _holds_a_file(folder: Path) -> bool:
    return any(not path.is_dir() for path in folder.rglob("*"))
