"""Studies in the inbox that are too large to take. They stay there, with a note in rejected/."""

import logging
from collections.abc import Collection
from contextlib import suppress
from itertools import count
from pathlib import Path

from calcarine.fileio.files import write_whole
from calcarine_service.store.folders import Folders
from calcarine_service.store.names import printable, report_stem

_NOTE = """\
{cause}

In the inbox: {place}

No report was made. The study's files stay in the inbox, and Calcarine has no copy of them. Move
them out together, details and all.
"""

log = logging.getLogger(__name__)


class Refusals:
    def __init__(self, folders: Folders) -> None:
        self._folders = folders
        self._notes: dict[Path, Path] = {}

    def __contains__(self, path: Path) -> bool:
        return path in self._notes

    def add(self, path: Path, cause: str) -> None:
        place = path.relative_to(self._folders.inbox).as_posix()
        text = _NOTE.format(cause=printable(cause), place=printable(place)).encode()
        note = self._place_for(report_stem(path.stem), text)
        write_whole(note, text)
        self._notes[path] = note
        log.warning("A file is too large, and stays in the inbox; see its note in rejected/")

    def forget(self, changed: Collection[Path]) -> None:
        """A note goes when its file does, or changes."""
        for path in self._notes.keys() & changed:
            with suppress(OSError):
                self._notes.pop(path).unlink()

    def _place_for(self, stem: str, text: bytes) -> Path:
        """Never that of another note. Its own is found again after a restart."""
        note, numbers = self._folders.rejected / f"{stem}.rejected.txt", count(2)
        while note.exists() and note.read_bytes() != text:
            note = note.with_name(f"{stem}-{next(numbers)}.rejected.txt")
        return note
