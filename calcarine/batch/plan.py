"""From the paths that a person names to the studies to report."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from os import walk
from os.path import realpath
from pathlib import Path

from calcarine.batch.rows import apply_rows, typed_path
from calcarine.batch.task import Task, join_tasks
from calcarine.details.files import read_details
from calcarine.details.manifest import read_manifest
from calcarine.errors import InputError
from calcarine.fileio.names import base_name, is_hidden, name_key
from calcarine.fileio.scratch import Scratch
from calcarine.fileio.text import listed
from calcarine.study.archive import holds_several_studies, unpack
from calcarine.study.discovery import (
    StudyFiles,
    details_stem,
    group_files,
    is_details_file,
    studies_among,
)


@dataclass
class Plan:
    tasks: list[Task] = field(default_factory=list)
    ignored: list[Path] = field(default_factory=list)
    """Files in the folders that belong to no study."""
    remarks: list[str] = field(default_factory=list)
    unpacked: list[Scratch] = field(default_factory=list)


def plan_batch(
    paths: Sequence[Path],
    study: Path | None = None,
    manifest: Path | None = None,
    skip: Collection[Path] = (),
) -> Plan:
    """`study` is a details file for every recording; `skip` holds resolved paths to pass over."""
    plan = Plan()
    overrides = read_details(study) if study else None
    rows = read_manifest(manifest) if manifest else None
    every_row = not paths or any(path.is_dir() for path in paths)
    if manifest and rows and not paths:
        named = (manifest.parent / typed_path(entry) for entry in rows.entries)
        paths = [path for path in named if path.is_file()]
    skip = {*skip, *(path.resolve() for path in (study, manifest) if path)}
    tasks = [task for found in _find(paths, skip, plan) for task in _unzipped(found, plan)]
    if study and overrides:
        tasks = [
            replace(t, overrides=overrides) for t in _regrouped(tasks, study, overrides.recordings)
        ]
    if rows:
        tasks, unlisted = apply_rows(tasks, rows.entries, every_row)
        tasks += unlisted
        plan.remarks += rows.remarks
        if rows.unused_columns:
            plan.remarks.append(
                "Columns of the manifest that are not used, but copied to the tables: "
                + listed(rows.unused_columns)
            )
        if unlisted:
            plan.remarks.append(f"No row in the manifest: {listed(t.files.stem for t in unlisted)}")
    plan.tasks = tasks
    return plan


def _find(paths: Sequence[Path], skip: Collection[Path], plan: Plan) -> list[Task]:
    found: dict[tuple[str, ...], Task] = {}
    studies_in = cache(_studies_in)
    for path in paths:
        problem = None
        if path.is_dir():
            studies, ignored = studies_among(_walk(path, skip, plan))
            plan.ignored += ignored
        elif path.exists():
            studies = [
                files
                for files in studies_in(path.parent, is_hidden(path.name))
                if path in files.paths
            ]
            if not studies and is_details_file(path):
                plan.ignored.append(path)
                continue
            studies = studies or [StudyFiles(path.stem, (path,))]
        else:
            studies, problem = [StudyFiles(path.stem, (path,))], f"{path} does not exist."
        for files in studies:
            found.setdefault(tuple(map(realpath, files.recordings)), Task(files, problem=problem))
    return list(found.values())


def _walk(folder: Path, skip: Collection[Path], plan: Plan) -> Iterator[Path]:
    """Linked folders are entered once. A broken link is given too, so that it fails aloud."""

    def pass_over(error: OSError) -> None:
        message = f"The folder {error.filename} cannot be read: {error.strerror}."
        if Path(error.filename) == folder:
            raise InputError(message)
        plan.remarks.append(message)

    root = Path(realpath(folder))
    # A link to a folder above would bring in everything beside this one.
    seen = {*skip, root, *root.parents}

    def is_new(path: Path) -> bool:
        real = Path(realpath(path))
        if real in seen or (path.is_symlink() and real.is_relative_to(root)):
            return False
        seen.add(real)
        return True

    for parent, folders, names in walk(folder, onerror=pass_over, followlinks=True):
        folders[:] = [f for f in sorted(folders) if not is_hidden(f) and is_new(Path(parent, f))]
        for path in (Path(parent, name) for name in names if not is_hidden(name)):
            if (path.is_file() or not path.exists()) and Path(realpath(path)) not in skip:
                yield path


def _studies_in(folder: Path, with_hidden: bool) -> list[StudyFiles]:
    """Hidden files are passed over as in a whole folder, unless one of them was asked for."""
    paths = (path for path in folder.iterdir() if with_hidden or not is_hidden(path.name))
    return group_files(filter(Path.is_file, paths)).studies


def _unzipped(task: Task, plan: Plan) -> list[Task]:
    """A zip of one study is opened when its turn comes; a zip of a clinic is unpacked now."""
    archive = task.files.recordings[0]
    if task.problem or len(task.files.recordings) > 1 or not holds_several_studies(archive):
        return [task]
    try:
        scratch, studies = unpack(archive)
    except InputError as error:
        return [replace(task, problem=str(error))]
    if len(studies) == 1 or task.files.details:
        return [task]
    plan.unpacked.append(scratch)
    return [
        Task(files, origin=tuple(archive / p.relative_to(scratch.path) for p in files.recordings))
        for files in studies
    ]


def _regrouped(tasks: list[Task], details: Path, names: Sequence[str]) -> list[Task]:
    numbers = dict.fromkeys(
        number
        for name in names
        for number, task in enumerate(tasks)
        if name_key(base_name(name)) in (name_key(path.name) for path in task.files.recordings)
    )
    members = [tasks[number] for number in numbers]
    if len(members) < 2:
        return tasks
    visit = join_tasks(members, details_stem(details))
    return [visit, *(task for task in tasks if task not in members)]
