"""Who may do what, and who did."""

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from calcarine_service.store.roles import Role
from calcarine_service.store.tables.base import (
    Base,
    Created,
    Hash,
    Moment,
    Serial,
    as_text,
    off_by_default,
)


class Token(Base):
    __tablename__ = "tokens"

    id: Mapped[Serial]
    name: Mapped[str]
    role: Mapped[Role] = mapped_column(as_text(Role))
    secret_sha256: Mapped[Hash] = mapped_column(unique=True)
    created_at: Mapped[Created]
    revoked_at: Mapped[Moment]
    # A restore could not tell whether it had been revoked, and no admin has said yet.
    suspended: Mapped[bool] = off_by_default()


class User(Base):
    __tablename__ = "users"

    id: Mapped[Serial]
    login: Mapped[str] = mapped_column(unique=True)
    name: Mapped[str]
    role: Mapped[Role] = mapped_column(as_text(Role))
    password_hash: Mapped[str | None]
    disabled: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[Created]


class Link(Base):
    """A one-time link to set a password. The first admin's has no user yet."""

    __tablename__ = "links"

    secret_sha256: Mapped[Hash] = mapped_column(primary_key=True)
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    expires_at: Mapped[Moment]


class SignIn(Base):
    __tablename__ = "sign_ins"

    secret_sha256: Mapped[Hash] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    created_at: Mapped[Created]
    seen_at: Mapped[Moment]


class Attempt(Base):
    """A recent sign-in that has not succeeded."""

    __tablename__ = "attempts"

    id: Mapped[Serial]
    login_sha256: Mapped[Hash]
    address: Mapped[str]
    created_at: Mapped[Created]


class AuditRow(Base):
    """Triggers refuse to change or remove one."""

    __tablename__ = "audit_log"
    __table_args__ = tuple(Index(None, column, "id") for column in ("study_id", "actor", "action"))

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    at: Mapped[str]
    actor: Mapped[str]
    action: Mapped[str]
    study_id: Mapped[str | None]
    detail: Mapped[str]
    sha256: Mapped[Hash]


class ChainEnd(Base):
    """One row: where the audit log ends. Without it, its last rows could go unmissed."""

    __tablename__ = "chain_end"

    id: Mapped[Serial]
    rows: Mapped[int]
    sha256: Mapped[Hash]
