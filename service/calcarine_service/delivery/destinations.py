"""The places beyond the outbox that a report can go to, and what each is told of earlier ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.assessment.voiding import notice_for
from calcarine.details.person import Person
from calcarine.results.document import Results
from calcarine_service.hospital import hl7, mail
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store, reports
from calcarine_service.store.tables import Channel, Delivery, Report

_Number = tuple[int, int]
"""A report's version and revision."""


@dataclass(frozen=True)
class Destination:
    address: Callable[[ServiceSettings], str | None]
    send: Callable[[Store, Report, list[Report]], None]
    """Also takes the study's earlier reports that went there, or may have; oldest first."""
    files_by_patient: bool
    """If so it needs an id, and must get a study's reports in the order they were made."""


def _to_mail(store: Store, report: Report, sent: list[Report]) -> None:
    mail.send(store.settings, report)


def _to_pacs(store: Store, report: Report, sent: list[Report]) -> None:
    """A report replaces the last since any notice, and a notice all; never another patient's."""
    # These are slow to import, and seldom used.
    from calcarine.outputs.dicom import render_dicom
    from calcarine_service.delivery.uids import uids_in_turn
    from calcarine_service.hospital import pacs

    with store.reading() as session:
        withdrawn = reports.withdrawn_before(session, report)
        old = _with_old_ids(session, report.study_id, Channel.PACS)
    results = {each: reports.results_of(store.folders, each) for each in sent}
    own = reports.results_of(store.folders, report)
    earlier = [
        each for each in sent if each.version > withdrawn and results[each].filed_id == own.filed_id
    ]
    if _number(report) not in old:
        own = _as_told(own, [results[each] for each in earlier])
    uids = uids_in_turn(results | {report: own}, old)
    replaces = [uids[each] for each in earlier]
    if not report.is_notice:
        replaces = replaces[-1:]
    pdf, zone = reports.content_of(store.folders, report, "pdf"), store.settings.lab.report.zone
    content = render_dicom(own, pdf, replaces, len(earlier) + 1, zone, uids[report])
    pacs.send(store.settings, content)


def _to_record_system(store: Store, report: Report, sent: list[Report]) -> None:
    from calcarine.outputs.hl7.message import Filing, render_hl7  # seldom used

    # A notice that went only elsewhere still tells that the study changed hands.
    with store.reading() as session:
        made = select(Report).filter_by(study_id=report.study_id)
        before = session.scalars(made.where(Report.version < report.version))
        known = [*sent, *(each for each in before if each.is_notice), report]
        old = _with_old_ids(session, report.study_id, Channel.HL7)
    results = {_number(each): reports.results_of(store.folders, each) for each in known}
    own, arrived = results[_number(report)], set(map(_number, sent))
    alike = {n: results[n] for n in sorted(results) if results[n].filed_id == own.filed_id}
    people = _by_person(alike)
    theirs = next(numbers for numbers in people if _number(report) in numbers)
    filing = Filing(
        study=f"{report.study_id} {people.index(theirs)} {own.filed_id}",
        report=f"{report.version}.{report.revision}",
        made_at=report.created_at,
        earlier=[results[number] for number in theirs if number in arrived],
        has_old_ids=not old.isdisjoint(theirs),
    )
    pdf = reports.content_of(store.folders, report, "pdf")
    message = render_hl7(_as_told(own, filing.earlier), pdf, store.settings.lab, filing)
    hl7.send(store.settings, message.content, message.control_id)


def _with_old_ids(session: Session, study_id: str, channel: Channel) -> set[_Number]:
    """The study's reports that release 0.1.0 or 0.2.0 sent there."""
    old = select(Delivery).filter_by(study_id=study_id, channel=channel, has_old_ids=True)
    return {(each.version, each.revision) for each in session.scalars(old)}


def _as_told(results: Results, earlier: Sequence[Results]) -> Results:
    """A notice goes under the identity that this place last got; another may have got a later."""
    if results.void and earlier:
        return notice_for(earlier[-1], results.void)
    return results


def _number(report: Report) -> _Number:
    return report.version, report.revision


def _by_person(of_one_id: dict[_Number, Results]) -> list[list[_Number]]:
    """After a notice the id is not enough: it may have been typed for someone else.

    Nor does a report go on from one that was taken back from another order.
    """
    people: list[list[_Number]] = []
    for number, results in of_one_id.items():
        patient = Person.of(results.patient)
        for numbers in sorted(people, key=max, reverse=True):
            last = of_one_id[numbers[-1]]
            is_refiled = _is_refiled(last, results)
            if not (last.void and (is_refiled or patient.differences(Person.of(last.patient)))):
                numbers.append(number)
                break
        else:
            people.append([number])
    return people


def _is_refiled(last: Results, results: Results) -> bool:
    """Whether `results` name another order than `last`, or another issuer of the id."""
    old, new = last.hospital_identity, results.hospital_identity
    if (old.issuer, old.placer_number) != (new.issuer, new.placer_number):
        return True
    return last.accession_number not in (None, results.accession_number)


DESTINATIONS = {
    Channel.PACS: Destination(lambda s: s.pacs_host, _to_pacs, files_by_patient=True),
    Channel.HL7: Destination(lambda s: s.hl7_host, _to_record_system, files_by_patient=True),
    Channel.MAIL: Destination(lambda s: s.smtp_url, _to_mail, files_by_patient=False),
}
