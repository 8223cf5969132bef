"""Finding orders: in the worklist, or else among those that it gave earlier."""

from contextlib import suppress
from datetime import date, datetime, timedelta

from sqlalchemy import delete
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from calcarine_service.errors import Undelivered
from calcarine_service.hospital.orders import Order, Orders
from calcarine_service.store import Store
from calcarine_service.store.names import order_key
from calcarine_service.store.tables import SeenOrder, now

_KEPT = timedelta(days=30)
"""Long enough for a rig's backlog and a second reading; no longer, since they name patients."""


def of_the_day(store: Store, day: date) -> Orders:
    found = _asked(store, day)
    found.orders.sort(key=lambda order: order.scheduled_at or datetime.max)
    return found


def numbered(store: Store, accession_number: str) -> Orders:
    """An order has a line for each of its steps."""
    key = order_key(accession_number)
    found = _asked(store, accession_number)
    orders = [order for order in found.orders if order_key(order.accession_number or "") == key]
    with store.reading() as session:
        return Orders(orders=orders or seen(session, accession_number), problem=found.problem)


def seen(session: Session, accession_number: str) -> list[Order]:
    return _kept(session, _number_key(accession_number))


def seen_with_uid(session: Session, study_uid: str) -> list[Order]:
    """A worklist need not answer a search by UID, but one that was chosen has been seen."""
    return _kept(session, _uid_key(study_uid))


def _number_key(accession_number: str) -> str:
    return f"number {order_key(accession_number)}"


def _uid_key(study_uid: str) -> str:
    return f"uid {study_uid}"


def _kept(session: Session, key: str) -> list[Order]:
    row = session.get(SeenOrder, key)
    return list(map(Order.model_validate, row.steps)) if row and now() - row.seen_at < _KEPT else []


def _asked(store: Store, wanted: date | str) -> Orders:
    if not store.settings.worklist_host:
        return Orders(orders=[], problem="No worklist is set up.")
    from calcarine_service.hospital import modality_worklist  # slow to import, and seldom used

    try:
        orders = modality_worklist.find(store.settings, wanted)
    except Undelivered as error:
        return Orders(orders=[], problem=str(error))
    except OSError as error:
        return Orders(orders=[], problem=f"The worklist cannot be reached: {error.strerror}.")
    _remember(store, orders)
    return Orders(orders=orders)


def _remember(store: Store, orders: list[Order]) -> None:
    steps: dict[str, list[Order]] = {}
    for order in orders:
        if order.accession_number:
            steps.setdefault(_number_key(order.accession_number), []).append(order)
        if order.study_uid:
            steps.setdefault(_uid_key(order.study_uid), []).append(order)
    # If another process has just kept the same answer, that is as good.
    with suppress(IntegrityError), store.writing() as session:
        session.execute(delete(SeenOrder).where(SeenOrder.seen_at < now() - _KEPT))
        for key in sorted(steps):
            own = [order.model_dump(mode="json") for order in steps[key]]
            session.merge(SeenOrder(key=key, steps=own, seen_at=now()))
