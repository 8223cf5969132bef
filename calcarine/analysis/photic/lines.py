"""Whether the spectrum holds a line at one frequency, and not merely a rhythm near it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from calcarine.recording import Floats, Ints

_NEAR_HZ = 0.45
_FAR_HZ = (1.0, 2.5)
_MOST_ALLOWED = 3.0


@dataclass(frozen=True)
class Window:
    """Channels × samples that span a whole number of flashes."""

    values: Floats
    rate_hz: float
    flash_hz: float


@dataclass(frozen=True)
class Line:
    """One value for each channel. Powers are squared amplitudes, in µV²."""

    power: Floats
    beside: Floats
    ratio: Floats
    """Like `snr`, with each window weighted by the inverse of its level."""
    hump: Floats
    """How far the bins beside the line stand above those farther off."""
    windows: int
    neighbours: int

    @property
    def snr(self) -> Floats:
        return self.power / self.beside

    @property
    def excess(self) -> Floats:
        return np.maximum(self.power - self.beside, 0)

    def p_values(self, at_rest: "Line | None") -> Floats:
        """An F test against the ratio that could arise without flashes.

        The top of a rhythm's peak stands above its own flanks, and equipment can leave a line
        that is there at rest too; either raises the ratio that has to be beaten.
        """
        allowed = np.clip(np.sqrt(self.hump), 1, _MOST_ALLOWED)
        if at_rest:
            allowed = np.maximum(allowed, at_rest.ratio)
        freedom = 2 * self.windows
        return np.asarray(fdtrc(freedom, freedom * self.neighbours, self.ratio / allowed))


def measure_line(windows: list[Window], harmonic: int) -> Line:
    first = windows[0]
    length_s = first.values.shape[1] / first.rate_hz
    flashes = round(length_s * first.flash_hz)
    reach = min(max(2, int(_NEAR_HZ * length_s)), (flashes - 1) // 2)
    widest = max(reach + 3, round(_FAR_HZ[1] * length_s))
    steps = np.arange(-widest, widest + 1)
    steps = steps[((steps % flashes != 0) | (steps == 0)) & (steps + harmonic * flashes > 1)]
    near = (steps != 0) & (np.abs(steps) <= reach)
    far = np.abs(steps) > max(reach, _FAR_HZ[0] * length_s)
    powers = np.array([_powers(window, harmonic, steps) for window in windows]) + 1e-18
    levelled = (powers / powers.mean(axis=2, keepdims=True)).mean(axis=0)
    plain, centre = powers.mean(axis=0), int(np.flatnonzero(steps == 0)[0])
    return Line(
        power=plain[:, centre],
        beside=plain[:, near].mean(axis=1),
        ratio=levelled[:, centre] / levelled[:, near].mean(axis=1),
        hump=levelled[:, near].mean(axis=1) / levelled[:, far].mean(axis=1),
        windows=len(windows),
        neighbours=int(near.sum()),
    )


def _powers(window: Window, harmonic: int, steps: Ints) -> Floats:
    """With no taper, so that the bins are independent; differencing keeps slow waves out."""
    changes = np.diff(window.values.astype(float), axis=1)
    count, line_hz = changes.shape[1], harmonic * window.flash_hz
    changes -= changes.mean(axis=1, keepdims=True)
    turned = changes * np.exp(-2j * np.pi * line_hz * np.arange(count) / window.rate_hz)
    gain = 2 * np.sin(np.pi * line_hz / window.rate_hz)
    return np.asarray(np.abs(2 * np.fft.fft(turned)[:, steps] / (count * gain)) ** 2)
