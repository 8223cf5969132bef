"""Simulated responses to flashes and to coloured light, added to simulated EEG."""

from collections.abc import Mapping

import numpy as np

from calcarine.recording import Event
from calcarine.simulation.eeg import Simulated

_HARMONIC_SHARES = (1.0, 0.5, 0.2)


def add_driving(
    eeg: Simulated, amplitudes_uv: Mapping[float, float], start_s: float, train_s: float = 10.0
) -> None:
    """A train at each flash rate, half a train apart, with that amplitude at Oz."""
    times_s = np.arange(eeg.values.shape[1]) / eeg.scenario.rate_hz
    for place, (flash_hz, amplitude_uv) in enumerate(amplitudes_uv.items()):
        since_s = times_s - (at_s := start_s + 1.5 * train_s * place)
        during = np.interp(since_s, [0.05, 0.3, train_s, train_s + 0.2], [0, 1, 1, 0])
        for harmonic, share in enumerate(_HARMONIC_SHARES, 1):
            wave = np.sin(2 * np.pi * harmonic * flash_hz * (since_s - 0.1))
            eeg.values += np.outer(eeg.field_of("Oz", 0.5), amplitude_uv * share * during * wave)
        eeg.events.append(Event(at_s, f"Photic {flash_hz:g} Hz", train_s))


def add_colours(
    eeg: Simulated, amplitudes_uv: Mapping[str, float], pulses: int, start_s: float = 3.0
) -> None:
    """Pulses of 1 s, 3.5 s apart, each with a 32 Hz burst at O2 that peaks 0.4 s into it."""
    colours, gains = list(amplitudes_uv), eeg.field_of("O2", 0.4)
    for place in range(pulses * len(colours)):
        colour, at_s = colours[place % len(colours)], start_s + 3.5 * place
        eeg.add(
            at_s + 0.4,
            gains * amplitudes_uv[colour],
            lambda t: np.sin(2 * np.pi * 32 * t) * np.exp(-0.5 * (t / 0.18) ** 2),
        )
        eeg.events.append(Event(at_s, colour, 1.0))
