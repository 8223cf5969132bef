"""A flagged confound, as a study's page and QA's queue both show it."""

from datetime import datetime

from pydantic import BaseModel

from calcarine_service.store.tables import Flag, FlagStatus, Study


class FlagRow(BaseModel):
    """The columns of the export, in their order."""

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
    outdated: bool
    """It is from an earlier report of the study."""


class FlagLine(FlagRow):
    earlier: FlagRow | None
    """For an open flag: the study's last flag of this confound that QA has decided."""


def flag_row(flag: Flag, study: Study) -> FlagRow:
    """The flag, with the patient, rig and technician that its study has now."""
    of_study = {
        "day": study.day,
        "patient_id": study.patient_id,
        "birth_date": study.birth_date,
        "rig": study.rig,
        "technician": study.technician,
    }
    own = {name: getattr(flag, name) for name in FlagRow.model_fields if name not in of_study}
    return FlagRow.model_validate(own | of_study)


def flag_line(flag: Flag, study: Study) -> FlagLine:
    """The flag, with any decision that waits to be confirmed again."""
    earlier = None
    if flag.status == FlagStatus.OPEN and flag.decided_before:
        earlier = flag_row(flag.decided_before[0], study)
    return FlagLine(**dict(flag_row(flag, study)), earlier=earlier)
