"""A flagged confound, as a study's page and QA's queue both show it."""

from datetime import datetime

from pydantic import BaseModel

from calcarine_service.store.tables import Flag, FlagStatus, Study


class FlagLine(BaseModel):
    id: int
    study_id: str
    day: str
    patient_id: str | None
    rig: str | None
    technician: str | None
    code: str
    evidence: str
    touches_result: bool
    status: FlagStatus
    comment: str | None
    decided_by: str | None
    decided_at: datetime | None
    birth_date: str | None


def flag_line(flag: Flag, study: Study) -> FlagLine:
    of_study = {
        "day": study.day,
        "patient_id": study.patient_id,
        "birth_date": study.birth_date,
        "rig": study.rig,
        "technician": study.technician,
    }
    own = {name: getattr(flag, name) for name in FlagLine.model_fields if name not in of_study}
    return FlagLine.model_validate(own | of_study)
