"""The form for a study's details. What it has no box for is shown as YAML."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import yaml

from calcarine import InputError
from calcarine.details.files import parse_details
from calcarine.details.impedances import in_one_line
from calcarine.fileio.text import key_of
from calcarine.results.protocols import PROTOCOLS
from calcarine_service.store.layers import without_visit
from calcarine_service.web.api.rigs import RigLine

_YES_NO = ("yes", "no")


@dataclass(frozen=True)
class Box:
    path: str
    label: str
    choices: tuple[str, ...] = ()
    example: str = ""


STIMULUS_KINDS = tuple(kind for protocol in PROTOCOLS.values() for kind in protocol.kinds)
OF_VISIT = {
    "Patient": (
        Box("patient.id", "Patient id"),
        Box("patient.name", "Name"),
        Box("patient.birth_date", "Born", example="YYYY-MM-DD"),
        Box("patient.age_years", "Age, years"),
        Box("patient.sex", "Sex", ("F", "M", "X")),
        Box("medication", "Medication"),
    ),
    "Order": (
        Box("accession_number", "Accession number"),
        Box("referrer", "Referrer", example="Family, Given"),
        Box("indication", "Indication"),
        Box("study_uid", "Study UID"),
    ),
    "Glasses and eyes": (
        Box("glasses.prescribed", "Glasses prescribed", _YES_NO),
        Box("glasses.worn", "Glasses worn", _YES_NO),
        Box("glasses.current", "Glasses current", _YES_NO),
        Box("glasses.tint_percent", "Tint, %"),
        *(
            box
            for side in ("right", "left")
            for box in (
                Box(f"glasses.{side}.sphere_d", f"{side.title()} sphere, D"),
                Box(f"glasses.{side}.cylinder_d", f"{side.title()} cylinder, D"),
                Box(f"acuity.{side}", f"{side.title()} acuity", example="6/6 or 20/20"),
                Box(f"pupil_mm.{side}", f"{side.title()} pupil, mm"),
            )
        ),
    ),
    "This VEP": (
        Box("fixation", "Fixation", example="good, fair or poor"),
        Box("impedance_kohm", "Impedances, kΩ", example="<5, or Oz 3, Fz 2"),
    ),
}
OF_RIG = {
    "Stimulus": (
        Box("stimulus.kind", "Stimulus", STIMULUS_KINDS),
        Box("stimulus.delay_ms", "Marker to light, ms"),
        Box("stimulus.luminance_cd_m2", "Luminance, cd/m²"),
        Box("stimulus.contrast_percent", "Contrast, %"),
        Box("stimulus.display", "Display", example="lcd or crt"),
        Box("stimulus.field_deg", "Field size, degrees", example="15, or 15 x 12"),
        Box("stimulus.distance_cm", "Viewing distance, cm"),
    ),
    "Room": (
        Box("room_lux", "Room light, lux"),
        Box("eyes", "Eyes", ("open", "closed")),
        Box("mains_hz", "Mains, Hz", ("50", "60")),
        Box("technician", "Technician"),
    ),
}


@dataclass(frozen=True)
class Filled:
    groups: dict[str, tuple[Box, ...]]
    values: dict[str, str]
    more: str
    rig: str = ""
    rigs: dict[str, str] = field(default_factory=dict)
    """The rigs to choose from, each with the words for it."""


def _take(tree: dict[str, Any], steps: list[str]) -> object:
    if len(steps) == 1 or steps[0] not in tree:
        return tree.pop(steps[0], None)
    value = _take(tree[steps[0]], steps[1:])
    if not tree[steps[0]]:
        del tree[steps[0]]
    return value


def _typed(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return " x ".join(map(_typed, value))
    if isinstance(value, dict):
        return in_one_line(value)
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def filled(
    text: str,
    groups: dict[str, tuple[Box, ...]],
    *,
    afresh: bool = False,
    typed: dict[str, Any] | None = None,
    rigs: Sequence[RigLine] = (),
) -> Filled:
    """Details that cannot be read are shown whole, so that the fault can be mended.

    `afresh` leaves out all that was said of the patient. `typed` fills the boxes beside a fault.
    The rig that the details name is chosen among `rigs`.
    """
    try:
        details = parse_details(text, "")
        tree = (without_visit(details) if afresh else details).given()
    except InputError:
        return replace(filled(json.dumps(typed or {}), groups, afresh=afresh, rigs=rigs), more=text)
    values = {
        box.path: _typed(_take(tree, box.path.split(".")))
        for boxes in groups.values()
        for box in boxes
    }
    tree.pop("cautions", None)
    rig, choices = _rig_among(tree.pop("rig", ""), rigs)
    more = (
        yaml.safe_dump(tree, sort_keys=False, allow_unicode=True, default_flow_style=False)
        if tree
        else ""
    )
    return Filled(groups, values, more, rig, choices)


def _rig_among(named: str, rigs: Sequence[RigLine]) -> tuple[str, dict[str, str]]:
    """The chosen rig and all choices. An unlisted one is added, so that saving never drops it."""
    choices = {rig.name: rig.name for rig in rigs}
    for rig in rigs:
        if key_of(named) in map(key_of, [rig.name, *rig.former_names]):
            return rig.name, choices
    if named:
        choices[named] = f"{named} (not among the rigs)"
    return named, choices
