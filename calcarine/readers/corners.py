"""A filter's corner, which files give as a frequency or as a time constant."""

import math

_HZ_PER = {"hz": 1.0, "khz": 1e3}
_SECONDS_PER = {"s": 1.0, "ms": 1e-3}
UNITS = "|".join([*_HZ_PER, *_SECONDS_PER])
"""As a pattern, in lower case."""


def corner_hz(value: float | None, unit: str) -> float | None:
    """None for a filter that is off. A value with no unit is a frequency."""
    if not value or value < 0:
        return None
    if unit in _SECONDS_PER:
        return 1 / (2 * math.pi * value * _SECONDS_PER[unit])
    return value * _HZ_PER[unit or "hz"]
