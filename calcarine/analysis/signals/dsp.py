"""Zero-phase filtering and small measures, on numpy alone."""

from dataclasses import dataclass

import numpy as np

from calcarine.numerics import FFT_ROWS, fast_length, irfft, rfft
from calcarine.recording import Floats, Ints

IN_CACHE = 150_000
"""About how many samples can be worked on without leaving the processor's own cache."""
_MAINS_WIDTH_HZ = 2.5


def row_groups(rows: int, samples_each: int) -> list[slice]:
    """Rows to be worked on together, which is quicker and takes less memory than all at once."""
    size = max(1, IN_CACHE // (samples_each * FFT_ROWS)) * FFT_ROWS
    return [slice(first, first + size) for first in range(0, rows, size)]


@dataclass(frozen=True)
class Spectrum:
    """A stretch of signals, transformed once so that several filters can be drawn from it."""

    bins: Floats
    count: int
    rate_hz: float

    @classmethod
    def of(cls, values: Floats, rate_hz: float) -> "Spectrum":
        count = values.shape[-1]
        ramp = np.linspace(0, 1, count, dtype=values.dtype)
        rows = values.reshape(-1, count)
        bins = np.empty((len(rows), count // 2 + 1), np.result_type(values, np.complex64))
        for group in row_groups(*rows.shape):
            # The transform joins the two ends, so the line between them is taken out first.
            level = rows[group] - rows[group, :1]
            level -= level[:, -1:] * ramp
            bins[group] = rfft(level)
        return cls(bins.reshape(*values.shape[:-1], count // 2 + 1), count, rate_hz)

    @property
    def frequencies_hz(self) -> Floats:
        return np.fft.rfftfreq(self.count, 1 / self.rate_hz)

    def filtered(self, gain: Floats, step: int = 1) -> Floats:
        """Every `step`th sample after applying `gain`; `step` must divide the length."""
        count = self.count // step
        kept = count // 2 + 1
        scaled = (gain[..., :kept] / step).astype(self.bins.real.dtype)
        return irfft(self.bins[..., :kept] * scaled, count)


def band_gain(frequencies_hz: Floats, low_hz: float, high_hz: float, order: int = 4) -> Floats:
    """Butterworth filters run both ways: half the amplitude at each corner, and no phase shift.

    `order` is the low-pass's; the high-pass is of order 2, so that it rings little.
    """
    gain: Floats = 1 / (1 + (frequencies_hz / high_hz) ** (2 * order))
    if low_hz:
        rising = (frequencies_hz / low_hz) ** 4
        gain *= rising / (1 + rising)
    return gain


def notch_gain(frequencies_hz: Floats, lines_hz: list[float], width_hz: float) -> Floats:
    gain = np.ones_like(frequencies_hz)
    for line_hz in lines_hz:
        near = np.abs(frequencies_hz - line_hz) < 3 * width_hz  # beyond, the gain is 1
        gain[near] *= 1 - np.exp(-np.square(((frequencies_hz[near] - line_hz) / width_hz) ** 2))
    return gain


def mains_lines(mains_hz: float | None, rate_hz: float) -> list[float]:
    """Where mains shows at this rate, folded if need be. Unknown mains means 50 and 60 Hz."""
    bases = [mains_hz] if mains_hz else [50.0, 60.0]
    harmonics = [base * n for base in bases for n in (2, 3) if base * n < rate_hz / 2]
    folded = [abs(base - rate_hz * round(base / rate_hz)) for base in bases]
    return [line for line in folded if line > 25] + harmonics


def without_mains(frequencies_hz: Floats, rate_hz: float) -> Floats:
    """The gain that takes out both 50 and 60 Hz, and their harmonics."""
    return notch_gain(frequencies_hz, mains_lines(None, rate_hz), _MAINS_WIDTH_HZ)


def band_pass(values: Floats, rate_hz: float, low_hz: float, high_hz: float) -> Floats:
    """Filter whole signals along their last axis."""
    count = values.shape[-1]
    margin = round(rate_hz * (2 / low_hz if low_hz else 4 / high_hz))
    total = fast_length(count + 2 * margin)
    spectrum = Spectrum.of(extended(values, margin, total - count - margin), rate_hz)
    gain = band_gain(spectrum.frequencies_hz, low_hz, high_hz)
    passed = spectrum.filtered(gain)[..., margin : margin + count]
    if low_hz:
        return passed
    ends = extended(values, margin, total - count - margin)[..., [0, -1]]
    ramp = np.linspace(0, 1, total)[margin : margin + count]
    restored: Floats = passed + ends[..., :1] + (ends[..., 1:] - ends[..., :1]) * ramp
    return restored


def extended(values: Floats, before: int, after: int) -> Floats:
    """Mirror the ends outward. Turning them over too would make a step of any mains there."""
    if not before and not after:
        return values
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(before, after)], mode="symmetric")


def local_maxima(values: Floats) -> Ints:
    inner = values[1:-1]
    return np.flatnonzero((inner > values[:-2]) & (inner >= values[2:])) + 1


def refined_peak(values: Floats, index: int) -> tuple[float, float]:
    """The place and height of the parabola through a peak or trough and its two neighbours."""
    before, at, after = (float(value) for value in values[index - 1 : index + 2])
    curve = before - 2 * at + after
    shift = (before - after) / (2 * curve) if curve else 0.0
    return index + shift, at - (before - after) * shift / 4
