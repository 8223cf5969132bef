"""The average of the sweeps, and the noise that is left in it."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from calcarine.analysis.signals.dsp import band_pass, row_groups
from calcarine.analysis.vep.sweeps import STEP_MS, TIMES_MS
from calcarine.numerics import dct
from calcarine.recording import Floats

SHOWN_HZ = 45.0
"""The average is drawn, and its peaks are read, below this frequency."""
_LEAST_NOISE_WAVES = 40


@cache
def smoothing() -> Floats:
    """`waves @ smoothing()` is what lies below `SHOWN_HZ`."""
    return band_pass(np.eye(len(TIMES_MS)), 1000 / STEP_MS, 0, SHOWN_HZ)


def at(ms: float) -> Floats:
    """The weights over time that give a smoothed wave at one moment."""
    weights: Floats = smoothing() @ np.maximum(0, 1 - np.abs(TIMES_MS - ms) / STEP_MS)
    return weights


def sweep_weights(sweeps: Floats) -> Floats:
    """Quiet sweeps count for more. The floor keeps a few from carrying the average."""
    measured = sweeps.astype(float)
    variances = ((measured - measured.mean(axis=0)) @ smoothing()).var(axis=1)
    weights: Floats = 1 / (variances + 0.5 * np.median(variances) + 1e-12)
    return weights / float(weights.sum())


@dataclass(frozen=True)
class Average:
    waves: Floats
    """Derivations × `TIMES_MS`, not yet smoothed. The first is the one that is measured."""
    noise: Floats
    """Independent sets of such waves, each with as much noise as the average and no response."""

    @classmethod
    def of(cls, sweeps: Floats) -> "Average":
        """From derivations × sweeps × `TIMES_MS`, in the order recorded.

        The noise is summed from the sweeps under slowly alternating signs. Alpha near a multiple
        of the stimulus rate carries over from sweep to sweep and survives averaging; it survives
        these sums too, where the scatter of single sweeps would overlook it.
        """
        count, weights = sweeps.shape[1], sweep_weights(sweeps[0])
        waves = np.array([weights @ own for own in sweeps])
        kept = min(count - 1, max(count // 2, _LEAST_NOISE_WAVES))
        noise = np.empty((len(sweeps), kept, sweeps.shape[2]))
        for own, wave, sums in zip(sweeps, waves, noise, strict=True):
            for times in row_groups(len(wave), 2 * count):
                residuals = (own[:, times] - wave[times]).T * weights
                sums[:, times] = dct(residuals)[:, 1 : 1 + kept].T * np.sqrt(count)
        return cls(waves, noise.transpose(1, 0, 2))

    @cached_property
    def shown(self) -> Floats:
        wave: Floats = self.waves[0] @ smoothing()
        return wave

    @cached_property
    def noise_uv(self) -> float:
        """The RMS of the noise in what is shown."""
        return float(np.sqrt((self.noise[:, 0] @ smoothing()).var(axis=1).mean()))

    def only(self, *rows: int) -> "Average":
        return Average(self.waves[list(rows)], self.noise[:, list(rows)])

    def mixed(self, *weights: list[float]) -> "Average":
        """A derivation for each list of weights."""
        return Average(np.array(weights) @ self.waves, np.array(weights) @ self.noise)

    def minus(self, other: "Average") -> "Average":
        """The difference from an average of other sweeps."""
        count = len(self.noise) + len(other.noise)
        noise = [part.noise * np.sqrt(count / len(part.noise)) for part in (self, other)]
        return Average(self.waves - other.waves, np.concatenate(noise))

    def measure(self, weights: Floats) -> tuple[Floats, Floats]:
        """A weighted sum over time of each derivation, and its standard error."""
        return self.waves @ weights, np.sqrt(np.square(self.noise @ weights).mean(axis=0))
