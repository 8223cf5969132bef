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

    def _t_squared(self, wave: Floats) -> float:
        noise, seen = self.average.noise @ self._contrasts.T, self._contrasts @ wave
        covariance = noise.T @ noise / len(noise)
        # The ridge keeps the test defined for noise-free or narrow-band sweeps.
        covariance += np.eye(len(seen)) * (1e-4 * np.trace(covariance) / len(seen) + 1e-6)
        return float(seen @ np.linalg.solve(covariance, seen))

    @property
    def _freedom(self) -> tuple[int, int]:
        return len(self._contrasts), len(self.average.noise) - len(self._contrasts) + 1

    @cached_property
    def p_value(self) -> float:
        above, below = self._freedom
        ratio = self._t_squared(self.average.wave) * below / (above * len(self.average.noise))
        return float(special.fdtrc(above, below, ratio))

    def power(self, response: Floats, significance: float, times_the_sweeps: float = 1) -> float:
        """The chance that this response would be found in noise like this average's."""
        above, below = self._freedom
        # The inverse of an estimated covariance is too large by this factor, on average.
        shift = self._t_squared(response) * max(below - 2, 1) / len(self.average.noise)
        below = round(below + (times_the_sweeps - 1) * len(self.average.noise))
        critical = special.fdtri(above, below, 1 - significance)
        missed = special.ncfdtr(above, below, min(shift * times_the_sweeps, 1e4), critical)
        return 1 - float(np.nan_to_num(missed))
