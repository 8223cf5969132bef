"""Uploading recordings."""

import logging
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from typing import Any

from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from calcarine.details.files import read_details
from calcarine.details.model import Details
from calcarine_service.intake.forms import Taken, accept_folder
from calcarine_service.intake.submission import Origin
from calcarine_service.intake.upload import accept_upload
from calcarine_service.store.folders import Folders
from calcarine_service.web.api.access import CLINIC, UPLOADERS, Asker
from calcarine_service.web.api.context import Service
from calcarine_service.web.api.multipart import check_size, receive_files

FORM_FILE = "form.json"

router = APIRouter(tags=["uploads"])
log = logging.getLogger(__name__)


def with_files(roles: dict[str, Any]) -> dict[str, Any]:
    """Describe a body that the route streams itself."""
    files = {"type": "array", "items": {"type": "string", "format": "binary"}}
    schema = {"type": "object", "properties": {"files": files}, "required": ["files"]}
    return roles | {"requestBody": {"content": {"multipart/form-data": {"schema": schema}}}}


@contextmanager
def storing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        log.error("An upload was not stored: %s", error.strerror)
        raise HTTPException(507, f"The upload was not stored: {error.strerror}.") from None


@asynccontextmanager
async def received(
    request: Request, folders: Folders, limit_bytes: int
) -> AsyncIterator[list[Path]]:
    size_bytes = int(request.headers.get("content-length", 0))
    check_size(size_bytes, limit_bytes)
    with storing():
        folders.check_room(size_bytes)
        with folders.workspace() as workspace:
            yield await receive_files(request, workspace, limit_bytes)


class Accepted(BaseModel):
    id: str


@router.post("/studies", status_code=202, openapi_extra=with_files(UPLOADERS))
async def upload_study(request: Request, service: Service, caller: Asker) -> Accepted:
    """One study's files, or late details alone."""
    async with received(request, service.store.folders, service.settings.max_upload_bytes) as paths:
        return Accepted(
            id=await run_in_threadpool(accept_upload, service.intake, Origin.of(caller), paths)
        )


@router.post("/folders", status_code=202, openapi_extra=with_files(CLINIC))
async def upload_folder(
    request: Request, service: Service, caller: Asker, one_of_several: bool = False
) -> Taken:
    """One folder's files, as any number of studies. `form.json` goes over each one's details.

    If it lists `recordings`, those are joined into one study. If it serves several studies, or
    the folder is `one_of_several`, each study's own date and clinical details stay.
    """
    async with received(request, service.store.folders, service.settings.max_upload_bytes) as paths:
        form = next((read_details(path) for path in paths if path.name == FORM_FILE), Details())
        files = [path for path in paths if path.name != FORM_FILE]
        return await run_in_threadpool(
            accept_folder,
            service.intake,
            Origin.of(caller),
            files,
            form,
            one_of_several=one_of_several,
        )
