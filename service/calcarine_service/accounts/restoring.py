"""Access after a restore: nothing that was ended after the backup may work again."""

from collections.abc import Sequence

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from calcarine_service.store.roles import Role
from calcarine_service.store.tables import Link, SignIn, Token, User, now
from calcarine_service.store.trail import Line


def secure(session: Session, since: Sequence[Line] | None) -> list[str]:
    """`since` is what happened after the backup, if known. Return what to tell the admin."""
    session.execute(delete(SignIn))
    session.execute(delete(Link))
    told = _shut_out_all(session) if since is None else _repeat(session, since)
    return [
        *told,
        "Everyone is signed out, and unused links are void. Tokens and users that were added after "
        "the backup are gone: add them again.",
    ]


def _shut_out_all(session: Session) -> list[str]:
    tokens = session.scalars(select(Token).filter_by(revoked_at=None).order_by(Token.id)).all()
    users = session.scalars(select(User).filter_by(disabled=False).order_by(User.login)).all()
    told = []
    if tokens:
        told.append(
            "Any token may have been revoked since, so all are suspended. Rigs wait, and lose "
            "nothing. For each that should still work, run `calcarine token confirm NUMBER`:"
        )
    for token in tokens:
        token.suspended = True
        told.append(f"  {token.id} {token.name}, {token.role}")
    if users:
        told.append(
            "Any user may have been shut out since, so all are disabled. For each who should still "
            "sign in, check the role and run `calcarine user change LOGIN --enable`. Passwords are "
            "those of the backup; `calcarine user link LOGIN` lets one be changed:"
        )
    for user in users:
        user.disabled = True
        told.append(f"  {user.login}, {user.role}")
    return told


def _repeat(session: Session, since: Sequence[Line]) -> list[str]:
    """Each line's `about` is as `tokens.py` and `users.py` wrote it in the audit log."""
    users = {user.login: user for user in session.scalars(select(User))}
    told: dict[str, str] = {}
    for line in since:
        if line.action == "token_revoked":
            if token := session.get(Token, int(line.about.split()[0])):
                token.revoked_at = token.revoked_at or now()
                told[f"token {token.id}"] = f"Token {token.id} ({token.name}) is revoked again."
        elif line.action == "user_changed":
            login, role, *disabled = line.about.split(", ")
            if user := users.get(login):
                user.role, user.disabled = Role(role), bool(disabled)
                told[f"user {login}"] = f"This user's change is made again: {line.about}."
        elif line.action == "password_set" and (login := line.about.removeprefix("user ")) in users:
            users[login].password_hash = None
            told[f"password {login}"] = (
                f"{login} set a password after the backup, and now has none. "
                f"Run `calcarine user link {login}`."
            )
    return list(told.values())
