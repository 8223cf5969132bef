"""Taking back reports that have gone out: a notice follows each to wherever it went."""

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
from calcarine_service.store.tables import VOIDED, WITHDRAWN, Channel, Report, Study, now

_NEW_REPORT_S = 60
"""After a correction the outbox gets its notice only if the new report is not there by then."""
_MISFILED = "It was sent under an order that is not this recording's."


def withdraw_misfiled(session: Session, store: Store, study: Study, results: Results) -> None:
    """Earlier versions that went out under another order than `results`, the current one's.

    That order may be another patient's, and the new report would not replace them there.
    """
    sent = (
        _filed_under(reports.results_of(store.folders, report))
        for channel in courier.BY_PATIENT
        for report in courier.sent_reports(session, study.id, channel)
        if report.version > study.withdrawn_through
    )
    ours = _filed_under(results)
    if any(old and old != new for theirs in sent for old, new in zip(theirs, ours, strict=True)):
        signature = Signature(name="Calcarine", at=now().replace(microsecond=0))
        void = Void(reason=_MISFILED, signature=signature)
        withdraw(session, store, study, WITHDRAWN, void, through=study.version - 1)


def _filed_under(results: Results) -> tuple[str, str]:
    return order_key(results.accession_number or ""), results.details.get("study_uid", "")


def withdraw(
    session: Session, store: Store, study: Study, change: str, void: Void, through: int = 0
) -> None:
    """The study's reports `through` a version, or else all so far. Its row must be locked."""
    through = through or study.version
    courier.drop_unsent(session, study, Channel)
    standing = select(Report).filter_by(study_id=study.id)
    standing = standing.where(Report.version > study.withdrawn_through, Report.version <= through)
    made = session.scalars(standing.order_by(Report.version, Report.revision)).all()
    sent = {c: courier.sent_reports(session, study.id, c) for c in courier.channels(store.settings)}
    # The outbox holds only the last that went there.
    del sent[Channel.OUTBOX][:-1]
    newest = {report.version: report for report in made}
    results = {v: reports.results_of(store.folders, report) for v, report in newest.items()}
    # An older release may have sent one study out under two ids. Each gets its own notice.
    for _, alike in groupby(newest, lambda version: results[version].patient.id):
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
            _send(session, store, report, reached)
    study.withdrawn_through = through
    index.clear(session, study)


def _send(session: Session, store: Store, notice: Report, reached: list[Channel]) -> None:
    for channel in reached:
        delivery = courier.add(session, notice, channel)
        delivery.must_go = notice.change == VOIDED or channel != Channel.OUTBOX
        if not delivery.must_go:
            delivery.due_at = now() + timedelta(seconds=_NEW_REPORT_S)
        elif channel == Channel.OUTBOX:
            courier.attempt_outbox(session, store, delivery)
