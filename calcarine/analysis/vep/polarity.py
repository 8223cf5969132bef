"""Whether the active and reference leads look swapped."""

import numpy as np

from calcarine.analysis.vep.peaks import TIMING_HZ, Peaks, pick_peaks, smoothed
from calcarine.recording import Floats
from calcarine.results.vep import Response

_USUAL_MS = (85.0, 120.0)


def looks_reversed(timing: Floats, upright: Peaks, latest_ms: float) -> bool:
    """Whether the average is a better VEP upside down: a deep trough between two lesser peaks."""
    inverted = _main_peak(-timing, latest_ms)
    if inverted is None:
        return False
    # A late trough may well be a large N135, above all after a peak at the usual time.
    on_time = _USUAL_MS[0] <= upright.p100_ms <= _USUAL_MS[1]
    needed = 1.15 if inverted.p100_ms < _USUAL_MS[1] else 1.5 if on_time else 1.3
    return inverted.swing_uv > needed * upright.swing_uv


def with_shared_doubt(responses: list[Response], latest_ms: float) -> list[Response]:
    """The same leads serve every condition, so one reversed response casts doubt on the others.

    Only those that are plainly better upright escape it.
    """
    doubted = {response.derivation for response in responses if response.polarity_reversed}
    return [
        r.model_copy(update={"polarity_reversed": True})
        if r.derivation in doubted and _could_be_reversed(r, latest_ms)
        else r
        for r in responses
    ]


def _could_be_reversed(response: Response, latest_ms: float) -> bool:
    if response.p100_ms is None or response.trace is None:
        return False
    timing = smoothed(np.array(response.trace.average), TIMING_HZ)
    upright, inverted = _main_peak(timing, latest_ms), _main_peak(-timing, latest_ms)
    return bool(upright and inverted and inverted.swing_uv > 0.9 * upright.swing_uv)


def _main_peak(timing: Floats, latest_ms: float) -> Peaks | None:
    return pick_peaks(timing, timing, latest_ms, 0.0, earliest_wins=False)
