"""The heart's rate: simulated leads, leads that hold no heart, and the public recordings' leads."""

import numpy as np

from benchmarks.common import table
from calcarine import load_study
from calcarine.analysis.heart import measure_heart
from calcarine.readers import read_recording
from calcarine.recording import Kind
from calcarine.results.heart import Heart
from tests.support.heart import LEADS, NO_HEART, heart_of, lead
from tests.support.public import public_data

RATES = (30, 40, 50, 60, 75, 90, 110, 130, 150, 175, 200)
SEEDS = range(100, 105)


def simulated():
    rows = []
    for kind in (*LEADS, "very wide bigeminy"):
        errors, refused = [], []
        for per_min in RATES:
            for seed in SEEDS:
                ecg, truth = lead(kind, per_min, np.random.default_rng([seed, per_min]))
                if isinstance(heart := heart_of({"ECG": ecg}), Heart):
                    errors.append(abs(heart.rate_per_min - truth))
                else:
                    refused.append(per_min)
        wrong = sum(error > 2 for error in errors)
        rows.append((kind, len(errors), f"{max(errors, default=0):.1f}", wrong, sorted({*refused})))
    header = ("lead", "measured", "worst error", "over 2", "rates at which some were refused")
    table(f"Simulated, {len(RATES) * len(SEEDS)} of each", header, rows)


def without_a_heart():
    rows = []
    for kind, make in NO_HEART.items():
        hearts = [heart_of({"ECG": make(np.random.default_rng(seed))}) for seed in SEEDS]
        rows.append((kind, len(hearts), sum(isinstance(heart, Heart) for heart in hearts)))
    alone, beside = [], []
    for folder in ("hospital", "healthy", "resting", "clinic"):
        for path in sorted((public_data() / folder).rglob("*.edf")):
            recording = read_recording(path)
            eeg, rate_hz = recording.usable(Kind.EEG)[:19], recording.channels[0].rate_hz
            count = int(min(60, recording.duration_s) * rate_hz)
            signals = dict(
                zip(map(recording.name_of, eeg), recording.samples.read(eeg, 0, count), strict=True)
            )
            for name in list(signals)[::5]:
                others = {other: values for other, values in signals.items() if other != name}
                alone.append(isinstance(heart_of({"ECG": signals[name]}, rate_hz), Heart))
                if alone[-1]:
                    heart = heart_of(others | {"ECG": signals[name]}, rate_hz)
                    beside.append(isinstance(heart, Heart))
    rows.append(("a real EEG channel, with no other", len(alone), sum(alone)))
    rows.append(("a real EEG channel, beside the others", len(alone), sum(beside)))
    table("Labelled ECG, with no heart", ("lead", "tried", "given a rate"), rows)


def real():
    rows = []
    for folder in ("hospital", "resting"):
        for path in sorted((public_data() / folder).glob("*.edf")):
            study = load_study([path])
            if not study.recordings[0].usable(Kind.ECG):
                continue
            if isinstance(heart := measure_heart(study), Heart):
                rows.append((path.stem, heart.rate_per_min, heart.measured_fraction))
            else:
                rows.append((path.stem, "", heart.reason))
    table("Real leads", ("recording", "a minute", "share measured"), rows)


if __name__ == "__main__":
    real()
    simulated()
    without_a_heart()
