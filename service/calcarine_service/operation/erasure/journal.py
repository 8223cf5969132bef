"""What an erasure does to files, written down before its rows are committed.

The audit log tells whether that commit happened. If it did the steps are taken, as often as it
takes; if not they are dropped. The database is then rewritten, and only after that is it over.
"""

import hashlib
import json
import os
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import select

from calcarine.fileio.files import write_whole
from calcarine_service.errors import ServiceError
from calcarine_service.operation.erasure.compacting import compact
from calcarine_service.store import Store, archives
from calcarine_service.store.folders import Folders, flush
from calcarine_service.store.tables import AuditRow


@dataclass
class Steps:
    """Nothing happens to a file until the steps have been saved and finished."""

    writes: dict[Path, bytes] = field(default_factory=dict)
    removals: set[Path] = field(default_factory=set)
    folders: set[Path] = field(default_factory=set)
    """These are removed if they are left empty."""
    archives: set[Path] = field(default_factory=set)
    """These must be connected, or their files would seem to have gone already."""
    seen: dict[Path, list[int]] = field(default_factory=dict)
    """How the inbox's files were. A rig may put its next recording under the same name."""

    def touch(self, path: Path) -> bool:
        return path in self.removals or path in self.writes


def state_of(path: Path) -> list[int]:
    status = path.lstat()
    return [status.st_size, status.st_mtime_ns]


def save(folders: Folders, steps: Steps, patient_id: str, audit_sha256: str) -> None:
    """`audit_sha256` is that of a row which the erasure's transaction has added."""

    def placed(path: Path) -> str:
        """Within the data folder, so that a copy of that folder never acts on this one."""
        with suppress(ValueError):
            return str(path.relative_to(folders.store.parent))
        return str(path)

    folders.erasure.mkdir(exist_ok=True)
    for number, content in enumerate(steps.writes.values()):
        write_whole(folders.erasure / str(number), content)
    plain = {
        "audit_sha256": audit_sha256,
        "writes": [placed(path) for path in steps.writes],
        "removals": {
            placed(path): steps.seen.get(path) for path in steps.removals - steps.writes.keys()
        },
        "folders": [placed(path) for path in sorted(steps.folders, reverse=True)],
        "archives": [str(path) for path in steps.archives],
    }
    write_whole(_mark(folders, patient_id), b"")
    write_whole(folders.erasure_steps, json.dumps(plain).encode())
    flush(folders.erasure, folders.store)


def was_begun(store: Store, patient_id: str) -> bool:
    """Whether the erasure that is unfinished is of this patient."""
    return _mark(store.folders, patient_id).exists()


def finish(store: Store) -> list[str]:
    """Finish the erasure that has been saved, if any. Return what could not be removed."""
    folders, stuck = store.folders, []
    if not folders.erasure.exists():
        return []
    if folders.erasure_steps.exists():
        plain = json.loads(folders.erasure_steps.read_bytes())
        with store.reading() as session:
            added = select(AuditRow.id).filter_by(action="erased", sha256=plain["audit_sha256"])
            was_committed = session.scalar(added) is not None
        if was_committed:
            stuck = _take(folders, plain)
        folders.erasure_steps.unlink()
        flush(folders.erasure)
    compact(store)
    shutil.rmtree(folders.erasure)
    flush(folders.store)
    return stuck


def _mark(folders: Folders, patient_id: str) -> Path:
    return folders.erasure / hashlib.sha256(patient_id.casefold().encode()).hexdigest()


def _take(folders: Folders, plain: dict[str, Any]) -> list[str]:
    """Removals come first, since they make room."""
    data, stuck = folders.store.parent, []
    for archive in map(Path, plain["archives"]):
        if not archives.is_connected(archive):
            raise ServiceError(f"Connect the archive {archive}, and run the same command again.")
    for name, seen in plain["removals"].items():
        try:
            _remove(data / name, seen)
        except OSError as error:
            # A read-only inbox must not keep the service from starting.
            if not (data / name).is_relative_to(folders.inbox):
                raise
            stuck.append(f"{data / name} cannot be removed: {error.strerror}.")
    for number, name in enumerate(plain["writes"]):
        _write(data / name, (folders.erasure / str(number)).read_bytes())
    for name in plain["folders"]:
        with suppress(OSError):
            (data / name).rmdir()
    changed = (*plain["removals"], *plain["writes"], *plain["folders"])
    flush(*filter(os.path.isdir, {(data / name).parent for name in changed}))
    return stuck


def _remove(path: Path, seen: list[int] | None) -> None:
    with suppress(FileNotFoundError):
        if seen is None or state_of(path) == seen:
            path.unlink()


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, content)
    flush(path.parent.parent)
