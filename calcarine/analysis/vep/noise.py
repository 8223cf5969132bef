"""A model of the noise in an average, so that what EEG often does by chance counts for little."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calcarine.analysis.vep.average import Average, smoothing
from calcarine.analysis.vep.sweeps import TIMES_MS
from calcarine.numerics import rfft
from calcarine.recording import Floats, Mask

_EVERY = 4
"""Of the 2 ms samples: 125 a second hold all that the smoothing leaves."""
_RESPONSE_MS = (50.0, 294.0)
_ALPHA_HZ = np.arange(6, 14.1, 0.25)
_MOST_OVER_BEFORE = 2.0
"""A sine's amplitude is 1.4 times its SD, and about this in a stretch of less than a cycle."""
# These keep the model defined for sweeps with no noise, or with noise in one narrow band.
_RIDGE_SHARE, _RIDGE_UV2 = 1e-3, 1e-6


def one_cycle(interval_ms: float | None) -> Mask:
    """The part of a sweep that the next sweep does not hold as well."""
    length_ms = interval_ms or np.inf
    start_ms = np.clip(480 - length_ms, TIMES_MS[0], 0)
    inside: Mask = (start_ms <= TIMES_MS) & (start_ms + length_ms > TIMES_MS)
    return inside


@dataclass(frozen=True)
class NoiseModel:
    """It describes the slopes of the smoothed waves, since their level means nothing."""

    average: Average
    window: Mask
    """The times that it describes."""
    known: Mask
    """The times that were recorded."""

    @cached_property
    def slopes(self) -> Floats:
        """`waves @ slopes` is what the model describes."""
        return np.diff(smoothing()[:, self.window][:, ::_EVERY], axis=1)

    def seen(self, waves: Floats) -> Floats:
        """From … × derivations × time to … × the derivations' slopes end to end."""
        slopes: Floats = waves @ self.slopes
        return slopes.reshape(*slopes.shape[:-2], -1)

    @cached_property
    def covariance(self) -> Floats:
        """EEG is alike at all times of a sweep, so only the lag between two samples matters."""
        noise = self.average.noise @ self.slopes
        count, rows, length = noise.shape
        bins = rfft(noise, 2 * length)
        by_lag = np.fft.irfft(np.einsum("kaf,kbf->abf", bins, bins.conj())) / (count * length)
        lags = np.subtract.outer(np.arange(length), np.arange(length))
        covariance = by_lag[:, :, lags].transpose(0, 2, 1, 3).reshape(rows * length, -1)
        ridge = _RIDGE_SHARE * np.diag(covariance) + _RIDGE_UV2
        whole: Floats = covariance + self.locked_rhythm.T @ self.locked_rhythm + np.diag(ridge)
        return whole

    @cached_property
    def whitening(self) -> Floats:
        """For one derivation: `waves @ whitening` has independent noise of unit size."""
        return np.linalg.solve(np.linalg.cholesky(self.covariance), self.slopes.T).T

    @cached_property
    def locked_rhythm(self) -> Floats:
        """A sine and a cosine as large as the alpha left in the average outside the response.

        A rhythm that keeps step with the stimulus for the whole run looks like a response to any
        measure of noise. That it also runs before and after gives it away. A slow wave that only
        follows the response is no such rhythm, so the time before the response bounds its size.
        """
        before = self.known & (_RESPONSE_MS[0] > TIMES_MS)
        outside = before | (self.known & (_RESPONSE_MS[1] < TIMES_MS))
        waves = np.concatenate([self.average.waves[None], self.average.noise])[..., outside]
        waves -= waves.mean(axis=-1, keepdims=True)
        turns = np.exp(2j * np.pi * np.outer(_ALPHA_HZ, TIMES_MS / 1000))
        sizing = 2 * turns[:, outside].conj().T / outside.sum()
        powers = np.abs(waves[:, 0] @ sizing) ** 2
        # The noise already allows for as much rhythm as it holds itself.
        excess = powers[0] - 1.5 * powers[1:].mean(axis=0)
        hz = int(excess.argmax())
        most_uv = _MOST_OVER_BEFORE * self.average.waves[0, before].std()
        share = np.sqrt(np.clip(excess[hz], 0, most_uv**2) / (powers[0, hz] + 1e-30))
        rhythm = share * np.outer(waves[0] @ sizing[:, hz], turns[hz])
        return self.seen(np.array([rhythm.real, rhythm.imag]))
