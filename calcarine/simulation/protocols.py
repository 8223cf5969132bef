"""Simulated recordings of photic stimulation, colours, air puffs and conditioning."""

from pathlib import Path

from calcarine.simulation.eeg import VEP_SITES, Scenario, simulate
from calcarine.simulation.files import write_edf, write_signals
from calcarine.simulation.lights import add_colours, add_driving
from calcarine.simulation.reflex import (
    UNITS,
    Rig,
    Trial,
    conditioning_trials,
    puff_trials,
    simulate_reflex,
)

_DRIVING_UV = {3.0: 0.0, 6.0: 4.0, 10.0: 0.0, 15.0: 5.0, 20.0: 3.0, 25.0: 2.0}
_BURSTS_UV = {"red": 16.0, "green": 12.0, "blue": 0.0}
_RANGES = {"V": 10.0, "uV": 3276.7}


def write_photic(path: Path, seed: int) -> str:
    """Like the others here, this writes the recording and returns the truth about it."""
    eeg = simulate(Scenario(VEP_SITES, duration_s=135, eyes_closed_s=(10, 135)), seed)
    add_driving(eeg, _DRIVING_UV, start_s=42)
    write_edf(eeg, path)
    return "; ".join(f"{uv:g} uV at {hz:g} Hz" for hz, uv in _DRIVING_UV.items())


def write_colours(path: Path, seed: int) -> str:
    eeg = simulate(Scenario(("O1", "O2"), duration_s=95, muscle_per_min=0, blinks_per_min=0), seed)
    add_colours(eeg, _BURSTS_UV, pulses=6, start_s=30)
    write_edf(eeg, path)
    sizes = ", ".join(f"{uv:g} uV for {colour}" for colour, uv in _BURSTS_UV.items())
    return f"a 32 Hz burst at O2, 0.4 s into each pulse: {sizes}"


def write_puffs(path: Path, seed: int) -> str:
    trials = puff_trials(30, seed)
    _write_rig(trials, Rig(mains=0.15), path, seed)
    blinks = sum(trial.blinks[0][0] > 0 for trial in trials if trial.blinks)
    return f"{blinks} of {len(trials)} puffs are followed by a blink; room light leaks in"


def write_conditioning(path: Path, seed: int) -> str:
    trials = conditioning_trials(40, seed=seed)
    _write_rig(trials, Rig(), path, seed)
    learnt = sum(0.2 < onset_s < 0.45 for trial in trials for onset_s, _ in trial.blinks)
    return f"{learnt} of {len(trials)} tones draw a conditioned response"


def _write_rig(trials: list[Trial], rig: Rig, path: Path, seed: int) -> None:
    signals, events = simulate_reflex(trials, rig, seed)
    rows = [(name, UNITS[name], _RANGES[UNITS[name]], signals[name]) for name in ("IR", "EMG")]
    write_signals(rows, rig.rate_hz, events, path)
