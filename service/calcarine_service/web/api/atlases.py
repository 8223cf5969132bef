"""The service's atlases."""

from datetime import datetime

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine import InputError, read_atlas
from calcarine.assessment.atlas.model import MAX_BYTES, Atlas
from calcarine_service.errors import NotFound
from calcarine_service.quality.atlas_impact import Impact, impact
from calcarine_service.store import atlases, audit
from calcarine_service.store.tables import StoredAtlas
from calcarine_service.web.api.access import AUDITORS, STAFF, Asker
from calcarine_service.web.api.context import Number, Service
from calcarine_service.web.api.quality import Word
from calcarine_service.web.api.uploads import received, with_files

router = APIRouter(prefix="/atlases", tags=["atlases"])


class AtlasLine(BaseModel):
    id: int
    name: str
    sha256: str
    rig: str | None
    simulated: bool
    created_at: datetime
    activated_at: datetime | None
    """Set while it is in force."""
    retired_at: datetime | None


def atlas_row(session: Session, atlas_id: int) -> StoredAtlas:
    if row := session.get(StoredAtlas, atlas_id):
        return row
    raise NotFound("There is no such atlas.")


@router.get("", openapi_extra=STAFF)
def list_atlases(service: Service) -> list[AtlasLine]:
    columns = [getattr(StoredAtlas, name) for name in AtlasLine.model_fields]
    with service.store.reading() as session:
        return [
            AtlasLine(**row._asdict())
            for row in session.execute(select(*columns).order_by(StoredAtlas.id.desc()))
        ]


@router.post("", status_code=201, openapi_extra=with_files(AUDITORS))
async def upload_atlas(
    request: Request, service: Service, caller: Asker, rig: Word = None
) -> AtlasLine:
    """It is kept, and not used until it is activated."""

    def keep(atlas: Atlas) -> AtlasLine:
        with service.store.writing() as session:
            row = atlases.keep(session, atlas, rig)
            audit.record(session, caller.actor, "atlas_added", detail=f"{row.name} {atlas.version}")
        return AtlasLine.model_validate(row, from_attributes=True)

    async with received(request, service.store.folders, MAX_BYTES) as paths:
        if len(paths) != 1:
            raise InputError("Send one atlas file.")
        return await run_in_threadpool(lambda: keep(read_atlas(paths[0])))


@router.get("/{atlas_id}", openapi_extra=STAFF)
def get_atlas(atlas_id: Number, service: Service) -> Atlas:
    with service.store.reading() as session:
        row = atlas_row(session, atlas_id)
    return atlases.content_of(row)


@router.get("/{atlas_id}/impact", openapi_extra=AUDITORS)
def atlas_impact(atlas_id: Number, service: Service, caller: Asker, after: Word = None) -> Impact:
    """The new reports that it would judge, and the unsigned studies that it would change."""
    service.note(caller, "view_impact", detail=str(atlas_id))
    with service.store.reading() as session:
        return impact(session, service.store.folders, atlas_row(session, atlas_id), after)


@router.post("/{atlas_id}/activation", status_code=204, openapi_extra=AUDITORS)
def activate(atlas_id: Number, service: Service, caller: Asker) -> None:
    """Use it for reports made from now on. None that exists is changed."""
    with service.store.writing() as session:
        atlases.activate(session, atlas_row(session, atlas_id), caller.actor)


@router.post("/{atlas_id}/retirement", status_code=204, openapi_extra=AUDITORS)
def retire(atlas_id: Number, service: Service, caller: Asker) -> None:
    """Use it for no report made from now on. None that exists is changed."""
    with service.store.writing() as session:
        atlases.retire(session, atlas_row(session, atlas_id), caller.actor)
