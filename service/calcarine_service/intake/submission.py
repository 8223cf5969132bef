"""What the inbox and the API hand to the intake."""

from dataclasses import dataclass
from pathlib import Path

from calcarine.discovery import StudyFiles
from calcarine_service.store.originals import KeptFile
from calcarine_service.store.tables import FileKind


@dataclass(frozen=True)
class Origin:
    """Either a folder within the inbox, or the token that uploaded."""

    folder: str | None = None
    token_id: int | None = None


@dataclass(frozen=True)
class Submission:
    """One study's files, all of them already in the store."""

    origin: Origin
    stem: str
    files: tuple[KeptFile, ...]


def kinds_of(study: StudyFiles) -> dict[Path, FileKind]:
    return {
        **dict.fromkeys(study.recordings, FileKind.RECORDING),
        **dict.fromkeys(study.companions, FileKind.COMPANION),
        **({study.details: FileKind.DETAILS} if study.details else {}),
    }
