"""The places beyond the outbox that a report can go to, and what each is told of earlier ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sqlalchemy import select

from calcarine.assessment.voiding import notice_for
from calcarine.details.person import Person
from calcarine.results.document import Results
from calcarine_service.hospital import hl7, mail
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store, reports
from calcarine_service.store.tables import Channel, Report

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
    from calcarine_service.hospital import pacs  # slow to import, and seldom used

    with store.reading() as session:
        withdrawn = reports.withdrawn_before(session, report)
    results = reports.results_of(store.folders, report)
    earlier = [
        (theirs, each.pdf_sha256)
        for each in sent
        if each.version > withdrawn
        and (theirs := reports.results_of(store.folders, each)).filed_id == results.filed_id
    ]
    pdf = reports.content_of(store.folders, report, "pdf")
    replaces = earlier if report.is_notice else earlier[-1:]
    results = _as_told(results, [theirs for theirs, _ in earlier])
    pacs.send(store.settings, results, pdf, replaces, len(earlier) + 1)


def _to_record_system(store: Store, report: Report, sent: list[Report]) -> None:
    from calcarine.outputs.hl7.message import Filing, render_hl7  # seldom used

    # A notice that went only elsewhere still tells that the study changed hands.
    with store.reading() as session:
        made = select(Report).filter_by(study_id=report.study_id)
        before = session.scalars(made.where(Report.version < report.version))
        known = [*sent, *(each for each in before if each.is_notice), report]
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
    )
    pdf = reports.content_of(store.folders, report, "pdf")
    message = render_hl7(_as_told(own, filing.earlier), pdf, store.settings.lab, filing)
    hl7.send(store.settings, message.content, message.control_id)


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
