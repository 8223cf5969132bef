"""What the service keeps: rows in a database, and files in the data folder.

The command line reads `roles` to show its help, so importing this package loads no database.
"""

from __future__ import annotations

from contextlib import AbstractContextManager, ExitStack
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

    from calcarine_service.settings import ServiceSettings


class Store:
    def __init__(self, settings: ServiceSettings, *, pooled: bool = True) -> None:
        """A process that forks asks for no pool, so that its children share no connection."""
        from sqlalchemy.orm import sessionmaker

        from calcarine_service.store import database
        from calcarine_service.store.folders import Folders
        from calcarine_service.store.trail import Trail

        self.settings = settings
        self.folders = Folders.of(settings)
        url = database.url_of(settings.database_url, self.folders.sqlite)
        self.engine = database.connect(url, pooled=pooled)
        if settings.database_url is None:
            database.hold_to_file(self.engine, self.folders.sqlite)
        self._readers = sessionmaker(self.engine, expire_on_commit=False)
        self._writers = sessionmaker(database.for_writing(self.engine), expire_on_commit=False)
        self.trail = Trail(self.folders.store)
        self.trail.follow(self._writers)

    def reading(self) -> AbstractContextManager[Session]:
        return self._readers()

    def writing(self) -> AbstractContextManager[Session]:
        """One transaction, committed when the block ends without an error."""
        return self._writers.begin()

    def prepare(self) -> None:
        """Make any folder or database that is missing, and bring the tables up to date."""
        from calcarine_service.store import database

        self.folders.create()
        if self.settings.database_url is None and not self.folders.sqlite.exists():
            self.folders.sqlite.touch(0o644)
        database.migrate(self.engine)

    def close(self) -> None:
        self.engine.dispose()


def open_store(settings: ServiceSettings) -> Store:
    """The store, ready for use. A database that knows less than the data folder is refused."""
    from calcarine_service.store.agreement import check_database
    from calcarine_service.store.catch_up import catch_up

    with ExitStack() as on_failure:
        store = Store(settings)
        on_failure.callback(store.close)
        check_database(store)
        store.prepare()
        catch_up(store)
        with store.reading() as session:
            store.trail.catch_up(session)
        on_failure.pop_all()
    return store
