"""The stimulus's field and its distance from the eye, as people type them."""

import re
from collections.abc import Mapping

from calcarine.details import values
from calcarine.fileio.text import key_of

NEAREST_CM = 10
"""No screen is closer, so a smaller number was most likely meant in metres."""

_degrees = values.number(0.5, 360, "degrees", "degree", "deg", "degs", "grad", "o")
_length_cm = values.number(
    0,
    float("inf"),
    "cm",
    "cms",
    "centimetres",
    "centimeters",
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 100.0),
    **dict.fromkeys(("in", "inch", "inches", '"'), 2.54),
    **dict.fromkeys(("ft", "foot", "feet"), 30.48),
    mm=0.1,
)
_FARTHEST_CM = 1000
_BY = re.compile(r" ?(?:[x×*]|\bby\b) ?")
_SAID_OF_A_FIELD = re.compile(
    r"\b(?:in )?diameter\b|\b(?:of )?visual angle\b|\bfull[ -]?field\b|[ø⌀()]"
)
_WHOLE_FIELD = re.compile(r"(?:(?:(?:full|whole)[ _-]?field|ganzfeld)[ ,/().]*)+")

FieldSize = float | tuple[float, float] | str


def field_deg(value: object) -> FieldSize:
    """One size, or a width and a height: `15°`, `15 x 12 deg` or `[15, 12]`.

    `full field` and `Ganzfeld` give no size, and are kept as they were typed.
    """
    if isinstance(value, str) and _WHOLE_FIELD.fullmatch(values.folded(value)):
        return values.text(value)
    if isinstance(value, Mapping):
        named = {key_of(str(name)): size for name, size in value.items()}
        if named.keys() != {"width", "height"}:
            raise ValueError("give one size, or a 'width' and a 'height'")
        value = [named["width"], named["height"]]
    if isinstance(value, list | tuple):
        value = " x ".join(map(values.text, value))
    sides = _BY.split(_SAID_OF_A_FIELD.sub("", values.folded(value)).strip(" ,"))
    try:
        if len(sides) == 1:
            return _degrees(sides[0])
        width, height = map(_degrees, sides)
    except ValueError:
        raise ValueError(
            f"'{value}' is not a field's size in degrees, from 0.5 to 360: "
            "write it like 15 or 15 x 12"
        ) from None
    return width, height


def distance_cm(value: object) -> float:
    """A bare number is in centimetres."""
    size = round(_length_cm(value), 2)
    if 0 < size < NEAREST_CM and values.folded(value)[-1].isdigit():
        raise ValueError(
            f"'{value}' is too near to be in cm: write {size:g} m or {size * 100:g} cm"
        )
    if not NEAREST_CM <= size <= _FARTHEST_CM:
        raise ValueError(
            f"'{value}' is outside the possible range, {NEAREST_CM} to {_FARTHEST_CM} cm"
        )
    return size
