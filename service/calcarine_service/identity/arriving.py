"""The claims that an arrival makes. Nothing here ever gives a study to another patient."""

from dataclasses import dataclass, replace
from datetime import timedelta

from sqlalchemy import select

from calcarine.details.files import person_in
from calcarine.details.model import Details
from calcarine.details.person import Person
from calcarine.fileio.names import base_name
from calcarine_service.identity import others
from calcarine_service.identity.case import Case
from calcarine_service.identity.claims import Claim
from calcarine_service.identity.namesakes import Namesakes, visit_of
from calcarine_service.identity.pairing import PROMPT, Lone, Said, Whose, is_out_of_order, whose
from calcarine_service.identity.records import claim_in, rows_of
from calcarine_service.identity.versions import Laid
from calcarine_service.store import jobs, rigs
from calcarine_service.store.arrivals import (
    derived,
    details_in,
    details_sha256,
    details_stem_of,
    is_repeat,
    number_given,
    person_given,
)
from calcarine_service.store.layers import keep_details, without_visit
from calcarine_service.store.names import lookup_key
from calcarine_service.store.originals import KeptFile
from calcarine_service.store.tables import (
    Arrival,
    Came,
    Cause,
    Fate,
    FileKind,
    Job,
    Source,
    StoredClaim,
    Study,
    Way,
    now,
)

_Doubt = tuple[Cause, str | None]
"""With the id of the study that casts it."""


@dataclass(frozen=True)
class Manner:
    """How an arrival's details came, where its files do not show it."""

    form: Details | None = None
    """What someone typed for these very files."""
    has_file: bool = True
    """Whether a details file came. If not, any details are only a form's or a rig's."""
    waited: bool = False
    """The details lay in the inbox before the recording did."""
    lead_s: float = 0
    """By the files' own times, how long before the recording its details were saved."""

    @property
    def came(self) -> Came:
        lead = self.lead_s / PROMPT.total_seconds()
        if self.waited or lead > 1:
            return Came.BEFORE
        return Came.AFTER if lead < -1 else Came.TOGETHER


class Arriving:
    def __init__(self, case: Case, arrival: Arrival, manner: Manner) -> None:
        self._case, self._arrival, self._manner = case, arrival, manner
        self._session, self._store, self._study = case.session, case.store, case.study
        self._namesakes = Namesakes(case.session, case.store, arrival)
        self._ahead = timedelta(seconds=case.store.settings.details_ahead_s)
        details = details_in(case.store.folders, arrival.details) or Details()
        self._stated = rigs.details_come(
            case.session, case.store.settings, arrival.folder, arrival.token_id, details.rig
        )

    def place(self) -> None:
        """Add the arrival's claims to its study, and carry out what follows from them."""
        case, arrival = self._case, self._arrival
        last = jobs.latest(self._session, self._study.id)
        if last and is_repeat(self._session, arrival):
            # As a claim it would undo a correction, or ask again what has been decided.
            if details_sha256(last.arrival) == details_sha256(arrival):
                case.renew(last.arrival, Laid.UNDER)
            return
        if last and not (self._has_own_details or self._manner.form):
            case.renew(arrival, Laid.UNDER)  # A bare copy claims nothing.
            return
        others.compare_samples(case, arrival)
        if self._typed.is_named:
            self._claim_by_form()
        elif last is None:
            self._claim_for_new_recording()
        elif arrival.way == Way.ALONE:
            self._claim_by_lone_details()
        else:
            self._claim_for_known_recording()
        others.compare_ids(case)
        if last is None:
            self._start()
        case.settle(self._laid, "its own details came")

    @property
    def _typed(self) -> Person:
        return Person.of((self._manner.form or Details()).patient)

    @property
    def _laid(self) -> Laid:
        if self._arrival.way == Way.ALONE:
            return Laid.INSTEAD
        return Laid.OVER_SOUND if self._has_own_details else Laid.OVER

    def _said(self, arrival: Arrival) -> Said:
        folders = self._store.folders
        details = details_in(folders, arrival.details) or Details()
        patient = details.patient
        facts = (patient.birth_date, patient.age_years, details.medication, details.acuity.given())
        person = person_given(folders, arrival) or Person()
        return Said(person, number_given(folders, arrival), any(facts))

    def _claim_by_form(self) -> None:
        """A patient who was typed in for these very files is never doubted for their name."""
        person, rivals = self._typed, []
        for file in self._arrival.files:
            is_details = file.kind in (FileKind.DETAILS, FileKind.AMENDED)
            if is_details and (theirs := person_in(self._store.folders.original(file.sha256))):
                if theirs.differences(self._typed):
                    rivals.append(theirs)
                else:
                    person = person.over(theirs)
        self._case.add(Claim(Source.FORM, person), self._arrival, Came.TOGETHER)
        for rival in rivals:
            self._case.add(Claim(Source.ENCLOSED, rival))

    def _claim_for_new_recording(self) -> None:
        """By its own details, or by lone ones that came ahead of it."""
        arrival = self._arrival
        came = self._manner.came if self._has_own_details else None
        doubt: _Doubt | None = None
        if ahead := self._details_ahead():
            lone, study, found = ahead
            came = Came.BEFORE
            if not self._has_own_details and lone.details:
                arrival = derived(self._session, arrival, KeptFile.of(lone.details))
            if found == Whose.EITHER:
                doubt = Cause.EITHER_RECORDING, study.id
        self._claim(arrival, came, doubt, self._doubt_about_order(self._said(arrival), came))

    def _claim_for_known_recording(self) -> None:
        """The recording was only sent again, so details that it picked up may prove little."""
        doubt: _Doubt | None = None
        if not self._case.verdict.patient.is_named:
            if self._manner.waited or self._study.held:
                doubt = Cause.EITHER_RECORDING, None
            elif self._has_own_details:
                # However they were saved, they have come after it.
                doubt = self._doubt_about_order(self._said(self._arrival), Came.AFTER)
        self._claim(self._arrival, self._manner.came, doubt)

    def _claim_by_lone_details(self) -> None:
        details = self._lone(self._arrival, self._study, self._case.rows)
        found = whose(details, self._stated, self._ahead)
        doubt: _Doubt | None = None
        if found == Whose.EITHER:
            doubt = Cause.EITHER_RECORDING, next((s.id for s in self._namesakes.studies), None)
        elif found == Whose.NOT_LAST:
            doubt = Cause.OTHER_PATIENT, None
        row = self._claim(self._arrival, Came.AFTER, doubt)
        if found == Whose.NEXT:
            row.fate = Fate.SET_ASIDE
        elif found == Whose.LAST_FOR_NOW and not row.doubt:
            self._study.quiet_until = now() + self._ahead

    def _claim(
        self,
        arrival: Arrival,
        came: Came | None,
        doubt: _Doubt | None,
        lesser: _Doubt | None = None,
    ) -> StoredClaim:
        """The first of these counts: `doubt`, that the details were used before, and `lesser`."""
        said, verdict = self._said(arrival), self._case.verdict
        if not said.is_of_one_visit:
            return self._case.add(Claim(Source.DETAILS, said.person), arrival, came)
        # An order's number that is used again shows in the order's own check.
        if (said.person.is_named or said.is_personal) and not verdict.patient.is_named:
            self._study.confirmed = False
            if not doubt and (other := self._namesakes.earlier_user(arrival)):
                doubt = Cause.DETAILS_REUSED, other.id
                if arrival.way != Way.ALONE:
                    came = Came.TOGETHER  # Their time says nothing of the rig's order.
        cause, other_id = doubt or lesser or (None, None)
        return self._case.add(Claim(Source.DETAILS, said.person, cause, other_id), arrival, came)

    def _doubt_about_order(self, said: Said, came: Came | None) -> _Doubt | None:
        if came not in (Came.BEFORE, Came.AFTER):
            return None
        namesakes = self._namesakes
        if is_out_of_order(came, self._stated, namesakes.habit(namesakes.studies)):
            return Cause.OUT_OF_ORDER, None
        for study in namesakes.studies[:1]:
            if self._stated == Came.BEFORE and said.may_correct(namesakes.visit(study).said):
                return Cause.EITHER_RECORDING, study.id
        return None

    @property
    def _has_own_details(self) -> bool:
        return self._manner.has_file and self._arrival.details is not None

    def _lone(self, arrival: Arrival, last: Study, its_other_claims: list[StoredClaim]) -> Lone:
        namesakes = self._namesakes
        earlier = [study for study in namesakes.studies if study is not last]
        return Lone(
            self._said(arrival),
            arrival.created_at,
            visit_of(self._store, last, its_other_claims),
            next(map(namesakes.visit, earlier), None),
            namesakes.habit(earlier),
        )

    def _details_ahead(self) -> tuple[Arrival, Study, Whose] | None:
        """The last lone details of its name, if they may be its own, and the study they went to."""
        waiting = self._lone_since_the_last_recording()
        if not waiting or (lone := waiting[-1].arrival) is None or not self._may_be_its_own(lone):
            return None
        row = waiting[-1]
        study = self._session.get_one(Study, row.study_id, with_for_update=True)
        self._session.refresh(study)
        case = Case(self._session, self._store, self._case.notes, study)
        claim = claim_in(row)
        is_decided = row.fate != Fate.SET_ASIDE and row not in case.since_the_decision
        if is_decided and claim.person.is_same(case.verdict.patient):
            return None  # A person has given them to the earlier recording.
        has_rivals = any(
            other.fate == Fate.OPEN and claim_in(other).person.differences(claim.person)
            for other in waiting
        )
        details = replace(
            self._lone(lone, study, [other for other in case.rows if other is not row]),
            next_at=self._arrival.created_at,
            is_contested=is_decided or has_rivals,
        )
        found = whose(details, self._stated, self._ahead)
        if found == Whose.NEXT and row.fate != Fate.USED:
            for other in waiting:
                if other.person == row.person and other.study_id == study.id:
                    other.fate = Fate.SET_ASIDE
        elif found == Whose.EITHER:
            if row.fate == Fate.USED and not is_decided:
                self._offer_to_undo(case, lone)
        else:
            return None
        case.settle(why=f"the details were those of study {self._study.id}")
        return lone, study, found

    def _lone_since_the_last_recording(self) -> list[StoredClaim]:
        studies = self._namesakes.studies
        rows = (row for study in studies for row in rows_of(self._session, self._store, study))
        lone = (row for row in rows if row.came and row.arrival and row.arrival.way == Way.ALONE)
        since = [row for row in lone if row.created_at > studies[0].created_at]
        return sorted(since, key=lambda row: row.created_at)

    def _may_be_its_own(self, lone: Arrival) -> bool:
        if self._has_own_details:
            ours, theirs = self._said(self._arrival), self._said(lone)
            files = {file.sha256 for file in lone.files if not file.kind.is_recorded}
            return theirs.is_same(ours) or any(f.sha256 in files for f in self._arrival.files)
        details = details_in(self._store.folders, lone.details) or Details()
        grouped = {lookup_key(base_name(name)) for name in details.recordings}
        return grouped <= {file.name_key for file in self._arrival.recordings}

    def _offer_to_undo(self, case: Case, lone: Arrival) -> None:
        """The lone details made a version of the earlier study. Offer what it had before."""
        made = select(Job).filter_by(study_id=case.study.id).order_by(Job.version.desc())
        versions = self._session.scalars(made).all()
        earlier = next((job.arrival for job in versions if job.arrival_id < lone.id), None)
        if earlier and versions[0].arrival is not earlier:
            person = self._said(earlier).person
            case.add(Claim(Source.DETAILS, person, Cause.LATER_DETAILS, self._study.id), earlier)

    def _start(self) -> None:
        """The first version. Details that are in doubt serve for the rig, and name nobody."""
        verdict = self._case.verdict
        row = next(row for row in self._case.rows if row.arrival)
        source = row.arrival or self._arrival
        if row.id in {claim.id for claim in verdict.believed}:
            row.fate = Fate.USED
        else:
            folders = self._store.folders
            details = details_in(folders, source.details)
            stem = details_stem_of(source)
            kept = keep_details(folders, stem, without_visit(details)) if details else None
            source = derived(self._session, source, kept)
        self._case.make_version(source, verdict.patient)
