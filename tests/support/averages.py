"""Simulated patients' VEPs as an instrument would export them."""

import shutil

import numpy as np

from calcarine import analyse, load_study
from calcarine.details.model import Details
from tests.support.patients import RATE
from tests.support.vep_visits import ATLAS, recorded

DETAILS = {
    "simulated": True,
    "patient": {"id": "SAMPLE-1", "age_years": 40, "sex": "F"},
    "stimulus": {"kind": "pattern_reversal", "delay_ms": 0},
    "channels": {f"{eye} {run}": "Oz-Fz" for eye in ("OD", "OS") for run in (1, 2)},
}


def conditions(runs=2):
    return [
        {"traces": [f"{title} {n + 1}" for n in range(runs)], "eye": eye, "check_arcmin": 60}
        for title, eye in (("OD", "right"), ("OS", "left"))
    ]


def averaged(case, background, rng, runs=2, span_ms=(0, 300)):
    """(times, {title: trace}): each eye's sweeps at Oz–Fz, in that many runs."""
    signals, events, _ = recorded(case, background, rng)
    return averages_of(signals, events, runs, span_ms)


def averages_of(signals, events, runs=2, span_ms=(0, 300)):
    values = signals["Oz-Fz"] if "Oz-Fz" in signals else signals["Oz"] - signals["Fz"]
    steps, traces = np.arange(span_ms[0] * RATE // 1000, span_ms[1] * RATE // 1000 + 1), {}
    for marker, title in (("R", "OD"), ("L", "OS")):
        places = np.array([round(e.onset_s * RATE) for e in events if e.text == marker])
        for run, own in enumerate(np.array_split(places, runs), 1):
            traces[f"{title} {run}"] = values[own[:, None] + steps].mean(axis=0)
    return steps * 1000 / RATE, traces


def write_table(path, times_ms, traces, unit=" (µV)"):
    header = ",".join(["Time (ms)", *(title + unit for title in traces)])
    rows = np.array([times_ms, *traces.values()]).T
    np.savetxt(path, rows, "%.4f", ",", header=header, comments="", encoding="utf-8")
    return path


def reported(path, runs=2, **more):
    details = Details.model_validate(DETAILS | {"conditions": conditions(runs)} | more)
    return analyse(load_study([path], details), atlas=ATLAS)


FIRST_WAVE_MS = (80, 160)


def cut_to(path, span_ms, folder):
    """A copy of a table and its details, with only these times."""
    header, *rows = path.read_text(encoding="utf-8").splitlines()
    rows = [row for row in rows if span_ms[0] <= float(row.partition(",")[0]) <= span_ms[1]]
    shutil.copy(path.with_suffix(".study.json"), folder)
    (folder / path.name).write_text("\n".join([header, *rows]), encoding="utf-8")
    return folder / path.name


def top_ms(path, side):
    """Of the first positive wave, in the mean of one side's two runs as they were exported."""
    times_ms, *runs = np.loadtxt(path, delimiter=",", skiprows=1).T
    inside = (FIRST_WAVE_MS[0] <= times_ms) & (times_ms <= FIRST_WAVE_MS[1])
    return times_ms[inside][np.mean(runs[2 * side : 2 * side + 2], axis=0)[inside].argmax()]
