"""Healthy controls' measurements, and reading them from a table."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from pydantic import ValidationError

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
from calcarine.fileio.tables import Table, early_rows, read_table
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
_SPREADSHEET_ERROR = re.compile(r"#+|#[A-ZÀ-Ý¡¿][\w/ .-]*[!?]?|(Err|Fehler) ?: ?\d{3}")
"""What a formula gives in place of a number, such as #DIV/0! for the mean of no runs."""
_NEEDED = {"subject": "subject", "age_years": "age", "eye": "eye", "p100_ms": "P100"}
"""Each with the title that messages call it by."""
LEFT_OUT = "Left out: "
"""Starts a remark about controls that are not used."""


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
    """What was left out, and why; and which sheets and columns were read."""


def _field_of(title: str) -> str | None:
    column = column_named(title, _COLUMNS)
    if column is None:
        return None
    return column.place[0]


def _is_title(title: str) -> bool:
    return _field_of(title) is not None


def _are_titles_of_controls(row: list[str]) -> bool:
    """One is not enough: a table of averages may call its column of times "Latency"."""
    fields = set(map(_field_of, row)) - {None}
    return "p100_ms" in fields and len(fields) > 1


def has_titles_of_controls(path: Path) -> bool:
    """Whether a text starts as a table of controls does, whatever its cells hold."""
    return any(map(_are_titles_of_controls, early_rows(path)))


def add_table(controls: Controls, path: Path) -> None:
    """Add the controls of a text, or of one sheet of a workbook: another may hold patients."""
    table = read_table(path, _is_title, "P100")
    _add_rows(controls, table, path.name)
    if others := [f"'{sheet}'" for sheet in table.other_sheets]:
        controls.remarks.append(
            f"Only the sheet '{table.sheet}' of {path.name} is read, and not "
            f"{listed(others, len(others))}. Put all healthy controls on one sheet."
        )


def _lacking(titles: list[str]) -> list[str]:
    """The needed columns that are not among these. A P100 for each eye stands in for the eye."""
    places = {column.place for title in titles if (column := column_named(title, _COLUMNS))}
    present = {place[0] for place in places}
    if any(("p100_ms", eye) in places for eye in _EYES):
        present.add("eye")
    return [title for name, title in _NEEDED.items() if name not in present]


def _add_rows(controls: Controls, table: Table, name: str) -> None:
    columns = match_columns(table, _COLUMNS, name)
    if lacking := _lacking(table.titles):
        raise InputError(f"{name} needs a column for {listed(lacking)}.")
    if unused := [title for title in table.titles if title not in columns]:
        controls.remarks.append(f"Columns of {name} that are not used: {listed(unused)}")
    titles = {column.place: title for title, column in columns.items()}
    eyes = [eye for eye in _EYES if ("p100_ms", eye) in titles]
    person: dict[str, str] = {}
    for row in table.rows:
        source = f"{name}, row {row.number}"
        cells = {
            c.place: c.value(row.cells[t])
            for t, c in columns.items()
            if not values.is_blank(row.cells.get(t))
        }
        shared = _of_eye(cells, None)
        # A person's second eye often stands under the first, with their name not repeated.
        if "eye" in shared and not shared.keys() & _PERSON:
            shared |= person
        person = {key: shared[key] for key in _PERSON if key in shared}
        if eyes and _SUMMARY.fullmatch(key_of(shared.get("subject", ""))):
            controls.remarks.append(f"{LEFT_OUT}{source} is no person.")
            continue
        for eye in eyes:
            own = shared | _of_eye(cells, eye) | {"eye": eye}
            _add_eye(controls, own, _of_eye(titles, eye), f"{source}, {eye} eye")
        if not eyes:
            _add_eye(controls, shared, _of_eye(titles, None), source)


def _of_eye(by_place: dict[Place, str], eye: str | None) -> dict[str, str]:
    """By field: what holds for both eyes, and what the columns of this eye add."""
    shared = {place[0]: text for place, text in by_place.items() if len(place) == 1}
    return shared | {place[0]: text for place, text in by_place.items() if place[1:] == (eye,)}


def _add_eye(
    controls: Controls, cells: dict[str, str], titles: dict[str, str], source: str
) -> None:
    if "p100_ms" not in cells or not cells.keys() & {"eye", "sex"}:
        # An eye that was not tested, a remark, or a row of means under the table.
        controls.remarks.append(f"{LEFT_OUT}{source} lacks an eye or its P100.")
        return
    p100, amplitude = cells["p100_ms"], cells.get("amplitude_uv", "")
    if key_of(p100) in _NO_RESPONSE or _SPREADSHEET_ERROR.fullmatch(p100):
        controls.remarks.append(f"{LEFT_OUT}{source} has '{p100}' for its P100.")
        return
    if _SPREADSHEET_ERROR.fullmatch(amplitude):
        controls.remarks.append(f"{LEFT_OUT}the amplitude of {source}, which is '{amplitude}'.")
        cells = {name: cell for name, cell in cells.items() if name != "amplitude_uv"}
    try:
        controls.rows.append(Control.model_validate(cells))
    except ValidationError as error:
        raise InputError(f"{source}: {_faults(error, titles)}") from None


def _faults(error: ValidationError, titles: dict[str, str]) -> str:
    """Each under the title that the table gives its column."""
    faults = []
    for fault in error.errors():
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "missing":
            message = "the cell is empty"
        named = [titles[name] for name in fault["loc"] if isinstance(name, str) and name in titles]
        faults.append(": ".join([*named, message]))
    return "; ".join(faults)
