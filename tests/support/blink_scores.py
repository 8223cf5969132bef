"""Scoring the blinks that were found against labels, and against waves that were added."""

import json
from collections import defaultdict

import numpy as np

from calcarine import analyse, load_study
from calcarine.recording.electrodes import position_of
from calcarine.simulation.waves import blink_wave, spike_wave
from tests.support.eeg import results_of
from tests.support.public import real_eeg

SETS = ("io", "vv", "vr", "ucsd")
BACKGROUNDS = ("Subject00_1", "S001R02", "S002R02", "S001R01", "S002R01")


def score(found_s, labels, within_s=0.2):
    """(hits, false, missed): matched one to one, nearest first, outside the unscored spans."""
    marks = labels["blinks_s"]
    pairs = sorted((abs(f - m), i, j) for i, f in enumerate(found_s) for j, m in enumerate(marks))
    taken, matched = set(), set()
    for apart_s, i, j in pairs:
        if apart_s <= within_s and i not in taken and j not in matched:
            taken.add(i)
            matched.add(j)

    def counts(time_s):
        return not any(start <= time_s <= end for start, end in labels["unscored_s"])

    return np.array(
        [
            sum(counts(marks[j]) for j in matched),
            sum(counts(f) for i, f in enumerate(found_s) if i not in taken),
            sum(counts(m) for j, m in enumerate(marks) if j not in matched),
        ]
    )


def ours(path):
    return [blink.peak_s for blink in analyse(load_study([path])).blinks.events]


def f1_by_set(detect, folder):
    totals = defaultdict(int)
    for name, labels in json.loads((folder / "labels.json").read_text()).items():
        totals[name.split("_")[0]] += score(list(detect(folder / name)), labels)
    return {
        name: 2 * hits / (2 * hits + false + missed)
        for name, (hits, false, missed) in totals.items()
    }


def with_waves(background, seed, make, sites=None):
    """Real EEG with a wave every 3 s, away from its own blinks: (results, the waves' times)."""
    rng, (signals, rate_hz) = np.random.default_rng(seed), real_eeg(background)
    signals = {site: signals[site][: int(60 * rate_hz)].copy() for site in sites or signals}
    own = [blink.peak_s for blink in results_of(signals, rate_hz).blinks.events]
    added = [t for t in np.arange(2, 58, 3) + rng.random() if all(abs(t - b) > 1.2 for b in own)]
    times_s = np.arange(int(60 * rate_hz)) / rate_hz
    for at_s in added:
        wave, field = make(rng, times_s - at_s)
        for site, values in signals.items():
            values += wave * field(np.array(position_of(site)))
    return results_of(signals, rate_hz), added


def transient(rng, times_s):
    """A spike (20-70 ms) or sharp wave (70-200 ms), of either sign, frontal or at the pole."""
    duration_s = rng.uniform(*((0.02, 0.07), (0.07, 0.2))[rng.integers(2)])
    wave = spike_wave(times_s, duration_s, rng.choice([0, 0.3, 0.6]))
    centre = np.array(position_of(rng.choice(["Fp1", "Fp2", "Fpz", "Fpz", "Fz", "F3", "F8"])))
    size_uv = rng.uniform(80, 250) * rng.choice([-1, -1, 1])
    return size_uv * wave, lambda place: np.exp(-np.sum((place - centre) ** 2) / 0.6)


def small_blink(rng, times_s):
    wave = 50 * blink_wave(times_s, rng.uniform(0.25, 0.4))
    return wave, lambda place: np.exp((place[1] - 0.95) / 0.45)


def near(times_s, added, before_s, after_s):
    return [any(-before_s < time_s - at_s < after_s for time_s in times_s) for at_s in added]


def transients_called_blinks(sites, seeds=4):
    called, listed = [], []
    for background in BACKGROUNDS:
        for seed in range(seeds):
            results, added = with_waves(background, seed, transient, sites)
            called += near([blink.peak_s for blink in results.blinks.events], added, 0.2, 0.45)
            listed += near([t.peak_s for t in results.artifacts.sharp_transients], added, 0.2, 0.2)
    return len(called), np.mean(called), np.mean(listed)


def with_blinks(background, minute, sites, seed):
    """(sites, rate, clean, blinks): 17 blinks a minute, of 120 to 280 µV at the frontal pole."""
    rng, (signals, rate_hz) = np.random.default_rng(seed), real_eeg(background)
    sites = list(sites or signals)
    clean = np.array(
        [signals[site][int(60 * minute * rate_hz) :][: int(60 * rate_hz)] for site in sites]
    )
    times_s = np.arange(clean.shape[1]) / rate_hz
    course = sum(
        rng.uniform(120, 280) * blink_wave(times_s - at_s - rng.random(), rng.uniform(0.25, 0.45))
        for at_s in np.arange(1.5, 57, 3.4)
    )
    field = [np.exp((position_of(site)[1] - position_of("Fp1")[1]) / 0.45) for site in sites]
    return sites, rate_hz, clean, np.outer(field, course)
