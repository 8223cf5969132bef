"""One study of a batch, before it is opened."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from calcarine.details.files import read_details
from calcarine.details.model import Details
from calcarine.discovery import StudyFiles
from calcarine.errors import InputError
from calcarine.study import Study, load_study


@dataclass(frozen=True)
class Task:
    files: StudyFiles
    overrides: Details | None = None
    """Details that win over those beside the recording."""
    problem: str | None = None
    """Why the study is known to fail."""
    origin: tuple[Path, ...] = ()
    """Where unpacked recordings lay in their zip."""

    @property
    def places(self) -> tuple[Path, ...]:
        return self.origin or self.files.recordings

    def details(self) -> Details:
        if self.problem:
            raise InputError(self.problem)
        own = read_details(self.files.details) if self.files.details else Details()
        return self.overrides.over(own) if self.overrides else own

    def open(self) -> Study:
        return load_study(self.files.recordings, self.details())


def joined(members: Sequence[StudyFiles], stem: str) -> StudyFiles:
    """Several studies' files as one study's."""
    return StudyFiles(
        stem,
        tuple(dict.fromkeys(path for files in members for path in files.recordings)),
        next(filter(None, (files.details for files in members)), None),
        tuple(dict.fromkeys(path for files in members for path in files.companions)),
    )
