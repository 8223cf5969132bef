"""The blink reflex on simulated trials with drift and mains."""

import numpy as np

from benchmarks.common import table
from calcarine.simulation.reflex import Rig, conditioning_trials, puff_trials, simulate_reflex
from tests.support.eeg import results_of
from tests.support.protocols import against_truth, kinds_in, reflex_of
from tests.support.public import real_eeg

RIGS = {
    "100 Hz": Rig(),
    "100 Hz, 50 Hz mains": Rig(mains_hz=50),
    "100 Hz, mains 30%": Rig(mains=0.3),
    "100 Hz, noise 3%": Rig(noise=0.03),
    "1000 Hz": Rig(rate_hz=1000),
}
SENSORS = ("IR", "EOG", "EMG")


def puffs(name, rig, people=20):
    studies = [(trials := puff_trials(50, n), reflex_of(trials, rig, n)) for n in range(people)]
    for sensor in SENSORS:
        scores = [against_truth(reflex, trials, sensor) for trials, reflex in studies]
        right, errors_ms = (np.concatenate(part) for part in zip(*scores, strict=True))
        yield (
            name,
            sensor,
            f"{right.mean():.1%} of {len(right)}",
            f"{np.mean(np.abs(errors_ms) <= 10):.1%}",
            f"{errors_ms.mean():+.1f}",
            f"{np.abs(errors_ms).max():.1f}",
        )


def conditioning(name, puff_s, people=10):
    right = {sensor: [] for sensor in SENSORS}
    for seed in range(people):
        trials = conditioning_trials(60, puff_s, seed)
        for row in reflex_of(trials, Rig(), seed, "conditioning").trials:
            right[row.sensor].append(
                set(row.responses_ms) == kinds_in(trials[row.trial - 1], puff_s)
            )
    return [name, *(f"{np.mean(own):.1%} of {len(own)}" for own in right.values())]


def eog_over_eeg(name):
    """The simulator's noise is white; an EOG electrode also records the brain."""
    sites, rate_hz = real_eeg(name)
    trials = puff_trials(200)
    signals, events = simulate_reflex(trials, Rig(rate_hz=round(rate_hz)))
    eeg = np.pad(sites["Cz"], (0, len(signals["EOG"]) - len(sites["Cz"])), "symmetric")
    eog = {"EOG": signals["EOG"] + 12 * eeg / eeg.std()}
    reflex = results_of(eog, rate_hz, events, {"stimulus": {"kind": "air_puff"}}).reflex
    right, errors_ms = against_truth(reflex, trials, "EOG")
    return (
        name,
        f"{right.mean():.1%}",
        f"{np.mean(np.abs(errors_ms) <= 10):.1%}",
        f"{errors_ms.std():.1f}",
    )


def main():
    table(
        "Air puffs",
        ["rig", "sensor", "scored right", "onset within 10 ms", "bias, ms", "worst, ms"],
        [row for name, rig in RIGS.items() for row in puffs(name, rig)],
    )
    table(
        "Conditioning at 100 Hz: trials with every response named right",
        ["paradigm", *SENSORS],
        [conditioning("delay", 0.45), conditioning("trace", 1.0)],
    )
    table(
        "A 250 µV EOG blink over real EEG with an SD of 12 µV, 200 puffs",
        ["EEG", "scored right", "onset within 10 ms", "SD, ms"],
        [eog_over_eeg(f"S00{person}R02") for person in (1, 2, 3)],
    )


if __name__ == "__main__":
    main()
