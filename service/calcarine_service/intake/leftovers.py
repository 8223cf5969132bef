"""Details files that lie in the inbox. Thousands may be left over, and must cost nothing.

So each is read once, and is looked at again only when a file or an arrival of a name that it
speaks of turns up. This only says which to look at: whatever is decided, is decided afresh.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from calcarine import InputError
from calcarine.details.files import read_details
from calcarine.fileio.names import base_name, name_key
from calcarine.study.discovery import details_stem
from calcarine_service.intake import late_details
from calcarine_service.store import Store
from calcarine_service.store.names import lookup_key


@dataclass(frozen=True)
class _Sought:
    """The names of the recordings that a details file could go with."""

    in_inbox: frozenset[tuple[str, str]]
    """Each with its folder."""
    in_store: frozenset[str]


class Leftovers:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._sought: dict[Path, _Sought] = {}
        self._news = late_details.News()
        # What the database held of a file's names: when last asked, and when it was left to wait.
        self._answers: dict[Path, object] = {}
        self._waits_on: dict[Path, object] = {}
        self._unasked: set[Path] = set()
        self.paths: set[Path] = set()
        self.unreadable: set[Path] = set()

    def learn(self, path: Path) -> None:
        """Read a details file that has settled. Raises OSError if it cannot be opened yet."""
        path.open("rb").close()
        names: tuple[str, ...] = ()
        try:
            names = read_details(path).recordings
            self.unreadable.discard(path)
        except InputError:
            self.unreadable.add(path)
        folder, stem = str(path.parent), details_stem(path)
        self._sought[path] = _Sought(
            frozenset((folder, name_key(name)) for name in (stem, *map(base_name, names))),
            frozenset(map(lookup_key, names or [stem])),
        )
        self.paths.add(path)
        self._unasked.add(path)

    def forget(self, paths: Iterable[Path]) -> None:
        for path in self.paths.intersection(paths):
            for kept in (self._sought, self._answers, self._waits_on):
                kept.pop(path, None)
            for members in (self.paths, self.unreadable, self._unasked):
                members.discard(path)

    def speaking_of(self, files: Collection[Path]) -> list[Path]:
        """Those that could make a study with one of these files."""
        names = {(str(f.parent), name_key(name)) for f in files for name in (f.name, f.stem)}
        return [path for path, of in self._sought.items() if not of.in_inbox.isdisjoint(names)]

    def unasked(self) -> set[Path]:
        """Those that are new, or all of them if the database has news."""
        if self.paths:
            with self._store.reading() as session:
                news = late_details.news(session)
            if news != self._news:
                self._news, self._unasked = news, set(self.paths)
        return self._unasked

    def promising(self, paths: Collection[Path]) -> list[Path]:
        """Those of whose names the database has something new to say. The others wait."""
        if not paths:
            return []
        keys = {key for path in paths for key in self._sought[path].in_store}
        with self._store.reading() as session:
            heard = late_details.heard_of(session, keys)
        found = []
        for path in paths:
            known = {key: heard[key] for key in self._sought[path].in_store if key in heard}
            self._answers[path] = (known, self._news.rig_edits)
            if known and self._answers[path] != self._waits_on.get(path):
                found.append(path)
            else:
                self.leave_waiting(path)
        return found

    def leave_waiting(self, path: Path) -> None:
        self._waits_on[path] = self._answers.get(path)
        self._unasked.discard(path)
