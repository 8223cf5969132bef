"""Simulated healthy controls, as tables and as studies that are quick to report."""

import json

import numpy as np

from calcarine.simulation.controls import RIG, simulated_controls
from tests.support import averages

TIMES_MS = np.arange(0, 301.0)
_COLUMNS = ("subject", "age_years", "sex", "eye", "check_arcmin", "p100_ms", "amplitude_uv")


def table(people, seed=0, late_ms=0, simulated="yes", rig=RIG):
    """The first control's right eye is `late_ms` late."""
    rows = [[getattr(c, name) for name in _COLUMNS] for c in simulated_controls(people, seed)]
    rows[0][5] += late_ms
    lines = [[*_COLUMNS, "simulated", "rig"], *([*row, simulated, rig] for row in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines).encode()


def _wave(p100_ms, uv, split):
    tops = [(-14, 0.8), (22, 0.8)] if split else [(0, 0.7)]
    lobes = [(-34 if split else -26, -0.3), *tops, (50 if split else 36, -0.45)]
    return uv * sum(h * np.exp(-0.5 * ((TIMES_MS - p100_ms - ms) / 9) ** 2) for ms, h in lobes)


def study_files(folder, number, p100_ms=None, split=False, patient=None, **details):
    """An instrument's averages of both eyes, and their details. `split` gives the left two tops."""
    rng = np.random.default_rng(number)
    own_ms, own_uv = p100_ms or rng.normal(101, 3), rng.uniform(9, 13)
    eyes = {
        eye: _wave(own_ms + rng.normal(0, 1), own_uv * rng.uniform(0.9, 1.1), split and eye == "OS")
        for eye in ("OD", "OS")
    }
    traces = {
        f"{eye} {run}": wave + np.convolve(rng.normal(0, 0.5, 301), np.ones(5) / 5, "same")
        for eye, wave in eyes.items()
        for run in (1, 2)
    }
    path = averages.write_table(folder / f"control-{number}.csv", TIMES_MS, traces)
    person = {"id": f"SAMPLE-{number}", "name": f"Sample {number}", "age_years": 38 + number % 5}
    own = {"conditions": averages.conditions(), "rig": RIG, "patient": person | (patient or {})}
    text = json.dumps(averages.DETAILS | own | details)
    return [(path.name, path.read_bytes()), (f"{path.stem}.study.json", text.encode())]
