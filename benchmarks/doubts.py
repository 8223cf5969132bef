"""What each doubt is worth: the wrong answers that would be given without it, and what it costs.

    python -m benchmarks.doubts [SEEDS]

Every simulated kind of patient and of failed test, on people and seeds that were kept aside.
"""

import sys
import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np

from benchmarks.common import table
from benchmarks.patients import KEPT_ASIDE, background_of
from calcarine.analysis.vep.doubts import raising
from calcarine.analysis.vep.doubts.catalogue import OF_THE_LIMITS, OF_THE_RECORDING
from tests.support import failures, patients

FIRST_SEED = 7000


def trial(name, seed):
    """How the report is marked, and each eye's doubts."""
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed])
    background = background_of(KEPT_ASIDE[seed % len(KEPT_ASIDE)], (6, 12)[seed % 2], rng)
    if name in failures.FAILURES:
        simulator, case = failures, failures.FAILURES[name](rng)
    else:
        simulator, case = patients, patients.KINDS[name](rng)
    results = simulator.reported(case, background, rng)
    doubts = [[doubt.code for doubt in response.doubts] for response in results.vep.responses]
    return simulator.marked(case, results), doubts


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


def main(count=10):
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    jobs = [(name, seed) for name in (*patients.KINDS, *failures.FAILURES) for seed in seeds]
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
