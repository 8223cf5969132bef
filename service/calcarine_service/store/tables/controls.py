"""The healthy controls behind an atlas. They are kept beside it, since it names nobody."""

from enum import StrEnum
from typing import Any

from sqlalchemy import JSON, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from calcarine_service.store.tables.base import Base, Created, Serial, as_text


class Outcome(StrEnum):
    BUILT = "built"
    VERIFIED = "verified"
    # No check failed, but some of the atlas's stimuli had too few controls.
    VERIFIED_IN_PART = "verified_in_part"
    NOT_VERIFIED = "not_verified"


class ControlGroup(Base):
    """The controls that built an atlas, or that it was checked against, and what came of it."""

    __tablename__ = "control_groups"

    id: Mapped[Serial]
    atlas_id: Mapped[int] = mapped_column(ForeignKey("atlases.id"), index=True)
    outcome: Mapped[Outcome] = mapped_column(as_text(Outcome))
    author: Mapped[str]
    # The table's name, if they were not studies.
    file: Mapped[str | None]
    people: Mapped[int]
    study_ids: Mapped[list[str]] = mapped_column(JSON)
    left_out: Mapped[list[dict[str, Any]]] = mapped_column(JSON)
    outliers: Mapped[list[dict[str, Any]]] = mapped_column(JSON, default=list)
    remarks: Mapped[list[str]] = mapped_column(JSON, default=list)
    checks: Mapped[list[dict[str, Any]]] = mapped_column(JSON, default=list)
    created_at: Mapped[Created]
