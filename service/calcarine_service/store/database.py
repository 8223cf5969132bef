"""Connecting to SQLite or PostgreSQL, and bringing the tables up to date."""

import sqlite3
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Dialect, Engine, NullPool, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from calcarine_service.errors import ServiceError
from calcarine_service.settings import is_this_machine

MIGRATIONS = Path(__file__).with_name("migrations")
_MIGRATION_LOCK = 0xCA1CA
# A machine that froze in mid-transaction must not keep its locks.
_IDLE_SETTING, _LONGEST_IDLE_MS = "idle_in_transaction_session_timeout", 60_000
_CONNECT_TIMEOUT_S = "10"


class FileGone(Exception):
    """The SQLite file that this process opened is no longer at its path."""


def url_of(given: str | None, sqlite_file: Path) -> URL:
    if given is None:
        return URL.create("sqlite", database=str(sqlite_file))
    try:
        url = make_url(given)
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgres", "postgresql"):
        raise ServiceError("The database URL must look like postgresql://USER:PASSWORD@HOST/NAME.")
    return url.set(drivername="postgresql+psycopg")


def connect(url: URL, *, pooled: bool) -> Engine:
    is_sqlite = url.get_backend_name() == "sqlite"
    engine = create_engine(
        url,
        connect_args={"timeout": 30} if is_sqlite else _postgresql_arguments(url),
        hide_parameters=True,  # they hold file names
        pool_pre_ping=not is_sqlite,
        poolclass=None if pooled else NullPool,
    )
    if is_sqlite:
        event.listen(engine, "connect", _prepare_sqlite)
        event.listen(engine, "begin", _begin_sqlite)
    else:
        event.listen(engine, "begin", _begin_postgresql)
        if "options" in url.query:
            event.listen(engine, "do_connect", _connect_to_the_tables)
    return engine


def hold_to_file(engine: Engine, path: Path) -> None:
    """Refuse to go on once the SQLite file has been removed or replaced.

    An open connection would commit to a file that has no name, and a new one would make an empty
    database.
    """
    first: list[int] = []

    def check(*_: object) -> None:
        try:
            inode = path.stat().st_ino
        except FileNotFoundError:
            raise OperationalError(None, None, FileGone(f"{path} is missing")) from None
        if not first:
            first.append(inode)
        if inode != first[0]:
            raise OperationalError(None, None, FileGone(f"{path} has been replaced"))

    for moment in ("do_connect", "begin", "commit"):
        event.listen(engine, moment, check)


def cause_of(error: DBAPIError) -> str:
    """The driver's first line. Later ones can quote a row."""
    return str(error.orig).partition("\n")[0]


def damage_in(engine: Engine) -> str | None:
    """The first fault that SQLite finds in its own file. PostgreSQL has no such check."""
    if engine.dialect.name != "sqlite":
        return None
    try:
        with engine.connect() as connection:
            found = str(connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar())
    except DBAPIError as error:
        return cause_of(error)
    if found == "ok":
        return None
    return " ".join(found.split())


def warnings_about(engine: Engine) -> list[str]:
    if engine.dialect.name != "postgresql":
        return []
    with engine.connect() as connection:
        driver: Any = connection.connection.driver_connection
        host, options, encrypted = driver.info.host, driver.info.options, driver.pgconn.ssl_in_use
    found = []
    if not encrypted and not is_this_machine(host):
        found.append(
            f"The database on {host} is reached in plain text. To insist on TLS, add "
            "sslmode=verify-full and sslrootcert=FILE to database_url."
        )
    if "options" in engine.url.query and not options:
        found.append(
            "The options in database_url are not used, because they would hide Calcarine's "
            "tables. Take search_path out of them, or move the tables to that schema."
        )
    return found


def _postgresql_arguments(url: URL) -> dict[str, str | None]:
    """We add no start-up options to the URL's own, since PgBouncer refuses them."""
    given = url.normalized_query
    return {
        "connect_timeout": given.get("connect_timeout", [_CONNECT_TIMEOUT_S])[-1],
        # Given even when empty, so that a search_path in PGOPTIONS cannot hide the tables.
        "options": " ".join(given.get("options", [])),
        # A pooler may run the next transaction on a server connection that lacks the statement.
        "prepare_threshold": None,
    }


def _begin_postgresql(connection: Connection) -> None:
    """Limit how long the transaction may stand idle, unless the URL's options do.

    The limit is set for each transaction, since a pooler keeps nothing from one to the next.
    """
    driver: Any = connection.connection.driver_connection
    if _IDLE_SETTING not in driver.info.options.lower().replace("-", "_"):
        connection.exec_driver_sql(f"SET LOCAL {_IDLE_SETTING} = {_LONGEST_IDLE_MS}")


def _connect_to_the_tables(
    dialect: Dialect, _record: object, arguments: list[Any], keywords: dict[str, Any]
) -> Any:
    """Release 0.1.0 dropped the URL's options, so its tables may be off their search_path.

    To follow that path then would start an empty service beside the lab's studies.
    """
    for options in (keywords["options"], ""):
        connection: Any = dialect.connect(*arguments, **keywords | {"options": options})
        if connection.execute("SELECT to_regclass('original_files')").fetchone()[0]:
            connection.rollback()
            return connection
        connection.close()
    return None  # A new database, which SQLAlchemy now opens as the URL says.


def for_writing(engine: Engine) -> Engine:
    return engine.execution_options(writing=True)


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # `_begin_sqlite` opens transactions, not the driver
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")


def _begin_sqlite(connection: Connection) -> None:
    # A reader that turns writer fails at once if another has written; IMMEDIATE waits its turn.
    writing = connection.get_execution_options().get("writing")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")


def migrate(engine: Engine) -> None:
    from alembic import command  # here, because workers never need it
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    try:
        with for_writing(engine).begin() as connection:
            if engine.dialect.name == "postgresql":
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except DBAPIError as error:
        raise ServiceError(f"Cannot open the database: {cause_of(error)}") from None
    except CommandError as error:
        raise ServiceError(f"The database seems to be from a newer Calcarine: {error}") from None
