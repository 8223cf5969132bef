"""The one gate that every route is behind. A route that names no roles lets nobody in."""

import secrets
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from calcarine_service.accounts.caller import Caller
from calcarine_service.accounts.sign_in import signed_in
from calcarine_service.accounts.tokens import Suspended, holder_of
from calcarine_service.store.roles import Role
from calcarine_service.web.api.context import Context, Service

COOKIE = "calcarine_session"
_ANYONE = "anyone"


def _only(*roles: str) -> dict[str, Any]:
    """For a route's `openapi_extra`, so that the published schema is also the rule."""
    return {"x-roles": list(roles)}


PUBLIC = _only(_ANYONE)
EVERY_ROLE = _only(*Role)
STAFF = _only(Role.TECHNICIAN, Role.PHYSICIAN, Role.QA, Role.ADMIN)
UPLOADERS = _only(Role.RIG, Role.TECHNICIAN, Role.PHYSICIAN, Role.ADMIN)
RIGS = _only(Role.RIG)
CLINIC = _only(Role.TECHNICIAN, Role.PHYSICIAN, Role.ADMIN)
TECHNICIANS = _only(Role.TECHNICIAN, Role.ADMIN)
PHYSICIANS = _only(Role.PHYSICIAN)
RESPONSIBLE = _only(Role.PHYSICIAN, Role.ADMIN)
QA = _only(Role.QA)
AUDITORS = _only(Role.QA, Role.ADMIN)
ADMINS = _only(Role.ADMIN)

_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def _identify(service: Context, request: Request, token: str | None) -> Caller | None:
    if token:
        with service.store.reading() as session:
            try:
                return holder_of(session, token)
            except Suspended as error:
                # An agent waits through a 503, but takes a 401 for the end of its token.
                status = 503 if error.role == Role.RIG else 401
                raise HTTPException(status, str(error), {"WWW-Authenticate": "Bearer"}) from None
    secret = request.cookies.get(COOKIE)
    return (
        signed_in(service.store, secret, active="x-refresh" not in request.headers)
        if secret
        else None
    )


async def gate(request: Request, service: Service, bearer: _Bearer) -> None:
    roles = (request.scope["route"].openapi_extra or {}).get("x-roles", [])
    if _ANYONE in roles:
        return
    caller = await run_in_threadpool(
        _identify, service, request, bearer.credentials if bearer else None
    )
    if caller is None:
        message = "Sign in, or send 'Authorization: Bearer TOKEN' with a token that is not revoked."
        raise HTTPException(401, message, headers={"WWW-Authenticate": "Bearer"})
    request.state.caller = caller
    if caller.role not in roles:
        raise HTTPException(403, f"The role {caller.role} may not do this.")
    if caller.csrf and request.method not in ("GET", "HEAD"):
        await check_csrf(request, caller.csrf)


async def check_csrf(request: Request, expected: str) -> None:
    """A browser sends cookies with any site's request, but only our pages know this value."""
    sent = request.headers.get("x-csrf-token")
    if sent is None and request.headers.get("content-type", "").startswith(
        "application/x-www-form"
    ):
        sent = str((await request.form()).get("csrf", ""))
    if not expected or not secrets.compare_digest((sent or "").encode(), expected.encode()):
        raise HTTPException(403, "This form is out of date. Reload the page and try again.")


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


Asker = Annotated[Caller, Depends(_caller)]
