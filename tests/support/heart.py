"""Simulated ECG leads whose beats are known, and leads that hold no heart."""

import numpy as np

from calcarine.analysis.heart import measure_heart
from calcarine.analysis.signals.dsp import band_pass
from calcarine.details.model import Details
from calcarine.simulation.heart import ecg_waves
from calcarine.study.visit import Study
from tests.support.eeg import recording_of

RATE_HZ, LENGTH_S = 250, 90
TIMES_S = np.arange(LENGTH_S * RATE_HZ) / RATE_HZ


def heart_of(signals, rate_hz=RATE_HZ, **fields):
    return measure_heart(Study((recording_of(signals, rate_hz, **fields),), Details()))


def bumps(at_s, sd_s):
    waves = np.zeros(len(TIMES_S))
    for each_s in at_s:
        near = slice(*np.searchsorted(TIMES_S, [each_s - 6 * sd_s, each_s + 6 * sd_s]))
        waves[near] += np.exp(-0.5 * ((TIMES_S[near] - each_s) / sd_s) ** 2)
    return waves


def muscle(rng):
    """With an SD of 1."""
    noise = band_pass(rng.standard_normal(len(TIMES_S)), RATE_HZ, 25, 100)
    return noise / noise.std()


def _beats_s(rng, per_min, spread):
    intervals_s = 60 / per_min * rng.uniform(1 - spread, 1 + spread, 2 * LENGTH_S * per_min // 60)
    beats_s = np.cumsum(intervals_s)
    return beats_s[beats_s < LENGTH_S]


def _with_premature(beats_s, per_min, every, sd_s=0.025):
    """Wide, inverted and early, with the full pause after them."""
    wide = np.arange(len(beats_s)) % every == 1
    early_s = beats_s[wide] - max(0, min(0.35 * 60 / per_min, 60 / per_min - 0.3))
    waves = -1600 * bumps(early_s, sd_s) + 500 * bumps(early_s + 0.2, 0.05)
    return waves + ecg_waves(TIMES_S, beats_s[~wide], per_min)


def lead(kind, per_min, rng):
    """(µV, the true mean rate) of one of `LEADS`."""
    beats_s = _beats_s(rng, per_min, 0.3 if kind == "irregular" else 0.04)
    ecg, closer = ecg_waves(TIMES_S, beats_s, per_min), np.sqrt(60 / per_min)
    match kind:
        case "inverted":
            ecg = -ecg
        case "biphasic":
            ecg -= 800 * bumps(beats_s + 0.03, 0.01)
        case "wide":
            ecg = 900 * bumps(beats_s, 0.025) - 300 * bumps(beats_s + 0.27 * closer, 0.05 * closer)
        case "tall T":
            ecg += 1200 * bumps(beats_s + 0.27 * closer, 0.045 * closer)
        case "mains":
            ecg += 3000 * np.sin(2 * np.pi * 50.1 * TIMES_S)
        case "muscle":
            ecg += 150 * muscle(rng)
        case "bursts of muscle":
            ecg += 900 * muscle(rng) * (TIMES_S % 11 < 2)
        case "movement":
            ecg += 2500 * band_pass(rng.standard_normal(len(ecg)), RATE_HZ, 0.3, 2)
        case "premature":
            ecg = _with_premature(beats_s, per_min, 7)
        case "bigeminy":
            ecg = _with_premature(beats_s, per_min, 2)
        case "very wide bigeminy":
            ecg = _with_premature(beats_s, per_min, 2, 0.04)
        case "premature in muscle":
            ecg = _with_premature(beats_s, per_min, 4) + 150 * muscle(rng)
        case "fading":
            ecg *= 1 + 0.5 * np.sin(2 * np.pi * 0.23 * TIMES_S)
    return ecg + rng.normal(0, 10, len(ecg)), 60 / np.diff(beats_s).mean()


LEADS = (
    "plain", "inverted", "biphasic", "wide", "tall T", "mains", "muscle", "bursts of muscle",
    "movement", "irregular", "premature", "premature in muscle", "bigeminy", "fading",
)  # fmt: skip


def _square():
    return 50 * np.sign(np.sin(2 * np.pi * TIMES_S + 0.1))


def _coupled(time_constant_s):
    """A square wave as an amplifier's high-pass leaves it."""
    decay = np.exp(-TIMES_S[: 5 * RATE_HZ] / time_constant_s)
    return np.convolve(np.diff(_square(), prepend=0), decay)[: len(TIMES_S)]


NO_HEART = {
    "white noise": lambda rng: rng.normal(0, 50, len(TIMES_S)),
    "muscle": lambda rng: 80 * muscle(rng),
    "twitches": lambda rng: muscle(rng) * (3 + 200 * bumps(np.arange(0.5, LENGTH_S, 0.9), 0.03)),
    "mains": lambda rng: 900 * np.sin(2 * np.pi * 60 * TIMES_S) + rng.normal(0, 2, len(TIMES_S)),
    "last bit": lambda rng: 0.5 * (rng.random(len(TIMES_S)) < 0.005),
    "clicks": lambda rng: 300 * (rng.random(len(TIMES_S)) < 0.005) + rng.normal(0, 2, len(TIMES_S)),
    "square": lambda rng: _square(),
    "coupled square": lambda rng: _coupled(0.1) + rng.normal(0, 1, len(TIMES_S)),
    "sine": lambda rng: 50 * np.sin(2 * np.pi * TIMES_S),
    "stepped sine": lambda rng: np.rint(50 * np.sin(2 * np.pi * TIMES_S)),
}
