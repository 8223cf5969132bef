"""Where things are in the data folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, Self

from calcarine_service.errors import ServiceError
from calcarine_service.settings import ServiceSettings

ReportFormat = Literal["pdf", "json"]


@dataclass(frozen=True)
class Folders:
    inbox: Path
    outbox: Path
    rejected: Path
    store: Path

    @classmethod
    def of(cls, settings: ServiceSettings) -> Self:
        data = settings.data.resolve()
        inbox = (settings.inbox or data / "inbox").resolve()
        return cls(inbox, data / "outbox", data / "rejected", data / "store")

    @property
    def sqlite(self) -> Path:
        return self.store / "calcarine.sqlite"

    @property
    def scratch(self) -> Path:
        """Work in progress. On the store's disk, so that a file can be moved in whole."""
        return self.store / "scratch"

    def original(self, sha256: str) -> Path:
        return self.store / "originals" / sha256[:2] / sha256

    def report(self, study_id: str, version: int, kind: ReportFormat) -> Path:
        return self.store / "reports" / study_id / f"{version}.{kind}"

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        with TemporaryDirectory(dir=self.scratch, ignore_cleanup_errors=True) as folder:
            yield Path(folder)

    def create(self) -> None:
        self._refuse_overlap()
        try:
            self.store.mkdir(mode=0o700, parents=True, exist_ok=True)
            for folder in (self.inbox, self.outbox, self.rejected, self.scratch):
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ServiceError(f"Cannot make {error.filename}: {error.strerror}.") from None

    def _refuse_overlap(self) -> None:
        # The watcher removes what it takes, so it must never see the service's own files.
        for own in (self.outbox.resolve(), self.rejected.resolve(), self.store.resolve()):
            if own.is_relative_to(self.inbox) or self.inbox.is_relative_to(own):
                raise ServiceError(
                    f"The inbox {self.inbox} overlaps {own}. Give the inbox a folder of its own."
                )


def flush(*paths: Path) -> None:
    """Force files' content, or folders' lists of names, to the disk."""
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
