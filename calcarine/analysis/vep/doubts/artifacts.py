"""Signs in an average that its peak is not the cortex's answer to the stimulus.

Each sign must be both large beside the peak and clear of the noise, so that a cleaner recording
is doubted no more than a noisy one.
"""

import numpy as np

from calcarine.analysis.vep.average import Average, at, smoothing
from calcarine.analysis.vep.doubts.evidence import Evidence, Facts, facts_if
from calcarine.analysis.vep.sweeps import TIMES_MS, between
from calcarine.recording import Floats

_CLEAR_SDS = 5.0
"""High, since each sign is looked for at many times."""
_TOO_SOON_MS = (-4.0, 20.0)
"""Nothing from the retina reaches the cortex this soon."""
_JUST_BEFORE_MS = ((-10.0, -6.0), (-30.0, -12.0))
"""The rest that it is measured from: the nearer has less noise, the further sees a slow rise."""
_RESPONSE_LASTS_MS = 200.0
_OVER_RIPPLE = 3.0
_EARLY_SHARE = 0.35
_STEEP_SHARE = 0.11
"""What lies above 45 Hz, beside the peak's rise. The narrowest P100 has about half of this."""
_PULSE_MS = (24, 160)
_BESIDE_SHARE = 0.35


def moves_at_time_zero(evidence: Evidence) -> Facts | None:
    """Whether the trace leaves its rest sooner than the cortex could answer."""
    reading, peaks = evidence.own.reading, evidence.own.peaks
    if peaks is None:
        return None
    # With fast stimuli, the last response's slow waves are still under way at time zero.
    slow = (reading.interval_ms or np.inf) > peaks.main.top_ms + _RESPONSE_LASTS_MS
    early = np.hstack([_early_deflections(rest_ms) for rest_ms in _JUST_BEFORE_MS[: 1 + slow]])
    moves = _stands_out(reading.average.only(0), early, _EARLY_SHARE * peaks.main.rise_uv)
    return facts_if(moves or evidence.own.averaged.source.had_spike)


def steep_edges(evidence: Evidence) -> Facts | None:
    """Whether much of the peak lies above the frequencies that are shown."""
    average, peaks = evidence.own.reading.average.only(0), evidence.own.peaks
    if peaks is None:
        return None
    fast, near = np.eye(len(TIMES_MS)) - smoothing(), np.abs(TIMES_MS - peaks.main.top_ms) < 60
    # A screen's refresh can leave a ripple over the whole sweep, which is no edge.
    ripple_uv = _OVER_RIPPLE * float(np.median(np.abs(average.waves[0] @ fast[:, ~near])))
    least_uv = max(_STEEP_SHARE * peaks.main.rise_uv, ripple_uv)
    return facts_if(_stands_out(average, fast[:, near], least_uv))


def _stands_out(average: Average, weights: Floats, least_uv: float) -> bool:
    (sizes_uv,), (errors_uv,) = average.measure(weights)
    error_uv = np.maximum(errors_uv, np.median(errors_uv))
    return bool((np.abs(sizes_uv) > np.maximum(least_uv + error_uv, _CLEAR_SDS * error_uv)).any())


def _early_deflections(rest_ms: tuple[float, float]) -> Floats:
    """Weights for the change from rest to each moment that is too soon."""
    rest = between(*rest_ms)
    moments: Floats = np.eye(len(TIMES_MS))[:, between(*_TOO_SOON_MS)]
    changes: Floats = moments - (rest / rest.sum())[:, None]
    return changes


def flat_pulse(evidence: Evidence) -> Facts | None:
    """Whether one rectangle explains the average as well as the whole sequence of components."""
    reading, peaks = evidence.own.reading, evidence.own.peaks
    if peaks is None:
        return None
    top_ms, model = peaks.main.top_ms, reading.model
    edges_ms = TIMES_MS[np.abs(TIMES_MS - top_ms) <= _PULSE_MS[1]]
    steps = (edges_ms[:, None] <= TIMES_MS) @ model.whitening
    data = reading.average.waves[0] @ model.whitening
    along, products = steps @ data, steps @ steps.T
    energies = np.add.outer(np.diag(products), np.diag(products)) - 2 * products
    lengths_ms = edges_ms - edges_ms[:, None]
    around = (edges_ms[:, None] <= top_ms) & (edges_ms >= top_ms) & (lengths_ms >= _PULSE_MS[0])
    scores = np.subtract.outer(along, along) / np.sqrt(energies + 1e-12)
    score = scores[around].max(initial=0)
    return facts_if(score > max(reading.fit.explained(), _CLEAR_SDS))


def at_oz_alone(evidence: Evidence) -> Facts | None:
    """O1 and O2 lie too near the midline to miss its response."""
    three, peaks = evidence.own.averaged.oz_o1_o2, evidence.own.peaks
    if three is None or peaks is None:
        return None
    rise = at(peaks.main.top_ms) - at(peaks.main.foot_ms)
    (whole_uv, *lacking_uv), (_, *errors_uv) = three.mixed(
        [1, 0, 0], [1, -1, 0], [1, 0, -1]
    ).measure(rise)
    return facts_if((np.subtract(lacking_uv, errors_uv) > (1 - _BESIDE_SHARE) * whole_uv).all())
