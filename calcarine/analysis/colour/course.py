"""The time course of one channel's modes, and its Hilbert spectrum."""

import numpy as np

from calcarine.analysis.colour.epochs import BAND_HZ, Plan
from calcarine.analysis.colour.modes import RATE_HZ, Modes
from calcarine.recording import Floats
from calcarine.results.colour import Course, ModeCourse

_STEP_HZ = 2.0
_FLOOR_DB = -40
_SMOOTHING = round(0.2 * RATE_HZ) + 1


def _in_steps(values: Floats, step: int) -> Floats:
    whole = values[..., : values.shape[-1] // step * step]
    return whole.reshape(*whole.shape[:-1], -1, step)


def course_of(channel: str, epochs: list[Modes], plan: Plan) -> Course:
    step = RATE_HZ // 2 if plan.steady else RATE_HZ // 25
    amplitudes = _in_steps(np.array([epoch.amplitude for epoch in epochs]), step)
    frequencies = _in_steps(np.array([epoch.frequency_hz for epoch in epochs]), step)
    edges_hz = np.arange(0, BAND_HZ[1] + _STEP_HZ / 2, _STEP_HZ)
    energy = np.array(
        [
            np.histogram(frequencies[:, :, n], edges_hz, weights=amplitudes[:, :, n] ** 2)[0]
            for n in range(amplitudes.shape[2])
        ]
    )
    decibels = 10 * np.log10(np.maximum(energy / energy.max(), 10 ** (_FLOOR_DB / 10)))
    medians = (np.median(values, axis=(0, 3)) for values in (amplitudes, frequencies))
    return Course(
        channel=channel,
        start_s=-plan.before / RATE_HZ,
        step_s=step / RATE_HZ,
        modes=[
            ModeCourse(amplitude_uv=amplitude.tolist(), frequency_hz=frequency.tolist())
            for amplitude, frequency in zip(*medians, strict=True)
        ],
        step_hz=_STEP_HZ,
        hilbert_spectrum_db=np.rint(decibels).astype(int).tolist(),
    )


def peak_time_s(epochs: list[Modes], mode: int, plan: Plan) -> float:
    median = np.median([epoch.amplitude[mode] for epoch in epochs], axis=0)
    smooth = np.convolve(median, np.hanning(_SMOOTHING), "same")
    return int(smooth[plan.before : plan.before + plan.compared].argmax()) / RATE_HZ
