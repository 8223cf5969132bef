"""Other studies that came under an arrival's name, and the doubt that they cast on its details."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calcarine.details.person import Person
from calcarine_service.store import conflicts, index
from calcarine_service.store.arrivals import details_in, details_sha256
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import (
    Arrival,
    Cause,
    FileKind,
    OriginalFile,
    PatientConflict,
    Study,
    Way,
    now,
)

PROMPT = timedelta(minutes=1)
"""Details this close behind a recording are its own."""
SAME_VISIT = timedelta(minutes=5)
"""No rig records two patients this close together."""
_STILL_EXPECTED = timedelta(days=1)
"""How long the details of a recording may be late, once its name has been used twice more."""
_NEXT_VISIT = timedelta(hours=1)
"""Under a name that is used again and again, details this late may well be the next patient's."""
_MOST = 50
_LAST_WORDS = (Way.ALONE, Way.DECIDED)
_OF_TWO = (Cause.EITHER_RECORDING, Cause.LATER_DETAILS)
_TAIL_BYTES, _VARIED = 2048, 32

Doubt = tuple[Cause, str | None]
"""With the id of the study that casts it."""


@dataclass(frozen=True)
class Namesakes:
    session: Session
    folders: Folders
    arrival: Arrival

    @cached_property
    def studies(self) -> list[Study]:
        """The newest first. A folder of the inbox is part of a name; an upload has none."""
        names = [file.name_key for file in self.arrival.recordings]
        holders = select(OriginalFile.arrival_id).where(OriginalFile.name_key.in_(names))
        named = holders.union(select(Arrival.id).where(Arrival.stem_key == self.arrival.stem_key))
        others = select(Arrival.study_id).where(
            Arrival.id.in_(named), Arrival.study_id != self.arrival.study_id
        )
        if (folder := self.arrival.folder) is not None:
            others = others.where(func.coalesce(Arrival.folder, folder) == folder)
        found = select(Study).where(Study.id.in_(others)).order_by(Study.created_at.desc())
        return list(self.session.scalars(found.limit(_MOST)))

    def doubt_about(self, person: Person, *, typed: bool) -> Doubt | None:
        """Why details that would give this study its first patient may be another recording's."""
        for other in self._sharing(self.arrival):
            if not other.void and not index.person_of(other).may_be(person):
                return Cause.RECORDING_REUSED, other.id
        if typed:
            return None
        for other in self.studies:
            if self._has_used_these_details(other):
                return Cause.DETAILS_REUSED, other.id
        if self.arrival.way == Way.ALONE:
            late = now() - self.session.get_one(Study, self.arrival.study_id).created_at
            for other in self._from_this_source:
                age, is_last = now() - other.created_at, other is self._from_this_source[0]
                if late <= PROMPT and age > SAME_VISIT:
                    break
                corrects_it = is_last and index.person_of(other).is_same(person)
                may_be_its = (is_last or age < _STILL_EXPECTED) and self._awaits_details(other)
                if corrects_it or may_be_its or late > _NEXT_VISIT:
                    return Cause.EITHER_RECORDING, other.id
        return None

    def set_aside(self) -> list[PatientConflict]:
        """Details that came since the name's last recording and were kept from it; newest first."""
        if not self._from_this_source:
            return []
        theirs = (
            select(PatientConflict)
            .join(Arrival)
            .where(
                PatientConflict.study_id.in_([study.id for study in self._from_this_source]),
                Arrival.way != Way.DERIVED,
                Arrival.created_at > self._from_this_source[0].created_at,
            )
        )
        found = self.session.scalars(theirs.order_by(Arrival.id.desc()))
        return [conflict for conflict in found if not self._was_passed_on(conflict)]

    def nearer_to_this(self) -> tuple[Study, Arrival] | None:
        """The name's last study and its last lone details, if those came nearer to this one."""
        if not self._from_this_source:
            return None
        last = self._from_this_source[0]
        own = select(Arrival).filter_by(study_id=last.id).where(Arrival.way.in_(_LAST_WORDS))
        arrival = self.session.scalar(own.order_by(Arrival.id.desc()).limit(1))
        if arrival is None or arrival.way != Way.ALONE:
            return None
        late = arrival.created_at - last.created_at
        return (last, arrival) if late > max(PROMPT, now() - arrival.created_at) else None

    def _was_passed_on(self, conflict: PatientConflict) -> bool:
        """To this study, or to the part of it that came first."""
        ours = {self.arrival.study_id, *(study.id for study in self._sharing(self.arrival))}
        return conflict.cause == Cause.OTHER_PATIENT and conflict.other_study_id in ours

    @cached_property
    def _from_this_source(self) -> list[Study]:
        """Without those that are parts of this study."""
        source = {name: getattr(self.arrival, name) for name in ("folder", "token_id", "user_id")}
        came = select(Arrival.study_id).filter_by(**source)
        ids = {*self.session.scalars(came.where(Arrival.study_id.in_(s.id for s in self.studies)))}
        ids -= {study.id for study in self._sharing(self.arrival)}
        return [study for study in self.studies if study.id in ids]

    def _sharing(self, arrival: Arrival) -> list[Study]:
        # Where companions hold the samples, the headers of two visits can be equal.
        if any(file.kind == FileKind.COMPANION for file in arrival.files):
            return []
        hashes = [file.sha256 for file in arrival.recordings if file.size_bytes]
        holders = select(Arrival.study_id).join(OriginalFile).where(OriginalFile.sha256.in_(hashes))
        others = select(Study).where(Study.id.in_(holders), Study.id != arrival.study_id)
        return list(self.session.scalars(others.order_by(Study.created_at)))

    def _awaits_details(self, study: Study) -> bool:
        if any(c.cause in _OF_TWO for c in conflicts.open_on(self.session, study)):
            return True
        if study.void or study.dismissed or index.person_of(study).is_named:
            return False
        # Once a person has given details to another study in its stead, it waits no more.
        weighed = select(PatientConflict).join(Study, Study.id == PatientConflict.study_id)
        weighed = weighed.where(PatientConflict.other_study_id == study.id, Study.confirmed)
        groups = self._sharing(self._came_for(study)[0])
        is_grouped = any(index.person_of(group).is_named for group in groups)
        return not (is_grouped or self.session.scalar(weighed.limit(1)))

    def _came_for(self, study: Study) -> list[Arrival]:
        """All, used or not, but for details that turned out to be this study's."""
        offered = self.session.scalars(select(PatientConflict).filter_by(study_id=study.id)).all()
        ours = {details_sha256(c.arrival) for c in offered if c.arrival and self._was_passed_on(c)}
        came = self.session.scalars(
            select(Arrival).filter_by(study_id=study.id).order_by(Arrival.id)
        )
        return [arrival for arrival in came if details_sha256(arrival) not in ours]

    def _has_used_these_details(self, other: Study) -> bool:
        if not index.person_of(other).is_named and other in self._sharing(self.arrival):
            return False  # It is the part of this study that came first.
        used = self._came_for(other)
        if not any(ours in self._said(a) for a in used for ours in self._own):
            return False
        ours, theirs = self.arrival.recordings, used[0].recordings
        if {file.name_key for file in ours}.isdisjoint(file.name_key for file in theirs):
            # One visit saved in two formats, or else details that were left lying.
            return now() - other.created_at > SAME_VISIT
        return not all(any(self._goes_on(old, new) for new in ours) for old in theirs)

    @cached_property
    def _own(self) -> list[object]:
        return self._said(self.arrival)

    def _said(self, arrival: Arrival) -> list[object]:
        """What its details files say, however they were saved."""
        files = [file for file in arrival.files if not file.kind.is_recorded]
        return [
            details.given() | {"cautions": None} if details else file.sha256
            for file in files
            for details in [details_in(self.folders, file)]
        ]

    def _goes_on(self, old: OriginalFile, new: OriginalFile) -> bool:
        """Whether `new` is the same recording, of which `old` was a copy cut short."""
        if old.sha256 == new.sha256:
            return True
        if not 4 * _TAIL_BYTES < old.size_bytes < new.size_bytes:
            return False
        tails = []
        for file in (old, new):
            with self.folders.original(file.sha256).open("rb") as content:
                content.seek(old.size_bytes - _TAIL_BYTES)
                tails.append(content.read(_TAIL_BYTES))
        return tails[0] == tails[1] and len(set(tails[0])) > _VARIED
