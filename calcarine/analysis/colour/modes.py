"""Ensemble empirical mode decomposition (Wu & Huang 2009), and each mode's Hilbert transform."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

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


def growing_ensemble(values: Floats, seed: int = 0) -> Iterator[Floats]:
    """The mean modes after 2, 4, 6… members. Each noise is used with both signs, so it cancels."""
    with warnings.catch_warnings():
        # Compiling EMD-signal warns of the backslashes in its docstrings.
        warnings.filterwarnings("ignore", ".*invalid escape sequence")
        from PyEMD import EMD

    sifter, rng = EMD(FIXE=_SIFTS), np.random.default_rng(seed)
    scale = float(values.std()) or 1.0
    total, members = np.zeros((MODES + 1, len(values))), 0
    while True:
        noise = _NOISE_TO_SIGNAL * rng.standard_normal(len(values))
        for sign in (1, -1):
            sifter.emd(values / scale + sign * noise, max_imf=MODES + 1)
            found = sifter.get_imfs_and_residue()[0]
            total[: len(found)] += found
        members += 2
        # The first sifted mode lies above the 40 Hz filter; what little it holds joins the next.
        yield np.vstack([total[0] + total[1], total[2:]]) * (scale / members)


def decompose(values: Floats, ensemble: int, seed: int = 0) -> Modes:
    return hilbert(next(islice(growing_ensemble(values, seed), ensemble // 2 - 1, None)))


def hilbert(modes: Floats) -> Modes:
    count = modes.shape[1]
    length = fft.next_fast_len(count)
    bins = fft.rfft(modes, length)
    bins[:, 1 : (length + 1) // 2] *= 2
    analytic = fft.ifft(bins, length)[:, :count]
    turn = np.gradient(np.unwrap(np.angle(analytic)), axis=1)
    return Modes(np.abs(analytic), turn * RATE_HZ / (2 * np.pi))
