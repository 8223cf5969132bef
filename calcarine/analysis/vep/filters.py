"""How far the filters that a recording states move a peak."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from calcarine.analysis.signals.dsp import refined_peak
from calcarine.analysis.vep.shapes import Shape
from calcarine.analysis.vep.sweeps import STEP_MS
from calcarine.numerics import rfft
from calcarine.recording import Channel, Floats
from calcarine.results.vep import FilterShift

_CUSTOMARY_HZ = {"high-pass": 1.0, "low-pass": 100.0}
_LEAST_SHIFT_MS = 1.5
"""Less is lost in the scatter of one patient's latency from run to run."""
_SAMPLES = 4096


def filter_shifts(channels: list[Channel], shape: Shape) -> Iterator[FilterShift]:
    """Beside the customary band. A file gives only the corner, so the shift is an estimate.

    The filters are taken to be an amplifier's: causal, of first order below and second above.
    """
    corners: dict[Literal["high-pass", "low-pass"], float] = {
        "high-pass": max(channel.highpass_hz or 0 for channel in channels),
        "low-pass": min(channel.lowpass_hz or np.inf for channel in channels),
    }
    for kind, hz in corners.items():
        customary_hz = _CUSTOMARY_HZ[kind]
        if hz > customary_hz if kind == "high-pass" else hz < customary_hz:
            shift_ms = _peak_ms(shape, kind, hz) - _peak_ms(shape, kind, customary_hz)
            if abs(shift_ms) >= _LEAST_SHIFT_MS:
                yield FilterShift(kind=kind, hz=hz, shift_ms=shift_ms)


def _peak_ms(shape: Shape, kind: str, corner_hz: float) -> float:
    (wave,) = shape.waves(np.array([shape.usual_ms], float), np.ones(1))
    s = 1j * np.fft.rfftfreq(_SAMPLES, STEP_MS / 1000) / corner_hz
    gain = s / (1 + s) if kind == "high-pass" else 1 / (1 + np.sqrt(2) * s + s**2)
    filtered: Floats = np.fft.irfft(rfft(wave, _SAMPLES) * gain)
    start = int(wave[: len(wave) // 3].argmax()) - 10
    return STEP_MS * refined_peak(filtered, start + int(filtered[start:][:40].argmax()))[0]
