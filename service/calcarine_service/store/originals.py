"""Original files, kept read-only under their hashes."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from calcarine.fileio.files import sha256_of
from calcarine_service.store.folders import Folders, flush
from calcarine_service.store.names import safe_file_name
from calcarine_service.store.tables import FileKind, OriginalFile


@dataclass(frozen=True)
class KeptFile:
    """A file whose content is safely in the store."""

    kind: FileKind
    name: str
    sha256: str
    size_bytes: int

    @classmethod
    def of(cls, row: OriginalFile) -> Self:
        return cls(row.kind, row.name, row.sha256, row.size_bytes)


def keep_by_moving(folders: Folders, path: Path, kind: FileKind) -> KeptFile:
    """Move a file from the scratch folder into the store, and flush it to the disk."""
    kept = KeptFile(kind, safe_file_name(path.name), sha256_of(path), path.stat().st_size)
    target = folders.original(kept.sha256)
    target.parent.mkdir(parents=True, exist_ok=True)
    path.chmod(0o444)
    flush(path)
    path.replace(target)
    flush(target.parent, target.parent.parent, folders.store)
    return kept


def copy_to(workspace: Path, path: Path) -> Path:
    """A private copy, so that what is hashed is what is kept even if the source changes."""
    return shutil.copyfile(path, workspace / path.name)
