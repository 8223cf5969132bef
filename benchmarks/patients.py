"""Simulated patients' VEPs added to real EEG: how often the report is right, silent or wrong.

    python -m benchmarks.patients [SEEDS [tuning] [KIND ...]]

The methods were tuned with `tuning`, on three people. The default is other seeds, half of them on
those people and half on people who were kept aside.
"""

import itertools
import sys
import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import lru_cache

import numpy as np
from scipy import signal

from benchmarks.common import table
from calcarine.analysis.signals.dsp import band_pass
from calcarine.numerics import robust_sd
from tests.support.patients import KINDS, RATE
from tests.support.public import real_eeg
from tests.support.vep_visits import RUN_S, SITES, is_cleared, marked, reported

TUNED_ON = [f"resting/S00{n}R01" for n in (1, 2, 3)]
KEPT_ASIDE = [f"healthy/Subject{n:02}_1" for n in range(1, 15)]
# Those kept aside have no Oz, so the next row of electrodes stands in for the occipital one.
STAND_INS = {"O1": "P3", "Oz": "Pz", "O2": "P4"}
PLAIN = ("healthy", "delayed", "delayed_in_both")
MORE_SEEDS = dict.fromkeys((*PLAIN, "small_but_normal", "blind_eye"), 10)


@lru_cache(20)
def eeg_of(person):
    """One row for each of SITES, scaled so that Oz–Fz has an SD of 1."""
    signals, rate_hz = real_eeg(person)
    rows = [signals[site if "Oz" in signals else STAND_INS.get(site, site)] for site in SITES]
    values = signal.resample_poly(rows, RATE, round(rate_hz), axis=1, padtype="line")
    return values / robust_sd(band_pass(values[4] - values[2], RATE, 1, 45))


def background_of(person, noise_uv, rng):
    """A function that gives one run's EEG after another, as far as the recording lasts."""
    eeg, length = eeg_of(person), RUN_S * RATE
    # Many people gave only a minute, so it is also played backwards and upside down.
    looped = np.hstack([eeg, eeg[:, ::-1]])
    starts = itertools.count(rng.integers(looped.shape[1]), length)

    def background():
        start = next(starts) if eeg.shape[1] > 1.5 * length else rng.integers(looped.shape[1])
        run = looped.take(start + np.arange(length), axis=1, mode="wrap")
        return noise_uv * rng.choice([-1, 1]) * run

    return background


def trial(name, seed, noise_uv, person):
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed])
    case = KINDS[name](rng)
    return case, reported(case, background_of(person, noise_uv, rng), rng)


def outcome(job):
    case, results = trial(*job)
    left = results.vep.responses[1]
    return {
        marked(case, results): 1,
        "all": 1,
        "found": left.response == "present",
        "doubted": bool(left.doubts),
        "cleared": is_cleared(results),
        "W": left.w_shaped,
    }


def totals(pool, names, seeds, noise_uv, people, first_seed):
    jobs = [
        (name, seed, noise_uv, people[seed % len(people)])
        for name in names
        for seed in range(first_seed, first_seed + seeds * MORE_SEEDS.get(name, 1))
    ]
    counts = {name: Counter() for name in names}
    for job, found in zip(jobs, pool.map(outcome, jobs, chunksize=8), strict=True):
        counts[job[0]].update(found)
    return counts


def share(counts, what, names):
    """Each kind counts alike, however many seeds it had."""
    shares = [counts[name][what] / counts[name]["all"] for name in names if name in counts]
    return f"{np.mean(shares):.1%}" if shares else "–"


def main(seeds="14", *names):
    groups = {"tuned on": (TUNED_ON, 1000), "kept aside": (KEPT_ASIDE, 2000)}
    if "tuning" in names:
        groups = {"tuning": (TUNED_ON, 0)}
    names = [name for name in names if name != "tuning"] or list(KINDS)
    with ProcessPoolExecutor(2) as pool:
        columns = {
            f"{noise_uv} µV, {group}": totals(pool, names, int(seeds), noise_uv, *people)
            for group, people in groups.items()
            for noise_uv in (6, 12)
        }
    table(
        "Simulated patients on real EEG: right / withheld / wrong",
        ["", *columns],
        [
            [
                name,
                *("{right} / {withheld} / {wrong}".format_map(c[name]) for c in columns.values()),
            ]
            for name in names
        ],
    )
    lines = {
        "wrong with confidence": ("wrong", names),
        "healthy, doubted": ("doubted", PLAIN[:1]),
        "plainly delayed, doubted": ("doubted", PLAIN[1:]),
        "4.2 to 5.5 µV, found": ("found", ["small_but_normal"]),
        "a P100 from noise": ("found", ["blind_eye"]),
        "healthy studies cleared": ("cleared", PLAIN[:1]),
        "W-shaped, and named so": ("W", ["w_shaped"]),
        "a shoulder, called a W": ("W", ["shoulder"]),
    }
    rows = [[line, *(share(c, *of) for c in columns.values())] for line, of in lines.items()]
    table("In all", ["", *columns], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
