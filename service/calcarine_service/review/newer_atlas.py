"""How a study's verdicts would change under another atlas than its report's."""

from pydantic import BaseModel
from sqlalchemy.orm import Session

from calcarine import Results
from calcarine.assessment.atlas.model import Atlas
from calcarine.assessment.atlas.verdicts import judge
from calcarine.results.vep import Vep
from calcarine_service.store import atlases, reports
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import Study


class Change(BaseModel):
    result: str
    now: str
    then: str


class NewerAtlas(BaseModel):
    id: int
    name: str
    changes: list[Change]


def _verdicts(results: Results) -> dict[str, str]:
    if not isinstance(results.vep, Vep):
        return {}
    pairs = {f"{pair.right} against {pair.left}": pair.verdict for pair in results.vep.interocular}
    return {**{response.name: response.verdict for response in results.vep.responses}, **pairs}


def changes_under(results: Results, atlas: Atlas | None) -> list[Change]:
    now, then = _verdicts(results), _verdicts(judge(results, atlas))
    return [Change(result=r, now=now[r], then=then[r]) for r in now if now[r] != then[r]]


def newer_atlas(session: Session, folders: Folders, study: Study) -> NewerAtlas | None:
    report = reports.newest(session, study.id, study.version) if study.verdict else None
    row = report and atlases.in_force(session, study.rig, study.simulated)
    if not (report and row) or row.id == report.atlas_id:
        return None
    changes = changes_under(reports.results_of(folders, report), atlases.opened(row))
    return NewerAtlas(id=row.id, name=row.name, changes=changes)
