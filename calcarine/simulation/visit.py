"""A routine EEG as labs record it, laid over any background."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calcarine.recording import Event, Floats
from calcarine.recording.electrodes import position_of
from calcarine.results.phases import PhaseKind
from calcarine.simulation import waves
from calcarine.simulation.eeg import Scenario, Simulated, simulate
from calcarine.simulation.files import write_edf
from calcarine.simulation.heart import simulate_ecg
from calcarine.simulation.lights import add_driving

PHASES: tuple[tuple[PhaseKind, float, float], ...] = (
    ("calibration", 0, 12),
    ("eyes_open", 12, 30),
    ("eyes_closed", 30, 80),
    ("hyperventilation", 80, 170),
    ("after_hyperventilation", 170, 225),
    ("photic", 225, 265),
    ("eyes_closed", 265, 275),
    ("drowsy", 275, 300),
)
"""The truth. A real visit takes twenty minutes, and this one five."""
LENGTH_S = 300
_SPANS = {kind: (start_s, end_s) for kind, start_s, end_s in PHASES[::-1]}
_NOTES = {12: "Eyes open", 30: "Eyes closed", 80: "HV start", 170: "HV end", 275: "Drowsy"}
_CALIBRATION_UV = 50.0
_DRIVING_UV = {6.0: 5.0, 14.0: 6.0, 20.0: 4.0}
_THETA_HZ = 5.5


@dataclass(frozen=True)
class Visit:
    """Sizes are SDs at the electrode where each is largest."""

    heart_per_min: float = 72.0
    build_up_uv: float = 45.0
    build_up_hz: float = 3.0
    """At its height. It begins as theta."""
    build_up_at: str = "Fz"
    """A midline electrode makes it symmetric."""
    build_up_spread: float = 0.8
    build_up_in_step: float = 0.8
    """The share of its power that all electrodes have in common."""
    settles_s: float = 30.0
    drowsy_uv: float = 9.0


def write_visit(path: Path, seed: int) -> str:
    """Write a healthy adult's visit, and return the truth about it."""
    visit = Visit()
    scenario = Scenario(duration_s=LENGTH_S, eyes_closed_s=(_SPANS["eyes_closed"][0], LENGTH_S))
    eeg = simulate(scenario, seed)
    write_edf(eeg, path, add_visit(eeg, visit, seed))
    phases = "; ".join(f"{kind} from {start_s} to {end_s} s" for kind, start_s, end_s in PHASES)
    return f"{phases}; the heart beats {visit.heart_per_min:g} times a minute"


def add_visit(eeg: Simulated, visit: Visit, seed: int) -> Floats:
    """Add the phases and their notes to `LENGTH_S` of EEG. Returns the ECG."""
    rng, rate_hz = np.random.default_rng([seed, 1]), eeg.scenario.rate_hz
    times_s = np.arange(eeg.values.shape[1]) / rate_hz
    eeg.events[:] = [Event(at_s, text) for at_s, text in _NOTES.items()]
    _add_build_up(eeg, visit, times_s, rng)
    add_driving(eeg, _DRIVING_UV, _SPANS["photic"][0])
    start_s, end_s = _SPANS["drowsy"]
    theta = waves.rhythm(rng, 1, len(times_s), rate_hz, _THETA_HZ, 1.0)[0]
    theta *= visit.drowsy_uv * np.interp(times_s, [start_s, start_s + 5, end_s], [0, 1, 1])
    eeg.values += np.outer(eeg.field_of("Cz", 0.7), theta)
    ecg = simulate_ecg(len(times_s), rate_hz, visit.heart_per_min, rng)
    calibrated = times_s < _SPANS["calibration"][1]
    square = np.where(times_s[calibrated] % 1 < 0.5, _CALIBRATION_UV, -_CALIBRATION_UV)
    eeg.values[:, calibrated] = square + 0.4 * rng.standard_normal((len(eeg.values), len(square)))
    ecg[calibrated] = square
    return ecg


def _add_build_up(eeg: Simulated, visit: Visit, times_s: Floats, rng: np.random.Generator) -> None:
    """Waves that grow and slow down, come in runs, and reach the back of the head a little late."""
    start_s, end_s = _SPANS["hyperventilation"]
    rate_hz, middle_s = eeg.scenario.rate_hz, (start_s + end_s) / 2
    size = np.interp(
        times_s, [start_s + 10, middle_s + 15, end_s, end_s + visit.settles_s], [0, 1, 1, 0]
    )
    wander, runs = waves.rhythm(rng, 2, len(times_s), rate_hz, 0.15, 0.1)
    hz = np.interp(times_s, [start_s, middle_s], [_THETA_HZ, visit.build_up_hz]) + 0.2 * wander
    size *= visit.build_up_uv * np.sqrt(2) * (1 + 0.25 * runs).clip(0.2)
    lags = [0.4 * (1 - position_of(site)[1]) for site in eeg.scenario.sites]
    wave = np.sin(2 * np.pi * np.cumsum(hz) / rate_hz - np.array(lags)[:, None])
    own = waves.rhythm(rng, len(wave), len(times_s), rate_hz, visit.build_up_hz, 0.5) / np.sqrt(2)
    wave = visit.build_up_in_step**0.5 * wave + (1 - visit.build_up_in_step) ** 0.5 * own
    eeg.values += eeg.field_of(visit.build_up_at, visit.build_up_spread)[:, None] * size * wave
