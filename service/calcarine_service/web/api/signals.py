"""What a study's channels, markers and columns are."""

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from calcarine.study.choices import Choices
from calcarine_service.review.signals import Signals, StoredStudy
from calcarine_service.web.api.access import CLINIC, TECHNICIANS, Asker
from calcarine_service.web.api.context import Service
from calcarine_service.web.api.patients import deciding_on

router = APIRouter(tags=["studies"])


class Saving(Choices):
    edits: int
    as_default: bool = Field(False, description="Also for the rig. Technicians and admins only.")
    rig: str = Field("", max_length=100, description="Needed only if the study has no rig.")
    rig_edits: int | None = Field(
        None, description="The rig's `edits` as last seen, or 0 for a rig that must be new."
    )


class Saved(BaseModel):
    rig_defaults: list[str]
    """The fields of the details that became the rig's."""


@router.get("/studies/{study_id}/signals", openapi_extra=CLINIC)
def signals(study_id: str, service: Service, caller: Asker) -> Signals:
    """Each channel with a second of its signal, each marker with its count, and each column."""
    return shown(study_id, service, caller)


def shown(study_id: str, service: Service, caller: Asker, tried: Choices | None = None) -> Signals:
    found = StoredStudy(service.store, study_id).signals(tried)
    service.note(caller, "view_signals", found.study.id)
    return found


@router.put("/studies/{study_id}/signals", openapi_extra=CLINIC)
def save_signals(study_id: str, body: Saving, service: Service, caller: Asker) -> Saved:
    """Make a new version with these choices, and all its other details as they are."""
    if body.as_default and caller.role not in TECHNICIANS["x-roles"]:
        raise HTTPException(403, "Only a technician or an admin can set a rig's defaults.")
    deciding = deciding_on(study_id, body.edits, service, caller)
    rig = body.rig if body.as_default else None
    default = StoredStudy(service.store, study_id).save(deciding, body, rig, body.rig_edits)
    return Saved(rig_defaults=list(default.given()) if default else [])
