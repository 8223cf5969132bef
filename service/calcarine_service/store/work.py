"""Keeping the physicians' work on a study, and what of it waits to be confirmed again."""

from collections.abc import Iterable
from functools import cache

from pydantic import TypeAdapter
from sqlalchemy.orm import Session

from calcarine.assessment.work import Piece, Waiting, work_in
from calcarine.results.document import Results
from calcarine_service.store import reports
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import Study, Work


@cache
def _pieces() -> TypeAdapter[list[Piece]]:
    return TypeAdapter(list[Piece])


def standing(session: Session, folders: Folders, study: Study) -> list[Piece]:
    """The work that the study's next version is to get. Release 0.2.0 kept it only in a report."""
    if row := session.get(Work, study.id):
        return _pieces().validate_python(row.standing)
    last = reports.newest(session, study.id)
    if last is None or last.revision == 0 or last.version <= study.withdrawn_through:
        return []
    return list(work_in(reports.results_of(folders, last)))


def waiting(session: Session, study: Study) -> list[Waiting]:
    row = session.get(Work, study.id)
    return [Waiting.model_validate(each) for each in row.waiting] if row else []


def keep(session: Session, study: Study, work: Iterable[Piece], more: Iterable[Waiting]) -> Work:
    """`work` is all that stands now, and `more` joins what waits. The study must be locked."""
    row = session.get(Work, study.id) or Work(study_id=study.id, waiting=[])
    row.standing = _pieces().dump_python(list(work), mode="json")
    row.waiting = [*row.waiting, *(each.model_dump(mode="json") for each in more)]
    session.add(row)
    session.flush()
    return row


def keep_from(session: Session, study: Study, results: Results, more: Iterable[Waiting]) -> Work:
    """As `keep`, with the work that is in these results."""
    return keep(session, study, work_in(results), more)


def set_aside(session: Session, folders: Folders, study: Study, cause: str) -> None:
    """Before its reports are taken back: all its work must be confirmed again."""
    if work := standing(session, folders, study):
        keep(session, study, [], (Waiting(piece=piece, cause=cause) for piece in work))


def stop_waiting(session: Session, study: Study, place: int) -> None:
    row = session.get_one(Work, study.id)
    row.waiting = [each for number, each in enumerate(row.waiting) if number != place]
