"""API tokens. They are long and random, so a plain hash is enough to store them safely."""

import hashlib
import secrets

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine_service.accounts.roles import Role
from calcarine_service.names import printable
from calcarine_service.store.tables import Token


def create_token(session: Session, name: str, role: Role) -> str:
    """Add a token and return its secret, which is kept nowhere."""
    if not name.strip():
        raise InputError("A token needs a name: the rig or the person that will hold it.")
    secret = f"calcarine_{secrets.token_urlsafe(32)}"
    session.add(Token(name=printable(name.strip()), role=role, secret_sha256=_hash(secret)))
    return secret


def find_token(session: Session, secret: str) -> Token | None:
    return session.scalar(select(Token).where(Token.secret_sha256 == _hash(secret)))


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
