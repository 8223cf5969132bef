"""Healthy controls, and building and verifying an atlas with them."""

from collections import defaultdict
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from calcarine import InputError
from calcarine.assessment.atlas.build import DEFAULT_SHARE
from calcarine.assessment.atlas.model import MAX_BYTES
from calcarine_service.quality import atlas_building, controls
from calcarine_service.quality.atlas_building import GroupLine
from calcarine_service.review.worklist import Line
from calcarine_service.store.names import SHORT_TEXT
from calcarine_service.web.api.access import AUDITORS, Asker
from calcarine_service.web.api.atlases import AtlasLine, atlas_row
from calcarine_service.web.api.context import Body, Number, Service
from calcarine_service.web.api.uploads import received, with_files

router = APIRouter(tags=["atlases"])
_Name = Annotated[str, Field(pattern=SHORT_TEXT)]


class Mark(Body):
    edits: int
    healthy: bool = True


class NewAtlas(Body):
    name: _Name
    rig: _Name = Field("", description="The atlas's rig. Controls of another are left out.")
    outside_percent: float = Field(100 * DEFAULT_SHARE, ge=0.05, le=10)


class ControlLine(Line):
    responses: int
    """How many an atlas could use."""
    left_out: list[str]


@router.post("/studies/{study_id}/control", status_code=204, openapi_extra=AUDITORS)
def mark_control(study_id: str, body: Mark, service: Service, caller: Asker) -> None:
    """Mark a study as a healthy control's, or take the mark off."""
    with service.store.writing() as session:
        controls.mark(session, study_id, body.healthy, body.edits, caller.actor)


@router.get("/controls", openapi_extra=AUDITORS)
def list_controls(service: Service, caller: Asker) -> list[ControlLine]:
    """The marked studies, with what no atlas can use of each."""
    service.note(caller, "view_controls")
    with service.store.reading() as session:
        studies = controls.marked(session)
        group = controls.of_studies(session, service.store.folders, studies)
    reasons, subjects = defaultdict(list), [row.subject for row in group.rows]
    for remark in group.left_out:
        reasons[remark.study_id].append(remark.text)
    return [
        ControlLine(**dict(Line.of(s)), responses=subjects.count(s.id), left_out=reasons[s.id])
        for s in studies
    ]


def _marked(service: Service) -> controls.Group:
    with service.store.reading() as session:
        return controls.of_studies(session, service.store.folders, controls.marked(session))


async def _table(request: Request, service: Service) -> controls.Group:
    async with received(request, service.store.folders, MAX_BYTES) as paths:
        if len(paths) != 1:
            raise InputError("Send one table of controls.")
        return await run_in_threadpool(controls.of_table, paths[0])


def _build(service: Service, caller: Asker, group: controls.Group, new: NewAtlas) -> AtlasLine:
    row = atlas_building.build(
        service.store, caller, group, new.name, new.rig.strip() or None, new.outside_percent / 100
    )
    return AtlasLine.model_validate(row, from_attributes=True)


def _verify(service: Service, caller: Asker, group: controls.Group, atlas_id: int) -> GroupLine:
    with service.store.reading() as session:
        row = atlas_row(session, atlas_id)
    return atlas_building.verify(service.store, caller, group, row)


@router.post("/atlases/from-table", status_code=201, openapi_extra=with_files(AUDITORS))
async def build_from_table(
    new: Annotated[NewAtlas, Query()], request: Request, service: Service, caller: Asker
) -> AtlasLine:
    """Build an atlas from a table of controls."""
    return await run_in_threadpool(_build, service, caller, await _table(request, service), new)


@router.post("/atlases/from-studies", status_code=201, openapi_extra=AUDITORS)
def build_from_studies(new: NewAtlas, service: Service, caller: Asker) -> AtlasLine:
    """Build an atlas from one rig's marked studies."""
    return _build(service, caller, _marked(service), new)


@router.post("/atlases/{atlas_id}/verification/table", openapi_extra=with_files(AUDITORS))
async def verify_by_table(
    atlas_id: Number, request: Request, service: Service, caller: Asker
) -> GroupLine:
    """Check an atlas against a table of new controls."""
    group = await _table(request, service)
    return await run_in_threadpool(_verify, service, caller, group, atlas_id)


@router.post("/atlases/{atlas_id}/verification/studies", openapi_extra=AUDITORS)
def verify_by_studies(atlas_id: Number, service: Service, caller: Asker) -> GroupLine:
    """Check an atlas against the marked studies that did not build it."""
    return _verify(service, caller, _marked(service), atlas_id)


@router.get("/atlases/{atlas_id}/controls", openapi_extra=AUDITORS)
def atlas_controls(atlas_id: Number, service: Service, caller: Asker) -> list[GroupLine]:
    """How it was built and verified here, with the outliers and what was left out."""
    service.note(caller, "view_controls", detail=f"atlas {atlas_id}")
    with service.store.reading() as session:
        return atlas_building.groups_of(session, atlas_row(session, atlas_id).id)
