"""The average of the sweeps, the noise left in it, and the test for a response."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, special

from calcarine.analysis.vep.sweeps import TIMES_MS
from calcarine.recording import Floats

_BINS = 12


@dataclass(frozen=True)
class Average:
    sweeps: Floats
    """Sweeps × `TIMES_MS`, in the order recorded."""

    @cached_property
    def weights(self) -> Floats:
        """Quiet sweeps count for more. The floor keeps a few from carrying the average."""
        variances = (self.sweeps - self.sweeps.mean(axis=0)).var(axis=1)
        weights: Floats = 1 / (variances + 0.5 * np.median(variances) + 1e-12)
        return weights / float(weights.sum())

    @cached_property
    def wave(self) -> Floats:
        return self.weights @ self.sweeps

    def replicates(self) -> list[Floats]:
        """Two independent averages of sweeps taken in turn, so that drift touches both alike."""
        halves = [(self.weights[start::2], self.sweeps[start::2]) for start in (0, 1)]
        return [weights @ sweeps / weights.sum() for weights, sweeps in halves]

    @cached_property
    def noise(self) -> Floats:
        """Independent waves, each with as much noise as the average and no response.

        They are sums of the sweeps under slowly alternating signs. Alpha near a multiple of the
        stimulus rate carries over from sweep to sweep and survives averaging; it survives these
        sums too, where the scatter of single sweeps would overlook it.
        """
        count = len(self.sweeps)
        residuals = (self.sweeps - self.wave) * self.weights[:, None]
        sums = fft.dct(residuals, axis=0, norm="ortho") * np.sqrt(count)
        slow: Floats = sums[1 : 1 + max(count // 2, min(count - 1, 40))]
        return slow

    def noise_uv(self) -> float:
        """The RMS of the noise left in the average."""
        return float(np.sqrt(self.noise.var(axis=1).mean()))

    def likely_waves(self, count: int) -> Floats:
        """Averages that the same patient could as well have given."""
        rng, held = np.random.default_rng(0), len(self.noise)
        # Dividing by a chi-square allows for the noise itself being an estimate.
        mixes = rng.standard_normal((count, held)) / np.sqrt(rng.chisquare(held, (count, 1)))
        return self.wave + mixes @ self.noise


@dataclass(frozen=True)
class Detector:
    """Hotelling's T² on the means of twelve time bins, less their common level."""

    average: Average
    window_ms: tuple[float, float]

    @cached_property
    def _contrasts(self) -> Floats:
        bins = min(_BINS, max(3, len(self.average.noise) // 3))
        edges = np.linspace(*self.window_ms, bins + 1)
        inside = (edges[:-1, None] <= TIMES_MS) & (edges[1:, None] > TIMES_MS)
        means: Floats = inside / inside.sum(axis=1, keepdims=True)
        return np.diff(means, axis=0)

    @cached_property
    def _precision(self) -> Floats:
        noise = self.average.noise @ self._contrasts.T
        covariance = noise.T @ noise / len(noise)
        rhythm = self._ongoing_rhythm() @ self._contrasts.T
        covariance += rhythm.T @ rhythm
        # The ridge keeps the test defined for noise-free or narrow-band sweeps.
        covariance += np.eye(len(covariance)) * (1e-4 * np.diag(covariance).mean() + 1e-6)
        return self._contrasts.T @ np.linalg.solve(covariance, self._contrasts)

    def _ongoing_rhythm(self) -> Floats:
        """A sine and a cosine as large as the alpha left in the average outside the window.

        A rhythm that keeps step with the stimulus for the whole run looks like a response to any
        measure of noise. That it also runs before and after the window gives it away.
        """
        outside = (self.window_ms[0] > TIMES_MS) | (self.window_ms[1] + 40 < TIMES_MS)
        waves = np.vstack([self.average.wave, self.average.noise])[:, outside]
        turns = np.exp(2j * np.pi * np.outer(np.arange(6, 14.1, 0.25), TIMES_MS / 1000))
        sizes = (
            2
            * np.abs((waves - waves.mean(axis=1, keepdims=True)) @ turns[:, outside].T)
            / outside.sum()
        )
        # The noise already allows for as much rhythm as it holds itself.
        excess = sizes[0] ** 2 - 1.5 * (sizes[1:] ** 2).mean(axis=0)
        rhythm = np.sqrt(max(0.0, excess.max())) * turns[excess.argmax()]
        return np.array([rhythm.real, rhythm.imag])

    @property
    def _freedom(self) -> tuple[int, int]:
        return len(self._contrasts), len(self.average.noise) - len(self._contrasts) + 1

    @cached_property
    def p_value(self) -> float:
        above, below = self._freedom
        t_squared = self.average.wave @ self._precision @ self.average.wave
        ratio = t_squared * below / (above * len(self.average.noise))
        return float(special.fdtrc(above, below, ratio))

    def fit(self, shapes: Floats) -> tuple[Floats, Floats]:
        """How much of each shape (a row) the average holds, and the standard error of that."""
        weighted = shapes @ self._precision
        information = (weighted * shapes).sum(axis=1)
        # A covariance estimated from few waves promises more precision than it delivers.
        optimism = len(self.average.noise) / max(self._freedom[1] - 1, 1)
        return weighted @ self.average.wave / information, optimism / np.sqrt(information)
