"""Ensemble empirical mode decomposition (Wu & Huang 2009), and each mode's Hilbert transform."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import fft

from calcarine.recording import Floats

RATE_HZ = 250
"""The added noise sets where the modes part, so every recording is brought to one rate."""
MODES = 5
_SIFTS = 10
_NOISE_TO_SIGNAL = 0.6


@dataclass(frozen=True)
class Modes:
    """Modes × samples, fastest first."""

    amplitude: Floats
    frequency_hz: Floats

    def part(self, start: int, stop: int) -> "Modes":
        return Modes(self.amplitude[:, start:stop], self.frequency_hz[:, start:stop])

    @property
    def power(self) -> Floats:
        return np.asarray((self.amplitude**2).mean(axis=1) / 2)

    @property
    def mean_hz(self) -> Floats:
        """Weighted by energy: the frequency means little where the amplitude is near zero."""
        return np.asarray(np.average(self.frequency_hz, axis=1, weights=self.amplitude**2 + 1e-18))


def decompose(values: Floats, ensemble: int) -> Modes:
    """`ensemble` is even: each noise is added with both signs, so that it cancels in the mean."""
    with warnings.catch_warnings():
        # Compiling EMD-signal warns of the backslashes in its docstrings.
        warnings.filterwarnings("ignore", ".*invalid escape sequence")
        from PyEMD import EMD

    sifter, rng = EMD(FIXE=_SIFTS), np.random.default_rng(0)
    scale = float(values.std()) or 1.0
    total = np.zeros((MODES + 1, len(values)))
    for _ in range(ensemble // 2):
        noise = _NOISE_TO_SIGNAL * rng.standard_normal(len(values))
        for sign in (1, -1):
            sifter.emd(values / scale + sign * noise, max_imf=MODES + 1)
            found = sifter.get_imfs_and_residue()[0]
            total[: len(found)] += found
    # The first sifted mode lies mostly above the 40 Hz filter; what it holds joins the next.
    return _hilbert(np.vstack([total[0] + total[1], total[2:]]) * (scale / ensemble))


def _hilbert(modes: Floats) -> Modes:
    count = modes.shape[1]
    length = fft.next_fast_len(count)
    bins = fft.rfft(modes, length)
    bins[:, 1 : (length + 1) // 2] *= 2
    analytic = fft.ifft(bins, length)[:, :count]
    turn = np.gradient(np.unwrap(np.angle(analytic)), axis=1)
    return Modes(np.abs(analytic), turn * RATE_HZ / (2 * np.pi))
