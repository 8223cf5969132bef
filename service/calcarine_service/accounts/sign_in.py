"""Signing in and out, and the limit on attempts."""

from datetime import timedelta
from functools import cache

from argon2.exceptions import VerificationError
from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from calcarine_service.accounts.caller import Caller
from calcarine_service.accounts.secrets import hash_of, new_secret
from calcarine_service.accounts.users import HASHER, login_key
from calcarine_service.errors import ServiceError
from calcarine_service.store import Store, audit
from calcarine_service.store.tables import Attempt, SignIn, User, now

LONGEST = timedelta(hours=12)
IDLE = timedelta(minutes=30)
_WINDOW = timedelta(minutes=15)
_MOST_PER_LOGIN, _MOST_PER_ADDRESS = 5, 50


class TooManyAttempts(ServiceError):
    pass


@cache
def _decoy() -> str:
    """Checked for an unknown user, so that the time taken does not tell who exists."""
    return HASHER.hash(new_secret())


def sign_in(store: Store, login: str, password: str, address: str) -> str | None:
    """The cookie's secret, or None if the user name or password is wrong."""
    login_hash = hash_of(login_key(login))
    # Counted before the check, so that many attempts at once cannot all pass the limit.
    with store.writing() as session:
        session.execute(delete(Attempt).where(Attempt.created_at < now() - _WINDOW))
        _check_limits(session, login_hash, address)
        session.add(Attempt(login_sha256=login_hash, address=address))
        user = session.scalar(select(User).where(User.login == login_key(login), ~User.disabled))
    try:
        HASHER.verify((user and user.password_hash) or _decoy(), password[:1000])
    except VerificationError:
        # What was typed for an unknown user may be a password, so it is not logged.
        with store.writing() as session:
            audit.record(
                session,
                f"user {user.login}" if user else "unknown",
                "sign_in_failed",
                detail=address,
            )
        return None
    with store.writing() as session:
        session.execute(delete(Attempt).where(Attempt.login_sha256 == login_hash))
        return start(session, user, address) if user else None


def _check_limits(session: Session, login_hash: str, address: str) -> None:
    for which, most in (
        (Attempt.login_sha256 == login_hash, _MOST_PER_LOGIN),
        (Attempt.address == address, _MOST_PER_ADDRESS),
    ):
        if (session.scalar(select(func.count()).where(which)) or 0) >= most:
            raise TooManyAttempts("Too many attempts. Try again in 15 minutes.")


def start(session: Session, user: User, address: str) -> str:
    secret = new_secret()
    session.execute(delete(SignIn).where(SignIn.created_at < now() - LONGEST))
    session.add(SignIn(secret_sha256=hash_of(secret), user_id=user.id, seen_at=now()))
    audit.record(session, f"user {user.login}", "sign_in", detail=address)
    return secret


def signed_in(store: Store, secret: str, *, active: bool) -> Caller | None:
    """`active` is false for a page that refreshes itself, which keeps nobody signed in."""
    own = SignIn.secret_sha256 == hash_of(secret)
    live = (SignIn.created_at > now() - LONGEST) & (SignIn.seen_at > now() - IDLE) & ~User.disabled
    stale = SignIn.seen_at < now() - timedelta(minutes=1)
    with store.reading() as session:
        found = session.execute(select(User, stale).join(SignIn).where(own, live)).first()
    if found is None:
        return None
    user = found[0]
    if active and found[1]:
        with store.writing() as session:
            session.execute(update(SignIn).where(own).values(seen_at=now()))
    return Caller(
        f"user {user.login}", user.name, user.role, user_id=user.id, csrf=hash_of(f"csrf {secret}")
    )


def sign_out(session: Session, secret: str, actor: str) -> None:
    session.execute(delete(SignIn).where(SignIn.secret_sha256 == hash_of(secret)))
    audit.record(session, actor, "sign_out")
