"""The many names of a VEP's field, distance, fixation and impedances, and where each belongs.

People write them both at the top of the details and under `stimulus`, often with a unit.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from calcarine.details import values
from calcarine.details.fixation import fixation
from calcarine.details.impedances import OTHERS, electrode_named, in_one_line, is_not_given
from calcarine.fileio.text import key_of

FIELD = ("stimulus", "field_deg")
DISTANCE = ("stimulus", "distance_cm")
FIXATION = ("fixation",)
IMPEDANCE = ("impedance_kohm",)

_NAMES = {
    FIELD: "field,field size,stimulus field,stimulus field size,field of view,fov,field angle",
    DISTANCE: "distance,viewing distance,view distance,screen distance,test distance,"
    "testing distance,stimulus distance,stimulus viewing distance,distance to screen,"
    "eye to screen distance,eye screen distance",
    FIXATION: "fixation,fixation quality,quality of fixation,fixation target,fixation point,"
    "fixation monitoring",
    IMPEDANCE: "impedance,impedances,electrode impedance,electrode impedances,"
    "electrodes impedance,impedence,impedences",
}
_OWN_UNITS = {
    FIELD: "deg,degree,degrees",
    DISTANCE: "cm",
    FIXATION: "",
    IMPEDANCE: "kohm,kohms,kΩ,k,kiloohm,kiloohms,kilohm,kilohms",
}
_OTHER_UNITS = {DISTANCE: "m,metres,meters,mm,inches", IMPEDANCE: "ohm,ohms,Ω"}
_EYES = {"right": "right", "od": "right", "left": "left", "os": "left"}


@dataclass(frozen=True)
class Meaning:
    """What a field's name, or a column's title, says."""

    place: tuple[str, ...]
    unit: str = ""
    """Only if it is not the field's own."""
    part: str = ""
    """The electrode of `impedance_oz`, or the eye of `fixation_left`."""


@cache
def _meanings() -> dict[str, Meaning]:
    known = {}
    for place, names in _NAMES.items():
        units = dict.fromkeys(["", *_OWN_UNITS[place].split(",")], "")
        units |= {unit: unit for unit in _OTHER_UNITS.get(place, "").split(",")}
        for name in names.split(","):
            for typed, unit in units.items():
                known[key_of(name + typed)] = Meaning(place, unit)
                if typed:
                    known[key_of(f"{name} in {typed}")] = Meaning(place, unit)
    return known


def meaning_of(name: str) -> Meaning | None:
    """None for any other name."""
    if whole := _meanings().get(key_of(name)):
        return whole
    words = [word for word in re.split(r"[\W_]+", name) if word.casefold() != "eye"]
    for place, word in enumerate(words[:6]):
        rest = _meanings().get(key_of("".join(words[:place] + words[place + 1 :])))
        if rest and rest.place == IMPEDANCE and (electrode := electrode_named(word)):
            return Meaning(IMPEDANCE, rest.unit, electrode)
        if rest and rest.place == FIXATION and (eye := _EYES.get(word.casefold())):
            return Meaning(FIXATION, part=eye)
    return None


def with_unit(value: object, unit: str) -> object:
    """The value with the unit that its name gave, unless it has one of its own."""
    if unit and (text := in_one_line(value))[-1:].isdigit():
        return f"{text} {unit}"
    return value


def as_one(place: tuple[str, ...], said: list[tuple[str, object]]) -> object:
    """One value from all that was said of a field; each saying comes with its `Meaning.part`."""
    parts, only = [part or OTHERS for part, _ in said], said[0][1]
    if len(said) == 1 and not said[0][0]:
        return only
    if place == FIXATION:
        return ", ".join(dict.fromkeys(f"{part} {fixation(own)}".strip() for part, own in said))
    if len(set(parts)) < len(parts):
        raise ValueError(f"'{place[-1]}' is given twice")
    return {part: own for part, (_, own) in zip(parts, said, strict=True)}


def in_their_places(given: Mapping[Any, Any]) -> dict[Any, Any]:
    """The details, with each of the four under its proper name and in its proper place."""
    said: dict[tuple[str, ...], list[tuple[str, object]]] = {}

    def without_them(fields: Mapping[Any, Any]) -> dict[Any, Any]:
        rest = {}
        for name, value in fields.items():
            meaning = meaning_of(str(name))
            if meaning is None:
                rest[name] = value
            elif not _is_empty(value, meaning.place):
                saying = meaning.part, with_unit(value, meaning.unit)
                said.setdefault(meaning.place, []).append(saying)
        return rest

    tree = without_them(given)
    stimulus = next((name for name in tree if key_of(str(name)) == "stimulus"), "stimulus")
    if isinstance(tree.get(stimulus), Mapping):
        tree[stimulus] = without_them(tree[stimulus])
    for place, sayings in said.items():
        if len(place) == 1:
            tree[place[0]] = as_one(place, sayings)
        elif values.is_blank(tree.get(stimulus)):
            tree[stimulus] = {place[1]: as_one(place, sayings)}
        elif isinstance(tree[stimulus], dict):
            tree[stimulus][place[1]] = as_one(place, sayings)
    return tree


def _is_empty(value: object, place: tuple[str, ...]) -> bool:
    """As a template's `{Oz: , Fz: }` is."""
    if place == IMPEDANCE:
        return is_not_given(value)
    if isinstance(value, Mapping):
        return all(map(values.is_blank, value.values()))
    return values.is_blank(value)
