"""Eye movements: a quick shift of the signal that then holds, as no slow wave does."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from calcarine.analysis.blinks.sensors import horizontal_sensors
from calcarine.analysis.blinks.traces import Traces, local_noise, on_eye_traces
from calcarine.analysis.blinks.waves import stretches
from calcarine.analysis.signals.dsp import local_maxima
from calcarine.recording import Recording

_QUICK_S, _HOLD_S = 0.06, 0.3


@dataclass(frozen=True)
class Step:
    at_s: float
    size: float


def horizontal_steps(recording: Recording, avoid: Collection[int], least: float) -> list[Step]:
    """Looking sideways moves the two temples apart."""
    sensors = horizontal_sensors(recording, avoid)
    if sensors is None:
        return []
    found = on_eye_traces(recording, sensors, lambda traces: find_steps(traces, least / 2))
    return [step for steps in found for step in steps]


def find_steps(traces: Traces, least: float) -> list[Step]:
    """Steps that all of the sensors share; one on a single electrode is a pop."""
    sides = traces.sides
    quick, hold = (max(1, round(seconds * traces.rate_hz)) for seconds in (_QUICK_S, _HOLD_S))
    values, noise = traces.smooth, local_noise(traces.background, traces)
    jumps = np.roll(values, -quick) - np.roll(values, quick)
    places = local_maxima(np.abs(jumps))
    places = places[(places >= traces.core.start) & (places < traces.core.stop)]
    places = places[np.abs(jumps[places]) > np.maximum(least, 5.5 * noise[places])]
    sizes = jumps[places]
    before, after = (stretches(values, places + lag, hold) for lag in (-quick - hold, quick))
    level = np.maximum(np.ptp(before, axis=1), np.ptp(after, axis=1)) < 0.65 * np.abs(sizes)
    holds = np.abs(after.mean(axis=1) - before.mean(axis=1)) > np.maximum(least, 7 * noise[places])
    shared = ((sides[:, places + quick] - sides[:, places - quick]) / sizes).min(axis=0) > 0.3
    kept = level & holds & shared
    steps: list[Step] = []
    for place, size in zip(places[kept].tolist(), sizes[kept].tolist(), strict=True):
        at_s = traces.start_s + place / traces.rate_hz
        if not (steps and at_s - steps[-1].at_s < _HOLD_S):
            steps.append(Step(at_s, size))
    return steps
