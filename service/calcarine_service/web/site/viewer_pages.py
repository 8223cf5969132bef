"""The pages that show a study's own signals."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from calcarine.assessment.eeg_review import LONGEST_LABEL
from calcarine_service.errors import Conflict
from calcarine_service.review.studies import study_of
from calcarine_service.review.worklist import Line
from calcarine_service.store import reports
from calcarine_service.viewer import vep
from calcarine_service.web.api.access import STAFF, Asker
from calcarine_service.web.api.context import Service
from calcarine_service.web.site.rendering import page

router = APIRouter(prefix="/studies/{study_id}")


@router.get("/eeg", openapi_extra=STAFF)
def eeg(
    study_id: str,
    request: Request,
    service: Service,
    caller: Asker,
    at: Annotated[float | None, Query(allow_inf_nan=False)] = None,
    recording: Annotated[int | None, Query(ge=0)] = None,
) -> Response:
    with service.store.reading() as session:
        study = study_of(session, study_id)
    service.note(caller, "view_eeg", study.id)
    given = {
        "version": study.version,
        "edits": study.edits,
        "state": study.state,
        "at": at,
        "recording": recording,
    }
    return page(
        request, "viewer/viewer", study=Line.of(study), given=given, longest_label=LONGEST_LABEL
    )


@router.get("/traces", openapi_extra=STAFF)
def traces(study_id: str, request: Request, service: Service, caller: Asker) -> Response:
    folders = service.store.folders
    with service.store.reading() as session:
        study = study_of(session, study_id)
        if (report := reports.newest(session, study.id, study.version)) is None:
            raise Conflict("The study has no finished report yet.")
        results = reports.results_of(folders, report)
        visits = vep.visits(session, folders, study, results)
    for visit in visits:
        service.note(caller, "view_traces", visit.study_id)
    return page(
        request,
        "viewer/traces",
        study=Line.of(study),
        version=study.version,
        calibrated=results.amplitude_unit == "uV",
        visits=[visit.model_dump() for visit in visits],
    )
