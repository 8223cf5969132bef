"""What a name tells of a condition, and what a condition is called."""

import re
from pathlib import PurePath

from calcarine.details.model import Condition
from calcarine.readers.markers import text_and_channel

_SIDES = {
    "right": ("right", "od", "rechts", "droit"),
    "left": ("left", "os", "links", "gauche"),
    "both": ("both", "ou", "binocular"),
}
_SHORT = re.compile(r"(R|L|RE|LE|OD|OS|OU)[ _-]?(\d{2,3})?['′]?", re.IGNORECASE)
_GLASSES = re.compile(r"(?<![a-z])(with|without|no)[ _-]?glasses", re.IGNORECASE)
_CHECK = re.compile(r"(\d+(?:\.\d+)?) ?(?:['′]|arcmin)", re.IGNORECASE)


def glasses_in(text: str) -> bool | None:
    return match[1].casefold() == "with" if (match := _GLASSES.search(text)) else None


def side_in(text: str) -> str | None:
    if short := _SHORT.fullmatch(text):
        code = short[1].upper()
        return "both" if code == "OU" else "right" if code in ("R", "RE", "OD") else "left"
    words = set(re.findall(r"[a-z]+", text.casefold()))
    sides = [side for side, spellings in _SIDES.items() if words & set(spellings)]
    # "Left" in a half-field test is the side of the screen, not the eye.
    return sides[0] if len(sides) == 1 and not words & {"field", "hemifield", "half"} else None


def completed(
    given: Condition, marker: str, file: str, glasses_vary: bool
) -> tuple[Condition, str | None]:
    """Fill in the eye, check size and glasses where the marker or the file's name states them."""
    marker = text_and_channel(marker)[0]
    update: dict[str, object] = {}
    inferred = None
    if given.eye is None:
        for source, text in (("marker", marker), ("file name", PurePath(file).stem)):
            if side := side_in(text):
                update["eye"], inferred = side, f"the {source} '{text}'"
                break
    if given.glasses_worn is None and glasses_vary:
        update["glasses_worn"] = glasses_in(f"{given.name} {marker} {file}")
    short, sized = _SHORT.fullmatch(marker), _CHECK.search(marker)
    if given.check_arcmin is None and (size := (short and short[2]) or (sized and sized[1])):
        update["check_arcmin"] = float(size)
    return given.model_copy(update=update), inferred


def name_for(marker: str, condition: Condition) -> str:
    if condition.eye is None:
        return f"marker {marker}" if marker.isdecimal() else marker
    parts = ["both eyes" if condition.eye == "both" else f"{condition.eye} eye"]
    if condition.check_arcmin:
        parts.append(f"{condition.check_arcmin:g}′")
    if condition.glasses_worn is not None:
        parts.append("with glasses" if condition.glasses_worn else "no glasses")
    if condition.luminance_cd_m2 is not None:
        parts.append(f"{condition.luminance_cd_m2:g} cd/m²")
    return ", ".join(parts)
