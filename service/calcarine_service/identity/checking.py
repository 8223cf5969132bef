"""Checking a study against the order that it names, before it is analysed."""

from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.details.model import FILED_BY, OF_THE_ORDER, Details
from calcarine.details.person import Person
from calcarine.results.document import OrderCheck
from calcarine.study.visit import Study as Visit
from calcarine_service.hospital import lookup
from calcarine_service.hospital.orders import Order
from calcarine_service.identity.case import Case
from calcarine_service.identity.claims import Claim, weigh
from calcarine_service.store import Store, index
from calcarine_service.store.arrivals import derived, details_in, details_stem_of
from calcarine_service.store.audit import Notes
from calcarine_service.store.layers import for_person, keep_details
from calcarine_service.store.names import order_key
from calcarine_service.store.originals import KeptFile
from calcarine_service.store.tables import Cause, FileKind, Job, Source, Study, Tag

_DAYS_APART = 1
"""A night's recording, or a rig in another zone, is dated a day from its order."""


def checked(store: Store, job: Job, visit: Visit) -> tuple[Visit, Claim | None]:
    """The visit as it is to be reported, and the order's patient if a person must decide."""
    in_files = (
        recording.dicom["accession_number"] for recording in visit.recordings if recording.dicom
    )
    number = visit.details.accession_number or next(filter(None, in_files), None)
    ours = Person.of(visit.patient if store.settings.trust_headers else visit.details.patient)
    visit = _without_stray_uid(store, visit, number, ours)
    if not (number and store.settings.worklist_host):
        return visit, None
    found = lookup.numbered(store, number)
    if not found.orders:
        return _told(visit, number, "unreachable" if found.problem else "not_found"), None
    # Its steps are one patient's, unless the number was given out twice.
    order = next((s for s in found.orders if s.person_beside(ours).is_same(ours)), found.orders[0])
    theirs = order.person_beside(ours)
    if weigh([Claim(Source.DETAILS, ours), Claim(Source.ORDER, theirs)]).disputes:
        rival, differing = Claim(Source.ORDER, theirs, Cause.ORDER), ours.differences(theirs)
        if Person(id=ours.id).is_same(theirs):
            return _told(_under(visit, order), number, "differs", differing), rival
        return _told(_without(visit, order), number, "other_patient", differing), rival
    if not ours.is_named and (doubt := _doubt(store, job, visit, number, found.orders)):
        return _told(_without(visit, order), number, "unconfirmed"), doubt
    person = order.completed(Person.of(visit.details.patient), ours)
    if not _keep_patient(store, job, person):
        return _told(_without(visit, order), number, "unconfirmed"), None
    named = replace(visit, details=for_person(visit.details, person))
    check = OrderCheck(accession_number=number, outcome="matched", identity=order.identity)
    return replace(_under(named, order), order=check), None


def _without_stray_uid(store: Store, visit: Visit, number: str | None, ours: Person) -> Visit:
    """An order was chosen, and then its patient or its number was typed over."""
    with store.reading() as session:
        uid = visit.details.study_uid
        steps = lookup.seen_with_uid(session, uid) if uid else []
    if not steps or any(_is_own(step, number, ours) for step in steps):
        return visit
    return replace(visit, details=visit.details.without(["study_uid"], "of another order"))


def _is_own(order: Order, number: str | None, ours: Person) -> bool:
    if number and order.accession_number:
        return order_key(number) == order_key(order.accession_number)
    return ours.is_same(order.person_beside(ours))


def _told(visit: Visit, number: str, outcome: str, differs_in: list[str] | None = None) -> Visit:
    fields = {"accession_number": number, "outcome": outcome, "differs_in": differs_in or []}
    return replace(visit, order=OrderCheck.model_validate(fields))


def _under(visit: Visit, order: Order) -> Visit:
    """What it is filed by is the order's. A referrer or an indication that was typed stays."""
    ordered = order.model_dump(include=set(OF_THE_ORDER), exclude_none=True)
    filed_by = {name: ordered[name] for name in FILED_BY if name in ordered}
    return replace(
        visit, details=Details.model_validate(ordered | visit.details.given() | filed_by)
    )


def _without(visit: Visit, order: Order) -> Visit:
    """Nothing of another patient's order may go out with this report."""
    given = visit.details.given()
    for name in OF_THE_ORDER:
        if name in FILED_BY or given.get(name) == getattr(order, name):
            given.pop(name, None)
    return replace(visit, details=Details.model_validate(given))


def _doubt(store: Store, job: Job, visit: Visit, number: str, steps: list[Order]) -> Claim | None:
    """A number alone may be the last patient's, or mistyped, and nothing would contradict it."""
    theirs = steps[0].person
    if any(step.person.differences(theirs) for step in steps):
        return Claim(Source.ORDER, theirs, Cause.ORDER_REUSED)
    with store.reading() as session:
        study = session.get_one(Study, job.study_id)
        if earlier := _earlier_with(session, study, number):
            return Claim(Source.ORDER, theirs, Cause.ORDER_REUSED, earlier)
    arrived = study.created_at.astimezone(store.settings.lab.report.zone).date()
    apart = [
        abs((step.scheduled_at.date() - day).days)
        for step in steps
        for day in (arrived, visit.recorded_on)
        if step.scheduled_at and day
    ]
    return (
        Claim(Source.ORDER, theirs, Cause.ORDER_OTHER_DAY)
        if min(apart, default=0) > _DAYS_APART
        else None
    )


def _earlier_with(session: Session, study: Study, number: str) -> str | None:
    """Another study that has the order, or that came sooner and may yet take it."""
    tagged = select(Study).join(Tag).where(Tag.tag == index.order_tag(number), Study.id != study.id)
    others = (other for other in session.scalars(tagged) if not (other.void or other.dismissed))
    return next((o.id for o in others if o.created_at < study.created_at or o.patient_id), None)


def _keep_patient(store: Store, job: Job, person: Person) -> bool:
    """From now on the patient is in the study's own details, and only a person can change that.

    False if the study has been corrected meanwhile.
    """
    arrival = job.arrival
    own = details_in(store.folders, arrival.details) or Details()
    if Person.of(own.patient) == person:
        return True
    stem = details_stem_of(arrival)
    kept = keep_details(store.folders, stem, for_person(own, person))
    # The files that came stay with it: they are its originals, and may name someone else.
    came = [KeptFile.of(file) for file in arrival.files if not file.kind.is_recorded]
    beneath = [replace(file, kind=FileKind.AMENDED) for file in came]
    with store.writing() as session:
        study = session.get_one(Study, job.study_id, with_for_update=True)
        if study.version != job.version:
            return False
        notes = Notes("worker")
        Case(session, store, notes, study).add(Claim(Source.ORDER, person))
        row, before = session.get_one(Job, job.id), index.person_of(study)
        row.arrival = derived(session, arrival, kept, {f.name: f for f in beneath}.values())
        index.set_person(session, study, person)
        notes.add("patient_changed", study.id, f"{before} → {person}, by its order")
        notes.record(session)
    return True
