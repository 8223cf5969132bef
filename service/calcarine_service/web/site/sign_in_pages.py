"""Signing in and out, and setting a password."""

import re
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Depends, Form, Request, Response
from fastapi.responses import RedirectResponse

from calcarine import InputError
from calcarine_service.accounts import sign_in, users
from calcarine_service.accounts.secrets import new_secret
from calcarine_service.web.api.access import COOKIE, PUBLIC, STAFF, Asker, check_csrf
from calcarine_service.web.api.context import Context, Service
from calcarine_service.web.site.rendering import page

_FORM_COOKIE = "calcarine_form"
_HOMES = {
    "technician": "/upload",
    "physician": "/worklist?state=done",
    "qa": "/flags",
    "admin": "/worklist",
}

router = APIRouter()
Field = Annotated[str, Form()]


async def _from_our_form(request: Request) -> None:
    await check_csrf(request, request.cookies.get(_FORM_COOKIE, ""))


def sign_in_url(request: Request) -> str:
    return f"/sign-in?to={quote(request.url.path)}" if request.method == "GET" else "/sign-in"


def _address(request: Request) -> str:
    return request.client.host if request.client else "unknown"


def _with_cookie(
    response: Response, request: Request, service: Context, name: str, value: str
) -> Response:
    secure = request.url.scheme == "https" or (service.settings.public_url or "").startswith(
        "https"
    )
    age_s = int(sign_in.LONGEST.total_seconds())
    response.set_cookie(name, value, age_s, secure=secure, httponly=True, samesite="lax")
    return response


def _form(
    request: Request, service: Context, template: str, status: int = 200, **values: object
) -> Response:
    csrf = request.cookies.get(_FORM_COOKIE, "")
    csrf = csrf if re.fullmatch(r"[\w-]{43}", csrf, re.ASCII) else new_secret()
    return _with_cookie(
        page(request, template, status, csrf=csrf, **values), request, service, _FORM_COOKIE, csrf
    )


@router.get("/", openapi_extra=STAFF)
def home(caller: Asker) -> Response:
    return RedirectResponse(_HOMES[caller.role], 303)


@router.get("/sign-in", openapi_extra=PUBLIC)
def sign_in_page(request: Request, service: Service, to: str = "/") -> Response:
    return _form(request, service, "accounts/sign_in", to=to, error=None)


@router.post("/sign-in", openapi_extra=PUBLIC, dependencies=[Depends(_from_our_form)])
def sign_in_form(
    request: Request, service: Service, login: Field = "", password: Field = "", to: Field = "/"
) -> Response:
    try:
        secret = sign_in.sign_in(service.store, login, password, _address(request))
    except sign_in.TooManyAttempts as error:
        return _form(request, service, "accounts/sign_in", 429, to=to, error=str(error))
    if secret is None:
        return _form(
            request,
            service,
            "accounts/sign_in",
            401,
            to=to,
            error="The user name or the password is wrong.",
        )
    own_page = to if re.fullmatch(r"(/[a-z0-9-]+)+", to) else "/"
    return _with_cookie(RedirectResponse(own_page, 303), request, service, COOKIE, secret)


@router.post("/sign-out", openapi_extra=STAFF)
def sign_out(request: Request, service: Service, caller: Asker) -> Response:
    with service.store.writing() as session:
        sign_in.sign_out(session, request.cookies.get(COOKIE, ""), caller.actor)
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response


def _welcome(
    request: Request, service: Context, secret: str, status: int = 200, **values: str
) -> Response:
    with service.store.reading() as session:
        user = users.linked_user(session, secret)
    typed = {"error": "", "login": "", "name": ""} | values
    return _form(
        request,
        service,
        "accounts/welcome",
        status,
        user=user,
        shortest=users.SHORTEST_PASSWORD,
        **typed,
    )


@router.get("/welcome/{secret}", openapi_extra=PUBLIC)
def welcome_page(secret: str, request: Request, service: Service) -> Response:
    return _welcome(request, service, secret)


@router.post("/welcome/{secret}", openapi_extra=PUBLIC, dependencies=[Depends(_from_our_form)])
def welcome_form(
    secret: str,
    request: Request,
    service: Service,
    password: Field = "",
    login: Field = "",
    name: Field = "",
) -> Response:
    with service.store.reading() as session:
        users.linked_user(session, secret)
    try:
        password_hash = users.hashed(password)
        with service.store.writing() as session:
            user = users.use_link(session, secret, password_hash, login, name)
            cookie = sign_in.start(session, user, _address(request))
    except InputError as error:
        return _welcome(request, service, secret, 422, error=str(error), login=login, name=name)
    return _with_cookie(RedirectResponse("/", 303), request, service, COOKIE, cookie)
