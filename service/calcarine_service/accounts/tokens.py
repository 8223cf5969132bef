"""API tokens."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine_service.accounts.caller import Caller
from calcarine_service.accounts.secrets import hash_of, new_secret
from calcarine_service.errors import Conflict, NotFound, ServiceError
from calcarine_service.store import audit
from calcarine_service.store.names import printable
from calcarine_service.store.roles import Role
from calcarine_service.store.tables import Token, now


class Suspended(ServiceError):
    def __init__(self, token: Token) -> None:
        super().__init__(
            "The service was restored from a backup. This token is suspended until an admin runs "
            f"'calcarine token confirm {token.id}'."
        )
        self.role = token.role


def create_token(session: Session, name: str, role: Role, actor: str) -> str:
    """Add a token and return its secret, which is kept nowhere."""
    if not name.strip():
        raise InputError("A token needs a name: the rig or the person that will hold it.")
    secret = f"calcarine_{new_secret()}"
    token = Token(name=printable(name.strip()), role=role, secret_sha256=hash_of(secret))
    session.add(token)
    session.flush()
    audit.record(session, actor, "token_created", detail=f"{token.id} {token.name}, {role}")
    return secret


def revoke_token(session: Session, token_id: int, actor: str) -> None:
    token = session.get(Token, token_id)
    if token is None:
        raise NotFound("There is no such token.")
    token.revoked_at = token.revoked_at or now()
    audit.record(session, actor, "token_revoked", detail=f"{token.id} {token.name}")


def confirm_token(session: Session, token_id: int, actor: str) -> None:
    """Let a token work again that a restore has suspended."""
    token = session.get(Token, token_id)
    if token is None:
        raise NotFound("There is no such token.")
    if token.revoked_at:
        raise Conflict("This token is revoked. Create a new one.")
    token.suspended = False
    audit.record(session, actor, "token_confirmed", detail=f"{token.id} {token.name}")


def holder_of(session: Session, secret: str) -> Caller | None:
    live = select(Token).where(Token.secret_sha256 == hash_of(secret), Token.revoked_at.is_(None))
    token = session.scalar(live)
    if token is None:
        return None
    if token.suspended:
        raise Suspended(token)
    return Caller(f"token {token.id} {token.name}", token.name, token.role, token.id)
