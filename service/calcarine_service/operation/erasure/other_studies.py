"""Cleaning a study that stays. Its recording is never changed, nor whose it is."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from sqlalchemy import delete, select

from calcarine.details.files import person_in
from calcarine.details.person import Person
from calcarine_service.operation.erasure import reports
from calcarine_service.operation.erasure.redaction import Redaction
from calcarine_service.operation.erasure.whose import people_claimed, short_id
from calcarine_service.operation.erasure.work import Work
from calcarine_service.store import index, tables
from calcarine_service.store.arrivals import details_in
from calcarine_service.store.names import lookup_key, report_stem
from calcarine_service.store.tables import (
    Arrival,
    Delivery,
    FileKind,
    Flag,
    Job,
    OriginalFile,
    PatientConflict,
    StoredClaim,
    Study,
    Tag,
)


class OtherStudy:
    def __init__(self, work: Work, study: Study) -> None:
        self._work, self._session, self._study = work, work.session, study
        self._own = index.person_of(study)
        self._arrivals = self._rows(Arrival)
        self._jobs = self._rows(Job)
        self._trees = reports.trees_of(work, study)
        self._files = [file for arrival in self._arrivals for file in arrival.files]
        self._given = {
            file.sha256: person_in(work.folders.original(file.sha256))
            for file in self._files
            if not file.kind.is_recorded
        }
        people = [
            *people_claimed(work.session, study),
            *map(reports.patient_in, self._trees.values()),
            *self._given.values(),
        ]
        self._found = [person for person in people if person and self._is_erased(person)]
        closely = work.patient.mentions
        if self._found:
            closely = work.linked[study.id] = work.patient.every_word(self._found, self._own)
        self._redaction = Redaction(work.patient.mentions, closely, {})
        self._has_changed = bool(self._found)

    def clean(self) -> bool:
        """Whether it spoke of the patient."""
        old_name = self._study.name
        self._drop_claims()
        self._drop_versions()
        self._rename()
        self._clean_details()
        replaced = self._clean_reports()
        self._clean_texts()
        self._check_recordings()
        if self._has_changed:
            reports.renew_outbox(self._work, old_name, self._study.name, replaced)
            self._renew_tags()
            self._study.edits += 1
        return self._has_changed

    def _rows(self, table: Any) -> Sequence[Any]:
        return self._session.scalars(select(table).filter_by(study_id=self._study.id)).all()

    def _is_erased(self, person: Person | None) -> bool:
        if person is None or person.is_same(self._own):
            return False
        return self._work.patient.is_meant_by(person)

    def _set(self, row: object, name: str, value: Any) -> None:
        if getattr(row, name) != value:
            setattr(row, name, value)
            self._has_changed = True

    def _drop_claims(self) -> None:
        if not self._found:
            return
        for table, column in ((StoredClaim, "person"), (PatientConflict, "offered")):
            for row in self._rows(table):
                if self._is_erased(Person.from_plain(getattr(row, column))):
                    self._session.delete(row)

    def _drop_versions(self) -> None:
        """The earlier versions that were made, or were to be made, under the patient's name."""
        for job in self._jobs:
            made = [report for report in self._trees if report.version == job.version]
            people = [reports.patient_in(self._trees[report]) for report in made]
            if job.arrival.details:
                people.append(self._given[job.arrival.details.sha256])
            if job.version != self._study.version and any(map(self._is_erased, people)):
                reports.drop(self._work, self._study, made)
                self._trees = {r: tree for r, tree in self._trees.items() if r not in made}
                self._session.delete(job)

    def _rename(self) -> None:
        """The study, its files and its folder may be called after the patient."""
        study, closely = self._study, self._redaction.closely
        names = {file.name for file in self._files}
        # A recording finds its companions by their names, which may stand in its header.
        fixed = set()
        if any(file.kind == FileKind.COMPANION for file in self._files):
            fixed = {file.name for file in self._files if file.kind.is_recorded}
        for name in sorted(filter(closely.are_in, names)):
            new = name
            if name not in fixed:
                new = _free(closely.taken_from(name), names)
            names.add(new)
            self._redaction.file_names[name] = new
        for file in self._files:
            self._set(file, "name", self._redaction.file_names.get(file.name, file.name))
            self._set(file, "name_key", lookup_key(file.name))
        for arrival in self._arrivals:
            self._set(arrival, "stem_key", closely.taken_from(arrival.stem_key))
            self._set(arrival, "folder", arrival.folder and closely.taken_from(arrival.folder))
        if closely.are_in(study.name):
            stem = closely.taken_from(study.name).removesuffix(f"-{short_id(study)}")
            self._set(study, "name", f"{report_stem(stem)}-{short_id(study)}")
            study.name_key = lookup_key(study.name)

    def _clean_details(self) -> None:
        """The patient's own details go. Others that speak of the patient are written anew."""
        in_force = [job.arrival.details for job in self._jobs if job.version == self._study.version]
        for arrival in self._arrivals:
            for file in [file for file in arrival.files if not file.kind.is_recorded]:
                is_theirs = self._is_erased(self._given[file.sha256]) and file not in in_force
                if is_theirs or not self._rewrite(file):
                    if file in in_force:
                        self._stays("has details that name the patient and cannot be read")
                        continue
                    self._work.dropped_originals.add(file.sha256)
                    self._session.delete(file)
                    arrival.files.remove(file)
                    self._has_changed = True

    def _rewrite(self, file: OriginalFile) -> bool:
        """False if it speaks of the patient, and cannot be read as details."""
        folders = self._work.folders
        path = folders.original(file.sha256)
        is_named = path.exists() and self._redaction.anywhere.are_in_file(path)
        if not (is_named or self._has_changed):
            return True
        details = details_in(folders, file)
        if details is None:
            return not is_named
        cleaned = self._redaction.of_tree(details.given())
        if is_named or cleaned != details.given():
            content = json.dumps(cleaned, indent=1, ensure_ascii=False).encode()
            self._work.dropped_originals.add(file.sha256)
            self._set(file, "sha256", hashlib.sha256(content).hexdigest())
            file.size_bytes = len(content)
            self._work.steps.writes[folders.original(file.sha256)] = content
        return True

    def _clean_reports(self) -> dict[str, bytes]:
        replaced: dict[str, bytes] = {}
        for report, tree in self._trees.items():
            if tree is None:
                if self._has_changed:
                    self._stays("has a damaged report, which may name the patient")
            elif self._has_changed or self._work.misfiled or self._is_named_in(tree):
                replaced |= reports.redact(self._work, report, tree, self._redaction)
        self._has_changed = self._has_changed or bool(replaced)
        return replaced

    def _is_named_in(self, tree: Any) -> bool:
        return self._redaction.anywhere.are_in_tree(tree)

    def _clean_texts(self) -> None:
        self._redact([self._study], "indication", "concern")
        self._redact(self._rows(Job), "error")
        self._redact(self._rows(Delivery), "error", "answer")
        self._redact(self._rows(Flag), "seen", "evidence", "comment")
        for row in self._rows(tables.Work):
            self._redact([row], "standing", "waiting")
            if self._found:
                self._set(row, "waiting", self._redaction.of_misfiled(row.waiting))

    def _redact(self, rows: Iterable[object], *columns: str) -> None:
        for row in rows:
            for column in columns:
                self._set(row, column, self._redaction.of_tree(getattr(row, column)))

    def _check_recordings(self) -> None:
        mentions, folders = self._redaction.anywhere, self._work.folders
        in_headers = False
        for sha256 in {file.sha256 for file in self._files if file.kind.is_recorded}:
            with suppress(OSError):
                in_headers |= mentions.are_in_file(folders.original(sha256), only_header=True)
        if in_headers or any(mentions.are_in(file.name) for file in self._files):
            self._stays("has a recording that names the patient, and a recording is never changed")

    def _stays(self, cause: str) -> None:
        self._work.remains.append(f"Study {short_id(self._study)} is someone else's, but {cause}.")

    def _renew_tags(self) -> None:
        session, study = self._session, self._study
        people = (*self._work.patient.spellings, *self._found)
        theirs = [index.EVER + tag for p in people for tag in index.word_tags(p.id, p.name)]
        session.execute(delete(Tag).where(Tag.study_id == study.id, Tag.tag.in_(theirs)))
        index.set_person(session, study, self._own)
        for person in people_claimed(session, study):
            index.remember(session, study, person)


def _free(name: str, taken: set[str]) -> str:
    while name in taken:
        name = f"_{name}"
    return name
