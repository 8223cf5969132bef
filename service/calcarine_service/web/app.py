"""The web application: the API, and the site that is drawn from it."""

import logging
from collections.abc import Mapping

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from starlette.exceptions import HTTPException

from calcarine import InputError, __version__
from calcarine_service.errors import Conflict, NotFound
from calcarine_service.web.api import (
    atlases,
    controls,
    episodes,
    operation,
    orders,
    patients,
    people,
    phases,
    quality,
    resumable,
    review,
    rigs,
    signals,
    studies,
    uploads,
    viewer,
)
from calcarine_service.web.api.access import gate
from calcarine_service.web.api.context import Context
from calcarine_service.web.api.middleware import CommonRules
from calcarine_service.web.site import (
    intake_pages,
    messages,
    qa_admin_pages,
    rendering,
    sign_in_pages,
    signal_pages,
    study_pages,
    viewer_pages,
)

_API = (
    uploads,
    resumable,
    studies,
    patients,
    review,
    episodes,
    phases,
    viewer,
    quality,
    atlases,
    controls,
    rigs,
    people,
    signals,
    orders,
)
_SITE = (
    sign_in_pages,
    intake_pages,
    signal_pages,
    study_pages,
    viewer_pages,
    qa_admin_pages,
    rendering,
)
_STATUSES = {InputError: 422, NotFound: 404, Conflict: 409}
_OTHERS = (
    HTTPException,
    RequestValidationError,
    UnicodeEncodeError,
    DBAPIError,
    PoolTimeout,
    OSError,
)

log = logging.getLogger(__name__)


def create_app(context: Context) -> FastAPI:
    # The generated documentation pages load scripts from outside, so only the schema is served.
    app = FastAPI(
        title="Calcarine",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        dependencies=[Depends(gate)],
    )
    app.state.context = context
    app.add_middleware(CommonRules)
    app.include_router(operation.router)
    for part in _API:
        app.include_router(part.router, prefix="/api/v1")
    for part in _SITE:
        app.include_router(part.router, include_in_schema=False)
    for kind in (*_STATUSES, *_OTHERS):
        app.add_exception_handler(kind, _refuse)
    return app


def _explained(error: Exception, is_page: bool) -> tuple[int, str, Mapping[str, str] | None]:
    if isinstance(error, HTTPException):
        return error.status_code, error.detail, error.headers
    if isinstance(error, RequestValidationError):
        return 422, messages.in_plain_words(error.errors(), for_a_page=is_page), None
    if isinstance(error, UnicodeEncodeError):
        return 422, "Some text holds half of a character. Type it again.", None
    if isinstance(error, OSError):
        log.error("The disk failed a request", exc_info=error)
        return 503, f"The service could not use its files: {error.strerror}.", None
    if isinstance(error, DBAPIError | PoolTimeout):
        log.error("The database failed a request", exc_info=error)
        return 503, "The database did not answer, and nothing was saved. Try again.", None
    status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
    return status, messages.with_labels(str(error)), None


def _refuse(request: Request, error: Exception) -> Response:
    is_page = not request.url.path.startswith("/api/")
    status, message, headers = _explained(error, is_page)
    message = message.encode(errors="replace").decode()  # it may quote half of a character
    if not is_page:
        return JSONResponse({"detail": message}, status, headers)
    if status == 401:
        return RedirectResponse(sign_in_pages.sign_in_url(request), 303)
    return rendering.page(request, "shared/refused", status, message=message)
