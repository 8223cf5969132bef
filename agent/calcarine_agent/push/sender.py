"""Sending a folder's studies, each once."""

import hashlib
import logging
import os
import random
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from calcarine_agent.errors import AgentError
from calcarine_agent.push.backlog import (
    LOST,
    Standing,
    goes_apart,
    identify,
    lost_for_good,
    standings,
    unreadable,
)
from calcarine_agent.push.client import Client, Mismatch, Refused, Unavailable
from calcarine_agent.push.folder import Folder, Stamp
from calcarine_agent.push.formats import has_wrong_rate
from calcarine_agent.push.grouping import Study
from calcarine_agent.push.ledger import DONE, FAILED, REFUSED, SENT, Identity, Ledger, Outcome

HEARTBEAT_S = 30.0
_POLL_S = 1.0
# A look at this many files takes about 10 ms. Beside more, we look half as often while none moves.
_MANY_FILES = 2000
_LONGEST_PAUSE_S = 60.0
_TRIES_ONCE = 5

log = logging.getLogger(__name__)


class _Changed(Exception):
    """A file was written to after it had seemed finished."""


def pause_s(failures: int) -> float:
    """Doubling, and spread so that rigs do not all return at the same moment."""
    return float(min(_LONGEST_PAUSE_S, 2 ** min(failures - 1, 10)) * random.uniform(0.5, 1))


class Sender:
    def __init__(
        self, folder: Folder, ledger: Ledger, client: Client, rig_details: str | None
    ) -> None:
        self._folder, self._ledger, self._client = folder, ledger, client
        self._rig_details = rig_details
        self._setbacks: Counter[str] = Counter()
        self._every: list[Standing] = []
        self._revisions: tuple[int, int] | None = None
        self._said: dict[str, str] = {}
        self._oversize: set[str] = set()
        self._beat_s = -HEARTBEAT_S
        self._backlog: tuple[int, int] | None = None
        self._refusals = 0
        self._has_met_restore = False
        ledger.note(client.server, "")

    def watch(self) -> None:
        while True:
            self._persist(self._round, tries=None)
            time.sleep(_POLL_S)
            if self._folder.is_calm and len(self._folder.stamps) > _MANY_FILES:
                time.sleep(_POLL_S)

    def once(self, only: Path | None = None) -> bool:
        """Whether all went. `only` is a recording that is known to be finished."""
        if only is None:
            self._folder.look(time.monotonic())
            if self._waiting(None):
                time.sleep(self._folder.settle_s)
        self._persist(lambda: self._round(only), _TRIES_ONCE)
        if only is None and self._has_met_restore and self._waiting(None):
            time.sleep(self._folder.settle_s)
            self._persist(self._round, _TRIES_ONCE)
        waiting = self._waiting(only)
        for each in waiting:
            if each.name not in self._said:
                log.warning("%s waits: it is still being written.", each.name)
        return not (waiting or self._refusals or self._folder.unreadable)

    def _persist(self, work: Callable[[], None], tries: int | None) -> None:
        failures = 0
        try:
            while trouble := self._trouble_in(work):
                failures += 1
                # It may come back restored, and the heartbeat's answer is what tells.
                self._backlog = None
                if tries and (failures >= tries or trouble.needs_mending):
                    raise AgentError(f"{trouble} The recordings wait for the next push.")
                if failures == 1:
                    log.warning("%s Trying again.", trouble)
                self._ledger.note(self._client.server, str(trouble))
                time.sleep(pause_s(failures))
        except AgentError as error:
            self._ledger.note(self._client.server, str(error))
            raise

    def _trouble_in(self, work: Callable[[], None]) -> Unavailable | None:
        try:
            work()
        except Unavailable as trouble:
            return trouble
        return None

    def _round(self, only: Path | None = None) -> None:
        self._folder.look(time.monotonic())
        for error in self._folder.unreadable:
            self._say(str(error.filename), f"cannot be read: {error.strerror}")
        self._tell_of_oversize(only)
        self._beat()
        # A study that the service stumbles on must not hold up the others.
        for each in sorted(self._waiting(only), key=lambda each: self._setbacks[each.name]):
            if only or self._folder.is_settled(each.study):
                self._try(each)
        self._beat()

    def _standings(self) -> list[Standing]:
        """Worked out again only when the folder or the ledger has changed."""
        revisions = self._folder.revision, self._ledger.revision
        if revisions != self._revisions:
            self._every, self._revisions = standings(self._folder, self._ledger), revisions
        return self._every

    def _tell_of_oversize(self, only: Path | None) -> None:
        """Such a study is refused unread, so the ledger never hears of it."""
        for each in self._standings():
            if not each.is_refused or (only and only not in each.study.recordings):
                continue
            if (cause := self._folder.refusal_of(each.study)) and each.name not in self._oversize:
                self._oversize.add(each.name)
                self._refusals += 1
                log.error("%s is refused, and stays where it is: %s", each.name, cause)

    def _waiting(self, only: Path | None) -> list[Standing]:
        return [
            each
            for each in self._standings()
            if each.outcome is None and (only is None or only in each.study.recordings)
        ]

    def _try(self, each: Standing) -> None:
        try:
            if lack := self._folder.lack_of(each.study):
                self._say(each.name, f"waits: {lack}")
                return
            with suppress(_Changed):
                self._send(each.study)
                self._said.pop(each.name, None)
        except OSError as error:
            self._say(each.name, f"waits: {unreadable(error)}")
        except Unavailable:
            self._setbacks[each.name] += 1
            raise

    def _send(self, study: Study) -> None:
        for path in study.paths:
            if not self._checksum(path):
                self._ledger.learn_checksum(path, self._folder.stamps[path])
        self._check_unchanged(study.paths)
        if not goes_apart(study, self._folder, self._ledger):
            self._send_once(study)
        # Asked again, since the service may just have refused them together.
        if goes_apart(study, self._folder, self._ledger):
            for part in study.apart():
                self._send_once(part)

    def _send_once(self, study: Study) -> None:
        identity = identify(study, self._folder, self._ledger)
        if identity is None or self._ledger.outcome_of(identity):
            return
        names = [self._name(path) for path in study.recordings]
        try:
            outcome = Outcome(SENT, self._deliver(study, identity, names))
            log.info("%s is sent, as study %s.", identity.name, outcome.study_id)
        except Refused as error:
            outcome = Outcome(REFUSED, message=str(error))
            self._tell_of_refusal(study, identity.name, error)
        self._ledger.add(identity, names, outcome)
        self._ledger.note(self._client.server, "")

    def _tell_of_refusal(self, study: Study, name: str, error: Refused) -> None:
        if study.annotations:
            log.warning("%s is offered without its annotations: %s", name, error)
        else:
            self._refusals += 1
            log.error("%s is refused, and waits until its files change: %s", name, error)

    def _deliver(self, study: Study, identity: Identity, names: list[str]) -> str:
        if any(map(has_wrong_rate, study.recordings)):
            raise Refused("The clock contradicted its sampling rate, so its times are wrong.")
        if study.details and self._ledger.is_last_of_its_names(identity, names):
            # Refused if the recording came under another token; then the whole study goes.
            with suppress(Refused):
                return self._submit((study.details,), self._about(study, with_times=False))
        self._ledger.about_to_send(names)
        return self._submit(study.paths, self._about(study, with_times=True))

    def _about(self, study: Study, *, with_times: bool) -> dict[str, str]:
        """What helps the service to tell whose details these are, and only the rig can see."""
        about, stamps = {}, self._folder.stamps
        if folder := self._folder.name_of(study.recordings[0]).rpartition("/")[0]:
            # The folder's own name may be a patient's, and an address may be logged.
            about["place"] = hashlib.sha256(os.fsencode(folder)).hexdigest()
        if with_times and study.details:
            recorded_ns = max(stamps[path].modified_ns for path in study.recorded)
            about["details_lead_s"] = (
                f"{(recorded_ns - stamps[study.details].modified_ns) / 1e9:.0f}"
            )
        return about

    def _submit(self, paths: tuple[Path, ...], about: dict[str, str]) -> str:
        for path in paths:
            size = self._folder.stamps[path].size
            self._client.upload(path, size, self._checksum(path), self._beat_if_due)
        self._check_unchanged(paths)
        try:
            checksums = {self._name(path): self._checksum(path) for path in paths}
            return self._client.submit(checksums, self._rig_details, about)
        except Mismatch:
            # Some programs write to a file and leave its size and time as they were.
            for path in paths:
                self._ledger.forget_checksum(path)
            raise

    def _name(self, path: Path) -> str:
        return self._folder.name_of(path).rpartition("/")[2]

    def _checksum(self, path: Path) -> str:
        return self._ledger.known_checksum(path, self._folder.stamps[path]) or ""

    def _check_unchanged(self, paths: tuple[Path, ...]) -> None:
        if any(Stamp.of(path) != self._folder.stamps[path] for path in paths):
            raise _Changed

    def _beat_if_due(self) -> None:
        if time.monotonic() - self._beat_s >= HEARTBEAT_S:
            self._beat()

    def _beat(self) -> None:
        """Every so often, and whenever the backlog changes."""
        due = time.monotonic() - self._beat_s >= HEARTBEAT_S
        if due:
            self._follow_up()
        every = self._standings()
        backlog = sum(each.outcome is None for each in every), sum(e.is_refused for e in every)
        if due or backlog != self._backlog:
            restore_id = self._client.heartbeat(*backlog)
            if restore_id and not self._ledger.has_heard_of(restore_id):
                self._ask_what_was_lost(restore_id)
            self._beat_s, self._backlog = time.monotonic(), backlog
            self._ledger.note(self._client.server, "")

    def _ask_what_was_lost(self, restore_id: str) -> None:
        """The service has gone back to a backup. What it lacks now waits to be sent again."""
        sent = self._ledger.sendings()
        held = self._client.sendings_held(
            {study_id: [each.details for each in own] for study_id, own in sent.items()}
        )
        lost = [each for study_id, own in sent.items() for each in own[held[study_id] :]]
        self._ledger.note_restore(restore_id, lost)
        self._has_met_restore = True
        if lost:
            log.warning("The service was restored from a backup. Sendings lost: %d.", len(lost))
        for name in lost_for_good(self._folder, self._ledger):
            self._refusals += 1
            log.error("%s is not sent again: %s.", name, LOST)

    def _follow_up(self) -> None:
        for study_id, name in self._ledger.unfinished().items():
            state, error, held = self._client.state_of(study_id)
            if state == FAILED:
                self._refusals += 1
                log.error("%s was sent, but got no report: %s", name, error)
            if state not in ("queued", "running"):
                if held:
                    log.warning("%s is held: decide on the worklist whose recording it is.", name)
                self._ledger.finish(Outcome(FAILED if state == FAILED else DONE, study_id, error))

    def _say(self, name: str, message: str) -> None:
        if self._said.get(name) != message:
            self._said[name] = message
            log.warning("%s %s.", name, message)
