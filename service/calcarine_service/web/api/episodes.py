"""A physician's own episodes. Like every edit, each names the study's `edits` as last seen."""

from fastapi import APIRouter
from pydantic import Field

from calcarine_service.review import episodes
from calcarine_service.web.api.access import PHYSICIANS, Asker
from calcarine_service.web.api.context import Service
from calcarine_service.web.api.review import Edit, Edited, editing_of

router = APIRouter(prefix="/studies/{study_id}/episodes", tags=["review"])


class Marked(Edit):
    """What adding an episode and changing one have in common."""

    start_s: float
    end_s: float
    reason: str = Field("", max_length=300)


class AddedEpisode(Marked):
    """An episode that the search did not find."""

    recording: int = Field(0, description="Its place among the recordings, from 0.")
    label: str = Field(description="Its name in the report.")
    seizure_like: bool = Field(False, description="Makes its finding critical.")


class ChangedEpisode(Marked):
    """An episode as it is to be."""

    episode: int = Field(description="Its place among the episodes, from 0.")
    label: str | None = Field(
        None, description="If left out, the search's name. An added episode keeps its own."
    )
    seizure_like: bool | None = Field(None, description="If left out, it stays as it is.")


@router.post("/addition", openapi_extra=PHYSICIANS)
def add_episode(study_id: str, body: AddedEpisode, service: Service, caller: Asker) -> Edited:
    """Add an episode after the others, as confirmed."""
    editing = editing_of(study_id, body, service, caller)
    return Edited(edits=episodes.add_episode(editing, body.recording, _marking(body)))


@router.post("/change", openapi_extra=PHYSICIANS)
def change_episode(study_id: str, body: ChangedEpisode, service: Service, caller: Asker) -> Edited:
    """Give an episode other times or another name, and confirm it."""
    editing = editing_of(study_id, body, service, caller)
    return Edited(edits=episodes.change_episode(editing, body.episode, _marking(body)))


def _marking(body: AddedEpisode | ChangedEpisode) -> episodes.Marking:
    return episodes.Marking(body.start_s, body.end_s, body.label, body.seizure_like, body.reason)
