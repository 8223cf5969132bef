"""Atlases, and what the worklist and QA are drawn from."""

from enum import StrEnum

from sqlalchemy import JSON, ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from calcarine_service.store.tables.base import (
    Base,
    Created,
    Hash,
    Key,
    Moment,
    Serial,
    as_text,
    off_by_default,
)


class FlagStatus(StrEnum):
    OPEN = "open"
    CONFIRMED = "confirmed"
    DISMISSED = "dismissed"
    RETEST = "retest"


class StoredAtlas(Base):
    """One version of an atlas, for one rig or for all. None is ever changed or removed."""

    __tablename__ = "atlases"
    __table_args__ = (UniqueConstraint("sha256", "rig_key"),)

    id: Mapped[Serial]
    sha256: Mapped[Hash]
    name: Mapped[str]
    rig: Mapped[str | None]
    rig_key: Mapped[str]
    # Every name of the rig that tested its controls. The content gives only one.
    rig_names: Mapped[list[str]] = mapped_column(JSON, default=list, server_default="[]")
    simulated: Mapped[bool]
    content: Mapped[str]
    created_at: Mapped[Created]
    # Set while it is in force.
    activated_at: Mapped[Moment]
    # Set from when a person took it out of use, until it is activated again.
    retired_at: Mapped[Moment]


class Tag(Base):
    """A word or a warning that a study can be found by."""

    __tablename__ = "tags"
    __table_args__ = (Index(None, "tag", "rank"),)

    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), primary_key=True)
    tag: Mapped[Key] = mapped_column(primary_key=True)
    rank: Mapped[Key]


class Flag(Base):
    """A flagged confound, and what QA made of it.

    What it says never changes, and it is never removed. So its id always means the same evidence.
    """

    __tablename__ = "flags"
    __table_args__ = (Index(None, "status", "id"), Index(None, "status", "code", "id"))

    id: Mapped[Serial]
    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), index=True)
    code: Mapped[str]
    seen: Mapped[str]
    evidence: Mapped[str]
    touches_result: Mapped[bool]
    # The study's report no longer says this.
    outdated: Mapped[bool] = off_by_default()
    # It counts for its study: it is not outdated, or it asks for a retest.
    current: Mapped[bool] = mapped_column(default=True)
    status: Mapped[FlagStatus] = mapped_column(as_text(FlagStatus))
    comment: Mapped[str | None]
    decided_by: Mapped[str | None]
    decided_at: Mapped[Moment]

    # The study's earlier flags of this confound that QA has decided, newest first.
    decided_before: Mapped[list["Flag"]] = relationship(
        primaryjoin="and_(remote(foreign(Flag.study_id)) == Flag.study_id, "
        "remote(Flag.code) == Flag.code, remote(Flag.id) < Flag.id, "
        "remote(Flag.decided_at).is_not(None))",
        order_by="Flag.id.desc()",
        viewonly=True,
    )


class RunningTotal(Base):
    __tablename__ = "tallies"

    by: Mapped[str] = mapped_column(primary_key=True)
    key: Mapped[Key] = mapped_column(primary_key=True)
    series: Mapped[str] = mapped_column(primary_key=True)
    measure: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[float]
