"""Which files are in the inbox, and how long each has stayed the same."""

import os
import stat
from dataclasses import dataclass
from pathlib import Path

_IGNORED_STARTS = (".", "~$", "$recycle.bin", "@eadir", "__macosx")
_IGNORED_ENDS = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", ".swp", "~")
_IGNORED_NAMES = ("thumbs.db", "desktop.ini", "lost+found", "system volume information")


@dataclass(frozen=True)
class Fingerprint:
    size_bytes: int
    modified_ns: int
    # Copying tools set the size first and the modification time last; this moves in between.
    changed_ns: int


def fingerprint(path: Path) -> Fingerprint | None:
    """None for what has gone or is no plain file. Links could lead anywhere, so are not taken."""
    try:
        status = path.lstat()
    except OSError:
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    return Fingerprint(status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def is_ignored(name: str) -> bool:
    name = name.lower()
    return (
        name.startswith(_IGNORED_STARTS) or name.endswith(_IGNORED_ENDS) or name in _IGNORED_NAMES
    )


class Settling:
    """Times files by our own clock: a share's may be wrong, and an old file may be half copied."""

    def __init__(self, inbox: Path) -> None:
        self._inbox = inbox
        self._now_s = 0.0
        self._since_s: dict[Path, float] = {}
        self.seen: dict[Path, Fingerprint] = {}

    def scan(self, now_s: float) -> None:
        seen = {path: mark for path in self._walk() if (mark := fingerprint(path))}
        self._since_s = {
            path: self._since_s[path] if self.seen.get(path) == mark else now_s
            for path, mark in seen.items()
        }
        self.seen, self._now_s = seen, now_s

    def quiet_s(self, *paths: Path) -> float:
        return self._now_s - max(self._since_s[path] for path in paths)

    def unchanged(self, path: Path) -> bool:
        """Whether the file is now as the last scan saw it."""
        return fingerprint(path) == self.seen[path]

    def _walk(self) -> list[Path]:
        paths = []
        for parent, folders, names in os.walk(self._inbox):
            folders[:] = [name for name in folders if not is_ignored(name)]
            paths += [Path(parent, name) for name in names if not is_ignored(name)]
        return paths
