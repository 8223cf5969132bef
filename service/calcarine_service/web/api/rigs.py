"""Rigs: their names, their default details, and their agents' heartbeats."""

from datetime import datetime
from typing import Any, Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from calcarine_service.errors import NotFound
from calcarine_service.store import audit, restores, rig_changes, rigs
from calcarine_service.store.tables import Came, now
from calcarine_service.web.api.access import RIGS, STAFF, TECHNICIANS, Asker
from calcarine_service.web.api.context import Body, Service
from calcarine_service.web.api.patients import TypedDetails

router = APIRouter(tags=["rigs"])


class RigLine(BaseModel):
    name: str
    former_names: list[str]
    edits: int
    defaults: dict[str, Any]
    takes_inbox: bool
    details_come: str | None
    heard_at: datetime | None
    waiting: int | None
    refused: int | None
    agent_version: str | None


class Heartbeat(BaseModel):
    """Fields that a newer agent adds are ignored."""

    waiting: int = Field(ge=0, lt=2**31)
    refused: int = Field(ge=0, lt=2**31)
    version: str = Field(pattern=r"^[\w.+-]{1,40}$")


class Defaults(TypedDetails):
    name: str = Field(max_length=100)
    edits: int | None = Field(
        None,
        description="The rig's `edits` as last seen, or 0 for a rig that must be new. "
        "Left out, any rig of this name is replaced.",
    )
    takes_inbox: bool = Field(
        False, description="Whether inbox files that name no rig are this one's."
    )
    details_come: Literal["before", "after", ""] | None = Field(
        None,
        description="Whether its details arrive before their recording or after it. "
        "Empty or null for the service's setting; left out, it stays as it is.",
    )


class Named(Body):
    name: str = Field(max_length=100)


class Change(Named):
    edits: int | None = Field(None, ge=1, description="The rig's `edits` as last seen.")


class Renaming(Change):
    new_name: str = Field(max_length=100)


class Clearing(Change):
    field: Literal["channels", "conditions", "sampling_rate_hz", "unit", "negative_up"]


@router.get("/rigs", openapi_extra=STAFF)
def list_rigs(service: Service) -> list[RigLine]:
    """The rigs that have not been removed."""
    with service.store.reading() as session:
        return [RigLine.model_validate(rig, from_attributes=True) for rig in rigs.in_use(session)]


@router.post("/rigs", status_code=204, openapi_extra=TECHNICIANS)
def save_rig(body: Defaults, service: Service, caller: Asker) -> None:
    """Add a rig, or replace its defaults."""
    defaults = body.parsed()
    with service.store.writing() as session:
        rigs.check_unchanged(session, body.name, body.edits)
        rigs.save_defaults(session, body.name, defaults, body.takes_inbox)
        rig, detail = rigs.rig_named(session, body.name), f"{body.name}: {defaults.given()}"
        if "details_come" in body.model_fields_set:
            rig.details_come = Came(body.details_come) if body.details_come else None
        if rig.details_come:
            detail += f"; details come {rig.details_come}"
        audit.record(session, caller.actor, "rig_saved", detail=detail)


@router.post("/rigs/clearing", status_code=204, openapi_extra=TECHNICIANS)
def clear_default(body: Clearing, service: Service, caller: Asker) -> None:
    """Take one field out of a rig's defaults."""
    with service.store.writing() as session:
        rigs.check_unchanged(session, body.name, body.edits)
        rigs.clear_default(rigs.existing(session, body.name), body.field)
        audit.record(session, caller.actor, "rig_saved", detail=f"{body.name}: no {body.field}")


@router.post("/rigs/renaming", status_code=204, openapi_extra=TECHNICIANS)
def rename_rig(body: Renaming, service: Service, caller: Asker) -> None:
    """Rename a rig. Tokens, folders, details and atlases may go on giving its former name."""
    with service.store.writing() as session:
        rigs.check_unchanged(session, body.name, body.edits)
        rig = rigs.existing(session, body.name)
        former = rig.name
        rig_changes.rename(session, rig, body.new_name)
        audit.record(session, caller.actor, "rig_renamed", detail=f"{former} → {rig.name}")


@router.post("/rigs/removal", openapi_extra=TECHNICIANS)
def remove_rig(body: Change, service: Service, caller: Asker) -> rig_changes.Uses:
    """Remove a rig, and say what uses it. Only its studies so far keep its defaults."""
    with service.store.writing() as session:
        rigs.check_unchanged(session, body.name, body.edits)
        rig = rigs.existing(session, body.name)
        uses = rig_changes.uses_of(session, [rig])[rig.name]
        rig_changes.remove(rig)
        audit.record(session, caller.actor, "rig_removed", detail=f"{rig.name}, used by {uses}")
    return uses


@router.post("/rigs/restoration", status_code=204, openapi_extra=TECHNICIANS)
def restore_rig(body: Named, service: Service, caller: Asker) -> None:
    """Bring back a removed rig, with its defaults."""
    with service.store.writing() as session:
        rigs.lock(session)
        rig = rigs.find(session, body.name)
        if rig is None:
            raise NotFound("There is no such rig.")
        rig_changes.restore(session, rig)
        audit.record(session, caller.actor, "rig_restored", detail=rig.name)


@router.post("/heartbeat", status_code=204, openapi_extra=RIGS)
def heartbeat(body: Heartbeat, service: Service, caller: Asker, response: Response) -> None:
    """An agent's backlog. The token's name is the rig's.

    Once the service has been restored, the header `Calcarine-Restore` names its last restore.
    """
    with service.store.writing() as session:
        if restore_id := restores.latest_id(session):
            response.headers["Calcarine-Restore"] = restore_id
        rig = rigs.rig_named(session, caller.name)
        rig.heard_at, rig.agent_version = now(), body.version
        rig.waiting, rig.refused = body.waiting, body.refused
