"""What is on its way out, and which parts of the service are alive."""

from enum import StrEnum

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from calcarine_service.store.tables.base import (
    Base,
    Created,
    Moment,
    Serial,
    as_text,
    off_by_default,
)


class Channel(StrEnum):
    OUTBOX = "outbox"
    PACS = "pacs"
    MAIL = "mail"
    HL7 = "hl7"


class DeliveryState(StrEnum):
    WAITING = "waiting"
    DELIVERED = "delivered"
    # A newer report of the study was ready, or asked for, before this one could go.
    SUPERSEDED = "superseded"
    # After a restore, a person found that the destination already has the study's report.
    WITHHELD = "withheld"


class Wait(StrEnum):
    """What a delivery needs before it is even tried."""

    DECISION = "decision"
    PATIENT_ID = "patient_id"
    RESTORE = "restore"


class Delivery(Base):
    """One report's way to one place."""

    __tablename__ = "deliveries"
    __table_args__ = (Index(None, "state", "channel", "due_at"),)

    id: Mapped[Serial]
    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), index=True)
    version: Mapped[int]
    revision: Mapped[int]
    channel: Mapped[Channel] = mapped_column(as_text(Channel))
    state: Mapped[DeliveryState] = mapped_column(as_text(DeliveryState))
    attempts: Mapped[int] = mapped_column(default=0)
    error: Mapped[str | None]
    due_at: Mapped[Created]
    delivered_at: Mapped[Moment]
    waits_for: Mapped[Wait | None] = mapped_column(as_text(Wait))
    # It is under way, or was sent and no answer came.
    may_have_arrived: Mapped[bool] = off_by_default()
    # A courier has it, until `due_at` at the latest.
    taken: Mapped[bool] = off_by_default()
    # A notice that a report is void. Nothing holds it back or takes its place.
    must_go: Mapped[bool] = off_by_default()
    # No courier takes it until a person sends it again. `error` says why.
    needs_person: Mapped[bool] = off_by_default()
    # How often the receiver has refused it since it was planned, or since a person sent it again.
    refusals: Mapped[int] = mapped_column(default=0, server_default="0")
    # The receiver's own words for its last refusal. They may name the patient.
    answer: Mapped[str | None]
    # It went out with the UIDs or the filler number of releases 0.1.0 and 0.2.0, and keeps them.
    has_old_ids: Mapped[bool] = off_by_default()


class Part(Base):
    """A watcher or a worker, for as long as it runs."""

    __tablename__ = "parts"

    id: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]
    seen_at: Mapped[Created]
