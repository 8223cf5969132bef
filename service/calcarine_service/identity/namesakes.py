"""The other studies that came under an arrival's file names, or with its details."""

import os
from collections.abc import Sequence
from functools import cached_property

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calcarine_service.identity.others import sharing_files
from calcarine_service.identity.pairing import SAME_VISIT, Said, Visit
from calcarine_service.identity.records import rows_of, verdict_on
from calcarine_service.store import Store, index
from calcarine_service.store.arrivals import details_in, number_given
from calcarine_service.store.names import order_key
from calcarine_service.store.tables import (
    Arrival,
    Came,
    Fate,
    FileKind,
    JobState,
    OriginalFile,
    Source,
    StoredClaim,
    Study,
    Way,
    now,
)

_VISITS = 5
"""How far back a rig's habit is looked for."""
_DETAILS_FILES = 50
"""How many earlier details files of one name are read, to find these among them."""
_TAIL_BYTES, _VARIED = 2048, 32
"""A cut-off copy is known by its last bytes, if they hold enough values to be samples."""


def visit_of(store: Store, study: Study, rows: Sequence[StoredClaim]) -> Visit:
    """What is believed of a study that has these claims."""
    verdict = verdict_on(rows)
    believed = {claim.id for claim in verdict.believed}
    counted = [row for row in rows if row.came and row.fate != Fate.SET_ASIDE]
    own = [row for row in counted if row.id in believed]
    numbers = (number_given(store.folders, row.arrival) for row in reversed(own) if row.arrival)
    number = next(filter(None, numbers), "")
    if verdict.patient.is_named or any(row.source == Source.DECISION for row in rows):
        number = number or order_key(study.accession_number or "")
    came = next((row.came for row in (*own, *counted)), None)
    failed = study.state == JobState.FAILED and not study.dismissed
    return Visit(study.created_at, Said(verdict.patient, number), came, failed)


class Namesakes:
    def __init__(self, session: Session, store: Store, arrival: Arrival) -> None:
        self._session, self._store, self._arrival = session, store, arrival

    @cached_property
    def studies(self) -> list[Study]:
        """From the same folder, token or user; newest first. Parts of this study are left out."""
        arrival = self._arrival
        names = [file.name_key for file in arrival.recordings]
        holders = select(OriginalFile.arrival_id).where(OriginalFile.name_key.in_(names))
        named = holders.union(select(Arrival.id).where(Arrival.stem_key == arrival.stem_key))
        came = select(Arrival.study_id).filter_by(**arrival.source).where(Arrival.id.in_(named))
        others = select(Study).where(
            Study.id.in_(came), Study.id.not_in([arrival.study_id, *self._parts])
        )
        return list(self._session.scalars(others.order_by(Study.created_at.desc()).limit(_VISITS)))

    def visit(self, study: Study) -> Visit:
        return visit_of(self._store, study, rows_of(self._session, self._store, study))

    def habit(self, studies: Sequence[Study]) -> Came | None:
        """When details came for the first of these that had any, or was named without."""
        for visit in map(self.visit, studies):
            if visit.came or visit.said.names_someone:
                return visit.came
        return None

    def earlier_user(self, details_of: Arrival) -> Study | None:
        """Another recording that came with this details file: the same name, and the same words."""
        for ours in details_of.files:
            if ours.kind in (FileKind.DETAILS, FileKind.AMENDED):
                words = self._words_of(ours)
                for theirs, arrival in self._others_named(ours):
                    if self._words_of(theirs) == words and not self._is_this_visit(arrival):
                        return self._session.get_one(Study, arrival.study_id)
        return None

    @cached_property
    def _parts(self) -> list[str]:
        return [study.id for study in sharing_files(self._session, self._arrival)]

    def _others_named(self, file: OriginalFile) -> list[tuple[OriginalFile, Arrival]]:
        """Newest first. Details that were passed on to the next recording were not used."""
        found = (
            select(OriginalFile, Arrival)
            .join(Arrival)
            .where(OriginalFile.name_key == file.name_key, Arrival.way != Way.DECIDED)
            .where(Arrival.study_id != self._arrival.study_id)
        )
        # A folder of the inbox or of an agent is part of a name; any other upload has none.
        for column in (Arrival.folder, Arrival.place):
            if (folder := getattr(self._arrival, column.key)) is not None:
                found = found.where(func.coalesce(column, folder) == folder)
        pairs = self._session.execute(found.order_by(Arrival.id.desc()).limit(_DETAILS_FILES)).all()
        aside = (
            select(StoredClaim.study_id, OriginalFile.sha256)
            .join(OriginalFile, OriginalFile.arrival_id == StoredClaim.arrival_id)
            .where(StoredClaim.fate == Fate.SET_ASIDE)
            .where(StoredClaim.study_id.in_({arrival.study_id for _, arrival in pairs}))
        )
        passed_on = {tuple(row) for row in self._session.execute(aside)}
        return [
            (theirs, arrival)
            for theirs, arrival in pairs
            if arrival.way != Way.ALONE or (arrival.study_id, theirs.sha256) not in passed_on
        ]

    def _words_of(self, file: OriginalFile) -> object:
        """What a details file says, however it was saved."""
        details = details_in(self._store.folders, file)
        return details.given() | {"cautions": None} if details else file.sha256

    def _is_this_visit(self, other: Arrival) -> bool:
        """Whether it was a part of this recording, a copy cut short, or another format of it."""
        study = self._session.get_one(Study, other.study_id)
        if study.id in self._parts and not index.person_of(study).is_named:
            return True
        # Companions count: where they hold the samples, the headers of two visits can be equal.
        ours, theirs = ([f for f in a.files if f.kind.is_recorded] for a in (self._arrival, other))
        has_other_names = {f.name_key for f in ours}.isdisjoint(f.name_key for f in theirs)
        if has_other_names and other.stem_key == self._arrival.stem_key:
            return now() - study.created_at <= SAME_VISIT
        return all(any(self._goes_on(old, new) for new in ours) for old in theirs)

    def _goes_on(self, old: OriginalFile, new: OriginalFile) -> bool:
        """Whether `new` is the same recording, of which `old` was a copy cut short."""
        if old.sha256 == new.sha256 or old.size_bytes == 0:
            return True
        if not 4 * _TAIL_BYTES < old.size_bytes < new.size_bytes:
            return False
        tails = []
        for file in (old, new):
            path = self._store.folders.original(file.sha256)
            if not os.access(path, os.R_OK):
                return False  # Its archive is away, which must not keep a new recording out.
            with path.open("rb") as content:
                content.seek(old.size_bytes - _TAIL_BYTES)
                tails.append(content.read(_TAIL_BYTES))
        return tails[0] == tails[1] and len(set(tails[0])) > _VARIED
