"""A plain pattern-reversal recording, for tests of what its markers and its header say."""

import numpy as np

from calcarine.recording import Event
from tests.support.eeg import REVERSAL, results_of

RATE_HZ, LENGTH_S = 250, 44
TIMES_S = np.arange(LENGTH_S * RATE_HZ) / RATE_HZ
ONSETS_S = (250 + 130 * np.arange(80) + np.random.default_rng(1).integers(0, 5, 80)) / RATE_HZ
P100_MS, AMPLITUDE_UV = 102, 11


def evoked(onsets_s=ONSETS_S):
    after_ms = 1000 * (TIMES_S[:, None] - onsets_s)
    peaks = ((75, -4, 8), (P100_MS, 7.4, 10), (140, -5, 14))
    return sum(uv * np.exp(-(((after_ms - ms) / sd) ** 2) / 2).sum(axis=1) for ms, uv, sd in peaks)


def background(seed):
    return np.random.default_rng(seed).normal(0, 4, len(TIMES_S))


def signals(seen_s=ONSETS_S):
    """Oz and Fz, with a response to each of the stimuli that were seen."""
    return {"Oz": evoked(seen_s) + background(2), "Fz": background(3)}


def marks(text, onsets_s=ONSETS_S):
    return [Event(float(at_s), text) for at_s in onsets_s]


def measured(events, *conditions, seen_s=ONSETS_S, **lines):
    details = REVERSAL | {"conditions": conditions}
    return results_of(signals(seen_s) | lines, RATE_HZ, events, details)


def is_right(response):
    return abs(response.p100_ms - P100_MS) < 3 and abs(response.amplitude_uv - AMPLITUDE_UV) < 1.6
