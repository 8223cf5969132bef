"""The physicians' work on a study, which outlives each version of its report."""

from typing import Any

from sqlalchemy import JSON, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from calcarine_service.store.tables.base import Base


class Work(Base):
    """A study that nobody has edited since release 0.2.0 has no row."""

    __tablename__ = "work"

    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), primary_key=True)
    # What is in the report, and what must be confirmed again first; see store/work.py.
    standing: Mapped[list[dict[str, Any]]] = mapped_column(JSON, deferred=True)
    waiting: Mapped[list[dict[str, Any]]] = mapped_column(JSON)
    # The study's counts of changes between which this actor alone changed it.
    editor: Mapped[str | None]
    editor_since: Mapped[int] = mapped_column(default=0)
    editor_until: Mapped[int] = mapped_column(default=0)
    # Its count of changes when the impression was last saved.
    drafted_at: Mapped[int] = mapped_column(default=0)
