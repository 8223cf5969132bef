"""What the service keeps: rows in a database, and files in the data folder.

The command line reads `roles` to show its help, so importing this package loads no database.
"""

from __future__ import annotations

from contextlib import AbstractContextManager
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

        self.settings = settings
        self.folders = Folders.of(settings)
        url = database.url_of(settings.database_url, self.folders.sqlite)
        self.engine = database.connect(url, pooled=pooled)
        self._readers = sessionmaker(self.engine, expire_on_commit=False)
        self._writers = sessionmaker(database.for_writing(self.engine), expire_on_commit=False)

    def reading(self) -> AbstractContextManager[Session]:
        return self._readers()

    def writing(self) -> AbstractContextManager[Session]:
        """One transaction, committed when the block ends without an error."""
        return self._writers.begin()

    def close(self) -> None:
        self.engine.dispose()


def open_store(settings: ServiceSettings) -> Store:
    """The store, with its folders made and its tables brought up to date."""
    from calcarine_service.store import database
    from calcarine_service.store.catch_up import catch_up

    store = Store(settings)
    store.folders.create()
    database.migrate(store.engine)
    catch_up(store)
    return store
