"""Electrode impedances in kΩ: one reading for all, or a reading for each electrode."""

import math
import re
from collections.abc import Iterator, Mapping

from calcarine.details import values
from calcarine.fileio.text import key_of, suggestion
from calcarine.recording.electrodes import site_named

Reading = float | str
"""A number, a bound such as `<5` or `>50`, or a range such as `2-4`."""
Impedances = Reading | dict[str, Reading]

ACTIVE, REFERENCE, GROUND, OTHERS = "active", "reference", "ground", "others"
_ROLES = {
    **dict.fromkeys(("active", "act"), ACTIVE),
    **dict.fromkeys(("reference", "ref"), REFERENCE),
    **dict.fromkeys(("ground", "gnd", "grd", "earth"), GROUND),
    **dict.fromkeys(("others", "other", "rest", "allothers", "all"), OTHERS),
}
_HIGHEST_KOHM = 1000
"""An electrode that is off the skin. A larger number was most likely meant in ohms."""
_LOWEST_OHM = 100
"""No skin conducts better, so a smaller number of ohms is a slip for kΩ, or is 4.700 for 4700."""

_OHMS = ("ω", "ohm", "ohms")
_size_kohm = values.number(
    0,
    math.inf,
    "kΩ",
    "k",
    "k?",  # Saved in a code page that has no Ω.
    *(kilo + ohm for kilo in ("k", "k-", "kilo", "kilo-", "kil") for ohm in _OHMS),
    **dict.fromkeys(_OHMS, 1e-3),
    **{mega + ohm: 1e3 for mega in ("m", "mega") for ohm in _OHMS},
)
_BOUNDS = {
    "≤": "≤|<=|=<|up to|at most|max(?:imum|\\.)?",
    "≥": "≥|>=|at least",
    "<": "<|below|under|less than",
    ">": ">|above|over|more than|greater than",
}
_FOR_ALL = re.compile(
    r"^all(?: electrodes)?\b[ :]*(?!others)|,? (?:at |for |on )?\(?all(?: electrodes)?\)?$"
)
_IN_OHMS = re.compile(r"\d ?(ω|ohms?)$")
_RANGE = re.compile(r"(\d[^-]*?) ?(?:-|to) ?(\d.*)")
_WORD = re.compile(r"all others|(?<![^\W\d])[^\W\d_]+(?:\d+h?)?")
_JOINT = re.compile(r" ?(?:(?:, )?\band\b|[-/,&+]) ?")
"""What stands between electrodes that share a reading."""
_BALANCED = re.compile(r"[,; (]+(?:and )?(?:well[ -])?balanced\)?\.?$")
_NOT_MEASURED = re.compile(r"not (?:measured|recorded|checked|done|available|given)\.?")
_EXAMPLE = "write it like 3.5, <5 or Oz 3.1, Fz 2.4"


def electrode_named(typed: str) -> str | None:
    """A site of the 10-20 system, or a role such as the ground."""
    return site_named(typed.strip()) or _ROLES.get(key_of(typed))


def is_not_given(value: object) -> bool:
    """Whether a reading, or each of a table's, is blank or says `not measured`."""
    if isinstance(value, Mapping):
        return all(map(is_not_given, value.values()))
    if isinstance(value, str) and _NOT_MEASURED.fullmatch(values.folded(value)):
        return True
    return values.is_blank(value)


def impedances(value: object) -> Impedances:
    """From a number, a table by electrode, or such a table in one line of text."""
    if isinstance(value, Mapping):
        return _table([(name, own) for key, own in value.items() for name in _names_in(str(key))])
    text = _FOR_ALL.sub("", _BALANCED.sub("", values.folded(in_one_line(value))))
    names = [word for word in _WORD.finditer(text) if electrode_named(word[0])]
    if not names:
        return _reading(text, value)
    if text[: names[0].start()].strip("{ "):
        raise ValueError(f"'{value}' should start with an electrode: {_EXAMPLE}")
    return _table(list(_pairs(text, names)))


def in_one_line(value: object) -> str:
    """As a form's box or a spreadsheet's cell holds it."""
    if isinstance(value, Mapping):
        given = ((name, own) for name, own in value.items() if not values.is_blank(own))
        return ", ".join(f"{name} {values.text(own).removesuffix('.0')}" for name, own in given)
    if isinstance(value, list | tuple):
        return "; ".join(map(in_one_line, value))
    return values.text(value)


def _names_in(key: str) -> list[str]:
    """Each electrode of `Oz-Fz` or `O1/Oz/O2`."""
    if electrode_named(key):
        return [key]
    return _JOINT.split(key.replace("–", "-"))


def _pairs(text: str, names: list[re.Match[str]]) -> Iterator[tuple[str, object]]:
    """Electrodes in a row share a reading. Ohms that are named once, at the end, hold for all."""
    ends = [*(name.start() for name in names[1:]), len(text)]
    in_ohms = _IN_OHMS.search(text)
    sharing = []
    for name, end in zip(names, ends, strict=True):
        sharing.append(name[0])
        if end < len(text) and _JOINT.fullmatch(text[name.end() : end]):
            continue
        reading = text[name.end() : end].removesuffix(" and ").strip(" :=,;/|(){}")
        reading = reading.removeprefix("- ")
        if not reading:
            raise ValueError(f"'{name[0]}' has no impedance: {_EXAMPLE}")
        if in_ohms and reading[-1].isdigit():
            reading += " ohm"
        yield from ((electrode, reading) for electrode in sharing)
        sharing = []


def _table(pairs: list[tuple[str, object]]) -> Impedances:
    table: dict[str, Reading] = {}
    for typed, reading in pairs:
        name = electrode_named(typed)
        if name is None:
            options = ["Oz", "Fz", "O1", "O2", "Cz", REFERENCE, GROUND, OTHERS]
            raise ValueError(f"'{typed}' is no electrode. {suggestion(typed, options)}")
        if is_not_given(reading):
            continue
        own = _reading(_BALANCED.sub("", values.folded(reading)), reading)
        if table.setdefault(name, own) != own:
            raise ValueError(f"'{name}' is given twice, with different readings")
    if table.keys() == {OTHERS}:
        return table[OTHERS]
    return table


def _reading(text: str, typed: object) -> Reading:
    for sign, spellings in _BOUNDS.items():
        if bound := re.fullmatch(f"(?:{spellings}) ?(.+)", text):
            return f"{sign}{_kohm(bound[1], typed):g}"
    if ends := _RANGE.fullmatch(text):
        low, high = ends.groups()
        if low[-1].isdigit():
            low += high.lstrip("0123456789., ")
        return "{:g}-{:g}".format(*sorted(_kohm(end, typed) for end in (low, high)))
    return _kohm(text, typed)


def _kohm(text: str, typed: object) -> float:
    try:
        size = round(_size_kohm(text), 4)
    except ValueError as error:
        if "ambiguous" in str(error):
            raise
        raise ValueError(f"'{typed}' is not an impedance in kΩ: {_EXAMPLE}") from None
    if size > _HIGHEST_KOHM:
        raise ValueError(f"'{typed}' is over {_HIGHEST_KOHM} kΩ: if it is in ohms, write 'ohm'")
    if _IN_OHMS.search(text) and size * 1000 < _LOWEST_OHM:
        raise ValueError(f"'{typed}' is under {_LOWEST_OHM} ohms: write it in kΩ, like 4.7")
    return size


def limits_kohm(reading: Reading) -> tuple[float, float]:
    """The least and the most that a reading allows."""
    if not isinstance(reading, str):
        return reading, reading
    if reading[0] in "<≤":
        return 0.0, float(reading[1:])
    if reading[0] == "≥":
        return float(reading[1:]), math.inf
    if reading[0] == ">":
        return math.nextafter(float(reading[1:]), math.inf), math.inf
    low, high = reading.split("-")
    return float(low), float(high)
