"""Connecting to SQLite or PostgreSQL, and bringing the tables up to date."""

import sqlite3
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from calcarine_service.errors import ServiceError

MIGRATIONS = Path(__file__).with_name("migrations")
_MIGRATION_LOCK = 0xCA1CA
# A machine that froze in mid-transaction must not keep its locks.
_POSTGRESQL = {"connect_timeout": 10, "options": "-c idle_in_transaction_session_timeout=60000"}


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
        connect_args={"timeout": 30} if is_sqlite else _POSTGRESQL,
        hide_parameters=True,  # they hold file names
        pool_pre_ping=not is_sqlite,
        poolclass=None if pooled else NullPool,
    )
    if is_sqlite:
        event.listen(engine, "connect", _prepare_sqlite)
        event.listen(engine, "begin", _begin_sqlite)
    return engine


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
        cause = str(error.orig).partition("\n")[0]
        raise ServiceError(f"Cannot open the database: {cause}") from None
    except CommandError as error:
        raise ServiceError(f"The database seems to be from a newer Calcarine: {error}") from None
