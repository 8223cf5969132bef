"""Taking back reports that have gone out: a notice follows each to wherever it went."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import groupby

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine import render_pdf
from calcarine.assessment.voiding import notice_for
from calcarine.results.document import Results
from calcarine.results.review import Signature, Void
from calcarine_service.delivery import courier
from calcarine_service.store import Store, index, reports
from calcarine_service.store.names import order_key
from calcarine_service.store.tables import VOIDED, WITHDRAWN, Channel, Delivery, Report, Study, now

_Keys = tuple[str | None, ...]
"""Some of the values that a receiver files a report by."""

_NEW_REPORT_S = 60
"""After a correction the outbox gets its notice only if the new report is not there by then."""
_MISFILED = "It was sent under an order that is not this recording's."
_RENAMED = "It was sent under an id, an issuer or a placer's number that no longer applies."


def withdraw_misfiled(session: Session, store: Store, study: Study, results: Results) -> None:
    """Earlier versions that went out under another order or id than `results`, the current one's.

    That order may be another patient's, and the new report would not replace them there.
    """
    if reason := _why_misfiled(session, store, study, results):
        signature = Signature(name="Calcarine", at=now().replace(microsecond=0))
        void = Void(reason=reason, signature=signature)
        withdraw(session, store, study, WITHDRAWN, void, through=study.version - 1)


def _why_misfiled(session: Session, store: Store, study: Study, results: Results) -> str | None:
    """The reason for a notice, if one is due."""
    sent = [
        (channel, reports.results_of(store.folders, report))
        for channel in courier.BY_PATIENT
        for report in courier.sent_reports(session, study.id, channel)
        if report.version > study.withdrawn_through
    ]
    if any(_has_changed(_order_of(theirs), _order_of(results)) for _, theirs in sent):
        return _MISFILED
    # The new version may be held, and then nothing replaces the one in the outbox.
    last = courier.last_in_outbox(session, study)
    if last and last.version > study.withdrawn_through:
        number = _number_of(reports.results_of(store.folders, last))
        if number and number != _number_of(results):
            return _MISFILED
    for channel, theirs in sent:
        old, new = (_identity_of(each, store, channel) for each in (theirs, results))
        if _has_changed(old, new):
            return _RENAMED
    return None


def _has_changed(old: _Keys, new: _Keys) -> bool:
    """What was only lacking before is no change: the new report completes the earlier one."""
    return any(before and before != after for before, after in zip(old, new, strict=True))


def _number_of(results: Results) -> str:
    return order_key(results.accession_number or "")


def _order_of(results: Results) -> _Keys:
    return _number_of(results), results.details.get("study_uid")


def _identity_of(results: Results, store: Store, channel: Channel) -> _Keys:
    """Letter for letter, since a receiver may take another spelling for another patient."""
    issuer = results.hospital_identity.issuer
    if channel == Channel.HL7:
        issuer = issuer or store.settings.lab.hl7.assigning_authority
    return results.filed_id, issuer, results.hospital_identity.placer_number


def withdraw(
    session: Session, store: Store, study: Study, change: str, void: Void, through: int = 0
) -> None:
    """The study's reports `through` a version, or else all so far. Its row must be locked."""
    through = through or study.version
    # First, since the store may share the outbox's full disk, and then no notice can be kept.
    is_stuck = courier.clear_outbox(session, store, study, through) is not None
    courier.drop_unsent(session, study, Channel)
    standing = select(Report).filter_by(study_id=study.id)
    standing = standing.where(Report.version > study.withdrawn_through, Report.version <= through)
    made = session.scalars(standing.order_by(Report.version, Report.revision)).all()
    sent = {c: courier.sent_reports(session, study.id, c) for c in courier.channels(store.settings)}
    if is_stuck:
        # Its notice's delivery is what tries again, even where the report only half arrived.
        sent[Channel.OUTBOX] = _tried_in_outbox(session, study, made)
    # The outbox holds only the last that went there.
    del sent[Channel.OUTBOX][:-1]
    newest = {report.version: report for report in made}
    results = {v: reports.results_of(store.folders, report) for v, report in newest.items()}
    # An older release may have sent one study out under two ids. Each gets its own notice.
    for _, alike in groupby(newest, lambda version: results[version].filed_id):
        versions = list(alike)
        last = newest[versions[-1]]
        reached = [c for c in sent if any(report.version in versions for report in sent[c])]
        if reached or (change == VOIDED and last is made[-1]):
            # A version that went nowhere may name another order than the one that was told.
            told = [r.version for c in reached for r in sent[c] if c in courier.BY_PATIENT]
            shown = max(set(told) & set(versions), default=last.version)
            notice = notice_for(results[shown], void)
            report = Report(
                study_id=study.id,
                version=last.version,
                revision=last.revision + 1,
                change=change,
                author=void.signature.name,
            )
            pdf = render_pdf(notice, store.settings.lab)
            reports.keep(session, store.folders, report, notice, pdf)
            _send(session, store, report, reached, is_stuck=is_stuck)
    study.withdrawn_through = through
    index.clear(session, study)


def _tried_in_outbox(session: Session, study: Study, made: Sequence[Report]) -> list[Report]:
    """Those of `made` that were delivered there, or failed on the way."""
    own = select(Delivery).filter_by(study_id=study.id, channel=Channel.OUTBOX)
    tried = {(each.version, each.revision) for each in session.scalars(own) if each.attempts}
    return [report for report in made if (report.version, report.revision) in tried]


def _send(
    session: Session, store: Store, notice: Report, reached: list[Channel], *, is_stuck: bool
) -> None:
    """If the report `is_stuck` in the outbox, nothing may hold back or replace its notice."""
    for channel in reached:
        delivery = courier.add(session, notice, channel)
        delivery.must_go = notice.change == VOIDED or channel != Channel.OUTBOX or is_stuck
        if not delivery.must_go:
            delivery.due_at = now() + timedelta(seconds=_NEW_REPORT_S)
        elif channel == Channel.OUTBOX:
            courier.attempt_outbox(session, store, delivery)
