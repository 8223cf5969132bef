"""What putting an atlas in force changes: for new reports, and for the unsigned studies."""

from collections.abc import Sequence

from pydantic import BaseModel
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calcarine_service.quality.atlas_reach import of_activating, reach, with_activated
from calcarine_service.review.newer_atlas import Change, changes_under
from calcarine_service.review.worklist import Line
from calcarine_service.store import atlases, reports
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import SIGNED, JobState, Report, StoredAtlas, Study

_UNSIGNED = (Study.state != SIGNED) & Study.verdict.is_not(None)


class Affected(Line):
    """It changes by itself if its state is "queued", and otherwise when it is reported again."""

    changes: list[Change]


class Impact(BaseModel):
    studies: list[Affected]
    examined: int
    """How many unsigned studies it would judge, were they reported again."""
    next: None = None
    """All are examined at once."""
    effects: list[str]
    """In words: which new reports it judges, and which atlas it displaces."""
    queued: int
    """How many studies of any rig wait to be analysed, and so get the atlas then in force."""


def impact(session: Session, folders: Folders, row: StoredAtlas, after: str | None) -> Impact:
    """Newest first. With `after`, only the studies of a lower rank are examined."""
    active = atlases.all_in_force(session)
    then = with_activated(active, row)
    unsigned = select(Study).where(_UNSIGNED).order_by(Study.rank.desc())
    if after:
        unsigned = unsigned.where(Study.rank < after)
    studies = [
        study
        for study in session.scalars(unsigned)
        if atlases.chosen(then, study.rig, study.simulated) is row
    ]
    effects = [f"It judges {reach(active, row)}."]
    if row not in active:
        effects = list(of_activating(active, row))
    queued = session.scalar(select(func.count()).where(Study.state == JobState.QUEUED))
    return Impact(
        studies=_affected(session, folders, row, studies),
        examined=len(studies),
        effects=effects,
        queued=queued or 0,
    )


def _affected(
    session: Session, folders: Folders, row: StoredAtlas, studies: Sequence[Study]
) -> list[Affected]:
    atlas, affected = atlases.content_of(row), []
    for study in studies:
        report = reports.newest(session, study.id, or_notice=False)
        if report is None or report.atlas_id == row.id:
            continue
        if changes := changes_under(reports.results_of(folders, report), atlas):
            affected.append(Affected(**dict(Line.of(study)), changes=changes))
    return affected


def judged_by(session: Session, row: StoredAtlas) -> list[Line]:
    """The unsigned studies whose present report has this atlas's verdicts, newest first."""
    own = select(Report).filter_by(study_id=Study.id, version=Study.version, atlas_id=row.id)
    studies = select(Study).where(_UNSIGNED, own.exists()).order_by(Study.rank.desc())
    return list(map(Line.of, session.scalars(studies)))
