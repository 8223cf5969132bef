"""The inbox. It is polled, because network shares do not announce changes."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine.details.files import read_details
from calcarine.readers import is_short
from calcarine.readers.annotation_files import holds_only_annotations
from calcarine.readers.oversize import refuse_oversize
from calcarine.study.discovery import StudyFiles, details_stem, group_files, is_details_file
from calcarine_service.identity.arriving import Manner
from calcarine_service.intake import late_details
from calcarine_service.intake.accept import Intake
from calcarine_service.intake.leftovers import Leftovers
from calcarine_service.intake.refusals import Refusals
from calcarine_service.intake.settling import Settling
from calcarine_service.intake.submission import Origin, Submission, kinds_of
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import rigs
from calcarine_service.store.names import printable
from calcarine_service.store.originals import KeptFile, copy_to, keep_by_moving
from calcarine_service.store.tables import Came, FileKind, Way

_SETTLES_TO_RETRY = 15
# Scanning this many files takes 0.5% of a core. A full inbox in which nothing moves is scanned at
# this pace, but at least once in the time that files take to settle.
_FILES_A_SECOND = 1000
# At one poll, so that a heap of lone details keeps no recording waiting.
_MOST_LONE_DETAILS = 20

log = logging.getLogger(__name__)


def _may_be_unfinished(study: StudyFiles) -> bool:
    """Annotations are small, so they are often here before their recording is."""
    annotations = [path for path in study.paths if holds_only_annotations(path)]
    if set(study.recordings) <= set(annotations):
        return True
    return any(map(is_short, (*study.recordings, *annotations)))


def _drafts(details: Path, names: Iterable[str]) -> list[str]:
    """Those names under which a new recording of the same stem could be on its way."""
    start, own = f"{details_stem(details)}.", details.name
    shown = {name: name.removeprefix(".") for name in names}
    return [name for name, it in shown.items() if it.startswith(start) and not it.startswith(own)]


class Watcher:
    def __init__(self, intake: Intake, settings: ServiceSettings) -> None:
        self._intake = intake
        self._store = intake.store
        self._settings = settings
        self._inbox = Settling(self._store.folders.inbox)
        self._leftovers = Leftovers(self._store)
        self._refusals = Refusals(self._store.folders)
        # Taken but not removable, as on a read-only share. Remembered so as to take them once.
        self._left_behind: set[Path] = set()
        self._retry_at_s: dict[Path, float] = {}
        # Details that have lain here by themselves, and so came ahead of their recording.
        self._waited: set[Path] = set()
        # Details of a study that was too large. They are not those of any earlier recording.
        self._of_refused: set[Path] = set()
        # From when the last change has been dealt with, and a full inbox may rest between polls.
        self._calm_at_s = 0.0
        self._poll_at_s = 0.0
        # While the inbox holds no study and nothing changes, it need not be grouped until then.
        self._group_at_s = 0.0

    def is_due(self, now_s: float) -> bool:
        return now_s >= self._poll_at_s

    def poll(self, now_s: float) -> None:
        """Take whatever is complete. `now_s` comes from a monotonic clock."""
        if changed := self._inbox.scan(now_s):
            self._forget(changed)
            self._calm_at_s = now_s + self._settings.settle_s + self._settings.details_wait_s
        if now_s > self._calm_at_s:
            pause_s = min(len(self._inbox.seen) / _FILES_A_SECOND, self._settings.settle_s)
            self._poll_at_s = now_s + pause_s
        self._retry_at_s = {path: at_s for path, at_s in self._retry_at_s.items() if at_s > now_s}
        studies = self._studies(now_s)
        # Two recordings can share a details file, which then stays until both are taken.
        users = Counter(path for study in studies for path in study.paths)
        for study in studies:
            with self._contained(study.recordings[0], now_s):
                if self._take_study(study):
                    users.subtract(study.paths)
                    self._remove([path for path in study.paths if not users[path]])
        for path in self._lone_details({*users, *self._of_refused}):
            with self._contained(path, now_s):
                if self._take_late_details(path):
                    self._remove([path])

    def _forget(self, changed: set[Path]) -> None:
        self._left_behind -= changed
        self._waited -= changed
        self._of_refused -= changed
        self._leftovers.forget(changed)
        self._refusals.forget(changed)
        self._group_at_s = 0

    def _studies(self, now_s: float) -> list[StudyFiles]:
        """Group the inbox, leaving out the details that can have no part in a study."""
        if now_s < self._group_at_s:
            return []
        files = set(self._inbox.seen) - self._leftovers.paths - self._left_behind
        details = set(filter(is_details_file, files))
        others = files - details
        for path in filter(self._is_still, details):
            with self._contained(path, now_s):
                self._leftovers.learn(path)
        unread = details - self._leftovers.paths
        grouped = [*others, *self._leftovers.speaking_of(others)]
        # These matter only once a study could be taken.
        if any(map(self._is_still, others)):
            grouped += unread
        studies = group_files(grouped).studies
        if not studies and not unread:
            # Not for ever: a locked file can turn out to be a recording without changing.
            self._group_at_s = now_s + _SETTLES_TO_RETRY * self._settings.settle_s
        return studies

    def _lone_details(self, used: set[Path]) -> list[Path]:
        """Those that may now go to an earlier recording, or have waited unreadable long enough."""
        unasked = set(filter(self._is_ready_alone, self._leftovers.unasked() - used))
        self._waited |= unasked
        wanted = set(self._leftovers.promising(unasked))
        for path in self._leftovers.unreadable - used:
            if self._has_expired(path) and self._is_ready_alone(path):
                wanted.add(path)
        return sorted(sorted(wanted, key=self._inbox.quiet_s)[:_MOST_LONE_DETAILS])

    @contextmanager
    def _contained(self, path: Path, now_s: float) -> Iterator[None]:
        """Whatever goes wrong with one file, it stays where it is and holds up no other."""
        try:
            yield
        except FileNotFoundError:
            log.debug("Another watcher took a file first")
        except Exception as error:
            wait_s = _SETTLES_TO_RETRY * self._settings.settle_s
            cause = error.strerror if isinstance(error, OSError) else None
            cause = "the database failed" if isinstance(error, DBAPIError) else cause
            message = "Cannot take a file from the inbox (%s); next try in %g s"
            log.error(message, cause or "a fault", wait_s, exc_info=not cause)
            self._retry_at_s[path] = now_s + wait_s

    def _take_study(self, study: StudyFiles) -> bool:
        first = study.recordings[0]
        if not self._has_settled(first, study.paths, alone=study.details is None):
            return False
        if self._refuses(study):
            if study.details:
                self._of_refused.add(study.details)
                self._waited.add(study.details)
            return False
        ahead: tuple[KeptFile, ...] = ()
        if study.missing:
            with self._store.reading() as session:
                ahead = late_details.taken_alone(session, self._origin(first), study.missing)
        incomplete = (study.missing and not ahead) or _may_be_unfinished(study)
        if incomplete and self._inbox.quiet_s(*study.paths) < self._settings.incomplete_wait_s:
            return False
        study_id = self._submit(self._origin(first), study.stem, kinds_of(study), ahead)
        if study_id and incomplete:
            log.warning(
                "Study %s was still incomplete after %g s without change, and was taken as it is",
                study_id,
                self._settings.incomplete_wait_s,
            )
        return study_id is not None

    def _refuses(self, study: StudyFiles) -> bool:
        for path in (*study.recordings, *study.companions):
            if path in self._refusals:
                return True
            try:
                refuse_oversize(path)
            except InputError as error:
                self._refusals.add(path, str(error))
                return True
        return False

    def _take_late_details(self, path: Path) -> bool:
        origin = self._origin(path)
        with self._store.reading() as session:
            recordings = late_details.described_by(session, origin, path)
            is_ahead = bool(recordings) and self._is_for_the_next(session, origin, recordings)
        if is_ahead or not (recordings or self._is_lost_cause(path)):
            if path in self._leftovers.unreadable:
                self._leftovers.learn(path)
            self._leftovers.leave_waiting(path)
            return False  # it waits in the inbox for its recording
        if self._has_new_draft(path):
            return False
        return bool(self._submit(origin, details_stem(path), {path: FileKind.DETAILS}, recordings))

    def _is_for_the_next(self, session: Session, origin: Origin, known: Sequence[KeptFile]) -> bool:
        """Where details come first they wait here, unless they may mend a study that failed."""
        if rigs.details_come(session, self._settings, origin.folder, None) != Came.BEFORE:
            return False
        return not late_details.has_failed(session, origin, known[0].name)

    def _is_lost_cause(self, details: Path) -> bool:
        """Unreadable details cannot say which recordings they group, so would wait for ever."""
        if not self._has_expired(details):
            return False
        try:
            read_details(details)
        except InputError:
            return True
        return False

    def _has_settled(self, first: Path, paths: Sequence[Path], *, alone: bool) -> bool:
        wait_s = max(self._settings.settle_s, self._settings.details_wait_s if alone else 0)
        return first not in self._retry_at_s and self._inbox.quiet_s(*paths) >= wait_s

    def _is_still(self, path: Path) -> bool:
        return self._has_settled(path, [path], alone=False)

    def _has_expired(self, details: Path) -> bool:
        return self._inbox.quiet_s(details) >= self._settings.incomplete_wait_s

    def _is_ready_alone(self, details: Path) -> bool:
        if not self._has_settled(details, [details], alone=True):
            return False
        return not _drafts(details, self._inbox.passed_over(details.parent))

    def _has_new_draft(self, details: Path) -> bool:
        """Whether a recording of the same stem has appeared since the scan."""
        drafts = _drafts(details, (entry.name for entry in details.parent.iterdir()))
        return any(details.with_name(name) not in self._inbox.seen for name in drafts)

    def _submit(
        self, origin: Origin, stem: str, kinds: dict[Path, FileKind], known: tuple[KeptFile, ...]
    ) -> str | None:
        """The study's id, or None if a file changed while it was being copied."""
        folders = self._store.folders
        folders.check_room(sum(path.stat().st_size for path in kinds))
        with folders.workspace() as workspace:
            copies = {copy_to(workspace, path): kind for path, kind in kinds.items()}
            if not all(map(self._inbox.unchanged, kinds)):
                return None
            kept = [keep_by_moving(folders, copy, kind) for copy, kind in copies.items()]
        way = Way.TOGETHER if FileKind.RECORDING in kinds.values() else Way.ALONE
        manner = Manner(
            has_file=FileKind.DETAILS in kinds.values(),
            waited=way == Way.TOGETHER and any(path in self._waited for path in kinds),
            lead_s=self._lead_s(kinds),
        )
        return self._intake.accept(Submission(origin, stem, (*known, *kept), way, manner))

    def _lead_s(self, kinds: dict[Path, FileKind]) -> float:
        """How long before the recording its details were saved. This outlasts a restart."""
        times_ns = {path: self._inbox.seen[path].modified_ns for path in kinds}
        recorded = [times_ns[path] for path, kind in kinds.items() if kind.is_recorded]
        details = [times_ns[path] for path, kind in kinds.items() if not kind.is_recorded]
        return (max(recorded) - max(details)) / 1e9 if recorded and details else 0

    def _remove(self, paths: list[Path]) -> None:
        # All or none: a recording that has changed since will need its details again.
        if not all(map(self._inbox.unchanged, paths)):
            return
        for path in paths:
            try:
                path.unlink(missing_ok=True)
            except OSError as error:
                log.warning("A file was taken but stays in the inbox: %s", error.strerror)
                self._left_behind.add(path)
                self._leftovers.forget([path])

    def _origin(self, path: Path) -> Origin:
        folder = path.parent.relative_to(self._store.folders.inbox)
        return Origin(folder=printable(folder.as_posix()))
