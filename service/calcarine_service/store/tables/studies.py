"""Studies: their files, jobs and reports."""

from enum import StrEnum
from typing import Any

from sqlalchemy import JSON, BigInteger, ForeignKey, Index, String, UniqueConstraint, false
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

SIGNED = "signed"
"""A study's state is this, or that of its newest job."""

VOIDED, WITHDRAWN = "voided", "withdrawn"
"""The changes that make a report a notice: entered in error, or given to another patient."""

Share = tuple[str, str, str, str, float]
"""What a study adds to one running total: that total's key, then the amount."""


class JobState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


class Lane(StrEnum):
    """Slow analyses have workers of their own, so that they hold up no other report."""

    USUAL = "usual"
    SLOW = "slow"
    # No worker serves this one. Its jobs wait for the disk that their recordings were moved to.
    ARCHIVE = "archive"


class Way(StrEnum):
    """How an arrival's details came to be with its recordings."""

    TOGETHER = "together"
    ALONE = "alone"
    # Put together by the service from what had come before.
    DERIVED = "derived"
    DECIDED = "decided"


class FileKind(StrEnum):
    RECORDING = "recording"
    COMPANION = "companion"
    DETAILS = "details"
    # A details file that came with the recording, and that other details were merged with.
    AMENDED = "amended"
    # What was typed for a study, kept apart while its details file has a fault.
    FORM = "form"

    @property
    def is_recorded(self) -> bool:
        return self in (FileKind.RECORDING, FileKind.COMPANION)

    @property
    def is_used(self) -> bool:
        return self not in (FileKind.AMENDED, FileKind.FORM)


class Study(Base):
    """One visit, known by the content of its recordings."""

    __tablename__ = "studies"
    __table_args__ = (
        *(
            Index(None, column, "rank")
            for column in ("state", "verdict", "patient_key", "held", "healthy_control")
        ),
        *(Index(None, column, "priority") for column in ("state", "verdict")),
    )

    id: Mapped[str] = mapped_column(String(32), primary_key=True)
    content_sha256: Mapped[Hash] = mapped_column(unique=True)
    # The stem of its files in the outbox, and the same without regard to case.
    name: Mapped[str]
    name_key: Mapped[str] = mapped_column(unique=True)
    # What the service put in rejected/ for it: relative path to modification time in ns.
    rejected_files: Mapped[dict[str, int]] = mapped_column(JSON, default=dict)
    created_at: Mapped[Created]
    version: Mapped[int]
    state: Mapped[str]
    # Counts every change. An edit must name the count that its author saw.
    edits: Mapped[int]

    # From its newest results; see store/index.py. The rank starts with the day of recording.
    rank: Mapped[Key] = mapped_column(index=True)
    # If not, the rank starts with the day of its arrival.
    day_known: Mapped[bool] = off_by_default()
    # See store/priority.py. Empty in a row of release 0.2.0, until store/catch_up.py has read it.
    priority: Mapped[Key] = mapped_column(index=True, default="", server_default="")
    concern: Mapped[str | None]
    # As its newest job is.
    urgent: Mapped[bool] = off_by_default()
    has_draft: Mapped[bool] = off_by_default()
    patient_id: Mapped[str | None]
    patient_key: Mapped[str | None]
    patient_name: Mapped[str | None]
    birth_date: Mapped[str | None]
    sex: Mapped[str | None]
    accession_number: Mapped[str | None]
    referrer: Mapped[str | None]
    indication: Mapped[str | None]
    rig: Mapped[str | None]
    technician: Mapped[str | None]
    verdict: Mapped[str | None]
    simulated: Mapped[bool] = mapped_column(default=False)
    warnings: Mapped[list[str]] = mapped_column(JSON, default=list)
    peaks: Mapped[list[dict[str, Any]]] = mapped_column(JSON, default=list)
    shares: Mapped[list[Share]] = mapped_column(JSON, default=list, deferred=True)
    retest: Mapped[bool] = off_by_default()
    # False for a row of release 0.1.0, until store/catch_up.py has read its files.
    caught_up: Mapped[bool] = mapped_column(default=True, server_default=false())

    # It has an open conflict.
    held: Mapped[bool] = off_by_default()
    # A person has decided whose it is.
    confirmed: Mapped[bool] = off_by_default()
    dismissed: Mapped[bool] = off_by_default()
    # QA's mark. It is about a person, so it goes when the patient changes.
    healthy_control: Mapped[bool] = off_by_default()
    # Nothing is sent before this, in case its details were the next recording's.
    quiet_until: Mapped[Moment]
    # The last version that was entered in error; and the last that was, or was another patient's.
    void_through: Mapped[int] = mapped_column(default=0, server_default="0")
    withdrawn_through: Mapped[int] = mapped_column(default=0, server_default="0")

    @property
    def day(self) -> str:
        return self.rank[:10]

    @property
    def void(self) -> bool:
        return 0 < self.version == self.void_through


class Arrival(Base):
    """One time that a study's files came in, also when they were nothing new."""

    __tablename__ = "arrivals"

    id: Mapped[Serial]
    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), index=True)
    # The folder within the inbox, the token that uploaded, or the user who did.
    folder: Mapped[str | None]
    token_id: Mapped[int | None] = mapped_column(ForeignKey("tokens.id"))
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    # Stands for the sub-folder in which an agent found the files.
    place: Mapped[str | None] = mapped_column(String(64))
    stem_key: Mapped[str] = mapped_column(index=True)
    way: Mapped[Way] = mapped_column(as_text(Way), server_default=Way.TOGETHER)
    created_at: Mapped[Created]

    files: Mapped[list["OriginalFile"]] = relationship(order_by="OriginalFile.id", lazy="selectin")

    @property
    def source(self) -> dict[str, str | int | None]:
        """The columns that say where it came from. A file's name is its own only within these."""
        return {name: getattr(self, name) for name in ("folder", "token_id", "user_id", "place")}

    @property
    def details(self) -> "OriginalFile | None":
        return next((file for file in self.files if file.kind == FileKind.DETAILS), None)

    @property
    def recordings(self) -> list["OriginalFile"]:
        return [file for file in self.files if file.kind == FileKind.RECORDING]

    @property
    def used_files(self) -> list["OriginalFile"]:
        return [file for file in self.files if file.kind.is_used]


class OriginalFile(Base):
    """A file under the name that it arrived with. Its content is in the store under its hash."""

    __tablename__ = "original_files"

    id: Mapped[Serial]
    arrival_id: Mapped[int] = mapped_column(ForeignKey("arrivals.id"), index=True)
    kind: Mapped[FileKind] = mapped_column(as_text(FileKind))
    name: Mapped[str]
    name_key: Mapped[str] = mapped_column(index=True)
    sha256: Mapped[Hash] = mapped_column(index=True)
    size_bytes: Mapped[int] = mapped_column(BigInteger)


class Job(Base):
    """The work of making one version of a study's report from one arrival's files."""

    __tablename__ = "jobs"
    __table_args__ = (UniqueConstraint("study_id", "version"), Index(None, "state", "id"))

    id: Mapped[Serial]
    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"))
    arrival_id: Mapped[int] = mapped_column(ForeignKey("arrivals.id"))
    version: Mapped[int]
    state: Mapped[JobState] = mapped_column(as_text(JobState), default=JobState.QUEUED)
    lane: Mapped[Lane] = mapped_column(as_text(Lane), default=Lane.USUAL)
    urgent: Mapped[bool] = mapped_column(default=False)
    attempts: Mapped[int] = mapped_column(default=0)
    # The worker and task that hold the job. No other may end it.
    holder: Mapped[str | None]
    # By the holder's clock, so others can tell from it only that the lease was renewed.
    lease_until: Mapped[Moment]
    lease_s: Mapped[float | None]
    error: Mapped[str | None]
    created_at: Mapped[Created]
    started_at: Mapped[Moment]
    finished_at: Mapped[Moment]
    # How long the attempt that succeeded took.
    seconds: Mapped[float | None]

    arrival: Mapped[Arrival] = relationship(lazy="selectin")


class Report(Base):
    """A version's report, or a revision of it. Its PDF and JSON in the store never change."""

    __tablename__ = "reports"

    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    revision: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    # What made it, and who.
    change: Mapped[str]
    author: Mapped[str | None]
    signed: Mapped[bool] = mapped_column(default=False)
    atlas_id: Mapped[int | None] = mapped_column(ForeignKey("atlases.id"))
    pdf_sha256: Mapped[Hash]
    json_sha256: Mapped[Hash]
    created_at: Mapped[Created]

    @property
    def is_notice(self) -> bool:
        return self.change in (VOIDED, WITHDRAWN)
