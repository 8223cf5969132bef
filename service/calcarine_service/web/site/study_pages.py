"""The technician's and the physician's pages."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

from calcarine import Results
from calcarine.assessment.decided import as_decided
from calcarine.outputs.wording import Wording
from calcarine.results.document import Finding
from calcarine.results.eeg import Bands
from calcarine.results.vep import Vep
from calcarine_service.review.export import TablesWanted
from calcarine_service.review.worklist import Search, first_to_sign, warnings_in_use
from calcarine_service.store import reports
from calcarine_service.store.tables import Report
from calcarine_service.web.api import patients, rigs, studies
from calcarine_service.web.api.access import STAFF, Asker
from calcarine_service.web.api.context import Service
from calcarine_service.web.site import plots
from calcarine_service.web.site.details_form import OF_RIG, OF_VISIT, filled
from calcarine_service.web.site.links import pieces_of
from calcarine_service.web.site.rendering import page
from calcarine_service.web.site.searches import search_in

router = APIRouter()


async def _search(request: Request) -> Search:
    """What waits to be signed is in the order of priority, unless another is asked for."""
    search = await search_in(request, Search, {"state", "order"})
    if search.state == "done" and "order" not in search.model_fields_set:
        search.order = "priority"
    return search


@router.api_route("/worklist", methods=["GET", "POST"], openapi_extra=STAFF)
def worklist(
    request: Request, service: Service, caller: Asker, search: Annotated[Search, Depends(_search)]
) -> Response:
    with service.store.reading() as session:
        warnings = {code: code.replace("_", " ") for code in warnings_in_use(session)}
    return page(
        request,
        "review/worklist",
        search=search,
        warnings={"any": "any warning"} | {c: w for c, w in warnings.items() if c != "any"},
        found=studies.search(search, service, caller),
        held=patients.held_studies(service, caller),
    )


async def _tables_wanted(request: Request) -> TablesWanted:
    return await search_in(request, TablesWanted, ())


@router.post("/worklist/tables", openapi_extra=STAFF)
def tables(
    service: Service, caller: Asker, wanted: Annotated[TablesWanted, Depends(_tables_wanted)]
) -> Response:
    return studies.export_tables(wanted, service, caller)


@router.get("/queue", openapi_extra=STAFF)
def queue(request: Request, service: Service, caller: Asker) -> Response:
    failed = studies.failed_deliveries(service, caller)
    return page(request, "review/queue", lines=studies.queue(service, caller), failed=failed)


@router.get("/studies/{study_id}", openapi_extra=STAFF)
def study(study_id: str, request: Request, service: Service, caller: Asker) -> Response:
    history = studies.history(study_id, service, caller)
    # The report that the history names, so that an edit is checked against what is shown.
    shown = next((line for line in history.reports if line.version == history.version), None)
    with service.store.reading() as session:
        report = session.get(Report, (history.id, shown.version, shown.revision)) if shown else None
        next_study = first_to_sign(session)
    results = reports.results_of(service.store.folders, report) if report else None
    void, results = (results.void, None) if results and results.void else (None, results)
    findings = _in_their_places(results) if results else []
    results = as_decided(results) if results else None
    words = Wording(results, service.settings.lab.report.templates) if results else None
    return page(
        request,
        "study/study",
        study=history,
        r=results,
        void=void,
        findings=findings,
        summary=words.paragraphs("summary") if words else [],
        words=words,
        pieces_of=pieces_of,
        sides=_sides(results) if results else [],
        plots=_plots(results) if results else [],
        trend=plots.patient_plots(history.trend),
        phrases=service.settings.lab.report.phrases,
        next_study=next_study,
        form=filled(
            history.details,
            OF_VISIT | OF_RIG,
            afresh=history.void,
            typed=history.typed_details,
            rigs=rigs.list_rigs(service),
        ),
    )


@router.get("/studies/{study_id}/patient", openapi_extra=STAFF)
def patient(study_id: str, request: Request, service: Service, caller: Asker) -> Response:
    """Known by one of the patient's studies, so that no id or name is in a URL."""
    found = patients.patient(study_id, service, caller)
    own = next(line for line in found.studies if line.id == study_id)
    return page(request, "review/patient", found=found, study=own)


def _in_their_places(stored: Results) -> list[tuple[int | None, Finding]]:
    """Those that stand, then the struck, each with its place in the stored results.

    A strike can reword a confound, which is then known by its code.
    """
    by_words = {(f.code, f.message): place for place, f in enumerate(stored.findings)}
    by_code = {finding.code: place for place, finding in enumerate(stored.findings)}
    view = as_decided(stored)
    return [
        (by_words.get((finding.code, finding.message), by_code.get(finding.code)), finding)
        for finding in (*view.findings, *view.struck_findings)
    ]


def _sides(results: Results) -> list[plots.Plot | None]:
    vep, calibrated = results.vep, results.amplitude_unit == "uV"
    return (
        [plots.sides_plot(vep, r, calibrated) for r in vep.responses]
        if isinstance(vep, Vep)
        else []
    )


def _plots(results: Results) -> list[plots.Plot | None]:
    calibrated = results.amplitude_unit == "uV"
    if isinstance(results.vep, Vep):
        return [
            plots.trace_plot(results.vep, response, calibrated)
            for response in results.vep.responses
        ]
    return (
        [plots.spectrum_plot(results.bands, calibrated)]
        if isinstance(results.bands, Bands) and results.bands.main.spectra
        else []
    )
