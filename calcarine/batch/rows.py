"""Matching a manifest's rows to the studies of a batch."""

from dataclasses import replace
from pathlib import Path, PurePosixPath

from calcarine.batch.task import Task, agreed, for_recording, join_tasks
from calcarine.details.manifest import Entry
from calcarine.details.model import Details
from calcarine.errors import InputError
from calcarine.fileio.names import base_name, name_key
from calcarine.fileio.text import listed, suggestion
from calcarine.study.discovery import StudyFiles


def typed_path(entry: Entry) -> PurePosixPath:
    return PurePosixPath(entry.file.replace("\\", "/"))


def apply_rows(
    tasks: list[Task], entries: list[Entry], every_row: bool
) -> tuple[list[Task], list[Task]]:
    """The tasks that rows speak of, and the rest. With `every_row`, a row with no file fails."""
    by_name: dict[str, list[tuple[int, Path]]] = {}
    for number, task in enumerate(tasks):
        for path in (*task.files.recordings, *task.files.companions):
            for key in {name_key(path.name), name_key(path.stem)}:
                by_name.setdefault(key, []).append((number, path))
    rows: dict[int, list[Entry]] = {}
    failed = []
    for entry in entries:
        numbers = _matches(entry, by_name)
        if len(numbers) > 1:
            places = listed(str(tasks[number].files.recordings[0]) for number in numbers)
            entry = replace(
                entry,
                problem=f"{entry.source}: '{entry.file}' could be {places}. "
                "Add its folder and ending.",
            )
        for number in numbers:
            rows.setdefault(number, []).append(entry)
        if not numbers and every_row:
            failed.append(_without_file(entry, tasks))
    studies: dict[object, list[int]] = {}
    for number, own in rows.items():
        # Visits are often numbered within each patient, so "1" alone names no study.
        visit = own[0].study and (own[0].study, own[0].details.patient.id)
        studies.setdefault(visit or number, []).append(number)
    listed_tasks = [_study([(tasks[n], rows[n]) for n in numbers]) for numbers in studies.values()]
    return listed_tasks + failed, [task for number, task in enumerate(tasks) if number not in rows]


def _matches(entry: Entry, by_name: dict[str, list[tuple[int, Path]]]) -> list[int]:
    """The tasks whose path agrees with the row's for longest, going up from the file."""
    typed = typed_path(entry)
    folders = [name_key(part) for part in reversed(typed.parent.parts) if part != ".."]

    def agreement(path: Path) -> int:
        pairs = zip(folders, map(name_key, reversed(path.absolute().parent.parts)), strict=False)
        return [*(ours == theirs for ours, theirs in pairs), False].index(False)

    found = [(agreement(path), number) for number, path in by_name.get(name_key(typed.name), [])]
    best = max((score for score, _ in found), default=0)
    # A row about another patient's folder must not land on a file that only shares its name.
    if folders and not best and not (typed.is_absolute() or ":" in entry.file):
        return []
    return sorted({number for score, number in found if score == best})


def _without_file(entry: Entry, tasks: list[Task]) -> Task:
    typed, names = typed_path(entry), [p.name for task in tasks for p in task.files.recordings]
    hint = f" {suggestion(typed.name, names)}" if names else ""
    problem = entry.problem or f"{entry.source}: there is no recording '{entry.file}'.{hint}"
    files = StudyFiles(typed.stem or entry.source, (Path(entry.file or entry.source),))
    return Task(files, problem=problem, own=entry.own)


def _study(members: list[tuple[Task, list[Entry]]]) -> Task:
    entries = [entry for _, own in members for entry in own]
    task = join_tasks([task for task, _ in members], entries[0].study or "")
    task = replace(task, own=_own_columns(entries))
    if problem := next(filter(None, (entry.problem for entry in entries)), None):
        return replace(task, problem=problem)
    try:
        merged = agreed([(e.source, _details_in(e, t.files)) for t, own in members for e in own])
    except InputError as error:
        return replace(task, problem=str(error))
    return replace(task, overrides=merged.over(task.overrides or Details()))


def _own_columns(entries: list[Entry]) -> dict[str, str]:
    """Where a study's rows differ, none is preferred: the cell holds them all."""
    return {
        title: " | ".join(dict.fromkeys(filter(None, (entry.own[title] for entry in entries))))
        for title in entries[0].own
    }


def _details_in(entry: Entry, files: StudyFiles) -> Details:
    """A row may name its recording by a companion, such as the `.eeg` of a `.vhdr`."""
    if len(files.recordings) > 1:
        return entry.details
    return for_recording(entry.details, files.recordings[0], base_name(entry.file))
