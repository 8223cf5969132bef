"""Simulated VEP tests that failed, and tests that worked, on the real EEG of people of three ages.

    python -m benchmarks.failed_tests [SEEDS [tuning] [KIND ...]]

Where a person's recording is long enough, the two eyes get one minute and the next, so the
background changes between them as it does in life.
"""

import itertools
import sys
import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.common import table
from benchmarks.patients import KEPT_ASIDE, TUNED_ON, eeg_of
from calcarine.analysis.vep.background import Background, band_sizes_uv
from calcarine.analysis.vep.sweeps import TIMES_MS
from tests.support import failures, patients, vep_visits
from tests.support.public import public_data

NOISES_UV = (6, 12)
SWEEPS = 110
WORKED = ("healthy", "delayed", "smaller_than_the_other_eye", "blind_eye")
OF_A_FAILED_TEST = {"duplicate", "electrode", "eyes_shut", "gain", "background", "clock_drift"}
NOT_SURELY_HEALTHY = ("elderly_049", "child_v107", "child_v41p")


def clinic(folder):
    paths = sorted((public_data() / "clinic" / folder).glob("*.edf"))
    return [f"clinic/{folder}/{path.stem}" for path in paths if path.stem not in NOT_SURELY_HEALTHY]


def as_recorded(person, noise_uv, rng):
    """A function that gives one run's EEG after another, starting again where the recording ends.

    It is never turned over or played backwards, which would make a discharge of every blink.
    """
    eeg, length = eeg_of(person), vep_visits.RUN_S * patients.RATE
    spare = eeg.shape[1] - 2 * length
    starts = itertools.count(rng.integers(spare if spare > 0 else eeg.shape[1]), length)
    return lambda: noise_uv * eeg.take(next(starts) + np.arange(length), axis=1, mode="wrap")


def outcome(job):
    name, seed, noise_uv, person = job
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed, noise_uv])
    background = as_recorded(person, noise_uv, rng)
    if name in failures.FAILURES:
        failed = failures.FAILURES[name](rng)
        return [failures.marked(failed, failures.reported(failed, background, rng))]
    case = patients.KINDS[name](rng)
    results = vep_visits.reported(case, background, rng)
    doubts = {doubt.code for response in results.vep.responses for doubt in response.doubts}
    return [
        vep_visits.marked(case, results),
        *["cleared"] * vep_visits.is_cleared(results),
        *["called failed"] * bool(doubts & OF_A_FAILED_TEST),
        *{f"warned: {f.code}" for f in results.findings if f.severity != "note"},
    ]


def counted(pool, name, seeds, noise_uv, people):
    jobs = [(name, seed, noise_uv, people[seed % len(people)]) for seed in seeds]
    counts = Counter(said for own in pool.map(outcome, jobs, chunksize=4) for said in own)
    counts["all"] = len(jobs)
    return counts


def failed_rows(pool, names, seeds, people):
    totals = {noise_uv: Counter() for noise_uv in NOISES_UV}
    for name in names:
        cells = [counted(pool, name, seeds, noise_uv, people) for noise_uv in NOISES_UV]
        for total, cell in zip(totals.values(), cells, strict=True):
            total.update(cell)
        yield [name, *map("{named} / {withheld} / {wrong}".format_map, cells)]
    yield ["all", *map("{named} / {withheld} / {wrong}".format_map, totals.values())]


def worked_rows(pool, names, seeds, groups):
    for name in names:
        for group, people in groups.items():
            for noise_uv in NOISES_UV:
                own = range(seeds.start, seeds.start + len(seeds) * (3 if name == "healthy" else 1))
                counts = counted(pool, name, own, noise_uv, people)
                warned = [f"{k[8:]} {n}" for k, n in counts.most_common() if k.startswith("warned")]
                figures = (
                    counts[what] for what in ("all", "cleared", "right", "called failed", "wrong")
                )
                yield [name, group, noise_uv, *figures, ", ".join(warned) * (name == "healthy")]


def natural_changes(people):
    """What the doubts' limits must lie beyond: each measure between one minute and the next."""
    for person in people:
        eeg = eeg_of(person)
        sweeps = sliding_window_view(eeg[4] - eeg[2], len(TIMES_MS))[:: patients.RATE // 2]
        minutes = [
            Background(band_sizes_uv(sweeps[start : start + SWEEPS]), 0, None, SWEEPS)
            for start in range(0, len(sweeps) - SWEEPS + 1, SWEEPS)
        ]
        for pair in itertools.pairwise(minutes):
            for one, other in (pair, pair[::-1]):
                yield one.gain_over(other), one.alpha_over(other), one.total_uv / other.total_uv


def natural_rows():
    for folder in ("children", "elderly", "dementia"):
        changes = np.array(list(natural_changes(clinic(folder))))
        figures = np.quantile(changes, [0.95, 1], axis=0).T
        yield [folder, len(changes), *("{:.2f} / {:.2f}".format(*own) for own in figures)]


def main(count="20", *names):
    seeds = range(6000, 6000 + int(count))
    groups = {"children": clinic("children"), "young": KEPT_ASIDE, "old": clinic("elderly")}
    if "tuning" in names:
        seeds, groups = range(int(count)), {"tuning": TUNED_ON + clinic("dementia")[:3]}
    names = [name for name in names if name != "tuning"] or [*failures.FAILURES, *WORKED]
    everyone = [person for people in groups.values() for person in people]
    everyone = np.random.default_rng(0).permutation(everyone).tolist()
    table(
        "The EEG's own change from one minute to the next, in times: 95th centile / most",
        ["", "pairs", "every band", "alpha", "in all"],
        list(natural_rows()),
    )
    with ProcessPoolExecutor(2) as pool:
        table(
            "Tests that failed: named / withheld for another reason / wrong",
            ["", *(f"{noise_uv} µV" for noise_uv in NOISES_UV)],
            list(failed_rows(pool, [n for n in names if n in failures.FAILURES], seeds, everyone)),
        )
        table(
            "Tests that worked",
            ["", "EEG", "µV", "studies", "cleared", "right", "called failed", "wrong", "warnings"],
            list(worked_rows(pool, [n for n in names if n in patients.KINDS], seeds, groups)),
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
