"""Asking about studies, fetching their reports, and steering their jobs."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel
from sqlalchemy import exists, select

from calcarine import Results
from calcarine.outputs.pdf.void import stamped_void
from calcarine_service.errors import Conflict, NotFound
from calcarine_service.review import deliveries, export, studies, worklist
from calcarine_service.store import reports
from calcarine_service.store.folders import ReportFormat
from calcarine_service.store.roles import Role
from calcarine_service.store.tables import Arrival, JobState, Report
from calcarine_service.web.api.access import CLINIC, EVERY_ROLE, STAFF, Asker
from calcarine_service.web.api.context import Body, Number, Service

router = APIRouter(tags=["studies"])
Earlier = Annotated[
    int | None, Query(ge=0, lt=2**31, description="Of an earlier report; see the history.")
]
Marked = Annotated[
    bool | None,
    Query(
        description="A report entered in error comes marked as void. With true, so does one whose "
        "patient was changed; with false, every report comes as it was stored."
    ),
]


class StudyStatus(BaseModel):
    """The state of the study's newest version, and the cause if it failed."""

    id: str
    state: JobState
    version: int
    error: str | None
    held: bool
    """Nothing is sent until a person decides whose it is."""
    void: bool


class Urgency(Body):
    urgent: bool = True


@router.post("/studies/search", openapi_extra=STAFF)
def search(wanted: worklist.Search, service: Service, caller: Asker) -> worklist.Page:
    """A POST, so that no patient's name is in a URL."""
    service.note(caller, "view_worklist")
    with service.store.reading() as session:
        return worklist.find(session, wanted)


@router.post("/studies/export", openapi_extra=STAFF)
def export_tables(wanted: export.TablesWanted, service: Service, caller: Asker) -> Response:
    """The tables of a search, as a zip of CSV files; `without_names` leaves the names out."""
    name = "tables-without-names.zip" if wanted.without_names else "tables.zip"
    return Response(
        export.export_tables(service.store, wanted, caller.actor),
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
        media_type="application/zip",
    )


@router.get("/queue", openapi_extra=STAFF)
def queue(service: Service, caller: Asker) -> list[studies.QueueLine]:
    service.note_live_view(caller, "view_queue")
    with service.store.reading() as session:
        return studies.queue(session)


@router.get("/deliveries/failed", openapi_extra=STAFF)
def failed_deliveries(service: Service, caller: Asker) -> deliveries.FailedDeliveries:
    """The deliveries whose last attempt failed, each with its cause."""
    service.note_live_view(caller, "view_queue")
    with service.store.reading() as session:
        return deliveries.failed(session, service.settings)


@router.post("/deliveries/{delivery_id}/retry", status_code=204, openapi_extra=STAFF)
def retry_delivery(delivery_id: Number, service: Service, caller: Asker) -> None:
    """Try a failed delivery now, without waiting for its turn."""
    with service.store.writing() as session:
        deliveries.retry(session, service.settings, delivery_id, caller.actor)


@router.post("/deliveries/{delivery_id}/withholding", status_code=204, openapi_extra=CLINIC)
def withhold_delivery(delivery_id: Number, service: Service, caller: Asker) -> None:
    """Never send a delivery that waits after a restore: its destination has the report."""
    with service.store.writing() as session:
        deliveries.withhold(session, delivery_id, caller.actor)


@router.get("/studies/{study_id}", openapi_extra=EVERY_ROLE)
def status(study_id: str, service: Service, caller: Asker) -> StudyStatus:
    """A rig can ask only about what it uploaded."""
    with service.store.reading() as session:
        study = studies.study_of(session, study_id)
        uploaded = exists().where(Arrival.study_id == study.id, Arrival.token_id == caller.token_id)
        if caller.role == Role.RIG and not session.scalar(select(uploaded)):
            raise NotFound("There is no such study.")
        job = studies.newest_job(session, study)
    return StudyStatus(
        id=study.id,
        state=job.state,
        version=job.version,
        error=job.error,
        held=study.held,
        void=study.void,
    )


@router.get("/studies/{study_id}/history", openapi_extra=STAFF)
def history(study_id: str, service: Service, caller: Asker) -> studies.History:
    with service.store.reading() as session:
        found = studies.history(session, service.store.folders, study_id)
    service.note(caller, "view", found.id)
    return found


def _marked_void(service: Service, report: Report, kind: ReportFormat, content: bytes) -> bytes:
    if kind == "pdf":
        return stamped_void(content)
    with service.store.reading() as session:
        notice = reports.notice_of(session, report)
    void = notice and reports.results_of(service.store.folders, notice).void
    return Results.from_json(content).model_copy(update={"void": void}).to_json().encode()


def _download(
    service: Service,
    caller: Asker,
    study_id: str,
    kind: ReportFormat,
    version: int | None,
    revision: int | None,
    marked: bool | None,
) -> Response:
    with service.store.reading() as session:
        study = studies.study_of(session, study_id)
        job = studies.newest_job(session, study)
        # Never an older version unasked: its details are known to be out of date.
        if version is None and job.state != JobState.DONE:
            raise Conflict(job.error or f"The study is {job.state}. Ask again in a moment.")
        asked, version = version, job.version if version is None else version
        report = (
            reports.newest(session, study.id, version, or_notice=asked is None)
            if revision is None
            else session.get(Report, (study.id, version, revision))
        )
    if report is None:
        raise NotFound("The study has no such report.")
    service.note(
        caller, "download", study.id, f"{kind}, version {report.version}.{report.revision}"
    )
    name = f"report-{study.id[:8]}-{report.version}.{report.revision}.{kind}"
    # Browsers show a PDF through a plug-in, which the pages' own policy would forbid.
    policy = {"Content-Security-Policy": "frame-ancestors 'none'"} if kind == "pdf" else {}
    void_through = {True: study.withdrawn_through, None: study.void_through, False: 0}[marked]
    content = reports.content_of(service.store.folders, report, kind)
    if report.version <= void_through and not report.is_notice:
        content = _marked_void(service, report, kind, content)
    return Response(
        content,
        headers=policy | {"Content-Disposition": f'inline; filename="{name}"'},
        media_type=f"application/{kind}",
    )


@router.get("/studies/{study_id}/report.pdf", openapi_extra=STAFF)
def report_pdf(
    study_id: str,
    service: Service,
    caller: Asker,
    version: Earlier = None,
    revision: Earlier = None,
    marked: Marked = None,
) -> Response:
    return _download(service, caller, study_id, "pdf", version, revision, marked)


@router.get("/studies/{study_id}/results.json", openapi_extra=STAFF)
def results_json(
    study_id: str,
    service: Service,
    caller: Asker,
    version: Earlier = None,
    revision: Earlier = None,
    marked: Marked = None,
) -> Response:
    return _download(service, caller, study_id, "json", version, revision, marked)


@router.post("/studies/{study_id}/retry", status_code=204, openapi_extra=STAFF)
def retry(study_id: str, service: Service, caller: Asker) -> None:
    """Make a new version of a failed or unsigned study, with today's atlas and settings."""
    with service.store.writing() as session:
        studies.retry(session, study_id, caller.actor)
    service.intake.wake_workers()


@router.post("/studies/{study_id}/urgent", status_code=204, openapi_extra=CLINIC)
def urgent(study_id: str, body: Urgency, service: Service, caller: Asker) -> None:
    with service.store.writing() as session:
        studies.mark_urgent(session, study_id, body.urgent, caller.actor)
