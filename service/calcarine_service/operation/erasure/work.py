"""What the parts of one erasure share."""

from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy.orm import Session

from calcarine.results.document import Results
from calcarine_service.operation.erasure.journal import Steps
from calcarine_service.operation.erasure.mentions import Mentions
from calcarine_service.operation.erasure.patient import Patient
from calcarine_service.store import Store
from calcarine_service.store.audit import Notes
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import Channel


@dataclass
class Work:
    """Rows are changed at once, in a transaction. What happens to files is only noted."""

    session: Session
    store: Store
    patient: Patient
    notes: Notes
    steps: Steps = field(default_factory=Steps)
    dropped_originals: set[str] = field(default_factory=set)
    """The hashes that have lost a row. Another study may have the same file."""
    dropped_reports: set[str] = field(default_factory=set)
    """The hashes of their PDF and JSON files."""
    misfiled: list[Results] = field(default_factory=list)
    """The reports that the patient's studies got while they were taken for someone else's."""
    linked: dict[str, Mentions] = field(default_factory=dict)
    """By id, the other studies that were claimed for the patient, and what to look for in each."""
    sent_to: set[Channel] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)
    remains: list[str] = field(default_factory=list)
    """What names the patient, or may, and is not removed."""

    @property
    def folders(self) -> Folders:
        return self.store.folders

    def remove_folder(self, folder: Path) -> None:
        self.steps.removals.update(folder.glob("*"))
        self.steps.folders.update([folder, folder.parent])
