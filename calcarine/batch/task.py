"""One study of a batch, before it is opened."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from calcarine.details.files import read_details
from calcarine.details.model import Details
from calcarine.errors import InputError
from calcarine.fileio.files import sha256_of
from calcarine.fileio.names import name_key, shown_name
from calcarine.study.discovery import StudyFiles
from calcarine.study.visit import Study, open_study


@dataclass(frozen=True)
class Task:
    files: StudyFiles
    overrides: Details | None = None
    """Details that win over those beside the recording."""
    problem: str | None = None
    """Why the study is known to fail."""
    origin: tuple[Path, ...] = ()
    """Where unpacked recordings lay in their zip."""
    parts: tuple[StudyFiles, ...] = ()
    """The studies that this one was joined from, each of which may have details beside it."""
    own: Mapping[str, str] = field(default_factory=dict)
    """What the manifest says of it in its own columns."""

    @property
    def places(self) -> tuple[Path, ...]:
        return self.origin or self.files.recordings

    def details(self) -> Details:
        if self.problem:
            raise InputError(self.problem)
        sources = [(p.details.name, _details_of(p)) for p in self.parts if p.details]
        if self.files.details and not sources:
            sources = [(self.files.details.name, read_details(self.files.details))]
        own = agreed(sources)
        return self.overrides.over(own) if self.overrides else own

    def open(self, hashes: Mapping[Path, str] | None = None) -> Study:
        """`hashes` are those of its files, where they are known already."""
        paths, known = list(self.files.recordings), hashes or {}
        return open_study(
            paths, self.details(), lambda _: Details(), lambda p: known.get(p) or sha256_of(p)
        )


def joined(members: Sequence[StudyFiles], stem: str) -> StudyFiles:
    """Several studies' files as one study's."""
    return StudyFiles(
        stem,
        tuple(dict.fromkeys(path for files in members for path in files.recordings)),
        next(filter(None, (files.details for files in members)), None),
        tuple(dict.fromkeys(path for files in members for path in files.companions)),
    )


def join_tasks(tasks: Sequence[Task], stem: str) -> Task:
    """Several tasks as one visit."""
    if len(tasks) == 1:
        return tasks[0]
    files = joined([task.files for task in tasks], stem)
    problem = next(filter(None, (task.problem for task in tasks)), None)
    names = [name_key(path.name) for path in files.recordings]
    # Conditions find their recording by name, so one eye would be taken for the other.
    if twice := [path.name for path in files.recordings if names.count(name_key(path.name)) > 1]:
        problem = f"Two recordings of the study {stem} are named {twice[0]}. Rename one."
    parts = tuple(part for task in tasks for part in task.parts or [task.files])
    origin = tuple(place for task in tasks for place in task.places)
    return replace(tasks[0], files=files, problem=problem, parts=parts, origin=origin)


def agreed(sources: Sequence[tuple[str, Details]]) -> Details:
    """All that the named sources say of one study. Raises InputError where they disagree."""
    merged = sources[0][1] if sources else Details()
    for source, details in sources[1:]:
        if name := _disagreement(merged.given(), details.given()):
            raise InputError(f"{source} and earlier details of its study disagree about {name}.")
        conditions = tuple(dict.fromkeys(merged.conditions + details.conditions))
        merged = details.over(merged).model_copy(update={"conditions": conditions})
    return merged


def _disagreement(first: dict[str, Any], second: dict[str, Any]) -> str | None:
    for key in sorted(first.keys() & second.keys() - {"conditions", "notes", "cautions"}):
        if isinstance(first[key], dict) and isinstance(second[key], dict):
            if inner := _disagreement(first[key], second[key]):
                return f"{key}.{inner}"
        elif first[key] != second[key]:
            return key
    return None


def for_recording(details: Details, recording: Path, instead_of: str | None = None) -> Details:
    """The details, with `recording` named in each condition that names `instead_of`."""
    # The names inside a zip are not known yet.
    if recording.suffix.lower() == ".zip":
        return details
    update = {"recording": shown_name(recording.name)}
    conditions = tuple(
        c.model_copy(update=update) if c.recording == instead_of else c for c in details.conditions
    )
    return details.model_copy(update={"conditions": conditions})


def _details_of(part: StudyFiles) -> Details:
    """What a file beside one recording says of the eye is not true of the visit's others."""
    details = read_details(part.details) if part.details else Details()
    if len(part.recordings) == 1:
        details = for_recording(details, part.recordings[0])
    return details.model_copy(update={"recordings": ()})
