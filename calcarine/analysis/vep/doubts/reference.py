"""Whether a peak comes from the occiput, or from the electrode that it is measured against.

A negative wave at Fz looks just like a positive one at Oz. A third electrode tells them apart.
"""

import numpy as np

from calcarine.analysis.vep.average import Average, at
from calcarine.analysis.vep.doubts.evidence import Evidence, Facts, facts_if
from calcarine.recording import Floats

_CLEAR_SDS = 3.0
_MOST = 0.5
_AT_THE_EYES = 1.5 * _MOST
"""Fz has about 40% of what the frontal pole has from the eyes, and the two differ by the rest."""
_NEAR_THE_OCCIPUT = 0.5
"""An electrode whose EEG against Oz is under this share of that against Fz lies near Oz."""


def from_the_reference(evidence: Evidence) -> Facts | None:
    """An electrode far from both ends has the last word. Without one, the frontal pole serves."""
    averaged, peaks = evidence.own.averaged, evidence.own.peaks
    if peaks is None:
        return None
    neutral, eyes, hill = (
        averaged.rows("main", "neutral"),
        averaged.rows("main", "eyes"),
        peaks.main,
    )
    swing = at(hill.top_ms) - (at(hill.foot_ms) + at(hill.after_ms or hill.top_ms + 40)) / 2
    frontal = bool(
        eyes and _is_mostly(eyes.mixed([1, 0], [0, -1]), swing, _AT_THE_EYES, _CLEAR_SDS)
    )
    if neutral and not _lies_near_the_occiput(neutral):
        frontal = _is_mostly(neutral, swing, _MOST, 0 if frontal else _CLEAR_SDS)
    elif eyes:
        # What Fz alone carries shows against the frontal pole just as it does against Oz.
        frontal |= _is_mostly(eyes, swing, _MOST, _CLEAR_SDS)
    return facts_if(frontal, reference=averaged.source.derivations["main"].reference)


def _is_mostly(average: Average, swing: Floats, share: float, sds: float) -> bool:
    (whole_uv, part_uv), (_, error_uv) = average.measure(swing)
    return bool(part_uv > max(share * whole_uv, sds * error_uv))


def _lies_near_the_occiput(neutral: Average) -> bool:
    """A recording's own reference is often not named, and some caps have it beside Oz."""
    noise = neutral.mixed([1, -1], [0, 1]).noise
    to_occiput, to_reference = np.sqrt(noise.var(axis=2).mean(axis=0))
    return bool(to_occiput < _NEAR_THE_OCCIPUT * to_reference)
