"""The response on the two sides of the occiput."""

from typing import Literal

import numpy as np

from calcarine.analysis.signals.montage import Derivation
from calcarine.analysis.vep.average import Average, at
from calcarine.analysis.vep.hills import Hill
from calcarine.analysis.vep.reading import Reading
from calcarine.results.vep import Lateral

_CLEAR_SDS = 3.5
"""The difference between the sides, in its own standard errors."""
_RISE_MS = 28.0
_STRAYS = 1.8
"""The two sides lie equally near the midline. One whose EEG differs from it this many times more
than the other's does is not on the skin beside it."""


def compare_sides(
    three: Average, derivations: list[Derivation], reading: Reading, midline: Hill | None
) -> Lateral | None:
    """Each side's rise over the same stretch of time as the midline's.

    Sides of opposite sign can cancel at the midline. The stronger side then gives the times.
    `three` has the midline, and then the two sides.
    """
    sides = three.only(1, 2)
    if midline:
        top_ms, from_ms = midline.top_ms, midline.foot_ms
    else:
        detectors = [reading.detector_of(sides.only(row)) for row in (0, 1)]
        stronger = max(detectors, key=lambda detector: detector.best().score)
        if 2 * stronger.p_value() >= reading.settings.significance:
            return None
        match = stronger.best()
        top_ms, from_ms = match.peak_ms, match.peak_ms - _RISE_MS * match.stretch
    rise = at(top_ms) - at(from_ms)
    sizes_uv, errors_uv = sides.mixed([1, 0], [0, 1], [1, -1]).measure(rise)
    left, right, difference = sizes_uv.tolist()
    weak, strong = (0, 1) if left < right else (1, 0)
    # Noise that the sides share moves their ratio and not their difference, so both must tell.
    shortfall = [
        reading.settings.lateral_ratio * -(row == weak) + (row == strong) for row in (0, 1)
    ]
    (beyond_uv,), (error_uv,) = sides.mixed(shortfall).measure(rise)
    lopsided = abs(difference) > _CLEAR_SDS * errors_uv[2] and beyond_uv > error_uv
    weaker: Literal["left", "right"] | None = None
    if lopsided and sizes_uv[strong] > 0:
        weaker = "left" if left < right else "right"
    strays_uv = [three.mixed([-1, *row]).noise_uv for row in np.eye(2).tolist()]
    is_faulty = strays_uv[weak] > _STRAYS * strays_uv[strong]
    return Lateral(
        left=derivations[0].name,
        right=derivations[1].name,
        left_uv=left,
        right_uv=right,
        left_to_right=left / right if min(left, right) > 0 else None,
        weaker=None if is_faulty else weaker,
        faulty=weaker if is_faulty else None,
    )
