"""Where things are in the data folder."""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, Self

from calcarine_service.errors import ServiceError
from calcarine_service.settings import ServiceSettings
from calcarine_service.store.tables import Report

ReportFormat = Literal["pdf", "json"]
_DAY_S = 86_400


@dataclass(frozen=True)
class Folders:
    inbox: Path
    outbox: Path
    rejected: Path
    store: Path
    keep_free_bytes: int

    @classmethod
    def of(cls, settings: ServiceSettings) -> Self:
        data = settings.data.resolve()
        inbox = (settings.inbox or data / "inbox").resolve()
        own = (data / "outbox", data / "rejected", data / "store")
        return cls(inbox, *own, settings.keep_free_mb * 10**6)

    @property
    def sqlite(self) -> Path:
        return self.store / "calcarine.sqlite"

    @property
    def scratch(self) -> Path:
        """Work in progress. On the store's disk, so that a file can be moved in whole."""
        return self.store / "scratch"

    @property
    def partial(self) -> Path:
        """Files that are being uploaded in chunks."""
        return self.store / "partial"

    @property
    def archives(self) -> Path:
        """Lists the folders that originals have been moved to."""
        return self.store / "archives.json"

    @property
    def erasure(self) -> Path:
        """It is there only while an erasure is unfinished."""
        return self.store / "erasure"

    @property
    def erasure_steps(self) -> Path:
        """While this is there, the files may not agree with the rows."""
        return self.erasure / "steps.json"

    @property
    def originals(self) -> Path:
        return self.store / "originals"

    @property
    def reports(self) -> Path:
        return self.store / "reports"

    @property
    def recovered(self) -> Path:
        """Files that a restored database does not know."""
        return self.store.with_name("recovered")

    @property
    def unfinished_restore(self) -> Path:
        return self.store / "unfinished-restore"

    def original(self, sha256: str) -> Path:
        return self.originals / sha256[:2] / sha256

    def reports_of(self, study_id: str) -> Path:
        return self.reports / study_id[:2] / study_id

    def report(self, report: Report, kind: ReportFormat) -> Path:
        return self.reports_of(report.study_id) / f"{report.version}.{report.revision}.{kind}"

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        with TemporaryDirectory(dir=self.scratch, ignore_cleanup_errors=True) as folder:
            yield Path(folder)

    def create(self) -> None:
        self._refuse_overlap()
        try:
            self.store.mkdir(mode=0o700, parents=True, exist_ok=True)
            for folder in (self.inbox, self.outbox, self.rejected, self.scratch, self.partial):
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ServiceError(f"Cannot make {error.filename}: {error.strerror}.") from None

    def check_room(self, size_bytes: int) -> None:
        """Intake stops before the disk is full, so that what was accepted can still be reported."""
        free = shutil.disk_usage(self.store).free
        if free - size_bytes < self.keep_free_bytes:
            raise OSError(
                errno.ENOSPC,
                f"the service's disk is full ({free // 10**6:,} MB are left, "
                f"and {self.keep_free_bytes // 10**6:,} MB are kept free)",
            )

    def sweep(self, older_than_s: float = 2 * _DAY_S) -> None:
        """Remove what killed processes and abandoned uploads have left."""
        left = [*self.scratch.iterdir(), *self.outbox.glob(".*.part")]
        ages = dict.fromkeys(left, older_than_s) | dict.fromkeys(
            self.partial.iterdir(), 30 * _DAY_S
        )
        for path, age_s in ages.items():
            with suppress(OSError):
                if time.time() - path.stat().st_mtime >= age_s:
                    shutil.rmtree(path) if path.is_dir() else path.unlink()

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
