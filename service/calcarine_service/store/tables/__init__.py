"""The tables. A change here needs a migration in `migrations/versions`; a test compares them."""

from calcarine_service.store.tables.access import (
    Attempt,
    AuditRow,
    ChainEnd,
    Link,
    SignIn,
    Token,
    User,
)
from calcarine_service.store.tables.base import Base, now
from calcarine_service.store.tables.claims import Came, Fate, SampleKey, Source, StoredClaim
from calcarine_service.store.tables.conflicts import Cause, PatientConflict
from calcarine_service.store.tables.controls import ControlGroup, Outcome
from calcarine_service.store.tables.lab import Flag, FlagStatus, RunningTotal, StoredAtlas, Tag
from calcarine_service.store.tables.orders import SeenOrder
from calcarine_service.store.tables.restores import Restore
from calcarine_service.store.tables.rigs import Rig
from calcarine_service.store.tables.running import Channel, Delivery, DeliveryState, Part, Wait
from calcarine_service.store.tables.studies import (
    SIGNED,
    VOIDED,
    WITHDRAWN,
    Arrival,
    FileKind,
    Job,
    JobState,
    Lane,
    OriginalFile,
    Report,
    Share,
    Study,
    Way,
)
from calcarine_service.store.tables.work import Work

__all__ = [
    "SIGNED",
    "VOIDED",
    "WITHDRAWN",
    "Arrival",
    "Attempt",
    "AuditRow",
    "Base",
    "Came",
    "Cause",
    "ChainEnd",
    "Channel",
    "ControlGroup",
    "Delivery",
    "DeliveryState",
    "Fate",
    "FileKind",
    "Flag",
    "FlagStatus",
    "Job",
    "JobState",
    "Lane",
    "Link",
    "OriginalFile",
    "Outcome",
    "Part",
    "PatientConflict",
    "Report",
    "Restore",
    "Rig",
    "RunningTotal",
    "SampleKey",
    "SeenOrder",
    "Share",
    "SignIn",
    "Source",
    "StoredAtlas",
    "StoredClaim",
    "Study",
    "Tag",
    "Token",
    "User",
    "Wait",
    "Way",
    "Work",
    "now",
]  # fmt: skip
