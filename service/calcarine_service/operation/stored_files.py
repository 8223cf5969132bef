"""The files that the database says the store holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.fileio.files import sha256_of
from calcarine_service.store import archives
from calcarine_service.store.folders import Folders
from calcarine_service.store.reports import hashes_of
from calcarine_service.store.tables import Arrival, OriginalFile, Report


@dataclass(frozen=True)
class StoredFile:
    path: Path
    """Within the store."""
    sha256: str
    study_id: str

    def fault_in(self, store: Path) -> str | None:
        try:
            cause = None if sha256_of(store / self.path) == self.sha256 else "it has been changed"
        except OSError as error:
            cause = error.strerror
            if archive := archives.archive_of(store / self.path):
                cause = archives.ArchiveAway(archive).strerror
        return f"Study {self.study_id}, {self.path}: {cause}." if cause else None


def stored_files(session: Session, folders: Folders) -> Iterator[StoredFile]:
    originals = select(OriginalFile.sha256, Arrival.study_id).join(Arrival).distinct()
    for sha256, study_id in session.execute(originals).all():
        yield StoredFile(folders.original(sha256).relative_to(folders.store), sha256, study_id)
    for report in session.scalars(select(Report)).all():
        for kind, sha256 in hashes_of(report).items():
            path = folders.report(report, kind)
            yield StoredFile(path.relative_to(folders.store), sha256, report.study_id)
