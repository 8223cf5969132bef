"""Simulated recordings as files, for tests of the service."""

import numpy as np

from calcarine.recording import Event
from calcarine.simulation.files import write_signals
from calcarine.simulation.heart import simulate_ecg
from tests.support import episodes
from tests.support.eeg import simulated
from tests.support.scenes import RATE, healthy

NOTE = "<b>staring at 0:21"


def write_absence(path):
    """Fifty seconds, with spike and wave from 21 to 31 s and a note at 24 s."""
    signals, eeg = simulated(duration_s=50)
    rate_hz = eeg.scenario.rate_hz
    times_s = np.arange(len(signals["Fz"])) / rate_hz
    signals = episodes.added(signals, 250 * episodes.spike_and_wave(times_s, 21, 31), "Fz", 0.8)
    rows = [(site, "uV", 2000, values) for site, values in signals.items()]
    write_signals(rows, rate_hz, [Event(24, NOTE)], path)
    return path


def write_phased(path):
    """Three simulated minutes with an ECG and notes, and spike and wave in the overbreathing."""
    notes = {0: "Eyes closed", 30: "Eyes open", 40: "Eyes closed", 60: "HV start", 100: "HV end"}
    events = [Event(at_s, text) for at_s, text in (notes | {165: "Drowsy"}).items()]
    signals = healthy(duration_s=180)
    seizure = 250 * episodes.spike_and_wave(np.arange(180 * RATE) / RATE, 81, 89)
    signals = episodes.added(signals, seizure, "Fz", 0.8)
    signals["ECG"] = simulate_ecg(180 * RATE, RATE, 66, np.random.default_rng(0))
    write_signals([(label, "uV", 3000, v) for label, v in signals.items()], RATE, events, path)
    return path
