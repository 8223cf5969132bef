"""Deliveries that have failed so far, and a person's word to try one again."""

from datetime import datetime

from pydantic import BaseModel
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calcarine_service.delivery import courier
from calcarine_service.errors import Conflict, NotFound
from calcarine_service.review.worklist import Line
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import audit
from calcarine_service.store.tables import Channel, Delivery, DeliveryState, Study, Wait, now

_MOST = 50
_WAITS = {
    Wait.DECISION: "It waits for the decision whose the study is.",
    Wait.PATIENT_ID: "It waits for a patient id.",
}


class FailedDelivery(BaseModel):
    id: int
    study: Line
    version: int
    revision: int
    channel: Channel
    error: str
    attempts: int
    due_at: datetime
    obstacle: str | None
    """Why it cannot be retried now."""
    needs_person: bool
    """It is not tried again until a person asks for that."""
    answer: str | None
    """The receiver's own words for its refusal."""
    holds_back: int
    """How many of the study's later reports and notices wait for it."""
    waits_for: Wait | None


class FailedDeliveries(BaseModel):
    deliveries: list[FailedDelivery]
    total: int


def _obstacle(session: Session, delivery: Delivery, settings: ServiceSettings) -> str | None:
    study = session.get_one(Study, delivery.study_id)
    if delivery.state == DeliveryState.DELIVERED:
        return "It has been delivered."
    if delivery.state == DeliveryState.SUPERSEDED:
        return "It was dropped for a newer version or edit."
    if delivery.state == DeliveryState.WITHHELD:
        return "It was withheld."
    if delivery.waits_for == Wait.RESTORE and study.held:
        return _WAITS[Wait.DECISION]
    if delivery.waits_for and delivery.waits_for != Wait.RESTORE:
        return _WAITS[delivery.waits_for]
    if delivery.channel not in courier.channels(settings):
        return "The settings no longer name this destination."
    if delivery.taken and now() < delivery.due_at:
        return "An attempt is under way."
    if session.scalar(
        select(Delivery.id).filter_by(id=delivery.id).where(courier.is_behind_another())
    ):
        return "It waits for an earlier report or notice of this study to get there."
    if study.quiet_until and now() < study.quiet_until and not delivery.must_go:
        return "It waits in case its details were meant for the next recording."
    return None if delivery.error else "It has not failed."


def _held_back_by(session: Session, delivery: Delivery) -> int:
    if delivery.channel not in courier.BY_PATIENT:
        return 0
    waiting = select(func.count(Delivery.id)).filter_by(
        study_id=delivery.study_id, channel=delivery.channel, state=DeliveryState.WAITING
    )
    return session.scalar(waiting.where(Delivery.id > delivery.id)) or 0


def failed(session: Session, settings: ServiceSettings) -> FailedDeliveries:
    """Notices that a report is void come first, then what needs a person, then the oldest."""
    has_failed = (Delivery.state == DeliveryState.WAITING) & Delivery.error.is_not(None)
    found = select(Delivery, Study).join(Study).where(has_failed)
    order = Delivery.must_go.desc(), Delivery.needs_person.desc(), Delivery.id
    first = found.order_by(*order).limit(_MOST)
    own = FailedDelivery.model_fields.keys() - {"study", "obstacle", "holds_back"}
    return FailedDeliveries(
        deliveries=[
            FailedDelivery(
                **{name: getattr(delivery, name) for name in own},
                study=Line.of(study),
                obstacle=_obstacle(session, delivery, settings),
                holds_back=_held_back_by(session, delivery),
            )
            for delivery, study in session.execute(first)
        ],
        total=session.scalar(select(func.count()).where(has_failed)) or 0,
    )


def retry(session: Session, settings: ServiceSettings, delivery_id: int, actor: str) -> None:
    """It only becomes due. The courier still takes it, so there is one attempt at a time."""
    delivery = _locked(session, delivery_id)
    if obstacle := _obstacle(session, delivery, settings):
        raise Conflict(obstacle)
    if delivery.waits_for == Wait.RESTORE:
        delivery.waits_for, delivery.error = None, None
    delivery.due_at, delivery.needs_person, delivery.refusals = now(), False, 0
    detail = f"{delivery.channel}, version {delivery.version}.{delivery.revision}"
    audit.record(session, actor, "delivery_retried", delivery.study_id, detail)


def withhold(session: Session, delivery_id: int, actor: str) -> None:
    """After a restore, a person has found that the destination already has the study's report."""
    delivery = _locked(session, delivery_id)
    if (delivery.state, delivery.waits_for) != (DeliveryState.WAITING, Wait.RESTORE):
        raise Conflict("Only a delivery that waits after a restore can be withheld.")
    delivery.state, delivery.waits_for, delivery.error = DeliveryState.WITHHELD, None, None
    detail = f"{delivery.channel}, version {delivery.version}.{delivery.revision}"
    audit.record(session, actor, "delivery_withheld", delivery.study_id, detail)


def _locked(session: Session, delivery_id: int) -> Delivery:
    """Its study is locked first, so that it cannot become held while the delivery is let go."""
    study_id = session.scalar(select(Delivery.study_id).filter_by(id=delivery_id))
    if study_id is None:
        raise NotFound("There is no such delivery.")
    session.get_one(Study, study_id, with_for_update=True)
    return session.get_one(Delivery, delivery_id, with_for_update=True)
