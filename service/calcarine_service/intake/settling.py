"""Which files are in the inbox, and how long each has stayed the same."""

import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_IGNORED_STARTS = (".", "~$", "$recycle.bin", "@eadir", "__macosx")
_IGNORED_ENDS = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", ".swp", "~")
_IGNORED_NAMES = ("thumbs.db", "desktop.ini", "lost+found", "system volume information")
# Fingerprints by name. Plain text and tuples, because thousands are made at every scan.
_Listing = dict[str, tuple[int, int, int]]


class Fingerprint(NamedTuple):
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
        self._listings: dict[str, _Listing] = {}
        self._passed_over: dict[str, list[str]] = {}
        self.seen: dict[Path, Fingerprint] = {}

    def scan(self, now_s: float) -> set[Path]:
        """Return the files that have come, changed or gone.

        Every file is asked for its own times, since a folder's do not show an overwritten file.
        """
        before, changed = self._listings, set()
        self._listings, self._passed_over, self._now_s = {}, {}, now_s
        folders = [str(self._inbox)]
        while folders:
            folders += self._list(folders.pop(), before)
        for folder in before.keys() | self._listings.keys():
            old, new = before.get(folder, {}), self._listings.get(folder, {})
            if old == new:
                continue
            for name in {name for name, _ in old.items() ^ new.items()}:
                changed.add(path := Path(folder, name))
                if name in new:
                    self.seen[path], self._since_s[path] = Fingerprint(*new[name]), now_s
                else:
                    del self.seen[path], self._since_s[path]
        return changed

    def quiet_s(self, *paths: Path) -> float:
        return self._now_s - max(self._since_s[path] for path in paths)

    def unchanged(self, path: Path) -> bool:
        """Whether the file is now as the last scan saw it."""
        return fingerprint(path) == self.seen[path]

    def passed_over(self, folder: Path) -> list[str]:
        """The names in a folder that the last scan did not take for files."""
        return self._passed_over.get(str(folder), [])

    def _list(self, folder: str, before: dict[str, _Listing]) -> list[str]:
        """Note what a folder holds, and return its sub-folders."""
        known, inner = before.get(folder, {}), []
        listing: _Listing = {}
        others: list[str] = []
        self._listings[folder], self._passed_over[folder] = listing, others
        with suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                name = entry.name
                if name not in known and is_ignored(name):
                    others.append(name)
                    continue
                try:
                    status = entry.stat(follow_symlinks=False)
                except OSError:
                    continue
                if stat.S_ISREG(status.st_mode):
                    listing[name] = (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
                    continue
                others.append(name)
                if stat.S_ISDIR(status.st_mode):
                    inner.append(entry.path)
        return inner
