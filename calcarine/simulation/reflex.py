"""A simulated blink-reflex rig: infrared, EMG and EOG, with drift and mains."""

from dataclasses import dataclass

import numpy as np

from calcarine.recording import Event, Floats
from calcarine.simulation.waves import shaped_noise

EMG_LEAD_S = 0.025
_APART_S = 4.0


@dataclass(frozen=True)
class Trial:
    """Times count from the tone if there is one, else from the puff."""

    blinks: tuple[tuple[float, float], ...] = ()
    """When the lid starts to move, and how far as a share of a full blink."""
    puff_s: float | None = 0.0
    tone_s: float | None = None
    """The tone's length."""
    missed_by: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rig:
    """Noise (an SD), drift (an SD) and mains (a peak) are shares of a full blink."""

    rate_hz: int = 100
    noise: float = 0.01
    drift: float = 0.3
    mains: float = 0.03
    mains_hz: float = 60.0


FULL_BLINK = {"IR": -2.0, "EMG": 150.0, "EOG": 250.0}
UNITS = {"IR": "V", "EMG": "uV", "EOG": "uV"}


def lid_wave(times_s: Floats, closing_s: float, opening_s: float) -> Floats:
    """Exactly 0 until time 0, and 1 at `closing_s`."""
    phase = np.interp(times_s, [0, closing_s, closing_s + opening_s], [0, np.pi, 2 * np.pi])
    return np.asarray((1 - np.cos(phase)) / 2)


def simulate_reflex(
    trials: list[Trial], rig: Rig, seed: int = 0
) -> tuple[dict[str, Floats], list[Event]]:
    rng = np.random.default_rng(seed)
    count = round((len(trials) + 1) * _APART_S * rig.rate_hz)
    times_s, hz = np.arange(count) / rig.rate_hz, np.fft.rfftfreq(count, 1 / rig.rate_hz)
    shares = dict(zip(FULL_BLINK, rig.noise * rng.standard_normal((3, count)), strict=True))
    for values in shares.values():
        values += rig.drift * shaped_noise(rng, 1, count, np.exp(-((hz / 0.08) ** 2)))[0]
        values += rig.mains * np.sin(2 * np.pi * ((rig.mains_hz + 0.03) * times_s + rng.random()))
    events = []
    for place, trial in enumerate(trials):
        at_s = round(_APART_S * (place + 0.6) + rng.uniform(0, 0.4), 2)
        events += [Event(at_s, "tone", trial.tone_s)] if trial.tone_s else []
        events += [] if trial.puff_s is None else [Event(at_s + trial.puff_s, "puff", 0.05)]
        near = slice(round((at_s - 1) * rig.rate_hz), round((at_s + 3) * rig.rate_hz))
        for onset_s, size in trial.blinks:
            since_s = times_s[near] - at_s - onset_s
            lid = lid_wave(since_s, rng.uniform(0.06, 0.1), rng.uniform(0.15, 0.3))
            burst = np.interp(since_s + EMG_LEAD_S, [0, 0.005, 0.04, 0.1], [0, 0.5, 0.5, 0])
            waves = {"IR": lid, "EOG": lid, "EMG": burst * rng.standard_normal(len(burst))}
            for name in waves.keys() - set(trial.missed_by):
                shares[name][near] += size * waves[name]
    return {name: FULL_BLINK[name] * values for name, values in shares.items()}, events


def puff_trials(count: int, seed: int = 0) -> list[Trial]:
    """One in ten has no blink, and one in twenty a blink already under way."""
    rng = np.random.default_rng(seed)
    trials = []
    for draw in rng.random(count):
        onset_s = rng.uniform(-0.12, -0.02) if draw < 0.05 else rng.uniform(0.06, 0.14)
        trials.append(Trial(() if draw > 0.9 else ((onset_s, rng.uniform(0.6, 1.2)),)))
    return trials


def conditioning_trials(count: int, puff_s: float = 0.45, seed: int = 0) -> list[Trial]:
    """A 500 ms tone; conditioned responses grow commoner, and every tenth tone has no puff."""
    rng = np.random.default_rng(seed)
    trials = []
    for place in range(count):
        paired = place % 10 != 9
        blinks = [(rng.uniform(0.06, 0.09), 0.35)] if rng.random() < 0.1 else []
        if rng.random() < 0.05 + 0.9 * place / count:
            blinks.append((puff_s - rng.uniform(0.06, 0.15), rng.uniform(0.4, 0.6)))
        if paired:
            blinks.append((puff_s + rng.uniform(0.07, 0.11), rng.uniform(0.8, 1.1)))
        trials.append(Trial(tuple(blinks), puff_s if paired else None, 0.5))
    return trials
