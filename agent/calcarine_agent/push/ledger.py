"""What was sent, and what became of it: an SQLite file outside the watched folder."""

import hashlib
import os
import sqlite3
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePath

from calcarine_agent.errors import AgentError
from calcarine_agent.push.folder import Stamp
from calcarine_agent.push.formats import name_key

FORMAT = 1
SENT, DONE, FAILED, REFUSED = "sent", "done", "failed", "refused"

_TABLES = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS checksums (
    path BLOB PRIMARY KEY, size INTEGER, modified_ns INTEGER, sha256 TEXT);
CREATE TABLE IF NOT EXISTS sendings (
    id INTEGER PRIMARY KEY, server TEXT, folder BLOB, name TEXT, content TEXT, details TEXT,
    attempt TEXT, state TEXT, study_id TEXT, message TEXT, at TEXT DEFAULT CURRENT_TIMESTAMP);
CREATE INDEX IF NOT EXISTS by_content ON sendings (content);
CREATE TABLE IF NOT EXISTS stems (
    server TEXT, stem TEXT, content TEXT, PRIMARY KEY (server, stem));
CREATE TABLE IF NOT EXISTS folders (folder BLOB PRIMARY KEY, server TEXT, trouble TEXT);
CREATE TABLE IF NOT EXISTS restores (
    server TEXT, folder BLOB, id TEXT, PRIMARY KEY (server, folder));
CREATE TABLE IF NOT EXISTS lost (
    server TEXT, content TEXT, folder BLOB, name TEXT, PRIMARY KEY (server, content));
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class FolderTaken(AgentError):
    pass


@dataclass(frozen=True)
class Identity:
    name: str
    content: str
    """A hash of the recordings and companions, whatever their names."""
    details: str
    attempt: str
    """A hash of everything that could turn a refusal."""
    is_empty: bool = False
    """Empty files all have one hash, so only their names and times tell two visits apart."""


@dataclass(frozen=True)
class Outcome:
    state: str
    study_id: str = ""
    message: str = ""


@dataclass(frozen=True)
class Sending:
    row: int
    details: str
    """The hash of its details file, or nothing."""


def state_folder() -> Path:
    if chosen := os.environ.get("CALCARINE_AGENT_STATE"):
        return Path(chosen).resolve()
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME")
    return Path(base or Path.home() / ".local" / "state", "calcarine-agent").resolve()


class Ledger:
    def __init__(self, database: sqlite3.Connection, state: Path, folder: Path) -> None:
        self._db, self._state, self._folder = database, state, os.fsencode(folder)
        row = database.execute(
            "SELECT server, trouble FROM folders WHERE folder = ?", [self._folder]
        ).fetchone()
        self.server: str = row[0] if row else ""
        self.trouble: str = row[1] if row else ""

    @property
    def revision(self) -> int:
        """Rises with whatever this process writes."""
        return self._db.total_changes

    @contextmanager
    def sole_sender(self) -> Iterator[None]:
        with self._lock(patience_s=1) as held:
            if not held:
                raise FolderTaken("Another calcarine-agent is already sending this folder.")
            yield

    def is_being_sent(self) -> bool:
        with self._lock(patience_s=0) as held:
            return not held

    @contextmanager
    def _lock(self, patience_s: float) -> Iterator[bool]:
        """SQLite's lock works on every system, and goes with a process that is killed."""
        path = self._state / f"{hashlib.sha256(self._folder).hexdigest()[:16]}.lock"
        with closing(sqlite3.connect(path, timeout=patience_s, isolation_level=None)) as lock:
            with suppress(sqlite3.OperationalError):
                lock.execute("BEGIN EXCLUSIVE")
            yield lock.in_transaction

    def note(self, server: str, trouble: str) -> None:
        if (server, trouble) != (self.server, self.trouble):
            self.server, self.trouble = server, trouble
            with self._db:
                self._db.execute(
                    "REPLACE INTO folders VALUES (?, ?, ?)", [self._folder, server, trouble]
                )

    def known_checksum(self, path: Path, stamp: Stamp) -> str | None:
        row = self._db.execute(
            "SELECT sha256 FROM checksums WHERE path = ? AND size = ? AND modified_ns = ?",
            [os.fsencode(path), stamp.size, stamp.modified_ns],
        ).fetchone()
        return row[0] if row else None

    def learn_checksum(self, path: Path, stamp: Stamp) -> None:
        with path.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        with self._db:
            self._db.execute(
                "REPLACE INTO checksums VALUES (?, ?, ?, ?)",
                [os.fsencode(path), stamp.size, stamp.modified_ns, sha256],
            )

    def forget_checksum(self, path: Path) -> None:
        with self._db:
            self._db.execute("DELETE FROM checksums WHERE path = ?", [os.fsencode(path)])

    def outcome_of(self, study: Identity) -> Outcome | None:
        """None if it has yet to be sent. A copy or a renamed file shares the original's outcome."""
        rows = self._db.execute(
            "SELECT folder = ? AND name = ?, details, attempt, state, study_id, message "
            "FROM sendings WHERE server = ? AND content = ? ORDER BY id DESC",
            [self._folder, study.name, self.server, study.content],
        ).fetchall()
        if study.is_empty:
            rows = [row for row in rows if row[2] == study.attempt]
        # Only its own last sending counts, so details that are changed back are sent again.
        for _, details, attempt, *outcome in [row for row in rows if row[0]][:1] or rows:
            if attempt == study.attempt or (
                outcome[0] != REFUSED and study.details in ("", details)
            ):
                return Outcome(*outcome)
        return None

    def is_last_of_its_names(self, study: Identity, names: list[str]) -> bool:
        """The service gives lone details to the last recording that came under their name."""
        query = "SELECT 1 FROM stems WHERE server = ? AND stem = ? AND content = ?"
        return not study.is_empty and all(
            self._db.execute(query, [self.server, _stem(name), study.content]).fetchone()
            for name in names
        )

    def about_to_send(self, names: list[str]) -> None:
        """If the answer is lost, the service may hold a newer recording under these names."""
        with self._db:
            self._db.executemany(
                "DELETE FROM stems WHERE server = ? AND stem = ?",
                [(self.server, _stem(name)) for name in names],
            )

    def add(self, study: Identity, names: list[str], outcome: Outcome) -> None:
        with self._db:
            self._db.execute(
                "INSERT INTO sendings (server, folder, name, content, details, attempt, state, "
                "study_id, message) VALUES (:server, :folder, :name, :content, :details, "
                ":attempt, :state, :study_id, :message)",
                {"server": self.server, "folder": self._folder, **vars(study), **vars(outcome)},
            )
            self._db.execute(
                "DELETE FROM lost WHERE server = ? AND content = ?", [self.server, study.content]
            )
            self._db.executemany(
                "REPLACE INTO stems VALUES (?, ?, ?)",
                [(self.server, _stem(n), study.content) for n in names if outcome.state == SENT],
            )

    def has_heard_of(self, restore_id: str) -> bool:
        query = "SELECT 1 FROM restores WHERE server = ? AND folder = ? AND id = ?"
        return bool(self._db.execute(query, [self.server, self._folder, restore_id]).fetchone())

    def sendings(self) -> dict[str, list[Sending]]:
        """All that the service took from any folder, by study id, oldest first."""
        found: dict[str, list[Sending]] = {}
        query = "SELECT study_id, id, details FROM sendings WHERE server = ? AND state != ?"
        for study_id, *row in self._db.execute(f"{query} ORDER BY id", [self.server, REFUSED]):
            found.setdefault(study_id, []).append(Sending(*row))
        return found

    def note_restore(self, restore_id: str, lost: Sequence[Sending]) -> None:
        """Forget that these were sent, so that they wait again."""
        rows = [[sending.row] for sending in lost]
        with self._db:
            self._db.executemany(
                "REPLACE INTO lost SELECT server, content, folder, name FROM sendings WHERE id = ?",
                rows,
            )
            self._db.executemany("DELETE FROM sendings WHERE id = ?", rows)
            # The service's last recording under a name may now be an earlier patient's.
            self._db.execute("DELETE FROM stems WHERE server = ?", [self.server])
            self._db.execute(
                "REPLACE INTO restores VALUES (?, ?, ?)", [self.server, self._folder, restore_id]
            )

    def lost(self) -> dict[str, str]:
        """The names, by content, of what a restore has lost and has not been sent again."""
        query = "SELECT content, name FROM lost WHERE server = ? AND folder = ?"
        return dict(self._db.execute(query, [self.server, self._folder]))

    def unfinished(self) -> Mapping[str, str]:
        """The names of the studies, by id, whose report has not been heard of."""
        query = "SELECT study_id, name FROM sendings WHERE server = ? AND folder = ? AND state = ?"
        return dict(self._db.execute(query, [self.server, self._folder, SENT]))

    def finish(self, outcome: Outcome) -> None:
        with self._db:
            self._db.execute(
                "UPDATE sendings SET state = ?, message = ? WHERE study_id = ? AND state = ?",
                [outcome.state, outcome.message, outcome.study_id, SENT],
            )


def _stem(name: str) -> str:
    return name_key(PurePath(name).stem)


@contextmanager
def open_ledger(folder: Path) -> Iterator[Ledger]:
    state = state_folder()
    path = state / "ledger.sqlite"
    if state.is_relative_to(folder):
        raise AgentError(
            f"The ledger would lie in the watched folder, at {state}. "
            "Set CALCARINE_AGENT_STATE to a folder outside it."
        )
    try:
        state.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise AgentError(f"The ledger's folder {state} cannot be made: {error.strerror}.") from None
    try:
        with closing(sqlite3.connect(path, timeout=30)) as database:
            (found,) = database.execute("PRAGMA user_version").fetchone()
            if found > FORMAT:
                raise AgentError(f"{path} is a ledger of format {found}. Upgrade calcarine-agent.")
            # Also for a ledger of this format: an older agent passes over tables that it lacks.
            database.executescript(_TABLES)
            yield Ledger(database, state, folder)
    except sqlite3.Error as error:
        raise AgentError(
            f"The ledger {path} cannot be used: {error}. If it is damaged, move it away: "
            "the service takes a recording that comes again for the same study."
        ) from None
