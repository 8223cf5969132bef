"""Healthy controls' measurements, from their table or from their recordings."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from calcarine.batch.plan import plan_batch
from calcarine.batch.task import Task
from calcarine.details import values
from calcarine.details.columns import Place, column_named
from calcarine.details.form import Form
from calcarine.details.manifest import match_columns
from calcarine.details.model import (
    CheckSize,
    Eye,
    Luminance,
    Parsed,
    Percent,
    Sex,
    StimulusKind,
    Text,
    Years,
    YesNo,
)
from calcarine.errors import InputError
from calcarine.pipeline import analyse
from calcarine.readers import may_be_recording
from calcarine.results.vep import Vep
from calcarine.settings import Settings
from calcarine.tables import read_table
from calcarine.text import key_of, listed

_TITLES = {
    "subject": "subject,subject id,id,control,participant,patient id,patient",
    "age_years": "age,age years",
    "sex": "sex,gender",
    "eye": "eye,side",
    "check_arcmin": "check arcmin,check,check size,check size arcmin",
    "p100_ms": "p100 ms,p100,latency,latency ms,p100 latency,p100 latency ms",
    "amplitude_uv": "amplitude uv,amplitude,amp,p100 amplitude,n75 p100,n75 p100 amplitude",
    "rig": "rig",
    "luminance_cd_m2": "luminance cd m2,luminance",
    "contrast_percent": "contrast percent,contrast",
    "display": "display,screen",
    "kind": "kind,stimulus,stimulus kind",
    "simulated": "simulated",
}
_EYES = {
    "right": ("right", "right eye", "od", "re", "r"),
    "left": ("left", "left eye", "os", "le", "l"),
}
_COLUMNS: dict[str, Place] = {
    key_of(t): (name,) for name, titles in _TITLES.items() for t in titles.split(",")
} | {
    key_of(spelling): (name, eye)
    for name in ("p100_ms", "amplitude_uv")
    for title in _TITLES[name].split(",")
    for eye, words in _EYES.items()
    for word in words
    for spelling in (f"{title} {word}", f"{word} {title}")
}
_PERSON = ("subject", "age_years", "sex")
_NO_RESPONSE = {"nr", "absent", "noresponse", "nd", "nt", "nottested"}
_SUMMARY = re.compile("|mean|average|median|sd|stdev|min|max|total|n")
_NEEDED = ("subject", "age_years", "eye", "p100_ms")


class Control(Form):
    """One eye of one person, with one stimulus."""

    subject: Text
    age_years: Years
    sex: Sex | None = None
    eye: Eye
    kind: StimulusKind = "pattern_reversal"
    check_arcmin: CheckSize | None = None
    p100_ms: Annotated[float, Parsed(values.number(40, 400, "ms", "msec"))]
    amplitude_uv: Annotated[float, Parsed(values.number(0.1, 200, "uv", "μv"))] | None = None
    rig: Text | None = None
    luminance_cd_m2: Luminance | None = None
    contrast_percent: Percent | None = None
    display: Text | None = None
    simulated: YesNo = False
    time_zero: Literal["light", "marker", "unstated"] = "unstated"
    delay_ms: float | None = None


@dataclass
class Controls:
    rows: list[Control] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """What was left out, and why."""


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
        _add_table(controls, table)
    others = [path for path in paths if path not in tables]
    if others or manifest:
        plan = plan_batch(others, study, manifest)
        controls.remarks += plan.remarks
        for task in plan.tasks:
            try:
                controls.rows += list(_measured(task, settings, controls.remarks))
            except InputError as error:
                controls.remarks.append(f"Left out: {error}")
    return controls


def _add_table(controls: Controls, path: Path) -> None:
    table = read_table(path, lambda title: column_named(title, _COLUMNS) is not None, "p100_ms")
    columns = match_columns(table, _COLUMNS, path.name)
    present = {column.place[0] for column in columns.values()}
    eyes = [eye for eye in _EYES if any(c.place == ("p100_ms", eye) for c in columns.values())]
    present |= {"eye"} if eyes else set()
    if missing := [name for name in _NEEDED if name not in present]:
        raise InputError(f"{path.name} needs a column for {listed(missing)}.")
    if unused := [title for title in table.titles if title not in columns]:
        controls.remarks.append(f"Columns of {path.name} that are not used: {listed(unused)}")
    person: dict[str, str] = {}
    for row in table.rows:
        source = f"{path.name}, row {row.number}"
        cells = {
            c.place: c.value(row.cells[t])
            for t, c in columns.items()
            if not values.is_blank(row.cells.get(t))
        }
        shared = {place[0]: value for place, value in cells.items() if len(place) == 1}
        # A person's second eye often stands under the first, with their name not repeated.
        if "eye" in shared and not shared.keys() & _PERSON:
            shared |= person
        person = {name: shared[name] for name in _PERSON if name in shared}
        if eyes and _SUMMARY.fullmatch(key_of(shared.get("subject", ""))):
            controls.remarks.append(f"Left out: {source} is no person.")
            continue
        for eye in eyes:
            own = {place[0]: value for place, value in cells.items() if place[1:] == (eye,)}
            _add_eye(controls, shared | own | {"eye": eye}, f"{source}, {eye} eye")
        if not eyes:
            _add_eye(controls, shared, source)


def _add_eye(controls: Controls, cells: dict[str, str], source: str) -> None:
    if "p100_ms" not in cells or not cells.keys() & {"eye", "sex"}:
        # An eye that was not tested, a remark, or a row of means under the table.
        controls.remarks.append(f"Left out: {source} lacks an eye or its P100.")
    elif key_of(cells["p100_ms"]) in _NO_RESPONSE:
        controls.remarks.append(f"Left out: {source} has '{cells['p100_ms']}' for its P100.")
    else:
        controls.rows.append(Control.parse(cells, source))


def _measured(task: Task, settings: Settings, remarks: list[str]) -> Iterator[Control]:
    study, stem = task.open(), task.files.stem
    results = analyse(study, settings)
    patient, stimulus = results.patient, study.details.stimulus
    if not isinstance(results.vep, Vep):
        raise InputError(f"{stem}: {results.vep.reason}.")
    if results.vep.stimulus_assumed or patient.age_years is None:
        raise InputError(f"{stem}: its details need 'stimulus.kind' and the control's age.")
    if any(finding.code == "patient_mismatch" for finding in results.findings):
        raise InputError(f"{stem}: its details and its header name different people.")
    for response in results.vep.responses:
        if response.p100_ms is None or response.eye is None or response.polarity_reversed:
            cause = response.reason or (
                "the polarity looks reversed" if response.eye else "the eye is not given"
            )
            remarks.append(f"Left out: {stem}, {response.name}: {cause}.")
            continue
        yield Control.model_construct(
            subject=patient.id or patient.name or str(task.places[0]),
            age_years=patient.age_years,
            sex=patient.sex,  # type: ignore[arg-type]
            eye=response.eye,
            kind=results.vep.stimulus,
            check_arcmin=response.check_arcmin,
            p100_ms=response.p100_ms,
            amplitude_uv=response.amplitude_uv if response.at_oz else None,
            rig=study.details.rig,
            luminance_cd_m2=response.luminance_cd_m2,
            contrast_percent=stimulus.contrast_percent,
            display=stimulus.display,
            simulated=results.simulated,
            time_zero="marker" if response.time_zero == "marker" else "light",
            delay_ms=response.delay_ms,
        )
