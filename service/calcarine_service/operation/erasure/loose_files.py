"""The files that no row names: the inbox's, the outbox's, rejected ones, and what a crash left."""

import json
import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from sqlalchemy import select

from calcarine import InputError
from calcarine.details.files import person_in
from calcarine.details.free_text import person_in_header
from calcarine.details.person import Person
from calcarine.fileio.files import sha256_of
from calcarine.readers import may_be_recording, read_recording
from calcarine.study.discovery import group_files, is_details_file
from calcarine_service.operation.erasure import reports
from calcarine_service.operation.erasure.journal import state_of
from calcarine_service.operation.erasure.patient import has_id
from calcarine_service.operation.erasure.work import Work
from calcarine_service.operation.stored_files import stored_files
from calcarine_service.store import archives
from calcarine_service.store.tables import Study

_LEAST_CUT_BYTES = 4096
"""A shorter start of a recording may be only a header, and so be the start of anyone's."""
_CHUNK_BYTES = 1 << 20
_WAITS = "{} may be the patient's. Look at it, and remove it yourself if it is."
_UNKNOWN = "{} has the patient's id, name or samples, and is not Calcarine's to remove."


class LooseFiles:
    def __init__(self, work: Work, originals: Collection[Path]) -> None:
        """`originals` are those that are being removed."""
        self._work, self._folders, self._patient = work, work.folders, work.patient
        self._originals = {path: path.stat().st_size for path in originals if path.exists()}
        self.count = 0
        """How many files were found to be the patient's."""

    def sweep(self, erased: Sequence[Study], untouched: Collection[Study]) -> None:
        folders, steps = self._folders, self._work.steps
        # Nothing tells whose these are. An agent sends an unfinished upload again.
        for folder in (folders.scratch, folders.partial):
            steps.removals.update(_files_in(folder))
            steps.folders.update(filter(Path.is_dir, folder.rglob("*")))
        settled = self._settled(erased, untouched)
        roots = (folders.store.parent, folders.inbox, folders.outbox, folders.rejected)
        every = {path for root in (*roots, folders.store) for path in _files_in(root)}
        waiting = []
        for path in sorted(every - settled):
            if steps.touch(path) or not path.is_file():
                continue
            if _is_in(path, folders.inbox, folders.rejected):
                waiting.append(path)
            elif _is_in(path, folders.outbox, folders.reports):
                self._judge_report(path)
            elif _is_in(path, folders.originals):
                self._judge_orphan(path)
            elif _is_in(path, folders.recovered):
                self._judge_recovered(path)
            elif self._is_named(path) or self._is_copy(path):
                self._work.remains.append(_UNKNOWN.format(path))
        self._judge_waiting(waiting)
        for root in (folders.inbox, folders.outbox, folders.rejected):
            for folder in filter(Path.is_dir, root.rglob("*")):
                if self._patient.mentions.are_in(str(folder.relative_to(root))):
                    steps.folders.add(folder)

    def _settled(self, erased: Sequence[Study], untouched: Collection[Study]) -> set[Path]:
        """The files whose fate their rows decide."""
        folders, session = self._folders, self._work.session
        settled = {folders.store / file.path for file in stored_files(session, folders)}
        if self._work.store.engine.dialect.name == "sqlite":
            settled.update(folders.store.glob(f"{folders.sqlite.name}*"))
        for study in untouched:
            settled.update(reports.outbox_files(folders, study.name))
        for study in session.scalars(select(Study)):
            copies = {folders.rejected / name for name in study.rejected_files}
            settled |= copies
            if study not in untouched and any(map(self._is_named, copies)):
                self._remove(*copies)
                study.rejected_files = {}
        for study in erased:
            self._remove(*{folders.rejected / name for name in study.rejected_files} - settled)
        return settled

    def _judge_report(self, path: Path) -> None:
        """Whatever is here is a copy, or was never committed."""
        if path.match(".*.part"):
            self._work.steps.removals.add(path)
        elif self._is_their_report(path):
            self._remove(path)
        elif self._is_named(path) or self._is_copy(path):
            self._work.remains.append(_UNKNOWN.format(path))

    def _is_their_report(self, path: Path) -> bool:
        """A PDF's text is compressed, so it is known by its hash, or by the JSON beside it."""
        if sha256_of(path) in self._work.dropped_reports:
            return True
        person = self._patient_of_report(path.with_suffix(".json"))
        return path.suffix in (".pdf", ".json") and self._has_their_id(person)

    def _patient_of_report(self, path: Path) -> Person | None:
        with suppress(OSError, ValueError):
            if path.suffix == ".json":
                return reports.patient_in(json.loads(path.read_bytes()))
        return None

    def _judge_orphan(self, path: Path) -> None:
        """It was stored, and then its study was not."""
        if path.match(".*.part") or self._patient.is_meant_by(person_in(path)):
            self._remove(path)
        else:
            self._judge_recording([path], None)

    def _judge_recovered(self, path: Path) -> None:
        """A restore put it here. Its study's rows are lost, and so is whether that was held."""
        if path.suffix == ".pdf" or self._patient_of_report(path):
            self._judge_report(path)
            return
        self._judge_orphan(path)
        steps, remains = self._work.steps, self._work.remains
        if not (steps.touch(path) or _WAITS.format(path) in remains):
            if not any(map(self._is_their_report, path.parent.glob("*.json"))):
                return
            remains.append(_WAITS.format(path))
        for archive in steps.archives:
            copy = archives.place_in(archive, sha256_of(path))
            if copy.exists() and not steps.touch(copy):
                remains.append(_WAITS.format(copy))

    def _judge_waiting(self, paths: list[Path]) -> None:
        for path in paths:
            if _is_in(path, self._folders.inbox):
                self._work.steps.seen[path] = state_of(path)
        grouping = group_files(paths)
        for study in grouping.studies:
            self._judge_recording([*study.recordings, *study.companions], study.details)
        for path in grouping.strays:
            if is_details_file(path):
                self._judge_details(path)
            else:
                self._judge_recording([path], None)

    def _judge_details(self, path: Path) -> None:
        person = person_in(path)
        if self._patient.is_meant_by(person) and not self._is_someone_else(person):
            self._remove(path)
        elif self._is_named(path):
            if self._is_someone_else(person):
                self._work.remains.append(_WAITS.format(path))
            else:
                self._remove(path)

    def _judge_recording(self, recorded: list[Path], details: Path | None) -> None:
        """This may be its only copy. Details alone prove nothing, since they may be left over."""
        paths, people = list(recorded), list(map(self._in_header, recorded))
        is_copy = all(map(self._is_copy, recorded))
        has_their_id = any(map(self._has_their_id, people)) or self._is_called_by_id(recorded[0])
        if details:
            paths.append(details)
            people.append(person_in(details))
            # A rig that kept the last visit's details may have kept its header too.
            has_their_id = has_their_id and sha256_of(details) not in self._work.dropped_originals
        is_disputed = any(map(self._is_someone_else, people))
        if (is_copy and not self._is_someone_else(people[-1] if details else None)) or (
            has_their_id and not is_disputed
        ):
            self._remove(*paths)
        elif len(paths) == 1 and self._patient.is_meant_by(person_in(paths[0])):
            self._remove(*paths)  # Details under a temporary name, such as an editor's.
        elif (
            is_copy
            or any(map(self._patient.is_meant_by, people))
            or any(map(self._is_named, paths))
        ):
            self._work.remains.append(_WAITS.format(recorded[0]))

    def _in_header(self, path: Path) -> Person | None:
        with suppress(InputError):
            if header := read_recording(path, hash_of=str).patient:
                return person_in_header(header, Person(self._patient.id))
        return None

    def _has_their_id(self, person: Person | None) -> bool:
        if person is None or not has_id(person, self._patient.id):
            return False
        return self._patient.is_meant_by(person)

    def _is_someone_else(self, person: Person | None) -> bool:
        if person is None or not person.is_named:
            return False
        named = [own for own in self._patient.spellings if own.name]
        if named and person.name:
            return not any(map(person.is_same, named))
        return bool(person.id) and not self._has_their_id(person)

    def _is_called_by_id(self, path: Path) -> bool:
        """A bare number may be a rig's count of its recordings."""
        return not self._patient.id.isdigit() and self._patient.by_id.are_in(path.name)

    def _is_copy(self, path: Path) -> bool:
        """Whether it is one of the originals that are being removed, or the start of one."""
        size = path.stat().st_size
        return any(
            (0 < size == whole or _LEAST_CUT_BYTES <= size < whole) and _starts_with(original, path)
            for original, whole in self._originals.items()
        )

    def _is_named(self, path: Path) -> bool:
        mentions, roots = self._patient.mentions, (self._folders.inbox, self._folders.store.parent)
        root = next(root for root in roots if path.is_relative_to(root))
        with suppress(FileNotFoundError):
            if mentions.are_in(str(path.relative_to(root))):
                return True
            if path.suffix.lower() == ".pdf" and self._is_their_report(path):
                return True
            return mentions.are_in_file(path, only_header=may_be_recording(path))
        return False

    def _remove(self, *paths: Path) -> None:
        self._work.steps.removals.update(paths)
        self.count += len(paths)
        for path in paths:
            if self._folders.rejected in path.parent.parents:
                self._work.steps.folders.add(path.parent)


def _files_in(root: Path) -> Iterator[Path]:
    """Links are given, and not followed."""
    for folder, _, names in os.walk(root):
        yield from (Path(folder, name) for name in names)


def _is_in(path: Path, *folders: Path) -> bool:
    return any(map(path.is_relative_to, folders))


def _starts_with(whole: Path, start: Path) -> bool:
    with whole.open("rb") as one, start.open("rb") as other:
        while chunk := other.read(_CHUNK_BYTES):
            if one.read(len(chunk)) != chunk:
                return False
    return True
