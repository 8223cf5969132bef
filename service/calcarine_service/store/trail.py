"""The trail: a line in the data folder for each row of the audit log, which outlives the database.

It tells a database that has gone back in time from the one that belongs to these files. After a
restore it tells what happened since the backup. It holds no name or id of a patient.
"""

import fcntl
import json
import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import event, select
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session, sessionmaker

from calcarine.fileio.files import write_whole
from calcarine_service.store.folders import flush
from calcarine_service.store.tables import AuditRow, Study

_TAIL_BYTES = 16_384
"""Writers append in nearly the order of their rows, so the newest is among the last hundred."""
_NEW_LINES = "lines for the trail"
_OF_ACCESS = ("token_revoked", "user_changed")
"""Their details say whose access changed. Other rows' details may speak of a patient."""

log = logging.getLogger(__name__)


class Line(NamedTuple):
    row: int
    at: str
    action: str
    study_id: str | None
    about: str
    """The account that was changed, or the hash that an arriving study is known by."""

    @property
    def is_a_look(self) -> bool:
        return self.action.startswith(("view", "download"))

    def stands_for(self, row: AuditRow) -> bool:
        return (self.row, self.at, self.action) == (row.id, row.at, row.action)


def line_for(session: Session, row: AuditRow) -> Line:
    about = ""
    if row.action in _OF_ACCESS:
        about = row.detail
    elif row.action == "password_set":
        about = row.actor
    elif row.action == "arrived" and (study := session.get(Study, row.study_id)):
        about = study.content_sha256
    return Line(row.id, row.at, row.action, row.study_id, about)


class Trail:
    def __init__(self, store_folder: Path) -> None:
        self.path = store_folder / "trail.jsonl"

    def lines(self) -> Iterator[Line]:
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            yield from _parsed(file)

    def last(self) -> Line | None:
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            file.seek(max(0, os.fstat(file.fileno()).st_size - _TAIL_BYTES))
            return max(_parsed(file), key=lambda line: line.row, default=None)
        return None

    def after(self, end: AuditRow) -> list[Line] | None:
        """All that followed this row. None if the trail never passed it, or has a gap since."""
        found = {line.row: line for line in self.lines() if line.row >= end.id}
        if end.id not in found or not found[end.id].stands_for(end):
            return None
        if len(found) != max(found) - end.id + 1:
            return None
        return [found[row] for row in sorted(found)[1:]]

    def follow(self, writers: sessionmaker[Session]) -> None:
        """Add the rows that these sessions commit, and let none commit to an older database."""
        event.listen(writers, "before_flush", self._collect)
        event.listen(writers, "after_commit", self._keep)

    def catch_up(self, session: Session) -> None:
        """Begin the trail, or add the rows whose writer died just after its commit."""
        newest_first = select(AuditRow).order_by(AuditRow.id.desc())
        rows = newest_first.limit(1)
        if last := self.last():
            rows = newest_first.where(AuditRow.id > last.row)
        missing = [line_for(session, row) for row in session.scalars(rows).all()]
        if missing or not self.path.exists():
            self._append(missing[::-1])

    def begin_anew(self, first: Line) -> None:
        write_whole(self.path, _encoded([first]))
        flush(self.path.parent)

    def _collect(self, session: Session, *_: object) -> None:
        for row in [each for each in session.new if isinstance(each, AuditRow)]:
            # The writer holds the audit log's lock, so every line is of an earlier row.
            if (last := self.last()) and last.row >= row.id:
                raise OperationalError(None, None, Exception("it is older than the data folder"))
            session.info.setdefault(_NEW_LINES, []).append(line_for(session, row))

    def _keep(self, session: Session) -> None:
        if not session.in_nested_transaction() and (lines := session.info.pop(_NEW_LINES, [])):
            self._append(lines)

    def _append(self, lines: Sequence[Line]) -> None:
        """The rows are committed, so a failure must not fail their request. It leaves a gap."""
        try:
            with self.path.open("ab") as file:
                fcntl.flock(file, fcntl.LOCK_EX)  # Over NFS, appends can overwrite each other.
                file.write(_encoded(lines))
                file.flush()
                if not all(line.is_a_look for line in lines):
                    os.fsync(file.fileno())
        except OSError as error:
            log.warning("%s cannot be written: %s.", self.path, error.strerror)


def _encoded(lines: Iterable[Line]) -> bytes:
    """Each starts with the line break, so that a line that was cut off spoils no other."""
    return "".join(f"\n{json.dumps(line)}" for line in lines).encode()


def _parsed(texts: Iterable[bytes]) -> Iterator[Line]:
    for text in texts:
        with suppress(ValueError, TypeError):
            line = Line(*json.loads(text))
            if isinstance(line.row, int):
                yield line
