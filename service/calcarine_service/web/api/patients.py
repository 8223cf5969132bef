"""Whose a study is. Each change names the study's `edits` as last seen."""

from typing import Any

from fastapi import APIRouter
from pydantic import Field

from calcarine.details.files import parse_details
from calcarine.details.model import Details
from calcarine_service.intake.submission import Origin
from calcarine_service.review import conflicts, patients
from calcarine_service.review.decisions import Deciding
from calcarine_service.review.studies import study_of
from calcarine_service.web.api.access import CLINIC, RESPONSIBLE, STAFF, Asker
from calcarine_service.web.api.context import Body, Service
from calcarine_service.web.api.review import Edit

router = APIRouter(tags=["studies"])


class TypedDetails(Body):
    details: dict[str, Any] = Field(default_factory=dict)
    more: str = ""
    """Further fields, as YAML."""

    def parsed(self) -> Details:
        more = parse_details(self.more, "The other details")
        return Details.parse(self.details, "The form").over(more)


class Correction(TypedDetails):
    edits: int


class Choice(Edit):
    offer: int | None = Field(
        None, ge=0, lt=2**31, description="The id of an offer. Without one, the patient stays."
    )


class Voiding(Edit):
    reason: str = Field(max_length=1000)


def deciding_on(study_id: str, edits: int, service: Service, caller: Asker) -> Deciding:
    return Deciding(service.intake, Origin.of(caller), caller.name, study_id, edits)


@router.get("/conflicts", openapi_extra=STAFF)
def held_studies(service: Service, caller: Asker) -> list[conflicts.Held]:
    """The studies that wait for a person to decide whose they are."""
    with service.store.reading() as session:
        held = conflicts.held_studies(session)
    if held:
        service.note(caller, "view_conflicts")
    return held


@router.get("/studies/{study_id}/patient", openapi_extra=STAFF)
def patient(study_id: str, service: Service, caller: Asker) -> patients.PatientStudies:
    """The studies of this study's patient."""
    with service.store.reading() as session:
        study = study_of(session, study_id)
        found = patients.studies_of(session, service.store.folders, study)
    service.note(caller, "view_patient", study.id)
    return found


@router.post("/studies/{study_id}/patient", status_code=204, openapi_extra=CLINIC)
def decide_patient(study_id: str, body: Choice, service: Service, caller: Asker) -> None:
    """Decide whose a held study is."""
    deciding = deciding_on(study_id, body.edits, service, caller)
    if body.offer is None:
        deciding.keep_patient()
    else:
        deciding.change_patient(body.offer, may_report_anew=caller.role in RESPONSIBLE["x-roles"])


@router.put("/studies/{study_id}/details", status_code=204, openapi_extra=CLINIC)
def correct(study_id: str, body: Correction, service: Service, caller: Asker) -> None:
    """Make a new version with these details in place of the old."""
    deciding_on(study_id, body.edits, service, caller).correct_details(body.parsed())


@router.post("/studies/{study_id}/void", status_code=204, openapi_extra=RESPONSIBLE)
def void(study_id: str, body: Voiding, service: Service, caller: Asker) -> None:
    """Mark the study's reports as entered in error, and send a notice after them."""
    deciding_on(study_id, body.edits, service, caller).void(body.reason)


@router.post("/studies/{study_id}/anew", status_code=204, openapi_extra=RESPONSIBLE)
def report_anew(study_id: str, body: Correction, service: Service, caller: Asker) -> None:
    """Report a void study's recordings with these details."""
    deciding_on(study_id, body.edits, service, caller).report_anew(body.parsed())


@router.post("/studies/{study_id}/dismissal", status_code=204, openapi_extra=CLINIC)
def dismiss(study_id: str, body: Edit, service: Service, caller: Asker) -> None:
    """Take a failed study out of the queue and of rejected/. Its files are kept."""
    deciding_on(study_id, body.edits, service, caller).dismiss()
