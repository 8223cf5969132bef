"""Users and tokens."""

from datetime import datetime

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field
from sqlalchemy import select

from calcarine_service.accounts import tokens, users
from calcarine_service.store.roles import Role
from calcarine_service.store.tables import Token, User
from calcarine_service.web.api.access import ADMINS, Asker
from calcarine_service.web.api.context import Body, Number, Service

router = APIRouter(tags=["people"])


class UserLine(BaseModel):
    login: str
    name: str
    role: Role
    disabled: bool
    has_password: bool


class TokenLine(BaseModel):
    id: int
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None
    suspended: bool


class NewToken(Body):
    name: str = Field(max_length=120)
    role: Role


class NewUser(NewToken):
    login: str


class UserChange(Body):
    role: Role | None = None
    disabled: bool | None = None


class Secret(BaseModel):
    """Shown once: a token, or a link at which to set a password."""

    secret: str


def _link(request: Request, service: Service, path: str) -> Secret:
    return Secret(secret=(service.settings.public_url or str(request.base_url)).rstrip("/") + path)


@router.get("/users", openapi_extra=ADMINS)
def list_users(service: Service) -> list[UserLine]:
    with service.store.reading() as session:
        return [
            UserLine(
                login=u.login,
                name=u.name,
                role=u.role,
                disabled=u.disabled,
                has_password=bool(u.password_hash),
            )
            for u in session.scalars(select(User).order_by(User.login))
        ]


@router.post("/users", status_code=201, openapi_extra=ADMINS)
def add_user(body: NewUser, request: Request, service: Service, caller: Asker) -> Secret:
    with service.store.writing() as session:
        user = users.add_user(session, body.login, body.name, body.role, caller.actor)
        return _link(request, service, users.issue_link(session, user, caller.actor))


@router.patch("/users/{login}", status_code=204, openapi_extra=ADMINS)
def change_user(login: str, body: UserChange, service: Service, caller: Asker) -> None:
    """This also signs the user out."""
    with service.store.writing() as session:
        users.change_user(
            session, users.find_user(session, login), caller.actor, body.role, body.disabled
        )


@router.post("/users/{login}/link", status_code=201, openapi_extra=ADMINS)
def new_link(login: str, request: Request, service: Service, caller: Asker) -> Secret:
    with service.store.writing() as session:
        return _link(
            request,
            service,
            users.issue_link(session, users.find_user(session, login), caller.actor),
        )


@router.get("/tokens", openapi_extra=ADMINS)
def list_tokens(service: Service) -> list[TokenLine]:
    with service.store.reading() as session:
        return [
            TokenLine.model_validate(t, from_attributes=True)
            for t in session.scalars(select(Token).order_by(Token.id))
        ]


@router.post("/tokens", status_code=201, openapi_extra=ADMINS)
def add_token(body: NewToken, service: Service, caller: Asker) -> Secret:
    with service.store.writing() as session:
        return Secret(secret=tokens.create_token(session, body.name, body.role, caller.actor))


@router.delete("/tokens/{token_id}", status_code=204, openapi_extra=ADMINS)
def revoke_token(token_id: Number, service: Service, caller: Asker) -> None:
    with service.store.writing() as session:
        tokens.revoke_token(session, token_id, caller.actor)
