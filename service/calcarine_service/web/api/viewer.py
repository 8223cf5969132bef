"""A study's own signals: pages of EEG, single sweeps, and the files as they arrived."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import ConfigDict, Field

from calcarine import InputError
from calcarine.analysis.display.singles import Singles, single_sweeps
from calcarine.results.display import View
from calcarine.results.vep import Vep
from calcarine_service.review.studies import newest_job, study_of
from calcarine_service.store.bundle import zipped
from calcarine_service.viewer import eeg
from calcarine_service.web.api.access import STAFF, Asker
from calcarine_service.web.api.context import Service

router = APIRouter(prefix="/studies/{study_id}", tags=["viewer"])
_AS_SEEN = "Refused if the study has a newer version."
Version = Annotated[int | None, Query(description=_AS_SEEN)]


class Asked(View):
    model_config = ConfigDict(defer_build=False)

    version: int | None = Field(default=None, description=_AS_SEEN)


@router.get("/eeg", openapi_extra=STAFF)
def eeg_outline(
    study_id: str, service: Service, caller: Asker, version: Version = None
) -> eeg.Outline:
    """Each recording's length, montages and marks from end to end, and the findings in order."""
    with service.store.reading() as session:
        edits = study_of(session, study_id).edits
    with service.open_studies.showing(service.store, study_id, version) as shown:
        found = eeg.outline(shown, edits)
    service.note_live_view(caller, "view_eeg", study_id)
    return found


@router.get("/eeg/page", openapi_extra=STAFF, response_model=eeg.EegPage)
def eeg_page(
    study_id: str, asked: Annotated[Asked, Query()], service: Service, caller: Asker
) -> Response:
    view = View(**asked.model_dump(exclude={"version"}))
    with service.open_studies.showing(service.store, study_id, asked.version) as shown:
        page = eeg.page_of(shown, view)
    service.note_live_view(caller, "view_eeg", study_id)
    return Response(page.model_dump_json(), media_type="application/json")


@router.get("/sweeps", openapi_extra=STAFF)
def sweeps(
    study_id: str,
    response: Annotated[int, Query(ge=0, description="Its place among the responses, from 0.")],
    service: Service,
    caller: Asker,
    version: Version = None,
) -> Singles:
    with service.open_studies.showing(service.store, study_id, version) as shown:
        vep = shown.results and shown.results.vep
        if not isinstance(vep, Vep) or response >= len(vep.responses):
            raise InputError("The study has no such response.")
        found = single_sweeps(shown.study, vep.responses[response], shown.bad)
    service.note_live_view(caller, "view_sweeps", study_id)
    return found


@router.get("/originals.zip", openapi_extra=STAFF)
def originals(study_id: str, service: Service, caller: Asker) -> Response:
    """The files of the newest version, as they arrived and under their names."""
    with service.store.reading() as session:
        study = study_of(session, study_id)
        arrival = newest_job(session, study).arrival
    chunks = zipped(service.store.folders, arrival)
    service.note(caller, "download", study.id, f"originals, version {study.version}")
    disposition = {"Content-Disposition": f'attachment; filename="originals-{study.id[:8]}.zip"'}
    return StreamingResponse(chunks, media_type="application/zip", headers=disposition)
