"""Which unsigned studies an atlas would judge differently."""

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.fileio.text import key_of
from calcarine_service.review.newer_atlas import Change, changes_under
from calcarine_service.review.worklist import Line
from calcarine_service.store import atlases, reports
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import JobState, StoredAtlas, Study

_AT_ONCE = 200


class Affected(Line):
    changes: list[Change]


class Impact(BaseModel):
    studies: list[Affected]
    examined: int
    next: str | None


def _would_apply(session: Session, row: StoredAtlas, study: Study) -> bool:
    if row.rig_key not in ("", key_of(study.rig or "")) or row.simulated > study.simulated:
        return False
    present = atlases.in_force(session, study.rig, study.simulated)
    return present is None or (row.rig_key, not row.simulated) >= (
        present.rig_key,
        not present.simulated,
    )


def impact(session: Session, folders: Folders, row: StoredAtlas, after: str | None) -> Impact:
    """Each study's results must be read, so they are examined some at a time, newest first."""
    unsigned = select(Study).where(Study.state == JobState.DONE, Study.verdict.is_not(None))
    unsigned = unsigned.where(Study.rank < after) if after else unsigned
    studies = session.scalars(unsigned.order_by(Study.rank.desc()).limit(_AT_ONCE)).all()
    atlas, affected = atlases.opened(row), []
    for study in studies:
        report = reports.newest(session, study.id) if _would_apply(session, row, study) else None
        if report and (changes := changes_under(reports.results_of(folders, report), atlas)):
            affected.append(Affected(**dict(Line.of(study)), changes=changes))
    return Impact(
        studies=affected,
        examined=len(studies),
        next=studies[-1].rank if len(studies) == _AT_ONCE else None,
    )
