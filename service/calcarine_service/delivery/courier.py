"""Deliveries: planned in the transaction that keeps a report.

Each is tried until it succeeds, or until its receiver's refusal needs a person.
"""

import logging
from collections.abc import Iterable
from datetime import timedelta

from sqlalchemy import ColumnElement, bindparam, exists, select, update
from sqlalchemy.orm import Session, aliased

from calcarine_service.delivery import outbox
from calcarine_service.delivery.destinations import DESTINATIONS
from calcarine_service.errors import Refused, Unanswered, Undelivered
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store, restores
from calcarine_service.store.tables import (
    VOIDED,
    Channel,
    Delivery,
    DeliveryState,
    Report,
    Study,
    Wait,
    now,
)

_LONGEST_PAUSE_S = 300
# Longer than any destination is waited for, so that no second courier starts meanwhile.
_HELD_S = 90
# A refusal that may pass by itself is tried this often, which takes about an hour.
_MOST_REFUSALS = 20
BY_PATIENT = [channel for channel, place in DESTINATIONS.items() if place.files_by_patient]
# Built once, since building it costs an idle service more than asking it does.
_DUE_CHANNELS = (
    select(Delivery.channel)
    .filter_by(state=DeliveryState.WAITING, waits_for=None, needs_person=False)
    .where(Delivery.due_at <= bindparam("now"))
    .distinct()
)

log = logging.getLogger(__name__)


def channels(settings: ServiceSettings) -> list[Channel]:
    return [Channel.OUTBOX, *(c for c, place in DESTINATIONS.items() if place.address(settings))]


def plan(session: Session, settings: ServiceSettings, report: Report) -> dict[Channel, Delivery]:
    """The study's row must be locked.

    Edits on the way to a signature reach only the outbox. So does a version whose details have
    been corrected meanwhile: it may name the wrong patient, and a PACS gives nothing back.
    """
    if not (report.signed or settings.deliver_drafts):
        return {}
    study = session.get_one(Study, report.study_id)
    goes_far = report.version == study.version and (report.signed or report.revision == 0)
    wanted = channels(settings) if goes_far else [Channel.OUTBOX]
    drop_unsent(session, study, wanted, ~_is_unanswered_final(report))
    planned = {channel: add(session, report, channel) for channel in wanted}
    is_in_doubt = restores.may_have_been_sent(session, study)
    for channel, delivery in planned.items():
        delivery.due_at = max(now(), study.quiet_until or now())
        if channel in BY_PATIENT and not study.patient_id:
            delivery.waits_for = Wait.PATIENT_ID
        elif is_in_doubt and channel != Channel.OUTBOX:
            restores.hold(delivery)
        elif study.held:
            delivery.waits_for = Wait.DECISION
    session.flush()
    return planned


def add(session: Session, report: Report, channel: Channel) -> Delivery:
    which = {name: getattr(report, name) for name in ("study_id", "version", "revision")}
    delivery = Delivery(**which, channel=channel, state=DeliveryState.WAITING, attempts=0)
    session.add(delivery)
    return delivery


def _is_unanswered_final(report: Report) -> ColumnElement[bool]:
    """Of a delivery: it took this version, signed, to the record system, and may have arrived.

    An addendum must follow it rather than replace it. Only its answer tells whether the record
    system has a final result to correct.
    """
    signed = select(Report.revision).filter_by(
        study_id=report.study_id, version=report.version, signed=True
    )
    is_signed = (Delivery.version == report.version) & Delivery.revision.in_(signed)
    return is_signed & (Delivery.channel == Channel.HL7) & Delivery.may_have_arrived


def drop_unsent(
    session: Session, study: Study, among: Iterable[Channel], *only: ColumnElement[bool]
) -> None:
    unsent = update(Delivery).filter_by(study_id=study.id, state=DeliveryState.WAITING)
    older = unsent.where(Delivery.channel.in_(among), ~Delivery.must_go, *only)
    session.execute(older.values(state=DeliveryState.SUPERSEDED, needs_person=False))


def sent_reports(session: Session, study_id: str, channel: Channel) -> list[Report]:
    """Those that have arrived there, or may have; oldest first."""
    arrived = (Delivery.state == DeliveryState.DELIVERED) | Delivery.may_have_arrived
    sent = select(Delivery).filter_by(study_id=study_id, channel=channel).where(arrived)
    deliveries = session.scalars(sent.order_by(Delivery.version, Delivery.revision)).all()
    return [_report_of(session, delivery) for delivery in deliveries]


def due_channels(store: Store) -> set[Channel]:
    """Those for which `deliver_due` may find something to do."""
    with store.reading() as session:
        return set(session.scalars(_DUE_CHANNELS, {"now": now()}))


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
                row = session.get_one(Delivery, delivery.id, with_for_update=True)
                row.may_have_arrived = delivery.may_have_arrived or isinstance(error, Unanswered)
                _record_attempt(row, error)


def attempt_outbox(session: Session, store: Store, delivery: Delivery) -> None:
    """The study's row must be locked."""
    study, report = session.get_one(Study, delivery.study_id), _report_of(session, delivery)
    is_quiet = not delivery.must_go and study.quiet_until and now() < study.quiet_until
    is_kept_back = delivery.waits_for or delivery.needs_person or is_quiet
    if delivery.state != DeliveryState.WAITING or is_kept_back:
        return
    if report.is_notice and (error := clear_outbox(session, store, study, report.version)):
        _record(delivery, error)
        return
    last = last_in_outbox(session, study)
    is_overtaken = report.is_notice and last is not None and last.version > report.version
    try:
        _spare_unknown(session, store, study)
        if last and last.change == VOIDED and not is_overtaken:
            outbox.set_aside(store.folders, study, last)
        outbox.deliver(store.folders, study, report, aside=is_overtaken)
    except OSError as error:
        _record(delivery, f"The outbox cannot be written: {error.strerror}.")
    else:
        _record(delivery, None)


def last_in_outbox(session: Session, study: Study) -> Report | None:
    """The outbox holds only the newest that went there."""
    return next(reversed(sent_reports(session, study.id, Channel.OUTBOX)), None)


def clear_outbox(session: Session, store: Store, study: Study, through: int) -> str | None:
    """Remove the study's report if it is of a version `through` this one; the cause, if that fails.

    A notice stays. The study's row must be locked.
    """
    last = last_in_outbox(session, study)
    if last and last.version > through:
        return None
    made = session.scalars(select(Report).filter_by(study_id=study.id))
    try:
        _spare_unknown(session, store, study)
        outbox.remove(store.folders, study, sparing=[each for each in made if each.is_notice])
    except OSError as error:
        return (
            f"The report that was taken back cannot be removed from the outbox: {error.strerror}."
        )
    return None


def _spare_unknown(session: Session, store: Store, study: Study) -> None:
    """After a restore, the study's name may hold a report that exists nowhere else."""
    if restores.latest_id(session):
        made = session.scalars(select(Report).filter_by(study_id=study.id)).all()
        if folder := outbox.move_unknown(store.folders, study, made):
            log.warning(
                "Study %s: the outbox held a report under its name that the restored database "
                "lacks. It is now in %s",
                study.id,
                folder,
            )


def is_behind_another() -> ColumnElement[bool]:
    """Of a delivery: an earlier one of its study has yet to go there, or is on its way."""
    other = aliased(Delivery)
    # One that was dropped while a courier had it can still arrive.
    is_under_way = other.taken & (other.due_at > now())
    return Delivery.channel.in_(BY_PATIENT) & exists().where(
        other.study_id == Delivery.study_id,
        other.channel == Delivery.channel,
        other.id < Delivery.id,
        (other.state == DeliveryState.WAITING) | is_under_way,
    )


def _take(store: Store, channel: Channel) -> Delivery | None:
    waiting = select(Delivery).filter_by(
        state=DeliveryState.WAITING, channel=channel, waits_for=None, needs_person=False
    )
    due = waiting.where(Delivery.due_at <= now(), ~is_behind_another())
    first = due.order_by(Delivery.due_at).limit(1)
    with store.reading() as session:
        if session.scalar(first) is None:
            return None
    with store.writing() as session:
        if delivery := session.scalar(first.with_for_update(skip_locked=True)):
            held_s = hold_s(store.settings, channel)
            delivery.taken, delivery.due_at = True, now() + timedelta(seconds=held_s)
            session.flush()
            # The row says so from now on, in case we die; what is returned says what was so before.
            session.expunge(delivery)
            under_way = update(Delivery).filter_by(id=delivery.id)
            session.execute(under_way.values(may_have_arrived=channel != Channel.OUTBOX))
    return delivery


def hold_s(settings: ServiceSettings, channel: Channel) -> float:
    """How long a courier has a delivery to itself."""
    if channel == Channel.OUTBOX:
        return settings.lease_s
    if channel == Channel.HL7:
        return max(_HELD_S, 2 * settings.hl7_timeout_s)
    return _HELD_S


def pause_s(attempts: int) -> float:
    """How long a delivery waits after its last failed attempt."""
    return float(min(2**attempts, _LONGEST_PAUSE_S))


def _send(store: Store, delivery: Delivery) -> Undelivered | None:
    """The cause, if it failed."""
    with store.reading() as session:
        report = _report_of(session, delivery)
        sent = sent_reports(session, report.study_id, delivery.channel)
    earlier = [r for r in sent if (r.version, r.revision) < (report.version, report.revision)]
    try:
        DESTINATIONS[delivery.channel].send(store, report, earlier)
    except Undelivered as error:
        return error
    except Exception as error:
        log.exception("Study %s: a fault in delivery", delivery.study_id)
        cause = getattr(error, "strerror", None) or type(error).__name__
        return Undelivered(f"It could not be sent ({cause}).")
    return None


def _record_attempt(delivery: Delivery, error: Undelivered | None) -> None:
    """How an attempt beyond the outbox went."""
    delivery.answer = None
    # One that was dropped while it was under way needs nobody.
    if isinstance(error, Refused) and delivery.state == DeliveryState.WAITING:
        delivery.answer = error.words
        delivery.refusals += 1
        delivery.needs_person = not error.may_pass or delivery.refusals >= _MOST_REFUSALS
    _record(delivery, str(error) if error else None)


def _record(delivery: Delivery, error: str | None) -> None:
    delivery.attempts, delivery.error, delivery.taken = delivery.attempts + 1, error, False
    if error is None:
        delivery.state, delivery.delivered_at = DeliveryState.DELIVERED, now()
        log.info("Study %s: delivered to %s", delivery.study_id, delivery.channel)
    elif delivery.needs_person:
        log.warning("Study %s: %s It needs a person: see the Queue.", delivery.study_id, error)
    else:
        delivery.due_at = now() + timedelta(seconds=pause_s(delivery.attempts))
        log.warning("Study %s: %s It will be tried again.", delivery.study_id, error)


def _report_of(session: Session, delivery: Delivery) -> Report:
    return session.get_one(Report, (delivery.study_id, delivery.version, delivery.revision))
