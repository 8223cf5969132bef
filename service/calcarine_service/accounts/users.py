"""People's accounts. Nobody is given a password: each sets their own through a one-time link."""

import re
from datetime import timedelta

from argon2 import PasswordHasher
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine.fileio.text import tidy
from calcarine_service.accounts.secrets import hash_of, new_secret
from calcarine_service.errors import Conflict, NotFound
from calcarine_service.store import audit
from calcarine_service.store.roles import Role
from calcarine_service.store.tables import Attempt, Link, SignIn, User, now

HASHER = PasswordHasher()
SHORTEST_PASSWORD = 12
LINK_HOURS = 48


def login_key(typed: str) -> str:
    return tidy(typed).casefold()[:80]


def find_user(session: Session, login: str) -> User:
    if user := session.scalar(select(User).where(User.login == login_key(login))):
        return user
    raise NotFound("There is no such user.")


def add_user(session: Session, login: str, name: str, role: Role, actor: str) -> User:
    if not re.fullmatch(r"\w[\w.@+-]{0,79}", login := login_key(login)):
        raise InputError("A user name is letters, digits and . @ + - with no spaces.")
    if role == Role.RIG:
        raise InputError("A rig has a token, not an account.")
    if session.scalar(select(User.id).where(User.login == login)):
        raise Conflict(f"The user {login} exists already.")
    user = User(login=login, name=tidy(name)[:120] or login, role=role)
    session.add(user)
    session.flush()
    audit.record(session, actor, "user_added", detail=f"{login}, {role}")
    return user


def change_user(
    session: Session, user: User, actor: str, role: Role | None = None, disabled: bool | None = None
) -> None:
    if role == Role.RIG:
        raise InputError("A rig has a token, not an account.")
    admins = session.scalars(
        select(User.id).where(User.role == Role.ADMIN, ~User.disabled).with_for_update()
    ).all()
    if admins == [user.id] and (disabled or role not in (None, Role.ADMIN)):
        raise Conflict("This is the last admin. Add another first.")
    user.role, user.disabled = role or user.role, user.disabled if disabled is None else disabled
    _shut_out(session, user)
    audit.record(
        session,
        actor,
        "user_changed",
        detail=f"{user.login}, {user.role}{', disabled' * user.disabled}",
    )


def _shut_out(session: Session, user: User) -> None:
    session.execute(delete(SignIn).where(SignIn.user_id == user.id))
    session.execute(delete(Link).where(Link.user_id == user.id))


def issue_link(session: Session, user: User | None, actor: str) -> str:
    """The path at which a user sets a password; with no user, where the first admin is made."""
    secret = new_secret()
    session.execute(delete(Link).where(Link.user_id == (user and user.id)))
    session.add(
        Link(
            secret_sha256=hash_of(secret),
            user_id=user and user.id,
            expires_at=now() + timedelta(hours=LINK_HOURS),
        )
    )
    audit.record(
        session, actor, "link_issued", detail=user.login if user else "for the first admin"
    )
    return f"/welcome/{secret}"


def has_admin(session: Session) -> bool:
    ready = select(User.id).where(User.role == Role.ADMIN, User.password_hash.is_not(None))
    return session.scalar(ready.limit(1)) is not None


def linked_user(session: Session, secret: str) -> User | None:
    """None for the first admin's link. Raises if the link does not work."""
    link = session.scalar(
        select(Link)
        .where(Link.secret_sha256 == hash_of(secret), Link.expires_at > now())
        .with_for_update()
    )
    user = session.get(User, link.user_id) if link and link.user_id else None
    if link is None or (user.disabled if user else has_admin(session)):
        raise NotFound("This link has been used or has expired. Ask an admin for a new one.")
    return user


def hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= 1000:
        raise InputError(f"A password needs at least {SHORTEST_PASSWORD} characters.")
    return HASHER.hash(password)


def use_link(session: Session, secret: str, password_hash: str, login: str, name: str) -> User:
    """Set the password. Wrong guesses at the old one no longer keep its user out."""
    user = linked_user(session, secret) or add_user(session, login, name, Role.ADMIN, "first start")
    session.execute(delete(Link).where(Link.secret_sha256 == hash_of(secret)))
    _shut_out(session, user)
    session.execute(delete(Attempt).where(Attempt.login_sha256 == hash_of(user.login)))
    user.password_hash = password_hash
    audit.record(session, f"user {user.login}", "password_set")
    return user
