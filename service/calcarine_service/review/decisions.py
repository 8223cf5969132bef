"""What only a person may do: say whose a recording is, and take back a report."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine.details.model import FILED_BY, Details
from calcarine.details.person import Person
from calcarine.fileio.text import tidy
from calcarine.results.review import Signature, Void
from calcarine.study.discovery import details_stem
from calcarine_service.delivery import notices, rejected
from calcarine_service.errors import Conflict, NotFound
from calcarine_service.hospital import lookup
from calcarine_service.identity.versions import next_version
from calcarine_service.intake.accept import Intake
from calcarine_service.intake.submission import Origin, Submission, record_arrival
from calcarine_service.review.studies import (
    check_not_void,
    check_unchanged,
    check_unsigned,
    newest_job,
    study_of,
)
from calcarine_service.store import conflicts, index, reports, rigs
from calcarine_service.store.arrivals import (
    details_in,
    person_given,
    person_given_so_far,
    recorded_files,
)
from calcarine_service.store.audit import Notes
from calcarine_service.store.layers import for_person, keep_details, without_visit
from calcarine_service.store.originals import KeptFile
from calcarine_service.store.tables import (
    SIGNED,
    VOIDED,
    WITHDRAWN,
    Arrival,
    FileKind,
    JobState,
    PatientConflict,
    Study,
    Way,
    now,
)

_REPORTED = (JobState.DONE, SIGNED)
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
        with self._study() as (session, notes, study):
            check_not_void(study)
            check_unsigned(study)
            meant = self._without_leftovers(session, study, details)
            self._give(session, notes, study, meant, "details_corrected")
            if for_rig and details.rig:
                rigs.amend_defaults(session, details.rig, for_rig)
                notes.add("rig_saved", study.id, f"{details.rig}: {for_rig.given()}")

    def report_anew(self, details: Details) -> None:
        with self._study() as (session, notes, study):
            if not study.void:
                raise Conflict("Mark the report as entered in error first.")
            meant = self._without_leftovers(session, study, details)
            self._give(session, notes, study, meant, "reported_anew")

    def keep_patient(self) -> None:
        with self._study() as (session, notes, study):
            if not study.held:
                raise Conflict("The study is not held.")
            # Until it has been analysed, nobody has seen whom its header names.
            self._settle(session, notes, study, confirms=study.state in _REPORTED)

    def change_patient(self, conflict_id: int, *, may_report_anew: bool) -> None:
        folders = self.intake.store.folders
        with self._study() as (session, notes, study):
            wanted = select(PatientConflict).filter_by(id=conflict_id, study_id=study.id)
            conflict = session.scalar(wanted.filter_by(closed_at=None))
            if conflict is None:
                raise NotFound("The study has no such open conflict.")
            if study.state == SIGNED and not study.void:
                raise Conflict("The report is signed. Mark it as entered in error first.")
            if study.void and not may_report_anew:
                raise Conflict("Only a physician or an admin can have a void study reported anew.")
            offered: Details | KeptFile
            if conflict.arrival is None:
                own = details_in(folders, newest_job(session, study).arrival.details) or Details()
                offered = _for_another(own, study, conflict)
            else:
                file = conflict.arrival.details
                offered = KeptFile.of(file) if file else Details()
            action = "reported_anew" if study.void else "details_corrected"
            self._give(session, notes, study, offered, action)

    def void(self, reason: str) -> None:
        if not (why := tidy(reason)):
            raise InputError("Write the reason first.")
        with self._study() as (session, notes, study):
            check_not_void(study)
            last = reports.newest(session, study.id)
            if study.state in (JobState.QUEUED, JobState.RUNNING):
                raise Conflict("A report is being made. Wait for it.")
            if last is None or last.version <= study.withdrawn_through:
                raise Conflict("The study has no report to take back.")
            notices.withdraw(session, self.intake.store, study, VOIDED, self._void(why))
            study.void_through, study.edits = study.version, study.edits + 1
            notes.add("voided", study.id, f"{index.person_of(study)}: {why}")

    def dismiss(self) -> None:
        """A failed study that nobody will mend leaves the queue. Its files are kept."""
        with self._study() as (_, notes, study):
            if study.state != JobState.FAILED:
                raise Conflict("Only a failed study can be dismissed.")
            if study.held:
                raise Conflict("Decide whose it is first.")
            study.dismissed, study.edits = True, study.edits + 1
            rejected.clear(self.intake.store.folders, study)
            notes.add("dismissed", study.id)

    @contextmanager
    def _study(self) -> Iterator[tuple[Session, Notes, Study]]:
        notes = Notes(self.origin.actor)
        with self.intake.store.writing() as session:
            study = study_of(session, self.study_id, lock=True)
            check_unchanged(study, self.edits)
            yield session, notes, study
            notes.record(session)
        self.intake.wake_workers()

    def _without_leftovers(self, session: Session, study: Study, details: Details) -> Details:
        """The form comes filled in, so the earlier patient's order is easily left in it."""
        last = newest_job(session, study).arrival
        old = details_in(self.intake.store.folders, last.details) or Details()
        left = [
            n for n in FILED_BY if getattr(details, n) and getattr(details, n) == getattr(old, n)
        ]
        number = details.accession_number
        if number and lookup.seen(session, number):
            return details  # The check will tell whose it is.
        person, before = Person.of(details.patient), index.person_of(study)
        is_mended_id = Person(name=person.name).is_same(before)
        if person.is_named and _is_another(person, study, before) and not is_mended_id:
            return details.without(left, "of the earlier patient")
        if old.accession_number and "accession_number" not in left:
            return details.without(left, "of the earlier order")
        return details

    def _give(
        self, session: Session, notes: Notes, study: Study, details: Details | KeptFile, action: str
    ) -> None:
        store, last = self.intake.store, newest_job(session, study).arrival
        stem = _stem_of(last, details if isinstance(details, Details) else Details())
        kept = (
            keep_details(store.folders, stem, details) if isinstance(details, Details) else details
        )
        # Details that lay beneath the form may name someone else, and no job may have seen it yet.
        beneath = [KeptFile.of(file) for file in last.files if file.kind == FileKind.AMENDED]
        files = (*recorded_files(last), kept, *beneath)
        arrival = record_arrival(
            session, study.id, Submission(self.origin, stem, files, Way.DECIDED)
        )
        person = person_given(store.folders, arrival) or Person()
        given_before = person_given_so_far(session, store.folders, study)
        if not study.void and _is_another(person, study, given_before):
            notices.withdraw(session, store, study, WITHDRAWN, self._void(_REASSIGNED))
        next_version(session, store.folders, notes, study, arrival, person, action)
        # Mending something else says nothing of the patient, whom a header may yet contradict.
        self._settle(session, notes, study, confirms=study.held or person != given_before)

    def _settle(self, session: Session, notes: Notes, study: Study, *, confirms: bool) -> None:
        how = f"the patient is {index.person_of(study)}"
        conflicts.close(session, notes, study, conflicts.open_on(session, study), how)
        study.confirmed, study.quiet_until = study.confirmed or confirms, None

    def _void(self, reason: str) -> Void:
        signature = Signature(name=self.name, at=now().replace(microsecond=0))
        return Void(reason=reason, signature=signature)


def _for_another(own: Details, study: Study, conflict: PatientConflict) -> Details:
    """What was said of one patient does not pass to another. An order stays with its own."""
    person, before = conflicts.offered_by(conflict), index.person_of(study)
    if not conflict.cause.is_of_an_order:
        return for_person(without_visit(own), person)
    if not before.is_named or Person(id=before.id).is_same(person):
        return for_person(own, person)
    rest = without_visit(own).model_copy(update={"accession_number": own.accession_number})
    return for_person(rest, person)


def _is_another(person: Person, study: Study, given_before: Person) -> bool:
    """Whether reports so far were filed under someone else. One mended field under an id is not."""
    if given_before.is_named and not person.differences(given_before):
        return not person.is_same(given_before)
    before = index.person_of(study)
    changed = person.differences(before)
    return (
        "id" in changed or len(changed) > 1 or ("name" in changed and not (person.id and before.id))
    )


def _stem_of(arrival: Arrival, details: Details) -> str:
    """One by which the inbox would match the details to the recordings, were they rejected."""
    if arrival.details and (details.recordings or arrival.files[0] is arrival.details):
        return details_stem(Path(arrival.details.name))
    return Path(arrival.files[0].name).stem
