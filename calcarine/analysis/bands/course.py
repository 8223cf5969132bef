"""The posterior spectrum over time."""

import numpy as np

from calcarine.analysis.bands.rhythms import power_between
from calcarine.analysis.bands.spectra import STEP_HZ, Spectra
from calcarine.recording.spans import runs_of
from calcarine.results.eeg import Spectrogram

_SUSTAINED_S = 15
_AWAKE_RATIO, _LEAST_AWAKE = 1.5, 0.15
"""Alpha over theta, and the share of the time that must show it for there to be alpha to lose."""
_THETA_RISES, _ALPHA_FALLS = 1.3, 2
"""Against the same person awake. Both are needed, since either alone comes and goes at rest."""


def spectrogram_of(spectra: Spectra, channels: list[str], top_hz: float) -> Spectrogram | None:
    pairs = int(min(top_hz, 30) / (2 * STEP_HZ))
    columns = [
        np.rint(10 * np.log10(t.density[: 2 * pairs].reshape(-1, 2).mean(axis=1) + 1e-6)).tolist()
        if t.seconds
        else None
        for t in spectra.over_time
    ]
    if len(columns) < 4 or not any(columns):
        return None
    return Spectrogram(
        channels=channels, step_s=spectra.step_s, step_hz=2 * STEP_HZ, decibels=columns
    )


def alpha_lost_s(spectra: Spectra) -> float | None:
    """For how long alpha gives way to theta, with the eyes not known to be open.

    Opening the eyes takes alpha away too, but raises no theta. None with no alpha to lose.
    """
    columns = [
        t for n, t in enumerate(spectra.over_time) if t.seconds and n not in spectra.open_columns
    ]
    if len(columns) * spectra.step_s < 3 * _SUSTAINED_S or len(columns) < 6:
        return None
    span = max(1, round(6 / spectra.step_s))
    theta, alpha = (
        np.convolve([power_between(t.density, *hz) for t in columns], np.ones(span) / span, "valid")
        for hz in ((4, 7.5), (8, 13))
    )
    awake = alpha > _AWAKE_RATIO * theta
    if awake.mean() < _LEAST_AWAKE:
        return None
    drowsy = (
        (theta > alpha)
        & (theta > _THETA_RISES * np.median(theta[awake]))
        & (alpha < np.median(alpha[awake]) / _ALPHA_FALLS)
    )
    lengths_s = [(stop - start) * spectra.step_s for start, stop in runs_of(drowsy)]
    return sum(length_s for length_s in lengths_s if length_s >= _SUSTAINED_S)
