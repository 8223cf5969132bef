"""What each source has said of a study's patient, and the marks by which its samples are known."""

from enum import StrEnum

from sqlalchemy import JSON, ForeignKey, String
from sqlalchemy.orm import Mapped, mapped_column, relationship

from calcarine_service.store.tables.base import Base, Created, Serial, as_text
from calcarine_service.store.tables.conflicts import Cause
from calcarine_service.store.tables.studies import Arrival


class Source(StrEnum):
    DETAILS = "details"
    FORM = "form"
    # A details file inside a zip, or one that a form was laid over.
    ENCLOSED = "enclosed"
    HEADER = "header"
    ORDER = "order"
    # Another study that has some of the same samples, or the same patient id.
    SAME_SAMPLES = "same_samples"
    SAME_ID = "same_id"
    DECISION = "decision"


class Came(StrEnum):
    """When details arrived, as seen from their recording."""

    BEFORE = "before"
    TOGETHER = "together"
    AFTER = "after"


class Fate(StrEnum):
    OPEN = "open"
    # Its details have made a version.
    USED = "used"
    # A person saw it, and decided.
    DECIDED = "decided"
    # It counts no longer, or is meant for the next recording.
    SET_ASIDE = "set_aside"


class StoredClaim(Base):
    """A study of release 0.2.0 has none until something happens to it."""

    __tablename__ = "claims"

    id: Mapped[Serial]
    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), index=True)
    source: Mapped[Source] = mapped_column(as_text(Source))
    person: Mapped[dict[str, str]] = mapped_column(JSON)
    doubt: Mapped[Cause | None] = mapped_column(as_text(Cause))
    # The study that casts the doubt, or that makes the claim.
    other_study_id: Mapped[str | None] = mapped_column(ForeignKey("studies.id"))
    # The details that make the claim, if any do.
    arrival_id: Mapped[int | None] = mapped_column(ForeignKey("arrivals.id"))
    came: Mapped[Came | None] = mapped_column(as_text(Came))
    fate: Mapped[Fate] = mapped_column(as_text(Fate))
    created_at: Mapped[Created]

    arrival: Mapped[Arrival | None] = relationship(lazy="selectin")


class SampleKey(Base):
    """One key of the fingerprint of one of a study's recordings."""

    __tablename__ = "sample_keys"

    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), primary_key=True)
    recording: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    key: Mapped[str] = mapped_column(String(64), primary_key=True, index=True)
