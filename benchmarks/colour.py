"""Colour responses: known tones, the ensemble's size, and real EEG with and without a burst."""

import time

import numpy as np

from benchmarks.common import table
from calcarine import Settings
from calcarine.analysis.colour.modes import RATE_HZ, decompose
from calcarine.recording import Event
from calcarine.simulation.eeg import Scenario, simulate
from calcarine.simulation.lights import add_colours
from tests.support.protocols import burst, colour_of, with_wave
from tests.support.public import real_eeg

SITES = ("O1", "Oz", "O2", "PO7", "PO3", "POz", "PO4", "PO8")
NAMES = [f"S00{person}R0{run}" for person in (1, 2, 3) for run in (1, 2)]
ENSEMBLE = Settings().colour.ensemble


def posterior(name, sites=SITES):
    """Scaled to an SD of 15 µV, so that a burst stands out alike in every recording."""
    signals, rate_hz = real_eeg(name)
    scale = 15 / np.median([signals[site].std() for site in SITES])
    return {site: scale * signals[site] for site in sites}, rate_hz


def pulses(rng):
    return [Event(at_s, "red", 1.0) for at_s in 2 + 4 * np.arange(14) + rng.uniform(0, 1.4, 14)]


def tones():
    times_s = np.arange(10 * RATE_HZ) / RATE_HZ
    for known in ((30, 10, 2.5), (30, 8), (20, 5), (35, 12, 4), (33, 18, 10, 4.8, 2.4)):
        signal = sum(np.sin(2 * np.pi * hz * times_s + hz) for hz in known)
        modes = decompose(signal, ENSEMBLE).part(RATE_HZ, -RATE_HZ)
        found = modes.mean_hz[np.sort(np.argsort(modes.power)[-len(known) :])]
        yield known, found.round(1).tolist(), f"{np.abs(found / known - 1).max():.1%}"


def ensembles():
    def changes(ensemble):
        powers = []
        for name in NAMES[:4]:
            signals, rate_hz = posterior(name, ["Oz"])
            events = pulses(np.random.default_rng(0))
            added = with_wave(signals, rate_hz, {"Oz": 15}, events, burst(0.4))
            powers += colour_of(added, rate_hz, events, ensemble).responses[0].powers
        return np.array([(p.change_db, p.frequency_hz, p.change_interval_db[1]) for p in powers]).T

    final_db, final_hz, upper_db = changes(800)
    for ensemble in (4, 8, 16, 32, 64, 128):
        change_db, frequency_hz, _ = changes(ensemble)
        off_db = np.abs(change_db - final_db)
        share = np.max(off_db / (upper_db - final_db))
        off_hz = np.abs(frequency_hz / final_hz - 1).max()
        yield (
            ensemble,
            f"{off_db.mean():.2f}",
            f"{off_db.max():.2f}",
            f"{share:.0%}",
            f"{off_hz:.1%}",
        )


def bursts():
    rng = np.random.default_rng(1)
    for name, site in zip(NAMES, rng.permutation(SITES).tolist(), strict=False):
        signals, rate_hz = posterior(name)
        events, peak_s = pulses(rng), rng.uniform(0.25, 0.75)
        added = with_wave(signals, rate_hz, {site: 20}, events, burst(peak_s))
        found = colour_of(added, rate_hz, events).responses[0]
        yield name, f"{site}, {peak_s:.2f} s", f"{found.strongest_channel}, {found.peak_s} s"


def nothing_added(light, repeats):
    """Two channels a study, for speed; the correction is at its least cautious with few."""
    rng, claims, misses = np.random.default_rng(3), [], []
    for name in NAMES * repeats:
        signals, rate_hz = posterior(name, rng.choice(SITES, 2, replace=False).tolist())
        events = pulses(rng) if light == "pulsed" else [Event(rng.uniform(17, 42), "red", 16)]
        if powers := colour_of(signals, rate_hz, events).responses[0].powers:
            claims.append(any(power.differs for power in powers))
            misses += [np.prod(power.change_interval_db) > 0 for power in powers]
    return light, f"{sum(claims)} of {len(claims)}", f"{np.mean(misses):.1%} of {len(misses)}"


def whole_study_s():
    eeg = simulate(Scenario(SITES, duration_s=155, muscle_per_min=0))
    add_colours(eeg, {"red": 10, "green": 10, "blue": 10}, 14)
    started = time.process_time()
    colour_of(dict(zip(SITES, eeg.values, strict=True)), eeg.scenario.rate_hz, eeg.events)
    return time.process_time() - started


def main():
    table("Equal tones", ["Hz", "strongest modes", "worst error"], list(tones()))
    header = ["members", "mean, dB", "worst, dB", "worst, of the 95% margin", "frequency"]
    table("Distance from 800 members", header, list(ensembles()))
    table("A 20 µV, 30 Hz burst in real EEG", ["EEG", "added", "found"], list(bursts()))
    header = ["light", "studies that claim a difference (5% allowed)", "intervals without zero"]
    table("Nothing added", header, [nothing_added(light, 7) for light in ("pulsed", "steady")])
    print(f"\nThree colours, 8 channels, 14 pulses each: {whole_study_s():.0f} s of one core")


if __name__ == "__main__":
    main()
