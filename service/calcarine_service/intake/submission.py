"""What the inbox and the API hand to the intake."""

from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy.orm import Session

from calcarine.study.discovery import StudyFiles
from calcarine_service.accounts.caller import Caller
from calcarine_service.identity.arriving import Manner
from calcarine_service.store.arrivals import add_arrival
from calcarine_service.store.names import lookup_key
from calcarine_service.store.originals import KeptFile
from calcarine_service.store.tables import Arrival, FileKind, Way


@dataclass(frozen=True)
class Origin:
    """A folder within the inbox, or whoever uploaded."""

    folder: str | None = None
    token_id: int | None = None
    user_id: int | None = None
    actor: str = "inbox"
    place: str | None = None
    """Stands for an agent's sub-folder."""

    @classmethod
    def of(cls, caller: Caller) -> "Origin":
        return cls(None, caller.token_id, caller.user_id, caller.actor)


@dataclass(frozen=True)
class Submission:
    """One study's files, all of them already in the store."""

    origin: Origin
    stem: str
    files: tuple[KeptFile, ...]
    way: Way = Way.TOGETHER
    manner: Manner = field(default_factory=Manner)


def record_arrival(session: Session, study_id: str, submission: Submission) -> Arrival:
    origin = submission.origin
    return add_arrival(
        session,
        submission.files,
        study_id=study_id,
        folder=origin.folder,
        token_id=origin.token_id,
        user_id=origin.user_id,
        place=origin.place,
        stem_key=lookup_key(submission.stem),
        way=submission.way,
    )


def kinds_of(study: StudyFiles) -> dict[Path, FileKind]:
    return {
        **dict.fromkeys(study.recordings, FileKind.RECORDING),
        **dict.fromkeys(study.companions, FileKind.COMPANION),
        **({study.details: FileKind.DETAILS} if study.details else {}),
    }
