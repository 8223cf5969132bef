"""Work that was left out of a new version, and a physician's word on it."""

from pydantic import BaseModel
from sqlalchemy.orm import Session

from calcarine.assessment.work import Waiting
from calcarine_service.errors import NotFound
from calcarine_service.store import reports, work
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import Study


class WaitingLine(BaseModel):
    work: str
    why: str
    """Why it is not in the report."""


def lines_of(session: Session, folders: Folders, study: Study) -> list[WaitingLine]:
    """None while there is no unsigned report to put it in."""
    waiting = work.waiting(session, study)
    report = reports.newest(session, study.id, study.version)
    if not (waiting and report) or report.signed or report.is_notice:
        return []
    results = reports.results_of(folders, report)
    return [WaitingLine(work=each.piece.told(), why=each.why(results)) for each in waiting]


def waiting_at(session: Session, study: Study, place: int) -> Waiting:
    waiting = work.waiting(session, study)
    if not 0 <= place < len(waiting):
        raise NotFound("No such work waits to be confirmed.")
    return waiting[place]
