"""The form for a study's details. What it has no box for is shown as YAML."""

import json
from dataclasses import dataclass
from typing import Any

import yaml

from calcarine import InputError
from calcarine.details.files import parse_details
from calcarine.details.impedances import in_one_line
from calcarine.results.protocols import PROTOCOLS
from calcarine_service.store.layers import without_visit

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
) -> Filled:
    """Details that cannot be read are shown whole, so that the fault can be mended.

    `afresh` leaves out all that was said of the patient. `typed` fills the boxes beside a fault.
    """
    try:
        details = parse_details(text, "")
        tree = (without_visit(details) if afresh else details).given()
    except InputError:
        values = filled(json.dumps(typed), groups, afresh=afresh).values if typed else {}
        return Filled(groups, values, text)
    values = {
        box.path: _typed(_take(tree, box.path.split(".")))
        for boxes in groups.values()
        for box in boxes
    }
    tree.pop("cautions", None)
    more = (
        yaml.safe_dump(tree, sort_keys=False, allow_unicode=True, default_flow_style=False)
        if tree
        else ""
    )
    return Filled(groups, values, more)
