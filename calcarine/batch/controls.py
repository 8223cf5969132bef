"""Healthy controls for an atlas, from their tables or by measuring their recordings."""

from collections.abc import Sequence
from pathlib import Path

from calcarine.assessment.atlas.controls import Control, Controls, add_table
from calcarine.assessment.atlas.measured import controls_of
from calcarine.batch.plan import plan_batch
from calcarine.batch.task import Task
from calcarine.errors import InputError
from calcarine.pipeline import analyse
from calcarine.readers import may_be_recording
from calcarine.settings import Settings


def read_controls(
    paths: Sequence[Path],
    settings: Settings,
    study: Path | None = None,
    manifest: Path | None = None,
) -> Controls:
    """A named file that is no recording is a table. Folders are searched for recordings."""
    tables = [
        path
        for path in paths
        if path.is_file() and not may_be_recording(path) and ".study." not in path.name
    ]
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
