"""A simulated ECG lead."""

import numpy as np

from calcarine.recording import Floats

_BREATHS_HZ = 0.25
_RATE_SWING, _SIZE_SWING = 0.05, 0.08
"""The shares by which a breath changes the heart's rate, and the height of its waves."""
_WANDER_UV, _NOISE_UV = 60.0, 8.0
_REACH_S = 0.7
"""No wave lies farther from its R wave."""
# Each wave's time from the R wave and its SD, in seconds at 60 a minute, and its height in µV.
_QRS = ((-0.025, 0.008, -90.0), (0.0, 0.010, 1000.0), (0.028, 0.009, -220.0))
_P_AND_T = ((-0.16, 0.022, 110.0), (0.27, 0.045, 260.0))


def simulate_ecg(count: int, rate_hz: float, per_min: float, rng: np.random.Generator) -> Floats:
    """`count` samples in µV. Breathing swings the rate around a mean of `per_min`."""
    times_s = np.arange(count) / rate_hz
    breath_hz = _BREATHS_HZ * rng.uniform(0.8, 1.2)
    breath = np.sin(2 * np.pi * (breath_hz * times_s + rng.uniform()))
    swing = _RATE_SWING * (breath - breath.mean())
    beats_so_far = rng.uniform() + np.cumsum(1 + swing) * per_min / 60 / rate_hz
    beats_s = np.interp(
        np.arange(np.ceil(beats_so_far[0]), beats_so_far[-1]), beats_so_far, times_s
    )
    waves = ecg_waves(times_s, beats_s, per_min) * (1 + _SIZE_SWING * breath)
    drift = np.sin(2 * np.pi * (0.07 * times_s + rng.uniform()))
    return np.asarray(waves + _WANDER_UV * (breath + drift) + rng.normal(0, _NOISE_UV, count))


def ecg_waves(times_s: Floats, beats_s: Floats, per_min: float) -> Floats:
    """P, QRS and T in µV, with an R wave at each of `beats_s`."""
    # The P and T waves come closer at a faster rate, as in Bazett's rule. The QRS does not change.
    closer = float(np.sqrt(60 / per_min))
    shapes = [*_QRS, *((at_s * closer, sd_s * closer, uv) for at_s, sd_s, uv in _P_AND_T)]
    waves = np.zeros(len(times_s))
    for beat_s in beats_s:
        near = slice(*np.searchsorted(times_s, [beat_s - _REACH_S, beat_s + _REACH_S]))
        for at_s, sd_s, height_uv in shapes:
            waves[near] += height_uv * np.exp(-0.5 * ((times_s[near] - beat_s - at_s) / sd_s) ** 2)
    return waves
