"""What each doubt is worth: the wrong answers that would be given without it, and what it costs.

    python -m benchmarks.doubts [SEEDS]

Every simulated kind of patient and of failed test, on people and seeds that were kept aside.
"""

import sys
import tempfile
import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.common import table
from benchmarks.patients import KEPT_ASIDE, background_of
from calcarine.analysis.vep.doubts import raising
from calcarine.analysis.vep.doubts.catalogue import OF_THE_LIMITS, OF_THE_RECORDING
from tests.support import averages, failures, patients, vep_visits
from tests.support.eeg import results_of

FIRST_SEED = 7000
ASTRAY_MS = 10
EXPORTED = ("healthy", "delayed", "blind_eye")


def patient_reported(case, rig, background, rng):
    if rig == "one trace":
        with tempfile.TemporaryDirectory() as folder:
            traces = averages.averaged(case, background, rng, runs=1)
            return averages.reported(averages.write_table(Path(folder, "a.csv"), *traces), runs=1)
    signals, events, details = vep_visits.recorded(case, background, rng)
    if rig == "one channel" and "Oz" in signals:
        others = {
            label: values for label, values in signals.items() if label not in vep_visits.SITES
        }
        signals = {"Oz-Fz": signals["Oz"] - signals["Fz"]} | others
    return results_of(signals, patients.RATE, events, details, atlas=vep_visits.ATLAS)


def trial(name, rig, seed):
    """How the report is marked, and each eye's doubts."""
    rng = np.random.default_rng([zlib.crc32(f"{name} {rig}".encode()), seed])
    background = background_of(KEPT_ASIDE[seed % len(KEPT_ASIDE)], (6, 12)[seed % 2], rng)
    if name in failures.FAILURES:
        failed = failures.FAILURES[name](rng)
        results = failures.reported(failed, background, rng)
        mark = failures.marked(failed, results)
    else:
        case = patients.KINDS[name](rng)
        results = patient_reported(case, rig, background, rng)
        mark = "wrong" if is_astray(case, results) else vep_visits.marked(case, results)
    responses = getattr(results.vep, "responses", [])
    return mark, [[doubt.code for doubt in response.doubts] for response in responses]


def is_astray(case, results):
    """Whether a wrong marker stands undoubted, and so would enter a trend or an atlas."""
    left = results.vep.responses[1]
    if left.doubts or not (left.p100_ms and case.peak_ms):
        return False
    return abs(left.p100_ms - case.peak_ms) > ASTRAY_MS


def without(code):
    return mock.patch.multiple(
        raising,
        OF_THE_RECORDING=[kind for kind in OF_THE_RECORDING if kind.code != code],
        OF_THE_LIMITS=[kind for kind in OF_THE_LIMITS if kind.code != code],
    )


def outcome(job):
    mark, doubts = trial(*job)
    counts = Counter((code, "raised") for code in {code for own in doubts for code in own})
    for code in {own[0] for own in doubts if len(own) == 1}:
        with without(code):
            otherwise, _ = trial(*job)
        counts[code, "alone"] += 1
        counts[code, "saved"] += otherwise == "wrong" != mark
        counts[code, "cost"] += (mark, otherwise) == ("withheld", "right")
    return counts


def main(count=14):
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    kinds = [
        *product(patients.KINDS, ("six electrodes", "one channel")),
        *product(EXPORTED, ("one trace",)),
        *product(failures.FAILURES, ("its own",)),
    ]
    jobs = [(name, rig, seed) for name, rig in kinds for seed in seeds]
    with ProcessPoolExecutor(2) as pool:
        counts = sum(pool.map(outcome, jobs, chunksize=8), Counter())
    table(
        f"Doubts in {len(jobs)} simulated studies",
        ["", "raised", "an eye's only doubt", "wrong without it", "right without it"],
        [
            [kind.code, *(counts[kind.code, what] for what in ("raised", "alone", "saved", "cost"))]
            for kind in (*OF_THE_RECORDING, *OF_THE_LIMITS)
        ],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
