"""Fit the blink classifier's curves, and score them on people who were left out of the fit.

`--write` replaces the shipped model with the fit to everyone. `--ablate` leaves out each feature.
"""

import argparse
import json
from collections import defaultdict
from dataclasses import asdict, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.common import table
from calcarine.analysis.blinks.classify import (
    MODEL_FILE,
    Curve,
    Model,
    Score,
    clarity_of,
    classify,
    look,
)
from calcarine.analysis.blinks.company import IN_COMPANY
from calcarine.analysis.blinks.features import OWN, measure
from calcarine.analysis.blinks.sensors import choose_sensors
from calcarine.analysis.blinks.traces import on_eye_traces
from calcarine.analysis.blinks.waves import find_waves
from calcarine.settings import BlinkSettings
from tests.support.blink_cases import coupled, labelled, patients, ward, whole_scalp
from tests.support.blink_scenes import simulated_cases
from tests.support.blink_scores import SETS, near, score

FOLDS = 5
KNOTS = (0.01, 0.08, 0.25, 0.5, 0.75, 0.92, 0.99)
"""Quantiles of each feature, with blinks and other waves weighted alike."""
RIDGE = 2.0
RISING = {"prominence", "lift", "peers", "likeness"}
FALLING = {
    "unrest",
    "point",
    "lead_in",
    "rebound",
    "imbalance",
    "behind",
    "far",
    "rivals",
    "beat",
    "relative_width",
}
"""These curves may run one way only, so that they stay sensible where the data are few."""
WEIGHTS = {
    **dict.fromkeys(SETS, 6.0),
    "coupled": 3.0,
    "scalp": 6.0,
    "ward": 4.0,
    "spikes": 4.0,
    "small": 1.5,
    "none": 3.0,
    "patients": 4.0,
    "lone": 3.0,
    "steady": 5.0,
    "periodic": 3.0,
    "one-sided": 2.0,
}
"""Real EEG counts for more than simulated waves, and so does a blink where there is none."""


def measured(cases):
    """(case, waves, which are blinks, which are scored) for each case, without its samples."""
    for case in cases:
        blocks = on_eye_traces(case.recording, choose_sensors(case.recording, ()), lambda t: t)
        waves = np.concatenate(
            [measure(t, find_waves(t, BlinkSettings().least_uv)) for t in blocks]
        )
        truth, scored = np.zeros(len(waves), bool), np.ones(len(waves), bool)
        for at_s in case.labels["blinks_s"]:
            sizes = (
                waves["size"]
                * (np.abs(waves["peak_s"] - at_s) < 0.2)
                * (waves["sign"] == case.sign)
            )
            if sizes.any():
                truth[sizes.argmax()] = True
        for start_s, end_s in case.labels["unscored_s"]:
            scored &= (waves["peak_s"] < start_s) | (waves["peak_s"] > end_s)
        if len(waves) or case.labels["blinks_s"] or case.kind == "none":
            yield replace(case, recording=None), waves, truth, scored


def fit_score(names, features, truth, weights):
    """Logistic regression on how far each value has come between each two knots."""
    balanced = np.where(truth, 1 / truth.sum(), 1 / (~truth).sum())
    clarity = clarity_of(features["prominence"])
    columns, bounds, knots = [np.ones(len(truth))], [(None, None)], {}
    for name in names:
        values = features[name]
        known = ~np.isnan(values)
        # A feature that is mostly 0 would have all its knots there.
        some = known & (values != 0)
        places = np.quantile(values[some], KNOTS, weights=balanced[some], method="inverted_cdf")
        knots[name] = at = np.unique(places.astype(float).round(3))
        ramps = np.nan_to_num(np.clip((values - at[:-1, None]) / np.diff(at)[:, None], 0, 1))
        for share in (1 - clarity, clarity):
            columns += [*(ramps * share), ~known * share]
        way = (0 if name in RISING else None, 0 if name in FALLING else None)
        bounds += 2 * [*[way] * len(ramps), (None, None)]
    design = np.array(columns, np.float32)
    means = np.r_[0, design[1:].mean(axis=1)]
    design -= means[:, None]

    def loss(slopes):
        odds = (slopes.astype(np.float32) @ design).astype(float)
        cost = weights @ (np.logaddexp(0, odds) - truth * odds) + RIDGE * slopes[1:] @ slopes[1:]
        errors = (weights * (expit(odds) - truth)).astype(np.float32)
        return cost, design @ errors + 2 * RIDGE * np.r_[0, slopes[1:]]

    start = np.zeros(len(design))
    slopes = minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-6}).x
    curves, first = {}, 1
    for name, at in knots.items():
        rises = slopes[first : first + 2 * len(at)].reshape(2, -1)
        points = np.pad(rises[:, :-1].cumsum(axis=1), [(0, 0), (1, 0)]).round(2) + 0.0
        curves[name] = Curve(at.tolist(), *points.tolist(), (rises[:, -1].round(2) + 0.0).tolist())
        first += rises.size
    return Score(round(float(slopes[0] - slopes @ means), 2), curves)


def fit(rows, without=()):
    rows = [row for row in rows if len(row[1])]
    waves, truth, scored = (np.concatenate([row[i] for row in rows]) for i in (1, 2, 3))
    kinds = np.concatenate([np.full(len(w), c.kind) for c, w, _, _ in rows])
    weights = np.concatenate([np.full(len(w), WEIGHTS.get(c.kind, 1.0)) for c, w, _, _ in rows])
    own = [name for name in OWN if name not in without]
    # Only its timing tells a wave of a steady run from a blink, and the first look cannot see that.
    alone = scored & (kinds != "steady")
    first_look = fit_score(own, waves[alone], truth[alone], weights[alone])
    looks = [look(row[1], first_look) for row in rows]
    scored &= np.concatenate(
        [r[1]["sign"] == sign for r, (sign, _) in zip(rows, looks, strict=True)]
    )
    names = [*own, *(name for name in IN_COMPANY if name not in without)]
    features = {name: np.concatenate([f[name] for _, f in looks])[scored] for name in looks[0][1]}
    return Model(first_look, fit_score(names, features, truth[scored], weights[scored]))


def left_out(fitted, tried, without=()):
    """(case, the blinks found in it) by models that never saw its person."""
    people = sorted({row[0].person for row in fitted})
    for fold in range(FOLDS):
        out = set(people[fold::FOLDS])
        model = fit([row for row in fitted if row[0].person not in out], without)
        yield from found_by(model, [row for row in tried if row[0].person in out])


def found_by(model, rows):
    return [(case, [b.peak_s for b in classify(waves, model).blinks]) for case, waves, _, _ in rows]


WITH_BLINKS = (
    *SETS,
    *("ward", "coupled", "scalp", "small", "small, ucsd", "mixed", "mixed, ucsd", "large"),
    *("saccades", "saccades, ucsd", "rolling", "rolling, ucsd", "loose", "lone", "quick"),
)
WITHOUT_BLINKS = ("none", "delta", "periodic", "steady", "one-sided", "patients")
HEADER = (*WITH_BLINKS, "spikes called", *(f"false: {kind}" for kind in WITHOUT_BLINKS))


def figures(found):
    """F1 where there are blinks; where there are none, false blinks for each recording."""
    totals, counts, called = defaultdict(int), defaultdict(int), []
    for case, peaks_s in found:
        totals[case.kind] += score(peaks_s, case.labels)
        if case.person.startswith("ucsd"):
            totals[f"{case.kind}, ucsd"] += score(peaks_s, case.labels)
        counts[case.kind] += 1
        called += near(peaks_s, case.others_s, 0.2, 0.45)
    f1 = {kind: 2 * t[0] / max(1, t[0] + t.sum()) for kind, t in totals.items()}
    return [
        *(f"{f1[kind]:.3f}" for kind in WITH_BLINKS),
        f"{np.mean(called):.1%}",
        *(f"{totals[kind][1] / counts[kind]:.2f}" for kind in WITHOUT_BLINKS),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true")
    parser.add_argument("--ablate", action="store_true")
    options = parser.parse_args()
    real = list(measured([*labelled(), *coupled(), *whole_scalp(), *ward(), *patients()]))
    # Seed 1 served to choose the features, so it would flatter them.
    fitted, tried = ([*real, *measured(simulated_cases(seed))] for seed in (0, 2))
    model = fit(fitted)
    if options.write:
        MODEL_FILE.write_text(_laid_out(model), encoding="utf-8")
    rows = [
        ["fitted to everyone", *figures(found_by(model, tried))],
        ["people left out", *figures(left_out(fitted, tried))],
    ]
    for name in [*OWN, *IN_COMPANY] if options.ablate else []:
        rows.append([f"without {name}", *figures(left_out(fitted, tried, [name]))])
    names, *columns = zip(*rows, strict=True)
    lines = [[title, *column] for title, column in zip(HEADER, columns, strict=True)]
    table("Blinks: F1, and false blinks a recording", ["", *names], lines)


def _laid_out(model):
    """JSON with a line for each curve."""
    stages = []
    for stage, fitted in asdict(model).items():
        curves = ",\n".join(f'    "{n}": {json.dumps(c)}' for n, c in fitted["curves"].items())
        stages.append(f'  "{stage}": {{"base": {fitted["base"]}, "curves": {{\n{curves}\n  }}}}')
    return "{\n" + ",\n".join(stages) + "\n}\n"


if __name__ == "__main__":
    main()
