"""What only a person may do: say whose a recording is, and take back a report."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from calcarine import InputError
from calcarine.details.model import Details
from calcarine.details.person import Person
from calcarine.fileio.text import tidy
from calcarine.results.review import Signature, Void
from calcarine.study.discovery import details_stem
from calcarine_service.delivery import notices, rejected
from calcarine_service.errors import Conflict, NotFound
from calcarine_service.hospital import lookup
from calcarine_service.identity import others, states
from calcarine_service.identity.case import Case
from calcarine_service.identity.states import Event
from calcarine_service.intake.accept import Intake
from calcarine_service.intake.submission import Origin, Submission, record_arrival
from calcarine_service.review.carrying import (
    for_offered_patient,
    is_filed_otherwise,
    without_leftovers,
)
from calcarine_service.review.studies import (
    check_unchanged,
    newest_job,
    study_of,
)
from calcarine_service.store import conflicts, index, reports, rigs, work
from calcarine_service.store.arrivals import (
    details_in,
    form_apart,
    person_given_so_far,
    recorded_files,
)
from calcarine_service.store.audit import Notes
from calcarine_service.store.layers import keep_details, without_visit
from calcarine_service.store.originals import KeptFile
from calcarine_service.store.tables import (
    SIGNED,
    VOIDED,
    WITHDRAWN,
    Arrival,
    Cause,
    FileKind,
    JobState,
    Study,
    Way,
    now,
)

_NOBODY = Person()
_WAS_VOID = "Its report was entered in error."
_WAS_ANOTHERS = "It was done while the study had another patient, id or name."
_REASSIGNED = "The recording is not this patient's."


@dataclass(frozen=True)
class Deciding:
    intake: Intake
    origin: Origin
    name: str
    """Of the person who decides."""
    study_id: str
    edits: int
    """The study's count of changes, as that person saw it."""

    def correct_details(self, details: Details, for_rig: Details | None = None) -> None:
        """Queue a new version with these details in place of the old. The old version is kept.

        `for_rig` goes into the defaults of the rig that they name: both are saved, or neither.
        """
        with self._case() as case:
            self._give(case, Event.CORRECT, self._meant(case, details))
            if for_rig and details.rig:
                rigs.amend_defaults(case.session, details.rig, for_rig)
                case.notes.add("rig_saved", self.study_id, f"{details.rig}: {for_rig.given()}")

    def amend_details(self, change: Callable[[Details], Details], action: str, told: str) -> Study:
        """Queue a new version with a change that says nothing of the patient, and log `action`."""
        with self._case() as case:
            if case.study.held:
                # A correction would release it.
                raise Conflict("Decide whose it is first.")
            self._give(case, Event.CORRECT, change(self._details_now(case)))
            case.notes.add(action, self.study_id, told)
        return case.study

    def report_anew(self, details: Details) -> None:
        with self._case() as case:
            self._give(case, Event.REPORT_ANEW, self._meant(case, details))

    def keep_patient(self) -> None:
        with self._case() as case:
            study = case.study
            case.take(Event.KEEP)
            # Until it has been analysed, nobody has seen whom its header names.
            study.confirmed = study.confirmed or study.state in (JobState.DONE, SIGNED)
            case.decide(index.person_of(study))
            case.settle(why=f"the patient is {index.person_of(study)}")

    def change_patient(self, conflict_id: int, *, may_report_anew: bool) -> None:
        folders = self.intake.store.folders
        with self._case() as case:
            study, offers = case.study, conflicts.open_on(case.session, case.study)
            conflict = next((offer for offer in offers if offer.id == conflict_id), None)
            if conflict is None:
                raise NotFound("The study has no such open conflict.")
            if study.void and not may_report_anew:
                raise Conflict("Only a physician or an admin can have a void study reported anew.")
            own, person = self._details_now(case), conflicts.offered_by(conflict)
            offered: Details | KeptFile
            if overruled := self._overruled_details(case, person):
                offered = overruled.over(_of_the_recording(own, conflict.cause))
            elif conflict.arrival is None:
                offered = for_offered_patient(own, index.person_of(study), person, conflict.cause)
            elif theirs := details_in(folders, conflict.arrival.details):
                offered = theirs.over(_of_the_recording(own, conflict.cause))
            else:
                # Its job will name their fault.
                offered = KeptFile.of(
                    next(f for f in conflict.arrival.files if f.kind == FileKind.DETAILS)
                )
            self._give(case, Event.CHOOSE, offered, person)

    def void(self, reason: str) -> None:
        if not (why := tidy(reason)):
            raise InputError("Write the reason first.")
        with self._case() as case:
            study = case.study
            case.take(Event.VOID)
            last = reports.newest(case.session, study.id)
            if study.state in (JobState.QUEUED, JobState.RUNNING):
                raise Conflict("A report is being made. Wait for it.")
            if last is None or last.version <= study.withdrawn_through:
                raise Conflict("The study has no report to take back.")
            work.set_aside(case.session, case.store.folders, study, _WAS_VOID)
            notices.withdraw(case.session, case.store, study, VOIDED, self._void(why))
            study.void_through, study.edits = study.version, study.edits + 1
            case.notes.add("voided", study.id, f"{index.person_of(study)}: {why}")
            others.ask_again(case)

    def dismiss(self) -> None:
        """A failed study that nobody will mend leaves the queue. Its files are kept."""
        with self._case() as case:
            study = case.study
            if study.state != JobState.FAILED:
                raise Conflict("Only a failed study can be dismissed.")
            if study.held:
                raise Conflict("Decide whose it is first.")
            study.dismissed, study.edits = True, study.edits + 1
            rejected.clear(case.store.folders, study)
            case.notes.add("dismissed", study.id)

    @contextmanager
    def _case(self) -> Iterator[Case]:
        notes, store = Notes(self.origin.actor), self.intake.store
        with store.writing() as session:
            study = study_of(session, self.study_id, lock=True)
            check_unchanged(study, self.edits)
            yield Case(session, store, notes, study)
            notes.record(session)
        self.intake.wake_workers()

    def _details_now(self, case: Case) -> Details:
        arrival, folders = newest_job(case.session, case.study).arrival, case.store.folders
        return details_in(folders, arrival.details) or form_apart(folders, arrival)

    def _overruled_details(self, case: Case, person: Person) -> Details | None:
        """This person's own details file, if the form was laid over it for someone else."""
        files = newest_job(case.session, case.study).arrival.files
        beneath = (details_in(case.store.folders, f) for f in files if f.kind == FileKind.AMENDED)
        theirs = (each for each in beneath if each and Person.of(each.patient) == person)
        return next(theirs, None) if person.differences(index.person_of(case.study)) else None

    def _meant(self, case: Case, details: Details) -> Details:
        """With what was typed at the upload, if a fault has kept that out of its details so far."""
        typed = form_apart(case.store.folders, newest_job(case.session, case.study).arrival)
        if typed.given():
            details = details.over(typed)
        number = details.accession_number
        is_known = bool(number and lookup.seen(case.session, number))
        before = index.person_of(case.study)
        return without_leftovers(details, self._details_now(case), before, order_is_known=is_known)

    def _give(
        self, case: Case, event: Event, details: Details | KeptFile, person: Person = _NOBODY
    ) -> None:
        """`person` is whom the details name, in case they are a file that cannot be read."""
        session, store, study = case.session, case.store, case.study
        step, last = states.step(study, event), newest_job(session, study).arrival
        if isinstance(details, Details):
            person = Person.of(details.patient)
        stated = person_given_so_far(session, store.folders, study)
        # Before anything is written, so that even a full disk leaves no wrong report lying.
        if step.may_withdraw and is_filed_otherwise(person, stated, index.person_of(study)):
            work.set_aside(session, store.folders, study, _WAS_ANOTHERS)
            notices.withdraw(session, store, study, WITHDRAWN, self._void(_REASSIGNED))
        stem = _stem_of(last, details if isinstance(details, Details) else Details())
        if isinstance(details, Details):
            details = keep_details(store.folders, stem, details)
        # They are the study's originals, and stay in its bundle.
        beneath = [KeptFile.of(file) for file in last.files if file.kind == FileKind.AMENDED]
        files = (*recorded_files(last), details, *beneath)
        arrival = record_arrival(
            session, study.id, Submission(self.origin, stem, files, Way.DECIDED)
        )
        # Mending something else says nothing of the patient, whom a header may yet contradict.
        study.confirmed = study.confirmed or study.held or person != stated
        case.make_version(arrival, person, "reported_anew" if study.void else "details_corrected")
        case.decide(person)
        others.compare_samples(case, arrival)
        others.compare_ids(case)
        case.settle(why=f"the patient is {index.person_of(study)}")
        others.ask_again(case)

    def _void(self, reason: str) -> Void:
        signature = Signature(name=self.name, at=now().replace(microsecond=0))
        return Void(reason=reason, signature=signature)


def _of_the_recording(own: Details, cause: Cause) -> Details:
    """What stays beneath an offer's details: the rig and its settings, and nothing of a patient."""
    if cause == Cause.LATER_DETAILS:
        return Details(rig=own.rig)  # The rest is what is being undone.
    return without_visit(own)


def _stem_of(arrival: Arrival, details: Details) -> str:
    """One by which the inbox would match the details to the recordings, were they rejected."""
    if arrival.details and (details.recordings or arrival.files[0] is arrival.details):
        return details_stem(Path(arrival.details.name))
    return Path(arrival.files[0].name).stem
