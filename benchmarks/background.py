"""How often the ill and the well get each finding about the background, and in which montages."""

from collections import Counter

import numpy as np

from benchmarks.common import table
from calcarine import load_study
from calcarine.analysis.signals.dsp import band_pass
from calcarine.assessment.findings.background import BACKGROUND_CODES
from calcarine.recording.electrodes import side_of
from tests.support.eeg import results_of
from tests.support.episodes import added
from tests.support.montages import MONTAGES
from tests.support.public import public_data, real_eeg
from tests.support.theta_limit import HEALTHY_ADULTS, left_out_limit, paths_of

HEALTHY = {"children": ("clinic/children/*.edf",)} | HEALTHY_ADULTS
GROUPS = HEALTHY | {
    "young, eyes open": ("resting/*R01.edf",),
    "dementia": ("clinic/dementia/*.edf",),
    "epilepsy, between seizures": ("clinic/adult_seizures/*-1_between.edf",),
    "hospital": ("hospital/[GLS]*[12].edf",),
}
CODES = (*BACKGROUND_CODES, "background_not_measured", "drowsiness")
SEED = 8000
"""Not used while the rules were chosen."""
SIMULATED_S = 100


def signals_of(path):
    """({site: µV}, rate)."""
    return real_eeg(str(path.relative_to(public_data()).with_suffix("")))


def findings_of(path, signals, rate_hz):
    """{code: severity} for these signals, with the person's details and left-out limit."""
    own = load_study([path]).details
    details = {"eyes": own.eyes, "patient": {"age_years": own.patient.age_years}}
    settings = {"bands": {"theta_ratio": left_out_limit(path.stem)}}
    results = results_of(signals, rate_hz, (), details, settings)
    return {f.code: f.severity for f in results.findings if f.code in CODES}


def warned(findings):
    """The codes that are more than notes."""
    return {code for code, severity in findings.items() if severity != "note"}


def real_people():
    """Each finding's rate in each group, and whether the montage changes the warnings."""
    rows, alike = [], []
    for group, patterns in GROUPS.items():
        people = []
        for path in paths_of(*patterns):
            signals, rate_hz = signals_of(path)
            people.append([findings_of(path, m(signals), rate_hz) for m in MONTAGES.values()])
        counts = Counter(item for recorded, *_ in people for item in recorded.items())
        cells = [f"{counts[code, 'warning']} ({counts[code, 'note']})" for code in CODES]
        rows.append([group, len(people), sum(bool(warned(found[0])) for found in people), *cells])
        same = [[warned(other) == warned(found[0]) for other in found] for found in people]
        alike.append([group, len(people), sum(all(s[:3]) for s in same), sum(map(all, same))])
    table("As recorded: warnings (notes)", ["", "people", "any warning", *CODES], rows)
    table("The same warnings", ["", "people", "in three montages", "against Cz too"], alike)


def focal(rms_uv, share=1.0):
    """Irregular delta around one electrode, for a share of every 10 s."""

    def change(signals, rate_hz, rng):
        times_s = np.arange(len(signals["O1"])) / rate_hz
        wave = band_pass(rng.normal(size=len(times_s)), rate_hz, 1.5, 4)
        swell = np.clip(2 * np.minimum(times_s % 10, 10 * share - times_s % 10), 0, 1)
        site = rng.choice(["F3", "F4", "F7", "F8", "T7", "T8", "C3", "C4", "P3", "P4", "P7", "P8"])
        return added(signals, wave * swell * rms_uv / wave.std(), site, rng.uniform(0.35, 0.6))

    return change


def one_side(change_one):
    """Changes the electrodes of one side, less what all electrodes share."""

    def change(signals, rate_hz, rng):
        side, own = rng.choice(["left", "right"]), MONTAGES["average"](signals)
        return {s: change_one(v) if side_of(s) == side else v for s, v in own.items()}

    return change


def slowed(values):
    """Played at 85% of the speed, which takes 1.5 Hz from a rhythm of 10 Hz."""
    return np.interp(0.85 * np.arange(len(values)), np.arange(len(values)), values)


def simulated():
    """Simulated abnormalities in the real backgrounds of every second healthy person."""
    kinds = {
        "focal delta, 15 µV RMS": ("focal_slowing", focal(15)),
        "focal delta, 30 µV RMS": ("focal_slowing", focal(30)),
        "the same, 40% of the time": ("focal_slowing", focal(30, 0.4)),
        "one side at 40% of its amplitude": ("asymmetry", one_side(lambda values: 0.4 * values)),
        "one side 15% slower": ("asymmetry", one_side(slowed)),
    }
    rng, rows = np.random.default_rng(SEED), []
    for name, (code, change) in kinds.items():
        cells = []
        for patterns in HEALTHY.values():
            paths, found = paths_of(*patterns)[1::2], 0
            for path in paths:
                signals, rate_hz = signals_of(path)
                start = {site: v[: round(SIMULATED_S * rate_hz)] for site, v in signals.items()}
                found += code in warned(findings_of(path, change(start, rate_hz, rng), rate_hz))
            cells.append(f"{found} of {len(paths)}")
        rows.append([name, code, *cells])
    table("Simulated, in real backgrounds: warned", ["", "", *HEALTHY], rows)


if __name__ == "__main__":
    real_people()
    simulated()
