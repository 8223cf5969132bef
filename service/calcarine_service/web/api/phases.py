"""Correcting the phases of a routine EEG. Each change names the study's `edits` as last seen."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, Field

from calcarine.results.phases import Phase, PhaseKind
from calcarine_service.review.phases import correct_phase
from calcarine_service.web.api.access import PHYSICIANS, Asker
from calcarine_service.web.api.context import Service
from calcarine_service.web.api.patients import deciding_on
from calcarine_service.web.api.review import Edit

router = APIRouter(prefix="/studies/{study_id}/phases", tags=["review"])
_Place = Annotated[int, Field(description="Its place among the results' phases, from 0.")]


class _Stated(Edit):
    kind: PhaseKind
    start_s: float = Field(allow_inf_nan=False)
    end_s: float = Field(allow_inf_nan=False)

    def in_recording(self, number: int) -> Phase:
        return Phase(recording=number, kind=self.kind, start_s=self.start_s, end_s=self.end_s)


class AddedPhase(_Stated):
    """It takes the place of whatever phases lie there."""

    recording: int = Field(0, description="Its place among the recordings, from 0.")


class ChangedPhase(_Stated):
    """A phase as it is to be."""

    phase: _Place


class RemovedPhase(Edit):
    phase: _Place


class Queued(BaseModel):
    version: int
    """The new one, which is being measured."""
    edits: int


@router.post("/addition", openapi_extra=PHYSICIANS)
def add_phase(study_id: str, body: AddedPhase, service: Service, caller: Asker) -> Queued:
    """Add a phase, and measure the study again as a new version."""
    return _queued(study_id, body, service, caller, None, body.in_recording(body.recording))


@router.post("/change", openapi_extra=PHYSICIANS)
def change_phase(study_id: str, body: ChangedPhase, service: Service, caller: Asker) -> Queued:
    """Give a phase another kind or other times, and measure the study again."""
    return _queued(study_id, body, service, caller, body.phase, body.in_recording(0))


@router.post("/removal", openapi_extra=PHYSICIANS)
def remove_phase(study_id: str, body: RemovedPhase, service: Service, caller: Asker) -> Queued:
    """Make a phase waking rest, and measure the study again."""
    return _queued(study_id, body, service, caller, body.phase, None)


def _queued(
    study_id: str, body: Edit, service: Service, caller: Asker, place: int | None, new: Phase | None
) -> Queued:
    study = correct_phase(deciding_on(study_id, body.edits, service, caller), place, new)
    return Queued(version=study.version, edits=study.edits)
