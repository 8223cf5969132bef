"""A physician's edits. Each names the study's `edits` as last seen, and gives the new count."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from calcarine.assessment.revision import Peak
from calcarine.results.display import View
from calcarine_service.review.edits import Editing
from calcarine_service.viewer import eeg
from calcarine_service.web.api.access import PHYSICIANS, Asker
from calcarine_service.web.api.context import Body, Service

router = APIRouter(prefix="/studies/{study_id}", tags=["review"])


class Edit(Body):
    edits: int


class Move(Edit):
    response: int = Field(description="Its place among the responses, from 0.")
    peak: Peak = "p100"
    to_ms: float
    reason: str = Field(max_length=300)


class OnEpisode(Edit):
    episode: int = Field(description="Its place among the episodes, from 0.")
    confirmed: bool
    reason: str = Field("", max_length=300, description="Needed to dismiss it.")


class ChosenPage(Edit):
    view: View
    per_row: float = Field(ge=1, le=100_000, description="µV between two rows.")
    caption: str = Field("", max_length=300)


class Removal(Edit):
    page: int = Field(description="Its place among the added pages, from 0.")


class Text(Edit):
    text: str


class Addition(Text):
    patient_id: str | None = Field(None, description="For a report that was signed without one.")


class Signing(Edit):
    text: str | None = Field(None, description="The impression, if it is not the saved one.")


class Edited(BaseModel):
    edits: int


def _editing(study_id: str, body: Edit, service: Service, caller: Asker) -> Editing:
    return Editing(service.store, service.settings.lab, caller, study_id, body.edits)


@router.post("/peaks", openapi_extra=PHYSICIANS)
def move_peak(study_id: str, body: Move, service: Service, caller: Asker) -> Edited:
    editing = _editing(study_id, body, service, caller)
    return Edited(edits=editing.move_peak(body.response, body.peak, body.to_ms, body.reason))


@router.post("/episodes", openapi_extra=PHYSICIANS)
def decide_episode(study_id: str, body: OnEpisode, service: Service, caller: Asker) -> Edited:
    editing = _editing(study_id, body, service, caller)
    return Edited(edits=editing.decide_episode(body.episode, body.confirmed, body.reason))


@router.post("/pages", openapi_extra=PHYSICIANS)
def add_page(study_id: str, body: ChosenPage, service: Service, caller: Asker) -> Edited:
    """Put a page of the EEG in the report."""
    with service.open_studies.showing(service.store, study_id) as shown:
        page = eeg.for_the_report(shown, body.view, body.per_row, body.caption, caller.name)
    return Edited(edits=_editing(study_id, body, service, caller).add_page(page))


@router.post("/pages/removal", openapi_extra=PHYSICIANS)
def remove_page(study_id: str, body: Removal, service: Service, caller: Asker) -> Edited:
    return Edited(edits=_editing(study_id, body, service, caller).remove_page(body.page))


@router.post("/impression", openapi_extra=PHYSICIANS)
def write_impression(study_id: str, body: Text, service: Service, caller: Asker) -> Edited:
    return Edited(edits=_editing(study_id, body, service, caller).write_impression(body.text))


@router.post("/signature", openapi_extra=PHYSICIANS)
def sign(study_id: str, body: Signing, service: Service, caller: Asker) -> Edited:
    return Edited(edits=_editing(study_id, body, service, caller).sign(body.text))


@router.post("/addenda", openapi_extra=PHYSICIANS)
def add_addendum(study_id: str, body: Addition, service: Service, caller: Asker) -> Edited:
    editing = _editing(study_id, body, service, caller)
    return Edited(edits=editing.add_addendum(body.text, body.patient_id))
