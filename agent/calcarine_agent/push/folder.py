"""The watched folder, which is only ever read. It is polled, since shares send no events."""

import os
import stat
import time
from dataclasses import dataclass
from pathlib import Path

from calcarine_agent.push import formats
from calcarine_agent.push.grouping import Study, group

SETTLE_S = 5.0
SHORT_WAIT_S = 600.0

_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload")
# Sizes and times by name. Plain text and tuples, because thousands are made at every look.
_Listing = dict[str, tuple[int, int]]


@dataclass(frozen=True)
class Stamp:
    size: int
    modified_ns: int

    @classmethod
    def of(cls, path: Path) -> "Stamp":
        status = path.stat()
        return cls(status.st_size, status.st_mtime_ns)


class Folder:
    def __init__(self, path: Path, settle_s: float = SETTLE_S) -> None:
        self.path, self.settle_s = path, settle_s
        self.stamps: dict[Path, Stamp] = {}
        self.unreadable: list[OSError] = []
        self.revision = 0
        """Rises whenever the stamps or the studies may have changed."""
        self._since_s: dict[Path, float] = {}
        self._first_age_s: dict[Path, float] = {}
        self._unsettled: set[Path] = set()
        self._locked: set[Path] = set()
        self._now_s = 0.0
        self._groups: dict[str, tuple[list[Study], list[Path]]] = {}
        self._listings: dict[str, _Listing] = {}

    @property
    def studies(self) -> list[Study]:
        return [study for studies, _ in self._groups.values() for study in studies]

    @property
    def strays(self) -> list[Path]:
        return [path for _, strays in self._groups.values() for path in strays]

    @property
    def is_calm(self) -> bool:
        return not self._unsettled

    def name_of(self, path: Path) -> str:
        """Printable, even where the file's name is not Unicode."""
        return path.relative_to(self.path).as_posix().encode(errors="replace").decode()

    def look(self, now_s: float) -> None:
        """`now_s` comes from a monotonic clock. Files are read only where something happened."""
        before, self._listings, self._now_s = self._listings, self._list(), now_s
        stale = set()
        for parent in before.keys() | self._listings.keys():
            if before.get(parent) != self._listings.get(parent):
                self._note_changes(parent, before.get(parent, {}), self._listings.get(parent, {}))
                stale.add(parent)
        stale |= {str(path.parent) for path in self._newly_ready()}
        if not stale:
            return
        for parent in stale & self._listings.keys():
            names = sorted(self._listings[parent])
            self._groups[parent] = group([Path(parent, name) for name in names])
        self._groups = {parent: self._groups[parent] for parent in self._listings}
        self.revision += 1

    def is_settled(self, study: Study) -> bool:
        return self._quiet_s(study.paths) >= self.settle_s

    def lack_of(self, study: Study) -> str | None:
        if study.missing:
            return f"{', '.join(study.missing)} has not arrived"
        for path in (*study.recordings, *study.annotations):
            age_s = self._first_age_s.get(path, 0) + self._quiet_s((path,))
            if age_s < SHORT_WAIT_S and formats.is_short(path):
                return f"{path.name} is unfinished; after 10 minutes unchanged it is sent as it is"
        return None

    def refusal_of(self, study: Study) -> str | None:
        """Why a study is never sent, as far as that is known without reading it."""
        for path in study.recorded:
            if (size := self.stamps[path].size) > formats.MAX_BYTES:
                return (
                    f"{path.name} holds {size / 1024**3:.1f} GB, and the limit is "
                    f"{formats.MAX_BYTES // 1024**3} GB. Export it in shorter parts."
                )
        return None

    def _quiet_s(self, paths: tuple[Path, ...]) -> float:
        return self._now_s - max(self._since_s[path] for path in paths)

    def _note_changes(self, parent: str, old: _Listing, new: _Listing) -> None:
        for name in {name for name, _ in old.items() ^ new.items()}:
            path = Path(parent, name)
            self._first_age_s.pop(path, None)
            self._locked.discard(path)
            if name not in new:
                del self.stamps[path], self._since_s[path]
                self._unsettled.discard(path)
                continue
            stamp = self.stamps[path] = Stamp(*new[name])
            self._since_s[path] = self._now_s
            self._unsettled.add(path)
            # Only the file's own time tells how long it lay here before the first look. From
            # then on we time it ourselves: the time of day can step, and a share has its own.
            if self.revision == 0:
                self._first_age_s[path] = max(0, time.time() - stamp.modified_ns / 1e9)

    def _newly_ready(self) -> set[Path]:
        """Files that have just settled, or lost a lock. A lock can go without a file changing."""
        settled = {path for path in self._unsettled if self._quiet_s((path,)) >= self.settle_s}
        self._unsettled -= settled
        tried = settled | self._locked
        self._locked = set(filter(_is_locked, tried))
        return tried - self._locked

    def _list(self) -> dict[str, _Listing]:
        """Every file is asked for its own time, since a folder's does not show an overwriting."""
        listings: dict[str, _Listing] = {}
        self.unreadable = []
        parents = [str(self.path)]
        while parents:
            parent = parents.pop()
            try:
                listings[parent], inner = _contents(parent, self._listings.get(parent, {}))
            except OSError as error:
                self.unreadable.append(error)
            else:
                parents += sorted(inner, reverse=True)
        return listings


def _contents(parent: str, known: _Listing) -> tuple[_Listing, list[str]]:
    """A folder's files, and its sub-folders."""
    listing, inner = {}, []
    with os.scandir(parent) as entries:
        for entry in entries:
            if entry.name not in known and not _is_meant(entry.name):
                continue
            try:
                # On Windows the entry's own figures lag behind a file that is being written.
                status = os.stat(entry.path)  # noqa: PTH116
            except OSError:
                continue
            if stat.S_ISREG(status.st_mode):
                listing[entry.name] = (status.st_size, status.st_mtime_ns)
            elif entry.is_dir(follow_symlinks=False):
                inner.append(entry.path)
    return listing, inner


def _is_locked(path: Path) -> bool:
    try:
        with path.open("rb", buffering=0) as file:
            file.read(1)
    except OSError:
        return True
    return False


def _is_meant(name: str) -> bool:
    return not name.startswith((".", "~", "$")) and not name.lower().endswith(_UNFINISHED)
