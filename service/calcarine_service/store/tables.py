"""The tables. A change here needs a migration in `migrations/versions`; a test compares them."""

from datetime import UTC, datetime
from enum import StrEnum
from typing import Annotated

from sqlalchemy import (
    JSON,
    BigInteger,
    DateTime,
    Enum,
    ForeignKey,
    Index,
    MetaData,
    String,
    UniqueConstraint,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

from calcarine_service.accounts.roles import Role


class JobState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


class FileKind(StrEnum):
    RECORDING = "recording"
    COMPANION = "companion"
    DETAILS = "details"


def now() -> datetime:
    return datetime.now(UTC)


def _as_text(members: type[StrEnum]) -> Enum:
    """Plain text in the database, so that a new member needs no migration."""
    return Enum(
        members, native_enum=False, length=16, values_callable=lambda all_: list(map(str, all_))
    )


Serial = Annotated[int, mapped_column(primary_key=True)]
Created = Annotated[datetime, mapped_column(DateTime(timezone=True), default=now)]
Moment = Annotated[datetime | None, mapped_column(DateTime(timezone=True))]


class Base(DeclarativeBase):
    # SQLite can only alter constraints that have names.
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )


class Token(Base):
    __tablename__ = "tokens"

    id: Mapped[Serial]
    name: Mapped[str]
    role: Mapped[Role] = mapped_column(_as_text(Role))
    secret_sha256: Mapped[str] = mapped_column(String(64), unique=True)
    created_at: Mapped[Created]


class Study(Base):
    """One visit, known by the content of its recordings."""

    __tablename__ = "studies"

    id: Mapped[str] = mapped_column(String(32), primary_key=True)
    content_sha256: Mapped[str] = mapped_column(String(64), unique=True)
    # The stem of its files in the outbox, and the same without regard to case.
    name: Mapped[str]
    name_key: Mapped[str] = mapped_column(unique=True)
    # What the service put in rejected/ for it: relative path to modification time in ns.
    rejected_files: Mapped[dict[str, int]] = mapped_column(JSON, default=dict)
    created_at: Mapped[Created]


class Arrival(Base):
    """One time that a study's files came in, also when they were nothing new."""

    __tablename__ = "arrivals"

    id: Mapped[Serial]
    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), index=True)
    # Either the folder within the inbox, or the token that uploaded.
    folder: Mapped[str | None]
    token_id: Mapped[int | None] = mapped_column(ForeignKey("tokens.id"))
    stem_key: Mapped[str] = mapped_column(index=True)
    created_at: Mapped[Created]

    files: Mapped[list["OriginalFile"]] = relationship(order_by="OriginalFile.id", lazy="selectin")


class OriginalFile(Base):
    """A file under the name that it arrived with. Its content is in the store under its hash."""

    __tablename__ = "original_files"

    id: Mapped[Serial]
    arrival_id: Mapped[int] = mapped_column(ForeignKey("arrivals.id"), index=True)
    kind: Mapped[FileKind] = mapped_column(_as_text(FileKind))
    name: Mapped[str]
    name_key: Mapped[str] = mapped_column(index=True)
    sha256: Mapped[str] = mapped_column(String(64))
    size_bytes: Mapped[int] = mapped_column(BigInteger)


class Job(Base):
    """The work of making one version of a study's report from one arrival's files."""

    __tablename__ = "jobs"
    __table_args__ = (UniqueConstraint("study_id", "version"), Index(None, "state", "published"))

    id: Mapped[Serial]
    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"))
    arrival_id: Mapped[int] = mapped_column(ForeignKey("arrivals.id"))
    version: Mapped[int]
    state: Mapped[JobState] = mapped_column(_as_text(JobState), default=JobState.QUEUED)
    published: Mapped[bool] = mapped_column(default=False)
    attempts: Mapped[int] = mapped_column(default=0)
    # The id of the task that holds the job. No other may end it.
    holder: Mapped[str | None]
    error: Mapped[str | None]
    created_at: Mapped[Created]
    started_at: Mapped[Moment]
    finished_at: Mapped[Moment]

    arrival: Mapped[Arrival] = relationship(lazy="selectin")


class Report(Base):
    """A finished version. Its PDF and JSON are in the store and never change."""

    __tablename__ = "reports"

    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id"))
    pdf_sha256: Mapped[str] = mapped_column(String(64))
    json_sha256: Mapped[str] = mapped_column(String(64))
    created_at: Mapped[Created]


class StoredAtlas(Base):
    """One version of an atlas, for one rig or for all. None is ever changed or removed."""

    __tablename__ = "atlases"
    __table_args__ = (UniqueConstraint("sha256", "rig_key"),)

    id: Mapped[Serial]
    sha256: Mapped[str] = mapped_column(String(64))
    name: Mapped[str]
    rig: Mapped[str | None]
    rig_key: Mapped[str]
    simulated: Mapped[bool]
    content: Mapped[str]
    created_at: Mapped[Created]
    # Set while it is in force.
    activated_at: Mapped[Moment]
