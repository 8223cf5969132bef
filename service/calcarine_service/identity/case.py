"""One study's claims, and what follows from them: a hold, a release or a new version."""

from sqlalchemy.orm import Session

from calcarine.details.person import Person
from calcarine_service.delivery import courier
from calcarine_service.identity import states
from calcarine_service.identity.claims import Claim, Verdict
from calcarine_service.identity.records import rows_of, verdict_on
from calcarine_service.identity.states import Event, Step
from calcarine_service.identity.versions import Laid, next_version, with_earlier_details
from calcarine_service.store import Store, conflicts
from calcarine_service.store.audit import Notes
from calcarine_service.store.tables import Arrival, Came, Channel, Fate, Source, StoredClaim, Study


class Case:
    """The study's row must be locked for as long as this is used."""

    def __init__(self, session: Session, store: Store, notes: Notes, study: Study) -> None:
        self.session, self.store, self.notes, self.study = session, store, notes, study
        self.rows = rows_of(session, store, study)

    @property
    def verdict(self) -> Verdict:
        return verdict_on(self.rows)

    @property
    def since_the_decision(self) -> list[StoredClaim]:
        decided = max((row.id for row in self.rows if row.source == Source.DECISION), default=0)
        return [row for row in self.rows if row.id > decided]

    def add(
        self, claim: Claim, arrival: Arrival | None = None, came: Came | None = None
    ) -> StoredClaim:
        """`arrival` holds the details that make the claim. Nothing follows until `settle`."""
        row = StoredClaim(
            study_id=self.study.id,
            source=claim.source,
            person=claim.person.plain(),
            doubt=claim.doubt,
            other_study_id=claim.other_study_id,
            arrival=arrival,
            came=came,
            fate=Fate.OPEN,
        )
        self.session.add(row)
        self.session.flush()
        self.rows.append(row)
        return row

    def was_decided(self, claim: Claim) -> bool:
        """Whether a person has seen this claim and answered it, so that it is not asked again."""
        return any(
            (row.fate, row.source, row.person) == (Fate.DECIDED, claim.source, claim.person.plain())
            for row in self.rows
        )

    def settle(self, laid: Laid = Laid.INSTEAD, why: str = "the evidence agrees") -> None:
        """Use details that are newly believed, and hold or release the study.

        `laid` is how those details go with its earlier ones; `why` explains a release.
        """
        verdict = self.verdict
        believed = {claim.id for claim in verdict.believed}
        for row in self.rows:
            is_new = row.id in believed and row.fate == Fate.OPEN
            if is_new and row.arrival and self.renew(row.arrival, laid):
                row.fate = Fate.USED
        self._offer(verdict, why)
        self.take(Event.CONFLICT if verdict.disputes else Event.AGREEMENT)

    def renew(self, arrival: Arrival, laid: Laid) -> bool:
        """Make a version if these files add anything. False if the study takes no details now."""
        if not self.take(Event.DETAILS).makes_version:
            return False
        verdict = self.verdict
        folders = self.store.folders
        source = with_earlier_details(
            self.session, folders, self.study, arrival, laid, verdict.stated
        )
        if source:
            self.make_version(source, verdict.patient)
        return True

    def make_version(
        self, arrival: Arrival, person: Person, action: str = "details_changed"
    ) -> None:
        if self.study.held:
            # What waited for the decision may be what was wrong.
            courier.drop_unsent(self.session, self.study, Channel)
        folders = self.store.folders
        next_version(self.session, folders, self.notes, self.study, arrival, person, action)

    def decide(self, person: Person) -> None:
        """A person says whose it is. That answers every claim so far."""
        disputed = {dispute.claim.id for dispute in self.verdict.disputes}
        for row in self.rows:
            if row.id in disputed:
                row.fate = Fate.DECIDED
        self.add(Claim(Source.DECISION, person))
        self.study.quiet_until = None

    def take(self, event: Event) -> Step:
        """Hold or release the study as the table of states says."""
        step = states.step(self.study, event)
        conflicts.set_held(self.session, self.study, step.to.is_held)
        return step

    def _offer(self, verdict: Verdict, why: str) -> None:
        """Each disputed patient is offered once, with the newest details that name them."""
        arrivals = {row.id: row.arrival for row in self.rows}
        offers: dict[Person, conflicts.Offered] = {}
        for dispute in verdict.disputes:
            person, arrival = dispute.claim.person, arrivals[dispute.claim.id]
            offer = conflicts.Offered(dispute.cause, person, dispute.other_study_id)
            offer = offers.setdefault(person, offer)
            offer.arrival = arrival or offer.arrival
        conflicts.keep_open(self.session, self.notes, self.study, [*offers.values()], why)
