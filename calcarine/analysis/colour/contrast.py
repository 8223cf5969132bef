"""Lit against dark power, in decibels."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from calcarine.recording import Floats

_LEAST_CORRELATION, _MOST_CORRELATION = 0.2, 0.8


@dataclass(frozen=True)
class Change:
    """One value for each mode."""

    mean_db: Floats
    error_db: Floats
    freedom: float

    @property
    def reach_db(self) -> Floats:
        """Half the 95% interval."""
        return np.asarray(stdtrit(self.freedom, 0.975) * self.error_db)

    @property
    def p_values(self) -> Floats:
        return np.asarray(2 * stdtr(self.freedom, -np.abs(self.mean_db) / (self.error_db + 1e-12)))


def pulsed_change(lit_db: Floats, dark_db: Floats) -> Change:
    """Each pulse against the dark just before it. Both are epochs × modes."""
    changes = lit_db - dark_db
    count = len(changes)
    return Change(changes.mean(axis=0), changes.std(axis=0, ddof=1) / np.sqrt(count), count - 1)


def steady_change(lit_db: Floats, dark_db: Floats) -> Change:
    """Successive pieces resemble each other, so they count for less than their number.

    So few pieces understate that likeness; hence its floor.
    """
    sides = [side - side.mean(axis=0) for side in (lit_db, dark_db)]
    squares = sum((side**2).sum(axis=0) for side in sides) + 1e-12
    likeness = sum((side[1:] * side[:-1]).sum(axis=0) for side in sides) / squares
    likeness = np.clip(likeness + 2 / len(lit_db), _LEAST_CORRELATION, _MOST_CORRELATION)
    variance = sum(side.var(axis=0, ddof=1) / len(side) for side in sides)
    return Change(
        lit_db.mean(axis=0) - dark_db.mean(axis=0),
        np.sqrt(variance * (1 + likeness) / (1 - likeness)),
        len(lit_db) + len(dark_db) - 2,
    )
