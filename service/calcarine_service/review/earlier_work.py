"""Work that was left out of a new version, and a physician's word on it."""

from pydantic import BaseModel
from sqlalchemy.orm import Session

from calcarine.assessment.work import Waiting
from calcarine_service.errors import NotFound
from calcarine_service.store import work
from calcarine_service.store.tables import Study


class WaitingLine(BaseModel):
    work: str
    why: str
    """Why it is not in the report."""


def lines_of(session: Session, study: Study) -> list[WaitingLine]:
    return [WaitingLine(work=w.piece.told(), why=w.why) for w in work.waiting(session, study)]


def waiting_at(session: Session, study: Study, place: int) -> Waiting:
    waiting = work.waiting(session, study)
    if not 0 <= place < len(waiting):
        raise NotFound("No such work waits to be confirmed.")
    return waiting[place]
