"""Simulated recordings as files, for tests of the service."""

import numpy as np

from calcarine.recording import Event
from calcarine.simulation.files import write_signals
from tests.support import episodes
from tests.support.eeg import simulated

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
