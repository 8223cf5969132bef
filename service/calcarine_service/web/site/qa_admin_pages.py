"""QA's and the admin's pages."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

from calcarine.assessment.atlas.build import OUTLIER_ADVICE
from calcarine.assessment.atlas.describe import describe_atlas
from calcarine.assessment.atlas.verdicts import chart_of
from calcarine.assessment.confounds.catalogue import CATALOGUE
from calcarine_service.quality.atlas_building import standing
from calcarine_service.quality.atlas_impact import judged_by
from calcarine_service.quality.atlas_reach import of_retiring
from calcarine_service.quality.audit_log import AuditSearch, choices
from calcarine_service.review.worklist import lines_of
from calcarine_service.store import rigs
from calcarine_service.store.atlases import all_in_force
from calcarine_service.store.tables import FlagStatus
from calcarine_service.web.api import atlases, controls, people, quality
from calcarine_service.web.api.access import ADMINS, AUDITORS, STAFF, Asker
from calcarine_service.web.api.context import Number, Service
from calcarine_service.web.api.quality import After, Word
from calcarine_service.web.site import plots
from calcarine_service.web.site.rendering import page
from calcarine_service.web.site.searches import search_in

router = APIRouter()


@router.get("/flags", openapi_extra=AUDITORS)
def flags(
    request: Request,
    service: Service,
    caller: Asker,
    status: FlagStatus = FlagStatus.OPEN,
    code: Word = None,
    after: After = None,
) -> Response:
    found = quality.list_flags(service, caller, status, code, after)
    titles = {code: entry.title for code, entry in CATALOGUE.items()}
    return page(
        request, "quality/flags", found=found, shown_status=status, code=code or "", titles=titles
    )


@router.get("/trends", openapi_extra=AUDITORS)
def trends(request: Request, service: Service) -> Response:
    found = quality.list_trends(service)
    return page(
        request,
        "quality/trends",
        trends=found,
        plots=[plots.rig_plot(*item) for item in found.p100.items()],
    )


async def _audit_search(request: Request) -> AuditSearch:
    return await search_in(request, AuditSearch, AuditSearch.model_fields.keys() - {"patient"})


_AuditSearch = Annotated[AuditSearch, Depends(_audit_search)]


@router.api_route("/audit", methods=["GET", "POST"], openapi_extra=AUDITORS)
def audit(request: Request, service: Service, caller: Asker, wanted: _AuditSearch) -> Response:
    found = quality.audit_page(wanted, service, caller, service.settings.lab.report.zone)
    with service.store.reading() as session:
        offered = choices(session)
    return page(request, "quality/audit", found=found, wanted=wanted, choices=offered)


@router.post("/audit.csv", openapi_extra=AUDITORS)
def audit_export(service: Service, caller: Asker, wanted: _AuditSearch) -> Response:
    return quality.audit_csv(wanted, service, caller, service.settings.lab.report.zone)


@router.get("/atlases", openapi_extra=STAFF)
def atlas_list(request: Request, service: Service) -> Response:
    with service.store.reading() as session:
        names = [rig.name for rig in rigs.in_use(session)]
    return page(request, "quality/atlases", atlases=atlases.list_atlases(service), rigs=names)


@router.get("/controls", openapi_extra=AUDITORS)
def control_list(request: Request, service: Service, caller: Asker) -> Response:
    return page(request, "quality/controls", controls=controls.list_controls(service, caller))


@router.get("/atlases/{atlas_id}", openapi_extra=STAFF)
def atlas(atlas_id: Number, request: Request, service: Service, caller: Asker) -> Response:
    found = atlases.get_atlas(atlas_id, service)
    is_auditor = caller.role in AUDITORS["x-roles"]
    groups = controls.atlas_controls(atlas_id, service, caller) if is_auditor else []
    remarks = [remark for group in groups for remark in (*group.left_out, *group.outliers)]
    with service.store.reading() as session:
        studies = lines_of(session, {remark.study_id for remark in remarks if remark.study_id})
        row = atlases.atlas_row(session, atlas_id)
        retiring, judged = of_retiring(all_in_force(session), row), judged_by(session, row)
    return page(
        request,
        "quality/atlas",
        row=row,
        lines=list(describe_atlas(found)),
        plots=[plots.atlas_plot(chart_of(found, norms, None)) for norms in found.stimuli],
        impact=atlases.atlas_impact(atlas_id, service, caller) if is_auditor else None,
        retiring=retiring,
        judged=judged,
        standing=standing(found, groups),
        groups=groups,
        studies=studies,
        outlier_advice=OUTLIER_ADVICE,
    )


@router.get("/people", openapi_extra=ADMINS)
def people_list(request: Request, service: Service) -> Response:
    return page(
        request,
        "accounts/people",
        users=people.list_users(service),
        tokens=people.list_tokens(service),
    )
