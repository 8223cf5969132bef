"""What an arrival does to its study. Nothing here ever gives a study to another patient."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.details.model import Details
from calcarine.details.person import Person
from calcarine.fileio.names import base_name
from calcarine_service.identity.namesakes import PROMPT, SAME_VISIT, Doubt, Namesakes
from calcarine_service.identity.versions import next_version
from calcarine_service.store import Store, conflicts, index, jobs
from calcarine_service.store.arrivals import (
    derived,
    details_in,
    details_sha256,
    details_stem_of,
    is_repeat,
    person_given,
    person_given_so_far,
)
from calcarine_service.store.audit import Notes
from calcarine_service.store.layers import for_person, keep_details, without_visit
from calcarine_service.store.names import lookup_key, order_key
from calcarine_service.store.originals import KeptFile
from calcarine_service.store.tables import (
    SIGNED,
    Arrival,
    Cause,
    Job,
    PatientConflict,
    Study,
    Way,
    now,
)

_ANSWERED_BY_OWN_DETAILS = (Cause.DETAILS_REUSED, Cause.EITHER_RECORDING)


@dataclass
class Placing:
    """The study's row must be locked."""

    session: Session
    store: Store
    notes: Notes
    study: Study
    arrival: Arrival
    typed: bool

    def place(self) -> Job | None:
        last = jobs.latest(self.session, self.study.id)
        if last is None:
            return self._start()
        if details_sha256(last.arrival) != details_sha256(self.arrival) and is_repeat(
            self.session, self.arrival
        ):
            return None  # It would undo a correction, or ask again what has been decided.
        if self._names_someone_else():
            self._offer(Cause.OTHER_PATIENT, self._given, self.arrival)
            return None
        if self.study.state == SIGNED or self.study.void:
            return None
        if self._given.is_named and not self._so_far.is_named:
            if not self._may_name_it():
                return None
            self._answer_conflicts()
        if doubt := self._doubt_about_number():
            self._offer(doubt[0], self._given, self.arrival, doubt[1])
            return None
        return self._renew()

    def _number_in(self, arrival: Arrival) -> str:
        details = details_in(self.store.folders, arrival.details) or Details()
        return order_key(details.accession_number or "")

    def _doubt_about_number(self) -> Doubt | None:
        """Lone details that name only an order may be the next patient's, like any others."""
        number, so_far = self._number_in(self.arrival), order_key(self.study.accession_number or "")
        if self._given.is_named or self.arrival.way != Way.ALONE or number in ("", so_far):
            return None
        if so_far and now() - self.study.created_at > SAME_VISIT:
            return Cause.OTHER_PATIENT, None
        would_name_it = self.store.settings.worklist_host and not self._so_far.is_named
        return self._namesakes.doubt_about(self._given, typed=False) if would_name_it else None

    @cached_property
    def _given(self) -> Person:
        return person_given(self.store.folders, self.arrival) or Person()

    @cached_property
    def _so_far(self) -> Person:
        return person_given_so_far(self.session, self.store.folders, self.study)

    @cached_property
    def _namesakes(self) -> Namesakes:
        return Namesakes(self.session, self.store.folders, self.arrival)

    def _names_someone_else(self) -> bool:
        with_headers = index.person_of(self.study)
        return not self._given.may_be(self._so_far) or (
            self.store.settings.trust_headers and bool(self._given.differences(with_headers))
        )

    def _start(self) -> Job:
        """The first version. Details that are in doubt serve for the rig, and name nobody."""
        ahead, doubt = self._details_ahead()
        source = self.arrival if self.arrival.details or ahead is None else ahead
        person = person_given(self.store.folders, source) or Person()
        if source is not self.arrival and source.details:
            source = derived(self.session, self.arrival, KeptFile.of(source.details))
        if person.is_named and not doubt:
            namesakes = Namesakes(self.session, self.store.folders, source)
            doubt = namesakes.doubt_about(person, typed=self.typed)
        if not (doubt and person.is_named):
            return self._version(source, person)
        details = details_in(self.store.folders, source.details)
        job = self._version(self._with(details and without_visit(details)), Person())
        self._offer(doubt[0], person, source, doubt[1])
        return job

    def _details_ahead(self) -> tuple[Arrival | None, Doubt | None]:
        """Details that came before this recording, and were taken to the name's last one."""
        if self.typed:
            return None, None
        waiting = self._namesakes.set_aside()
        if aside := next((c for c in waiting if self._may_be_ours(c.arrival)), None):
            return self._taken_from(aside, waiting)
        if (found := self._namesakes.nearer_to_this()) and self._may_be_ours(found[1]):
            self._doubt_the_last(*found)
            return found[1], (Cause.EITHER_RECORDING, found[0].id)
        return None, None

    def _taken_from(
        self, aside: PatientConflict, waiting: list[PatientConflict]
    ) -> tuple[Arrival | None, Doubt | None]:
        other = self.session.get_one(Study, aside.study_id, with_for_update=True)
        theirs, offered = index.person_of(other), conflicts.offered_by(aside)
        if aside.closed_at and theirs.is_same(offered):
            return None, None  # A person gave them to the earlier recording.
        is_fresh = not aside.closed_at and now() - aside.created_at <= self._ahead
        has_rivals = any(not c.closed_at and c is not aside for c in waiting)
        # With the earlier patient's id or name, they may well be a correction.
        is_kin = Person(id=offered.id).is_same(theirs) or Person(name=offered.name).is_same(theirs)
        if aside.cause != Cause.OTHER_PATIENT or not is_fresh or has_rivals or is_kin:
            return aside.arrival, (Cause.EITHER_RECORDING, other.id)
        aside.other_study_id = self.study.id
        how = f"the details were those of study {self.study.id}"
        conflicts.close(self.session, self.notes, other, [aside], how)
        return aside.arrival, None

    def _doubt_the_last(self, last: Study, lone: Arrival) -> None:
        """If those details made a version of it, it is held, and its earlier ones are offered."""
        self.session.refresh(last, with_for_update=True)
        versions = select(Job).filter_by(study_id=last.id).order_by(Job.version.desc())
        made = self.session.scalars(versions).all()
        earlier = next((job.arrival for job in made if job.arrival_id < lone.id), None)
        if earlier and made[0].arrival is not earlier:
            person = person_given(self.store.folders, earlier) or Person()
            undoing = (Cause.LATER_DETAILS, person, earlier, self.study.id)
            conflicts.raise_on(self.session, self.notes, last, *undoing)

    def _may_be_ours(self, ahead: Arrival | None) -> bool:
        theirs = ahead and person_given(self.store.folders, ahead)
        if not (ahead and theirs and (theirs.is_named or self._number_in(ahead))):
            return False
        if self.arrival.details and theirs.is_named:
            return self._given.is_same(theirs)
        if self.arrival.details:
            return self._number_in(self.arrival) == self._number_in(ahead)
        details = details_in(self.store.folders, ahead.details) or Details()
        grouped = {lookup_key(base_name(name)) for name in details.recordings}
        return ahead.way != Way.TOGETHER and grouped <= {
            file.name_key for file in self.arrival.recordings
        }

    @property
    def _ahead(self) -> timedelta:
        return timedelta(seconds=self.store.settings.details_ahead_s)

    def _may_name_it(self) -> bool:
        """Whether details may give the study its first patient. If not, they are offered."""
        if self._given.is_same(index.person_of(self.study)):
            return True  # Its header agrees.
        doubt = self._namesakes.doubt_about(self._given, typed=self.typed)
        is_prompt = now() - self.study.created_at <= SAME_VISIT
        for conflict in conflicts.open_on(self.session, self.study):
            # Only its own details, close behind it, or a person can settle what is in doubt.
            is_offered = conflicts.offered_by(conflict).is_same(self._given)
            are_its_own = is_prompt and self.arrival.way == Way.ALONE and not is_offered
            if not (are_its_own or (self.typed and is_offered)):
                doubt = doubt or (conflict.cause if is_offered else Cause.OTHER_PATIENT, None)
        if doubt:
            self._offer(doubt[0], self._given, self.arrival, doubt[1])
            return False
        self.study.confirmed = False
        return True

    def _answer_conflicts(self) -> None:
        answered = [
            conflict
            for conflict in conflicts.open_on(self.session, self.study)
            if conflict.cause in _ANSWERED_BY_OWN_DETAILS
            and conflicts.offered_by(conflict).is_named
        ]
        conflicts.close(self.session, self.notes, self.study, answered, "its own details came")

    def _renew(self) -> Job | None:
        """A job for the next version, unless the newest one already covers these files."""
        arrival, sound = self.arrival, jobs.latest(self.session, self.study.id, *jobs.NOT_FAILED)
        if sound and sound.version <= self.study.withdrawn_through:
            sound = None
        person = self._given.over(self._so_far)
        if sound and arrival.details is None:
            arrival = sound.arrival  # A bare copy of the recording does not erase what is known.
        details = details_in(self.store.folders, arrival.details)
        if details and Person.of(details.patient) != person:
            arrival = self._with(for_person(details, person))  # Nor do details that say less.
        is_newest = sound and sound.version == self.study.version
        if sound and is_newest and details_sha256(arrival) == details_sha256(sound.arrival):
            return None
        late = now() - self.study.created_at
        if self.arrival.way == Way.ALONE and late > (
            SAME_VISIT if self._so_far.is_named else PROMPT
        ):
            self.study.quiet_until = now() + self._ahead
        return self._version(arrival, person.over(index.person_of(self.study)))

    def _with(self, details: Details | None) -> Arrival:
        stem = details_stem_of(self.arrival)
        kept = keep_details(self.store.folders, stem, details) if details else None
        return derived(self.session, self.arrival, kept)

    def _version(self, arrival: Arrival, person: Person) -> Job:
        return next_version(
            self.session, self.store.folders, self.notes, self.study, arrival, person
        )

    def _offer(
        self, cause: Cause, person: Person, arrival: Arrival, other_id: str | None = None
    ) -> None:
        conflicts.raise_on(self.session, self.notes, self.study, cause, person, arrival, other_id)
