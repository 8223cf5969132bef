"""Rewriting the database, since a row that is deleted stays readable in its files."""

import sqlite3
from contextlib import closing

from calcarine_service.errors import ServiceError
from calcarine_service.store import Store
from calcarine_service.store.tables import Base

_WAIT_S = 30
"""For a reader, such as a backup, to end."""
_AGAIN = "The database may still hold erased rows: {}. Run the same command again."


def compact(store: Store) -> None:
    if store.engine.dialect.name == "sqlite":
        _compact_sqlite(store)
        return
    with store.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        # ANALYZE, because the planner's statistics quote the commonest values.
        tables = ", ".join(f'"{name}"' for name in Base.metadata.tables)
        connection.exec_driver_sql(f"VACUUM (FULL, ANALYZE) {tables}")


def _compact_sqlite(store: Store) -> None:
    """On a connection of its own, since the store's begin a transaction for everything."""
    store.engine.dispose()
    try:
        with closing(sqlite3.connect(store.folders.sqlite, _WAIT_S)) as connection:
            connection.execute("VACUUM")
            is_busy, _, _ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    except sqlite3.OperationalError as error:
        raise ServiceError(_AGAIN.format(error)) from None
    if is_busy:
        raise ServiceError(_AGAIN.format("another program is reading it"))
