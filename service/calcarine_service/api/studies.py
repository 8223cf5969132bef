"""Uploading a study, asking about it, and fetching its report."""

import logging

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse
from pydantic import BaseModel
from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine_service.accounts.roles import Role
from calcarine_service.api.context import Caller, Context, Service
from calcarine_service.api.multipart import receive_files
from calcarine_service.intake.upload import accept_upload
from calcarine_service.names import printable
from calcarine_service.store import jobs
from calcarine_service.store.folders import ReportFormat
from calcarine_service.store.tables import Arrival, Job, JobState, Token

_NO_STORE = {"Cache-Control": "no-store"}

router = APIRouter(prefix="/studies")
log = logging.getLogger(__name__)


class Accepted(BaseModel):
    id: str


class StudyStatus(BaseModel):
    """The state of the study's newest version, and the cause if it failed."""

    id: str
    state: JobState
    version: int
    error: str | None


@router.post("", status_code=202)
async def upload(request: Request, service: Service, caller: Caller) -> Accepted:
    try:
        with service.store.folders.workspace() as workspace:
            paths = await receive_files(request, workspace, service.settings.max_upload_bytes)
            study_id = await run_in_threadpool(accept_upload, service.intake, caller.id, paths)
    except InputError as error:
        raise HTTPException(422, str(error)) from None
    except OSError as error:
        log.exception("Cannot store an upload")
        raise HTTPException(507, f"The upload was not stored: {error.strerror}.") from None
    return Accepted(id=study_id)


@router.get("/{study_id}")
def status(study_id: str, service: Service, caller: Caller, response: Response) -> StudyStatus:
    job = _newest_job(service, caller, study_id)
    response.headers.update(_NO_STORE)
    return StudyStatus(id=study_id, state=job.state, version=job.version, error=job.error)


@router.get("/{study_id}/report.pdf")
def report_pdf(study_id: str, service: Service, caller: Caller) -> FileResponse:
    return _report(service, _newest_job(service, caller, study_id), "pdf")


@router.get("/{study_id}/results.json")
def results_json(study_id: str, service: Service, caller: Caller) -> FileResponse:
    return _report(service, _newest_job(service, caller, study_id), "json")


def _report(service: Context, job: Job, kind: ReportFormat) -> FileResponse:
    # Never an older version: its details are known to be out of date.
    if job.state != JobState.DONE:
        raise HTTPException(409, job.error or f"The study is {job.state}. Ask again in a moment.")
    path = service.store.folders.report(job.study_id, job.version, kind)
    return FileResponse(path, media_type=f"application/{kind}", headers=_NO_STORE)


def _newest_job(service: Context, caller: Token, study_id: str) -> Job:
    with service.store.reading() as session:
        job = jobs.latest(session, printable(study_id))
        if job is None or not _may_see(session, caller, study_id):
            raise HTTPException(404, "There is no such study.")
    return job


def _may_see(session: Session, caller: Token, study_id: str) -> bool:
    uploaded = exists().where(Arrival.study_id == study_id, Arrival.token_id == caller.id)
    return caller.role != Role.RIG or bool(session.scalar(select(uploaded)))
