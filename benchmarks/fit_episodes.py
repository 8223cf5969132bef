"""Fit the search for episodes and sharp transients. `benchmarks.episodes` scores it.

`--write` replaces the shipped model with the fit to everyone.
"""

import argparse
import json
import tempfile
from collections import Counter
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.episode_cases import on_largest_electrodes, training_cases, transient_cases, varied
from benchmarks.network import Bags, fit_network
from benchmarks.real_cases import FOLDS, HEALTHY, fold_of, real_cases
from calcarine import Settings
from calcarine.analysis.episodes import decision
from calcarine.analysis.episodes.candidates import (
    CANDIDATE_FEATURES,
    candidate_features,
    candidates_in,
    odds_of,
)
from calcarine.analysis.episodes.features import (
    FEATURES,
    TRANSIENT_FEATURES,
    features_of,
    transient_features,
)
from calcarine.analysis.episodes.scan import scan_scalp
from calcarine.analysis.episodes.transients import pointed_waves
from calcarine.analysis.quality import assess_study
from calcarine.analysis.signals.scalp import Scalp
from calcarine.details.model import Details
from calcarine.study.visit import Study
from tests.support.eeg import recording_of

SETTINGS = Settings()
STEPS, NEVER = 3000, 1e9
MEMBERS = 72
"""Four ranges of 18 rows. Fewer rows are repeated, which changes no bag's best."""
SHARES = {"none": 0.62, "seizure": 0.17, "hospital": 0.07, "simulated": 0.14}
"""Of the seconds that the fit sees."""
UNSEEN = {True: 0.15, False: 0.02}
"""Of a real pattern's seconds and a simulated one's. A seizure is often timed before it shows."""
BEFORE_REAL_S = 10
"""So near a real pattern, the EEG is not taken to be ordinary."""
ANSWERS = {
    "seizure": (1, np.nan, 1),
    "evolving": (1, 0, 1),
    "steady rhythm": (1, 0, np.nan),
    "spike and wave": (1, 1, 1),
    "periodic": (1, 1, 0),
    "loose discharges": (1, 1, 0),
    "rhythmic delta": (1, 0, 0),
    "loose delta": (1, 0, 0),
}
WARNED_OF_TRANSIENTS = 0.025
"""The share of healthy recordings that the limit allows."""
AT_A_PEAK_S = 0.06
AT_AN_EDGE = 4
"""The weight of the three seconds beside a pattern, from which its ends are learnt."""
SHARP_SHARE = 0.2
"""Of the pointed waves that the fit sees."""
REAL = 2.5
"""How much more real EEG counts than that with something simulated in it."""


def scan_of(case):
    recording = recording_of(case.signals, case.rate_hz)
    scan = scan_scalp(Scalp.of(recording, list(range(len(case.signals)))))
    recording.samples.values = None
    return replace(case, signals=None), scan


def labelled_seconds(case, times_s):
    """Each second's answers, its chance of showing nothing, and its key in `SHARES`."""
    truth, unseen = np.tile((0, np.nan, np.nan), (len(times_s), 1)), np.zeros(len(times_s))
    keys = np.full(len(times_s), "none", "U12")
    for span in case.spans:
        inside = (times_s > span.start_s) & (times_s < span.end_s)
        truth[inside], unseen[inside], key = ANSWERS[span.name], UNSEEN[span.real], "simulated"
        if span.real:
            key = "seizure" if span.name == "seizure" else "hospital"
            truth[inside, 2] = span.name == "seizure" or case.name.startswith("SZ")
            if case.name.startswith("PN"):
                truth[inside, 1] = 0  # The adults' seizures are rhythms; the children's vary.
        if case.group in ("children's seizures", "hospital"):
            keys[(times_s > span.start_s - BEFORE_REAL_S) & ~inside] = "unknown"
        keys[inside] = key
    return truth, unseen, keys


def seconds_of(scans):
    """The bags, their weights and their folds."""
    labels = [labelled_seconds(case, scan.levels.times_s) for case, scan in scans]
    truth, unseen, keys = map(np.concatenate, zip(*labels, strict=True))
    values, first = np.empty((len(keys), MEMBERS, len(FEATURES)), np.float16), 0
    for _, scan in scans:
        found = features_of(scan, slice(None), SETTINGS.episodes)
        own = np.array(np.broadcast_arrays(*(found[name] for name in FEATURES)), np.float16)
        own = own.reshape(len(FEATURES), -1, own.shape[-1])
        values[first : first + own.shape[-1]] = own[:, np.arange(MEMBERS) % own.shape[1]].T
        first += own.shape[-1]
    people = np.repeat([case.person for case, _ in scans], [len(own[2]) for own in labels])
    weights = np.concatenate(
        [_weights(c, own[2]) for (c, _), own in zip(scans, labels, strict=True)]
    )
    # A person with many long seizures must not stand for everyone.
    ictal = Counter(people[keys == "seizure"].tolist())
    weights[keys == "seizure"] /= [ictal[p] ** 0.5 for p in people[keys == "seizure"].tolist()]
    for key, share in SHARES.items():
        weights[keys == key] *= share / weights[keys == key].sum()
    folds = np.array([fold_of()[person] for person in people.tolist()])
    return Bags(list(FEATURES), values, truth, unseen), weights, folds


def _weights(case, keys):
    """A brief pattern matters as a long one does, so each of its seconds counts for more."""
    ordinary = keys == "none"
    weights = (keys != "unknown") / np.sqrt(max(1, np.count_nonzero(~ordinary)))
    weights[ordinary] = REAL if is_real(case) else 1
    weights[ordinary & (np.convolve(~ordinary, np.ones(7), "same") > 0)] = AT_AN_EDGE
    return weights


def is_real(case):
    return case.group in (*HEALTHY, "dementia", "between seizures") or "seizures" in case.group


def candidates_of(scans, networks):
    """The same for the candidates of the network that never saw each person, as a new one's are."""
    values, truth, weights, folds = [], [], [], []
    for case, scan in scans:
        fold = fold_of()[case.person]
        odds, times_s = odds_of(scan, networks[fold], SETTINGS.episodes), scan.levels.times_s
        answers, _, keys = labelled_seconds(case, times_s)
        for seconds in candidates_in(odds, slice(0, len(times_s))):
            is_pattern = answers[seconds, 0].mean() > 0.3
            if is_pattern or (keys[seconds] == "none").all():
                found = candidate_features(odds, seconds, scan.scalp.bipolar)
                values.append(np.array([found[name] for name in CANDIDATE_FEATURES]).T)
                truth.append([float(is_pattern)])
                weights.append(REAL if (case.spans[0].real if is_pattern else is_real(case)) else 1)
                folds.append(fold)
    bags = Bags(list(CANDIDATE_FEATURES), np.array(values), np.array(truth), np.zeros(len(truth)))
    return bags, np.array(weights), np.array(folds)


def waves_of(scans):
    """The same for pointed waves, each a bag of its own."""
    values, truth, weights, folds = [], [], [], []
    for case, scan in scans:
        pointed = pointed_waves(scan, SETTINGS.episodes)
        found = transient_features(scan, pointed)
        own = np.array(np.broadcast_arrays(*(found[name] for name in TRANSIENT_FEATURES))).T
        added_s = np.array([span.start_s for span in case.spans] or [np.inf])
        apart_s = np.abs(scan.waves.peak_s[pointed][:, None] - added_s).min(axis=1)
        known = (apart_s < AT_A_PEAK_S) | (apart_s > 1)
        values.append(own[known])
        truth.append(apart_s[known] < AT_A_PEAK_S)
        # A recording with hundreds of ticks or heartbeats must not stand for all that is no spike.
        weights.append(np.where(truth[-1], 1, max(1, known.sum()) ** -0.5))
        folds += [fold_of()[case.person]] * known.sum()
    truth = np.concatenate(truth)[:, None].astype(float)
    bags = Bags(list(TRANSIENT_FEATURES), np.concatenate(values)[:, None], truth, 0 * truth[:, 0])
    weights, sharp = np.concatenate(weights), truth[:, 0] == 1
    weights[sharp] *= SHARP_SHARE / (1 - SHARP_SHARE) * weights[~sharp].sum() / sharp.sum()
    return bags, weights, np.array(folds)


def transient_scans(scans):
    """Sharp waves in all montages, and those of `scans` that are known to have none."""
    rng = np.random.default_rng(0)
    added = []
    for case in transient_cases(0, 40):
        added.append(scan_of(varied(rng, case)))
        if rng.random() < 0.5:
            added.append(scan_of(on_largest_electrodes(rng, case)))
    patients = ("PN", "chb", "SZ", "GPD", "LPD", "GRDA", "LRDA")
    # What one electrode makes is told by its field, and need not make narrow spikes unlikely.
    plain = [(c, s) for c, s in scans if not c.spans and c.group != "electrode"]
    return added + [(c, s) for c, s in plain if not c.name.startswith(patients)]


@contextmanager
def in_use(model):
    """Have the product use this model."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.json"
        path.write_text(laid_out(model), encoding="utf-8")
        decision.shipped_model.cache_clear()
        try:
            with patch.object(decision, "MODEL_FILE", path):
                yield
        finally:
            decision.shipped_model.cache_clear()


def healthy_evidence(models):
    """(fold, its clearest transients' evidence) for each healthy recording, left out of the fit."""
    for fold, model in enumerate(models):
        with in_use(model):
            for case in real_cases():
                if case.group in HEALTHY and fold_of()[case.person] == fold:
                    study = Study(
                        (recording_of(case.signals, case.rate_hz, case.events),), Details()
                    )
                    found = assess_study(study, SETTINGS)[0].search.transients
                    yield fold, max((one.evidence for one in found), default=0)


def with_limit(model, healthy):
    """Just above the evidence of the first healthy recording too many."""
    first = sorted(healthy, reverse=True)[int(WARNED_OF_TRANSIENTS * len(healthy))]
    return replace(model, transients_evidence=round(first + 0.1, 1))


def fit(scans=None):
    """For each fifth of the people a model that has seen none of them; and last, everyone's."""
    scans = scans or [scan_of(case) for case in training_cases()]

    def networks(table, hidden):
        bags, weights, folds = table
        return [fit_network(bags, weights * (folds != n), hidden, STEPS) for n in range(FOLDS + 1)]

    seconds = networks(seconds_of(scans), 32)
    candidates = networks(candidates_of(scans, seconds), 4)
    transients = networks(waves_of(transient_scans(scans)), 8)
    models = [
        decision.Model(seconds[n], candidates[n], transients[n], NEVER) for n in range(FOLDS + 1)
    ]
    healthy = list(healthy_evidence(models[:FOLDS]))
    return [
        with_limit(model, [evidence for own, evidence in healthy if own != fold])
        for fold, model in enumerate(models)
    ]


def laid_out(model):
    """JSON with a line for each list of numbers."""
    text = json.dumps(asdict(model))
    return text.replace('], "', '],\n  "').replace("], [", "],\n  [").replace('{"', '{\n  "') + "\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    model = fit()[-1]
    print(f"Least evidence of transients: {model.transients_evidence}")
    if options.write:
        decision.MODEL_FILE.write_text(laid_out(model), encoding="utf-8")


if __name__ == "__main__":
    main()
