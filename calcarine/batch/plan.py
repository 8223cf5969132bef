"""From the paths that a person names to the studies to report."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from os import walk
from pathlib import Path

from calcarine.details.files import read_details
from calcarine.details.model import Details
from calcarine.discovery import (
    StudyFiles,
    base_name,
    details_stem,
    group_files,
    is_details_file,
    name_key,
)
from calcarine.readers import may_be_recording


@dataclass(frozen=True)
class Task:
    files: StudyFiles
    overrides: Details | None = None
    """Details that win over those beside the recording."""
    problem: str | None = None
    """Why the study is known to fail."""


@dataclass
class Plan:
    tasks: list[Task] = field(default_factory=list)
    ignored: list[Path] = field(default_factory=list)
    """Files in the folders that belong to no study."""


def plan_batch(
    paths: Sequence[Path], study: Path | None = None, skip: Collection[Path] = ()
) -> Plan:
    """`study` is a details file for every recording; `skip` holds resolved paths to pass over."""
    plan, studies_in = Plan(), cache(_studies_in)
    found: dict[tuple[Path, ...], StudyFiles] = {}
    for path in paths:
        if path.is_dir():
            studies = _in_folder(path, skip, plan.ignored)
        elif not path.exists():
            plan.tasks.append(
                Task(StudyFiles(path.stem, (path,)), problem=f"{path} does not exist.")
            )
            continue
        else:
            studies = _around(path, studies_in(path.parent), plan.ignored)
        for files in studies:
            found.setdefault(tuple(p.resolve() for p in files.recordings), files)
    overrides = read_details(study) if study else None
    studies = list(found.values())
    if study and overrides and overrides.recordings:
        studies = _regrouped(studies, study, overrides.recordings)
    plan.tasks += [Task(files, overrides) for files in studies]
    return plan


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name == "__MACOSX"


def _walk(folder: Path, skip: Collection[Path]) -> Iterator[Path]:
    for parent, folders, names in walk(folder):
        folders[:] = [
            f for f in folders if not _is_hidden(f) and Path(parent, f).resolve() not in skip
        ]
        for path in (Path(parent, name) for name in names if not _is_hidden(name)):
            if path.is_file() and path.resolve() not in skip:
                yield path


def _in_folder(folder: Path, skip: Collection[Path], ignored: list[Path]) -> list[StudyFiles]:
    grouping = group_files(_walk(folder, skip))
    studies = []
    for files in grouping.studies:
        if len(files.recordings) > 1 or may_be_recording(files.recordings[0]):
            studies.append(files)
        else:
            ignored += files.recordings
    ignored += grouping.strays
    return studies


def _studies_in(folder: Path) -> list[StudyFiles]:
    return group_files(path for path in folder.iterdir() if path.is_file()).studies


def _around(path: Path, beside: list[StudyFiles], ignored: list[Path]) -> list[StudyFiles]:
    """The study that a named file is part of, among the studies beside it."""
    studies = [files for files in beside if path in files.paths]
    if is_details_file(path):
        ignored += [] if studies else [path]
        return [files for files in studies if may_be_recording(files.recordings[0])]
    return studies or [StudyFiles(path.stem, (path,))]


def _regrouped(studies: list[StudyFiles], details: Path, names: Sequence[str]) -> list[StudyFiles]:
    keys = [name_key(base_name(name)) for name in names]
    members = [
        s for key in keys for s in studies if key in (name_key(p.name) for p in s.recordings)
    ]
    if not members:
        return studies
    joined = replace(
        members[0],
        stem=details_stem(details) if len(members) > 1 else members[0].stem,
        recordings=tuple(dict.fromkeys(path for files in members for path in files.recordings)),
        companions=tuple(dict.fromkeys(path for files in members for path in files.companions)),
    )
    return [joined, *(files for files in studies if files not in members)]
