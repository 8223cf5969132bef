"""The EEG that runs on under a condition's stimuli. It tells what state the test was in."""

from dataclasses import dataclass

import numpy as np

from calcarine.analysis.vep.sweeps import STEP_MS, TIMES_MS
from calcarine.numerics import rfft
from calcarine.recording import Floats

BANDS_HZ = {"slow": (2, 6.5), "alpha": (7, 13.5), "beta": (14, 29), "fast": (30, 45)}


@dataclass(frozen=True)
class Background:
    """Amplitudes are RMS, in µV."""

    bands_uv: Floats
    """Of the measured derivation, in each of `BANDS_HZ`."""
    hum_uv: float
    blinks: int | None
    """None where no channel shows them."""
    stimuli: int

    @property
    def total_uv(self) -> float:
        return float(np.linalg.norm(self.bands_uv))

    @property
    def alpha_share(self) -> float:
        """Alpha over the bands on either side of it. No gain changes this."""
        slow, alpha, beta, _ = self.bands_uv
        return float(alpha / np.sqrt(slow * beta))

    def gain_over(self, other: "Background") -> float:
        """How many times larger this EEG is in every band."""
        return float((self.bands_uv / other.bands_uv).min())

    def alpha_over(self, other: "Background") -> float:
        """How many times larger the alpha is, beyond any gain."""
        _, times, _, _ = self.bands_uv / other.bands_uv
        return float(times / max(1.0, self.gain_over(other)))


def band_sizes_uv(sweeps: Floats) -> Floats:
    """The RMS in each of `BANDS_HZ` of sweeps × `TIMES_MS`, less their average."""
    rest = sweeps - sweeps.mean(axis=0)
    taper = np.hanning(len(TIMES_MS))
    rest = (rest - rest.mean(axis=1, keepdims=True)) * taper
    power = (
        2 * np.square(np.abs(rfft(rest, len(taper)))).mean(axis=0) / (len(taper) * taper @ taper)
    )
    hz = np.fft.rfftfreq(len(taper), STEP_MS / 1000)
    powers = [power[(low <= hz) & (hz <= high)].sum() for low, high in BANDS_HZ.values()]
    sizes_uv: Floats = np.sqrt(powers) + 1e-6
    return sizes_uv
