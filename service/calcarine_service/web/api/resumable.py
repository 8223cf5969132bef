"""Uploading in chunks, so that a poor network costs no more than the chunk that it cut."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field
from starlette.requests import ClientDisconnect

from calcarine.details.files import parse_details
from calcarine_service.intake import resumable
from calcarine_service.intake.submission import Origin
from calcarine_service.store import restores
from calcarine_service.store.layers import for_every_visit
from calcarine_service.web.api.access import RIGS, UPLOADERS, Asker
from calcarine_service.web.api.context import Body, Service
from calcarine_service.web.api.multipart import MAX_FILES, check_size
from calcarine_service.web.api.uploads import Accepted, storing

_CHUNK_BYTES = 16 * 1024**2
_HASH = r"^[0-9a-f]{64}$"
_MOST_STUDIES = 500
"""Keeps one request to about a second."""
StudyId = Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]
DetailsHash = Annotated[str, Field(pattern=r"^([0-9a-f]{64})?$")]
Sha256 = Annotated[str, Path(pattern=_HASH, description="Of the whole file.")]
Place = Annotated[
    str | None,
    Query(pattern=r"^\w{1,64}$", description="Stands for the files' sub-folder, if they have one."),
]
Lead = Annotated[
    float,
    Query(allow_inf_nan=False, description="How long before the recording its details were saved."),
]

router = APIRouter(prefix="/uploads", tags=["uploads"])


class Progress(BaseModel):
    received_bytes: int


class SentFile(Body):
    name: str
    sha256: str = Field(pattern=_HASH)


class SentStudy(Body):
    files: list[SentFile] = Field(min_length=1, max_length=MAX_FILES)
    rig_details: str | None = Field(
        None, description="YAML or JSON. It fills in what the study's own details leave out."
    )


class Sendings(Body):
    studies: dict[StudyId, list[DetailsHash]] = Field(
        max_length=_MOST_STUDIES,
        description="For each sending of a study, oldest first: its details file's hash, or ''.",
    )


class Held(BaseModel):
    studies: dict[str, int]
    """How many of each study's sendings need not come again, counted from the first."""


@router.post("/check", openapi_extra=RIGS)
def check(body: Sendings, service: Service) -> Held:
    """After a restore: which of a rig's sendings the service still has."""
    with service.store.reading() as session:
        erased = restores.erased_ids(session)
        held = {study_id: len(details) for study_id, details in body.studies.items()}
        for study_id in held.keys() - erased:
            held[study_id] = restores.sendings_held(session, study_id, body.studies[study_id])
    return Held(studies=held)


@router.get("/{sha256}", openapi_extra=UPLOADERS)
def progress(sha256: Sha256, service: Service, caller: Asker) -> Progress:
    held = resumable.received_bytes(service.store.folders, Origin.of(caller), sha256)
    return Progress(received_bytes=held)


@router.put("/{sha256}", openapi_extra=UPLOADERS)
async def add_chunk(
    sha256: Sha256,
    offset: Annotated[int, Query(ge=0)],
    request: Request,
    service: Service,
    caller: Asker,
) -> Progress:
    """The body is the next 16 MiB at most. 409 if `offset` is not what the service holds."""
    chunk = bytearray()
    try:
        async for piece in request.stream():
            chunk += piece
            if len(chunk) > _CHUNK_BYTES:
                raise HTTPException(413, "A chunk may hold 16 MiB.")
    except ClientDisconnect:
        raise HTTPException(400, "The chunk was cut off. Send it again.") from None
    check_size(offset + len(chunk), service.settings.max_upload_bytes)
    with storing():
        held = await run_in_threadpool(
            resumable.append, service.store.folders, Origin.of(caller), sha256, offset, bytes(chunk)
        )
    return Progress(received_bytes=held)


@router.post("", status_code=202, openapi_extra=UPLOADERS)
def finish(
    body: SentStudy, service: Service, caller: Asker, place: Place = None, details_lead_s: Lead = 0
) -> Accepted:
    """Make one study of files that have been sent. 409 if one is not whole."""
    beneath = for_every_visit(parse_details(body.rig_details or "", "The rig's details"))
    files = [(file.name, file.sha256) for file in body.files]
    origin = replace(Origin.of(caller), place=place)
    with storing():
        return Accepted(
            id=resumable.accept_parts(service.intake, origin, files, beneath, details_lead_s)
        )
