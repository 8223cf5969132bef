"""Simulated patients' VEPs on real EEG, exported as averages: what is made of so little.

    python -m benchmarks.averages [tuning]

The noise's safety factors were set with `tuning`, on three people. The default is other people.
"""

import sys
import tempfile
import zlib
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.common import table
from benchmarks.patients import KEPT_ASIDE, TUNED_ON, background_of
from tests.support import averages
from tests.support.patients import KINDS
from tests.support.vep_visits import marked

EXPORTS = {
    "two runs, 0 to 250 ms": (2, (0, 250)),
    "two runs, -50 to 450 ms": (2, (-50, 450)),
    "one trace, -50 to 450 ms": (1, (-50, 450)),
}
SEEDS = {"healthy": 60, "delayed": 40, "blind_eye": 100, "halves_that_disagree": 20}
NOISE_UV = 9


def row(folder, runs, span_ms, people):
    counts, errors_ms = {name: Counter() for name in SEEDS}, []
    for name, seeds in SEEDS.items():
        for seed in range(seeds):
            rng = np.random.default_rng([zlib.crc32(f"{name} {people[0]}".encode()), seed])
            case, eeg = KINDS[name](rng), background_of(people[seed % len(people)], NOISE_UV, rng)
            traces = averages.averaged(case, eeg, rng, runs, span_ms)
            results = averages.reported(averages.write_table(folder / "a.csv", *traces), runs)
            left = results.vep.responses[1]
            counts[name].update(
                [marked(case, results), left.response, *["doubted"] * bool(left.doubts)]
            )
            if name in ("healthy", "delayed") and left.p100_ms:
                low, high = left.p100_interval_ms
                counts[name]["covered"] += low <= case.peak_ms <= high
                errors_ms.append(abs(left.p100_ms - case.peak_ms))
    plain, total = counts["healthy"] + counts["delayed"], SEEDS["healthy"] + SEEDS["delayed"]
    return [
        f"{plain['present']} of {total}",
        plain["doubted"],
        "{:.1f} / {:.1f} ms".format(*np.quantile(errors_ms, [0.5, 0.95])),
        f"{plain['covered'] / plain['present']:.0%}",
        f"{counts['blind_eye']['present']} of {SEEDS['blind_eye']}",
        counts["blind_eye"]["absent"],
        " ".join(f"{name} {c['wrong']}" for name, c in counts.items() if c["wrong"]) or "none",
    ]


def main(*words):
    people = TUNED_ON if "tuning" in words else KEPT_ASIDE
    with tempfile.TemporaryDirectory() as folder:
        rows = [[name, *row(Path(folder), *export, people)] for name, export in EXPORTS.items()]
    header = ["", "found", "doubted", "error", "covered", "P100 from noise", "absent", "wrong"]
    table("Instruments' averages", header, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
