"""Deliveries: planned in the transaction that keeps a report, and tried until they succeed."""

import logging
from datetime import timedelta

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from calcarine_service.delivery import Undelivered, mail, outbox
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store, reports
from calcarine_service.store.tables import Channel, Delivery, DeliveryState, Report, Study, now

_LONGEST_PAUSE_S = 300
# Longer than a PACS or mail server is waited for, so that no second courier starts meanwhile.
_HELD_S = 90

log = logging.getLogger(__name__)


def channels(settings: ServiceSettings) -> list[Channel]:
    used = {Channel.OUTBOX: True, Channel.PACS: settings.pacs_host, Channel.MAIL: settings.smtp_url}
    return [channel for channel, is_used in used.items() if is_used]


def plan(session: Session, settings: ServiceSettings, report: Report) -> dict[Channel, Delivery]:
    """The study's row must be locked.

    Edits on the way to a signature reach only the outbox. So does a version whose details have
    been corrected meanwhile: it may name the wrong patient, and a PACS gives nothing back.
    """
    if not (report.signed or settings.deliver_drafts):
        return {}
    is_current = report.version == session.get_one(Study, report.study_id).version
    goes_far = is_current and (report.signed or report.revision == 0)
    wanted = channels(settings) if goes_far else [Channel.OUTBOX]
    older = update(Delivery).filter_by(study_id=report.study_id, state=DeliveryState.WAITING)
    session.execute(older.where(Delivery.channel.in_(wanted)).values(state="superseded"))
    which = {name: getattr(report, name) for name in ("study_id", "version", "revision")}
    planned = {c: Delivery(**which, channel=c, state=DeliveryState.WAITING) for c in wanted}
    session.add_all(planned.values())
    session.flush()
    return planned


def deliver_due(store: Store, channel: Channel) -> None:
    while delivery := _take(store, channel):
        if channel == Channel.OUTBOX:
            with store.writing() as session:
                # With the study locked, an older report cannot land on top of a newer one.
                session.get_one(Study, delivery.study_id, with_for_update=True)
                attempt_outbox(session, store, session.get_one(Delivery, delivery.id))
        else:
            error = _send(store, delivery)
            with store.writing() as session:
                _record(session.get_one(Delivery, delivery.id, with_for_update=True), error)


def attempt_outbox(session: Session, store: Store, delivery: Delivery) -> None:
    """The study's row must be locked."""
    if delivery.state != DeliveryState.WAITING:
        return
    try:
        study = session.get_one(Study, delivery.study_id)
        outbox.deliver(store.folders, study, _report_of(session, delivery))
    except OSError as error:
        _record(delivery, f"The outbox cannot be written: {error.strerror}.")
    else:
        _record(delivery, None)


def _take(store: Store, channel: Channel) -> Delivery | None:
    waiting = select(Delivery).filter_by(state=DeliveryState.WAITING, channel=channel)
    first = waiting.where(Delivery.due_at <= now()).order_by(Delivery.due_at).limit(1)
    with store.reading() as session:
        if session.scalar(first) is None:
            return None
    with store.writing() as session:
        if delivery := session.scalar(first.with_for_update(skip_locked=True)):
            held_s = store.settings.lease_s if channel == Channel.OUTBOX else _HELD_S
            delivery.due_at = now() + timedelta(seconds=held_s)
    return delivery


def _send(store: Store, delivery: Delivery) -> str | None:
    """The cause, if it failed."""
    with store.reading() as session:
        report = _report_of(session, delivery)
    try:
        if delivery.channel == Channel.MAIL:
            mail.send(store.settings, report)
        else:
            from calcarine_service.delivery import pacs  # slow to import, and seldom used

            pdf = reports.content_of(store.folders, report, "pdf")
            pacs.send(store.settings, reports.results_of(store.folders, report), pdf)
    except Undelivered as error:
        return str(error)
    except Exception as error:
        log.exception("Study %s: a fault in delivery", delivery.study_id)
        return f"It could not be sent ({getattr(error, 'strerror', None) or type(error).__name__})."
    return None


def _record(delivery: Delivery, error: str | None) -> None:
    delivery.attempts, delivery.error = delivery.attempts + 1, error
    if error is None:
        delivery.state, delivery.delivered_at = DeliveryState.DELIVERED, now()
        log.info("Study %s: delivered to %s", delivery.study_id, delivery.channel)
    else:
        delivery.due_at = now() + timedelta(seconds=min(2**delivery.attempts, _LONGEST_PAUSE_S))
        log.warning("Study %s: %s It will be tried again.", delivery.study_id, error)


def _report_of(session: Session, delivery: Delivery) -> Report:
    return session.get_one(Report, (delivery.study_id, delivery.version, delivery.revision))
