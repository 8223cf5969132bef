"""Copying rows and stored files, to a backup or from one."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection, Engine, Integer, delete, func, insert, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from calcarine.fileio.files import replacing
from calcarine_service.errors import ServiceError
from calcarine_service.operation.stored_files import StoredFile, stored_files
from calcarine_service.store import database
from calcarine_service.store.folders import Folders, flush
from calcarine_service.store.tables import Base, Study


@dataclass(frozen=True)
class Contents:
    studies: int
    files: list[StoredFile]

    @classmethod
    def of(cls, rows: Engine, folders: Folders) -> "Contents":
        with Session(rows) as session:
            files = {file.path: file for file in stored_files(session, folders)}
            studies = session.scalar(select(func.count()).select_from(Study)) or 0
        return cls(studies, list(files.values()))

    def flush_in(self, target: Path) -> None:
        folders = {target / folder for file in self.files for folder in file.path.parents}
        flush(*filter(Path.exists, folders))


@dataclass(frozen=True)
class Copied:
    contents: Contents
    faults: list[str]
    """Files that are missing or changed. Everything else was copied."""
    remarks: list[str]


@contextmanager
def snapshot(path: Path) -> Iterator[Engine]:
    """The rows in a SQLite file, with its tables brought up to date."""
    engine = database.connect(database.url_of(None, path), pooled=False)
    try:
        database.migrate(engine)
        yield engine
    finally:
        engine.dispose()


@contextmanager
def explained(failure: str, advice: str) -> Iterator[None]:
    """Turn a failure of a disk or a database, most often a full disk, into a message."""
    try:
        yield
    except OSError as error:
        raise ServiceError(f"{failure}: {error.strerror or error}. {advice}") from None
    except DBAPIError as error:
        raise ServiceError(f"{failure}: {database.cause_of(error)}. {advice}") from None
    except ServiceError as error:
        raise ServiceError(f"{failure}. {str(error).rstrip('.')}. {advice}") from None


def copy_rows(source: Engine, target: Engine) -> None:
    """All rows as they are at one moment, in one transaction."""
    if source.dialect.name == "postgresql":
        source = source.execution_options(isolation_level="REPEATABLE READ")
    with source.begin() as reader, database.for_writing(target).begin() as writer:
        for name in ("chain_end", "parts"):  # what an unused service holds
            writer.execute(delete(Base.metadata.tables[name]))
        for table in Base.metadata.sorted_tables:
            if table.name != "parts":
                found = reader.execute(select(table).execution_options(yield_per=1000))
                for rows in found.mappings().partitions():
                    writer.execute(insert(table), [dict(row) for row in rows])
        if target.dialect.name == "postgresql":
            _advance_counters(writer)


def _advance_counters(connection: Connection) -> None:
    for table in Base.metadata.sorted_tables:
        if "id" in table.c and isinstance(table.c.id.type, Integer):
            counter = func.pg_get_serial_sequence(table.name, "id")
            connection.execute(select(func.setval(counter, func.max(table.c.id))))


def copy_file(file: StoredFile, source: Path, target: Path) -> str | None:
    """Return its fault, if it is missing or changed."""
    if not (source / file.path).exists():
        return file.fault_in(source)
    (target / file.path).parent.mkdir(parents=True, exist_ok=True)
    # Through a new file, since the old one may be linked into another backup.
    with replacing(target / file.path) as draft:
        shutil.copyfile(source / file.path, draft)
    shutil.copymode(source / file.path, target / file.path)
    return file.fault_in(target)
