"""Keeping what people typed within the lengths of HL7 2.5.1's fields.

A field's length counts its escapes and separators, and holds for each repetition.
"""

from calcarine.outputs.hl7.segments import Value, length_of

ORDER_NUMBER = 22
"""ORC-2 and 3, OBR-2 and 3."""
PLACER_FIELD = 60
"""OBR-18."""
INTERPRETER = 200
"""OBR-32."""
NAME = 250
"""A person's or a code's: PID-5, ORC-12, OBR-16, OBR-31 and OBX-3."""
_LONGEST_PART = 199
"""Of one component's text."""


def fitted(value: Value, longest: int) -> Value:
    """Words that are too long for their field lose the ends of their longest parts."""
    cuts = (_cut(value, most) for most in range(_LONGEST_PART, -1, -1))
    return next(cut for cut in cuts if length_of(cut) <= longest)


def whole(identifier: str | None, longest: int) -> str | None:
    """One that is too long for its field is left out: cut short, it could be another's."""
    if length_of(identifier) > longest:
        return None
    return identifier


def _cut(value: Value, most: int) -> Value:
    if isinstance(value, tuple):
        return tuple(_cut(part, most) for part in value)
    if isinstance(value, str):
        return value[:most]
    return value
