"""Whether an average repeats itself, as one of fast stimuli or of a locked rhythm does."""

import numpy as np

from calcarine.analysis.vep.average import smoothing
from calcarine.analysis.vep.reading import Reading
from calcarine.analysis.vep.sweeps import STEP_MS, TIMES_MS
from calcarine.recording import Floats

_REPEATS_MS = (60, 290)
_REPEAT_CORRELATION = 0.8
_REPEAT_POWER = 4.0
"""Times the noise's, which has alpha of its own."""


def repeat_ms(reading: Reading) -> float | None:
    """After how long the trace repeats itself, if it does so within a sweep."""
    wave, noise = reading.average.shown, reading.average.noise[:, 0] @ smoothing()
    wave, noise, times_ms = wave[reading.known], noise[:, reading.known], TIMES_MS[reading.known]
    # Drift is like itself at every lag.
    wave = wave - np.polyval(np.polyfit(times_ms, wave, 1), times_ms)
    if wave.var() <= _REPEAT_POWER * noise.var(axis=1).mean():
        return None
    longest_ms = min(
        _REPEATS_MS[1], 0.75 * (reading.interval_ms or np.inf), 0.55 * np.ptp(times_ms)
    )
    lags = np.arange(_REPEATS_MS[0] // STEP_MS, longest_ms // STEP_MS, dtype=int)
    alike = np.array([_likeness(wave[:-lag], wave[lag:]) for lag in lags])
    if alike.max() < _REPEAT_CORRELATION:
        return None
    first = int(np.argmax(alike >= _REPEAT_CORRELATION))
    return float(STEP_MS * lags[first + alike[first : first + 12].argmax()])


def _likeness(one: Floats, other: Floats) -> float:
    """Unlike a correlation, this also asks that the two stretches are of one size."""
    one, other = one - one.mean(), other - other.mean()
    return float(2 * (one @ other) / (one @ one + other @ other))
