"""Healthy controls' measurements, and reading them from a table."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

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
from calcarine.fileio.tables import read_table
from calcarine.fileio.text import key_of, listed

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

    @property
    def stimulus(self) -> str:
        checks = f", {self.check_arcmin:g}′" if self.check_arcmin and self.kind != "flash" else ""
        return self.kind.replace("_", " ") + checks


@dataclass
class Controls:
    rows: list[Control] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """What was left out, and why."""


def add_table(controls: Controls, path: Path) -> None:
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
