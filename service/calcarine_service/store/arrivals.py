"""Telling new details from those that a source merely sends again."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine_service.store.tables import Arrival


def details_sha256(arrival: Arrival) -> str | None:
    return arrival.details.sha256 if arrival.details else None


def is_repeat(session: Session, arrival: Arrival) -> bool:
    """Whether its folder or token gave the same details the last time that it gave any.

    A read-only inbox does so at every start, and an agent when an answer is lost.
    """
    if arrival.user_id is not None or arrival.details is None:
        return False
    source = {
        name: getattr(arrival, name) for name in ("study_id", "folder", "token_id", "user_id")
    }
    before = select(Arrival).filter_by(**source).where(Arrival.id < arrival.id)
    given = map(details_sha256, session.scalars(before.order_by(Arrival.id.desc())).all())
    return next(filter(None, given), None) == arrival.details.sha256
