"""Turning templates into pages, and serving the style and script beside them."""

import hashlib
import re
from datetime import datetime, tzinfo
from functools import cache, partial
from importlib.resources import files

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from calcarine.fileio.text import clock
from calcarine.fileio.zones import moment
from calcarine.outputs.pdf.sheet import between, shown
from calcarine_service.errors import NotFound
from calcarine_service.web.api.access import PUBLIC

_MEDIA_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_ASSETS = {
    file.name: media_type
    for file in files("calcarine_templates").joinpath("site", "static").iterdir()
    if (media_type := _MEDIA_TYPES.get(file.name.rpartition(".")[2]))
}
_IMPORT = re.compile(rb'(?<= from ")\./(\w+\.js)(?=";)|(?<=^import ")\./(\w+\.js)', re.MULTILINE)

router = APIRouter()


@cache
def _asset(name: str) -> bytes:
    """A script's imports get their versions too, so that no browser mixes two releases."""
    content = files("calcarine_templates").joinpath("site", "static", name).read_bytes()
    return _IMPORT.sub(lambda found: _asset_url((found[1] or found[2]).decode()).encode(), content)


@cache
def _asset_url(name: str) -> str:
    return f"/static/{name}?{hashlib.sha256(_asset(name)).hexdigest()[:8]}"


@cache
def _environment(zone: tzinfo | None) -> Environment:
    environment = Environment(
        loader=PackageLoader("calcarine_templates", "site"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(
        clock=clock,
        moment=partial(_moment, zone),
        shown=shown,
        between=between,
        words=lambda code: code.replace("_", " "),
    )
    environment.globals["asset"] = _asset_url
    return environment


def _moment(zone: tzinfo | None, at: datetime | str | None, *form: str) -> str:
    """The audit log keeps its times as text."""
    at = datetime.fromisoformat(at) if isinstance(at, str) else at
    return moment(at, *form, zone=zone) if at else "–"


def page(request: Request, template: str, status: int = 200, **values: object) -> HTMLResponse:
    caller = getattr(request.state, "caller", None)
    environment = _environment(request.app.state.context.settings.lab.report.zone)
    posted = None
    if request.method == "POST":
        posted = getattr(request.state, "search", "")
    html = environment.get_template(f"{template}.html").render(
        me=caller, path=request.url.path, posted=posted, **values
    )
    return HTMLResponse(html, status)


@router.get("/static/{name}", openapi_extra=PUBLIC)
def static(name: str) -> Response:
    if name not in _ASSETS:
        raise NotFound("There is no such file.")
    return Response(
        _asset(name), media_type=_ASSETS[name], headers={"Cache-Control": "max-age=86400"}
    )
