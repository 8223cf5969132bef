"""Originals that have been moved to another disk. Each leaves a link in its place in the store."""

import errno
import json
import os
from collections.abc import Iterable
from pathlib import Path

from calcarine.fileio.files import write_whole
from calcarine_service.store.folders import Folders, flush
from calcarine_service.store.tables import OriginalFile

MARK = "calcarine-archive.txt"
"""A file in each archive. It tells the archive from the empty folder where its disk is mounted."""


class ArchiveAway(OSError):
    """An original is in an archive that cannot be reached now."""

    def __init__(self, archive: Path) -> None:
        super().__init__(
            errno.ENODEV,
            f"the recording was moved to the archive {archive}, and cannot be read there. "
            "Connect that disk",
        )


def archive_of(original: Path) -> Path | None:
    """The archive that a file of the store has been moved to, if any."""
    if original.is_symlink():
        return original.readlink().parent.parent
    return None


def check_reachable(folders: Folders, files: Iterable[OriginalFile]) -> None:
    """Raise ArchiveAway if one of the files is in an archive, and cannot be read there."""
    for file in files:
        original = folders.original(file.sha256)
        if (archive := archive_of(original)) and not os.access(original, os.R_OK):
            raise ArchiveAway(archive)


def place_in(archive: Path, sha256: str) -> Path:
    return archive / sha256[:2] / sha256


def draft_in(archive: Path, sha256: str) -> Path:
    """Where a copy is until it has been checked. The next try, or an erasure, finds it there."""
    return place_in(archive, sha256).with_suffix(".part")


def is_connected(archive: Path) -> bool:
    return os.access(archive / MARK, os.F_OK)


def known(folders: Folders) -> list[Path]:
    """Every archive that has been used. One can hold a copy that no link leads to."""
    if not folders.archives.exists():
        return []
    return [Path(text) for text in json.loads(folders.archives.read_bytes())]


def remember(folders: Folders, archive: Path) -> None:
    every = dict.fromkeys(map(str, [*known(folders), archive]))
    write_whole(folders.archives, json.dumps(list(every), indent=1).encode())
    flush(folders.store)
