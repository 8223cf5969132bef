"""The pages for uploading recordings, and for the rigs that they come from."""

import json

from fastapi import APIRouter, Request, Response

from calcarine_service.store import rig_changes, rigs
from calcarine_service.store.tables import Rig
from calcarine_service.web.api.access import CLINIC, STAFF
from calcarine_service.web.api.context import Service
from calcarine_service.web.api.multipart import too_large
from calcarine_service.web.site.details_form import OF_RIG, OF_VISIT, Filled, filled
from calcarine_service.web.site.rendering import page

router = APIRouter()


@router.get("/upload", openapi_extra=CLINIC)
def upload(request: Request, service: Service) -> Response:
    """The form for one patient, with each rig's defaults to fill it from."""
    with service.store.reading() as session:
        defaults = {rig.name: _form_of(rig).values for rig in rigs.in_use(session)}
    has_orders = bool(service.settings.worklist_host)
    limit_bytes = service.settings.max_upload_bytes
    return page(
        request,
        "intake/upload",
        defaults=defaults,
        has_orders=has_orders,
        limit_bytes=limit_bytes,
        too_large=too_large(limit_bytes),
        form=filled("", OF_VISIT | OF_RIG),
    )


@router.get("/rigs", openapi_extra=STAFF)
def rig_list(request: Request, service: Service) -> Response:
    """Each rig's defaults, and what uses it. Removed rigs are listed apart."""
    with service.store.reading() as session:
        every = rigs.every_rig(session)
        uses = rig_changes.uses_of(session, every)
    return page(
        request,
        "intake/rigs",
        rigs=[(rig, _form_of(rig)) for rig in every if not rig.removed_at],
        removed=[rig for rig in every if rig.removed_at],
        uses=uses,
        blank=filled("", OF_RIG),
    )


def _form_of(rig: Rig) -> Filled:
    return filled(json.dumps(rig.defaults), OF_RIG)
