"""A physician's edits. Each names the study's `edits` as last seen, and gives the new count."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, BeforeValidator, Field

from calcarine.assessment.revision import Peak
from calcarine.results.display import AddedPage, View
from calcarine.results.review import Classification
from calcarine_service.review.edits import Editing, Unprintable
from calcarine_service.viewer import eeg
from calcarine_service.web.api.access import PHYSICIANS, Asker
from calcarine_service.web.api.context import Body, Service

router = APIRouter(prefix="/studies/{study_id}", tags=["review"])


_Class = Annotated[Classification | None, BeforeValidator(lambda chosen: chosen or None)]
"""A form sends an empty text for no choice."""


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


class OnFinding(Edit):
    finding: int = Field(description="Its place among the findings, from 0.")
    struck: bool = Field(description="False lets a struck finding stand again.")
    reason: str = Field("", max_length=300, description="Needed to strike it.")


class OnWaitingWork(Edit):
    work: int = Field(description="Its place in the history's `waiting_work`, from 0.")
    holds: bool = Field(description="True puts it in the report, and false drops it.")


class Text(Edit):
    text: str
    classification: _Class = None


class ToBeSigned(Edit):
    despite_unprintable: bool = Field(
        False, description="Sign even if the PDF prints some of the text as boxes."
    )


class Addition(ToBeSigned):
    text: str
    patient_id: str | None = Field(None, description="For a report that was signed without one.")


class Signing(ToBeSigned):
    text: str | None = Field(None, description="The impression, if it is not the saved one.")
    classification: _Class = Field(None, description="If left out, the saved one.")


class Edited(BaseModel):
    edits: int


def editing_of(study_id: str, body: Edit, service: Service, caller: Asker) -> Editing:
    return Editing(service.store, service.settings.lab, caller, study_id, body.edits)


@contextmanager
def _asking_about_boxes() -> Iterator[None]:
    """The header lets a page tell this refusal from others, and ask whether to go on."""
    try:
        yield
    except Unprintable as error:
        raise HTTPException(422, str(error), {"X-Unprintable": "1"}) from None


@router.post("/peaks", openapi_extra=PHYSICIANS)
def move_peak(study_id: str, body: Move, service: Service, caller: Asker) -> Edited:
    editing = editing_of(study_id, body, service, caller)
    return Edited(edits=editing.move_peak(body.response, body.peak, body.to_ms, body.reason))


@router.post("/episodes", openapi_extra=PHYSICIANS)
def decide_episode(study_id: str, body: OnEpisode, service: Service, caller: Asker) -> Edited:
    editing = editing_of(study_id, body, service, caller)
    return Edited(edits=editing.decide_episode(body.episode, body.confirmed, body.reason))


@router.post("/findings", openapi_extra=PHYSICIANS)
def strike_finding(study_id: str, body: OnFinding, service: Service, caller: Asker) -> Edited:
    """Strike a finding from the report, or let it stand again."""
    editing = editing_of(study_id, body, service, caller)
    return Edited(edits=editing.strike_finding(body.finding, body.struck, body.reason))


@router.post("/pages", openapi_extra=PHYSICIANS)
def add_page(study_id: str, body: ChosenPage, service: Service, caller: Asker) -> Edited:
    """Put a page of the EEG in the report."""
    with service.open_studies.showing(service.store, study_id) as shown:
        page = eeg.for_the_report(shown, body.view, body.per_row, body.caption, caller.name)
    return Edited(edits=editing_of(study_id, body, service, caller).add_page(page))


@router.post("/pages/removal", openapi_extra=PHYSICIANS)
def remove_page(study_id: str, body: Removal, service: Service, caller: Asker) -> Edited:
    return Edited(edits=editing_of(study_id, body, service, caller).remove_page(body.page))


@router.post("/work", openapi_extra=PHYSICIANS)
def decide_waiting_work(
    study_id: str, body: OnWaitingWork, service: Service, caller: Asker
) -> Edited:
    """Confirm or drop work that a new version left out, because its subject had changed."""

    def redraw(page: AddedPage) -> AddedPage:
        with service.open_studies.showing(service.store, study_id) as shown:
            return eeg.for_the_report(shown, page.view, page.per_row, page.caption, caller.name)

    editing = editing_of(study_id, body, service, caller)
    if body.holds:
        return Edited(edits=editing.confirm_again(body.work, redraw))
    return Edited(edits=editing.drop_waiting(body.work))


@router.post("/impression", openapi_extra=PHYSICIANS)
def write_impression(study_id: str, body: Text, service: Service, caller: Asker) -> Edited:
    return Edited(
        edits=editing_of(study_id, body, service, caller).write_impression(
            body.text, body.classification
        )
    )


@router.post("/signature", openapi_extra=PHYSICIANS)
def sign(study_id: str, body: Signing, service: Service, caller: Asker) -> Edited:
    editing = editing_of(study_id, body, service, caller)
    keeps_class = "classification" not in body.model_fields_set
    with _asking_about_boxes():
        return Edited(
            edits=editing.sign(
                body.text,
                body.classification,
                keeps_class=keeps_class,
                despite_unprintable=body.despite_unprintable,
            )
        )


@router.post("/addenda", openapi_extra=PHYSICIANS)
def add_addendum(study_id: str, body: Addition, service: Service, caller: Asker) -> Edited:
    editing = editing_of(study_id, body, service, caller)
    with _asking_about_boxes():
        return Edited(
            edits=editing.add_addendum(
                body.text, body.patient_id, despite_unprintable=body.despite_unprintable
            )
        )
