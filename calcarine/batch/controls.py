"""Healthy controls for an atlas, from their tables or by measuring their recordings."""

from collections.abc import Sequence
from pathlib import Path

from calcarine.assessment.atlas.controls import Control, Controls, add_table, has_titles_of_controls
from calcarine.assessment.atlas.measured import controls_of
from calcarine.batch.plan import plan_batch
from calcarine.batch.task import Task
from calcarine.errors import InputError
from calcarine.pipeline import analyse
from calcarine.readers import is_recording
from calcarine.readers.formats import format_of, is_named_as_recording
from calcarine.settings import Settings


def read_controls(
    paths: Sequence[Path],
    settings: Settings,
    study: Path | None = None,
    manifest: Path | None = None,
) -> Controls:
    """A named file that is no recording is a table. Folders are searched for recordings."""
    tables = [p for p in paths if p.is_file() and ".study." not in p.name and is_table(p)]
    controls = Controls()
    for table in tables:
        add_table(controls, table)
    others = [path for path in paths if path not in tables]
    if others or manifest:
        plan = plan_batch(others, study, manifest)
        controls.remarks += plan.remarks
        for task in plan.tasks:
            try:
                controls.rows += _measured(task, settings, controls.remarks)
            except InputError as error:
                controls.remarks.append(f"Left out: {error}")
    return controls


def is_table(path: Path) -> bool:
    """Whether a file that is given as controls is their table, and not a recording of one.

    Any columns of numbers can pass for samples, so there the titles decide. An instrument's
    averages stay a recording, though they may come with a list of their peaks.
    """
    if is_named_as_recording(path):
        return False
    if not is_recording(path):
        return True
    format = format_of(path)
    return format is not None and format.name == "CSV, TSV" and has_titles_of_controls(path)


def _measured(task: Task, settings: Settings, remarks: list[str]) -> list[Control]:
    results, stem = analyse(task.open(), settings), task.files.stem
    if any(finding.code == "patient_mismatch" for finding in results.findings):
        raise InputError(f"{stem}: its details and its header name different people.")
    subject = results.patient.id or results.patient.name or str(task.places[0])
    try:
        controls, left_out = controls_of(results, subject)
    except InputError as error:
        raise InputError(f"{stem}: {error}.") from None
    remarks += [f"Left out: {stem}, {reason}." for reason in left_out]
    return controls
