"""The watched folder, which is only ever read. It is polled, since shares send no events."""

import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from calcarine_agent.push import formats
from calcarine_agent.push.grouping import Study, group

SETTLE_S = 5.0
SHORT_WAIT_S = 600.0

_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload")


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
        self._since_s: dict[Path, float] = {}
        self._now_s = 0.0
        self._groups: dict[Path, tuple[list[Study], list[Path]]] = {}
        self._listings: dict[Path, dict[Path, Stamp]] = {}

    @property
    def studies(self) -> list[Study]:
        return [study for studies, _ in self._groups.values() for study in studies]

    @property
    def strays(self) -> list[Path]:
        return [path for _, strays in self._groups.values() for path in strays]

    def name_of(self, path: Path) -> str:
        """Printable, even where the file's name is not Unicode."""
        return path.relative_to(self.path).as_posix().encode(errors="replace").decode()

    def look(self, now_s: float) -> None:
        listings = self._list()
        stamps = {path: stamp for listing in listings.values() for path, stamp in listing.items()}
        self._since_s = {
            path: self._since_s[path] if self.stamps.get(path) == stamp else now_s
            for path, stamp in stamps.items()
        }
        # A locked file can become readable without changing, so recent folders are read again.
        self._groups = {
            parent: self._groups[parent]
            if listing == self._listings.get(parent)
            and all(now_s - self._since_s[path] > SHORT_WAIT_S for path in listing)
            else group(list(listing))
            for parent, listing in listings.items()
        }
        self.stamps, self._listings, self._now_s = stamps, listings, now_s

    def is_settled(self, study: Study) -> bool:
        return self._quiet_s(study.paths) >= self.settle_s

    def lack_of(self, study: Study) -> str | None:
        if study.missing:
            return f"{', '.join(study.missing)} has not arrived"
        for path in study.recordings:
            age_s = max(self._quiet_s((path,)), time.time() - self.stamps[path].modified_ns / 1e9)
            if age_s < SHORT_WAIT_S and formats.is_short(path):
                return f"{path.name} is unfinished; after 10 minutes unchanged it is sent as it is"
        return None

    def _quiet_s(self, paths: tuple[Path, ...]) -> float:
        return self._now_s - max(self._since_s[path] for path in paths)

    def _list(self) -> dict[Path, dict[Path, Stamp]]:
        listings: dict[Path, dict[Path, Stamp]] = {}
        self.unreadable = []
        for parent, folders, names in os.walk(self.path, onerror=self.unreadable.append):
            folders[:] = sorted(filter(_is_meant, folders))
            listing = listings[Path(parent)] = {}
            for path in (Path(parent, name) for name in sorted(filter(_is_meant, names))):
                with suppress(OSError):
                    if path.is_file():
                        listing[path] = Stamp.of(path)
        return listings


def _is_meant(name: str) -> bool:
    return not name.startswith((".", "~", "$")) and not name.lower().endswith(_UNFINISHED)
