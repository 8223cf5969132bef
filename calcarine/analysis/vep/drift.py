"""Whether a response moves steadily through its test, as when the markers' clock drifts.

The sweeps are averaged again as if each of many drifts had been corrected. The right one gives the
sharpest average, whatever the response's shape.
"""

from dataclasses import replace

import numpy as np

from calcarine.analysis.vep.average import sweep_weights
from calcarine.analysis.vep.reading import Reading
from calcarine.analysis.vep.sweeps import STEP_MS, TIMES_MS
from calcarine.numerics import rfft
from calcarine.recording import Floats

_SIZES = np.geomspace(0.01, 3, 30)
DRIFTS_MS_PER_S = np.concatenate([-_SIZES[::-1], [0], _SIZES])
"""From a good crystal's error to one that smears the response away within a minute."""
_GROUPS = 12
"""Neighbouring sweeps are shifted together."""
_MOST_SHIFT_MS = 100.0
_RESPONSE_SDS = {8.0: 0.15, 18.0: 0.4}
"""A response is taken to be bumps of these widths in ms, with these shares of its amplitude."""
_RESPONSE_MS = 60.0
"""They fade this far from its peak."""
_FIELDS = ((1, 0.7), (0, 0.15))
"""Its size at the midline and beside it, and how far the second may differ."""


def drift_log_odds(sweeps: Floats, onsets_s: Floats, reading: Reading) -> Floats:
    """For each of `DRIFTS_MS_PER_S`, against none. `sweeps` has the reading's derivations."""
    weights = sweep_weights(sweeps[0])
    groups = np.array_split(np.argsort(onsets_s), min(_GROUPS, len(onsets_s)))
    sums = np.array([weights[group] @ sweeps[:, group] for group in groups])
    since_s = np.array([onsets_s[group].mean() for group in groups]) - weights @ onsets_s
    shifts_ms = np.outer(DRIFTS_MS_PER_S, since_s)
    # Mirrored, so that no step wraps round into the sweep.
    length = 2 * len(TIMES_MS)
    spectra = rfft(np.concatenate([sums, sums[..., ::-1]], axis=-1), length)
    shifted = np.zeros((len(shifts_ms), *spectra.shape[1:]), complex)
    for own_ms, spectrum in zip(shifts_ms.T, spectra, strict=True):
        # Each bin turns as far again as the one before it.
        turns = np.vander(np.exp(2j * np.pi * own_ms / (length * STEP_MS)), spectra.shape[2], True)
        shifted += turns[:, None] * spectrum
    aligned = np.fft.irfft(shifted, length)[..., : len(TIMES_MS)]
    evidence = _log_evidence(aligned, reading)
    log_odds: Floats = evidence - evidence[len(_SIZES)]
    log_odds[np.abs(shifts_ms).max(axis=1) > _MOST_SHIFT_MS] = log_odds.min()
    return log_odds


def _log_evidence(averages: Floats, reading: Reading) -> Floats:
    """That each average holds a smooth response near the reading's, and not only noise."""
    model, match = replace(reading.model, average=reading.average), reading.strongest
    fading = np.exp(-0.5 * ((TIMES_MS - match.peak_ms) / (_RESPONSE_MS * match.stretch)) ** 2)
    bumps = []
    for width_ms, share in _RESPONSE_SDS.items():
        curves = np.exp(-np.square((TIMES_MS - TIMES_MS[::3, None]) / width_ms).clip(max=80))
        bumps.append(share * abs(match.size_uv) * fading * curves / np.linalg.norm(curves, axis=0))
    fields = np.array(_FIELDS)[:, : len(reading.average.waves)]
    responses = np.kron(fields, np.vstack(bumps) @ model.slopes)
    seen = model.seen(averages).T
    noise, both = model.covariance, model.covariance + responses.T @ responses
    explained = seen * (np.linalg.solve(noise, seen) - np.linalg.solve(both, seen))
    evidence: Floats = explained.sum(axis=0) / 2
    return evidence
