"""Recording a simulated patient's visit, reporting it, and marking the report."""

import numpy as np
from scipy import signal

from calcarine.assessment.atlas.build import build_atlas
from calcarine.assessment.atlas.controls import Control
from calcarine.recording import Event
from calcarine.simulation.eeg import Scenario, simulate
from tests.support.eeg import results_of
from tests.support.patients import MS, RATE, coupled

SITES = ("Fp1", "Fp2", "Fz", "O1", "Oz", "O2")
RUN_S = 58
NORMAL_MS = {"pattern_reversal": (102, 4.5), "flash": (120, 10), "pattern_onset": (80, 6)}


def photodiode(count, lights_s, rng, hum=0.0, highpass_hz=None, lit_ms=100, mains_hz=60.05):
    """A pulse of 1 at each light. With no `lit_ms`, it changes at each and stays so."""
    times_s = np.arange(count) / RATE

    def since(starts_s):
        return np.interp(times_s, np.add.outer(starts_s, [-1e-3, 1e-3]).ravel(), _steps(starts_s))

    lit = since(lights_s) - since(lights_s + lit_ms / 1000) if lit_ms else since(lights_s)
    lit = 1 - np.abs(lit % 2 - 1)
    lit = coupled(lit, highpass_hz) if highpass_hz else lit
    phase = 2 * np.pi * mains_hz * times_s
    return lit + hum * (np.sin(phase) + 0.3 * np.sin(2 * phase)) + rng.normal(0, 0.01, count)


def _steps(starts_s):
    return np.add.outer(np.arange(len(starts_s)), [0, 1]).ravel()


def atlas():
    """Of 40 simulated controls for each stimulus. Its lowest normal amplitude is about 4 µV."""
    rng, controls = np.random.default_rng(4), []
    for stimulus, (ms, sd) in NORMAL_MS.items():
        spread = np.sqrt(2) * np.linspace(-1.2, 1.2, 40)
        for person, (late, large) in enumerate(
            zip(*rng.permuted([spread] * 2, axis=1), strict=True)
        ):
            controls += [
                Control(
                    subject=f"simulated-{person}",
                    age_years=20 + person,
                    eye=eye,
                    kind=stimulus,
                    check_arcmin=None if stimulus == "flash" else 60,
                    p100_ms=ms + sd * (late + rng.normal(0, 0.4)),
                    amplitude_uv=10 * np.exp(0.34 * large + rng.normal(0, 0.15)),
                    simulated=True,
                )
                for eye in ("right", "left")
            ]
    return build_atlas(controls, "Simulated patients' atlas").atlas


ATLAS = atlas()


def simulated_background(rng, noise_uv=6):
    """A function that gives a run's EEG: one row for each of SITES."""
    quiet = {"blinks_per_min": 0, "muscle_per_min": 0, "alpha_uv": noise_uv / 3}
    scenario = Scenario(SITES, RATE, RUN_S, background_uv=noise_uv * 0.7, **quiet)
    return lambda: simulate(scenario, rng.integers(2**31)).values


def recorded(case, background, rng):
    """({label: samples}, events, details) of a test of both eyes."""
    rows, events, lights_s = [], [], []
    for marker, sites in (("R", case.left if case.right is None else case.right), ("L", case.left)):
        for run in range(case.runs):
            values, start_s = background(), len(rows) * RUN_S
            pace = rng.choice([1, rng.uniform(0.95, 1.05)]) if case.marked_every < 2 else 1
            step_ms = case.interval_ms * pace
            places = np.rint(np.arange(1200, RUN_S * 1000 - 1200, step_ms) * RATE / 1000).astype(
                int
            )
            for number, place in enumerate(places):
                waves = (
                    sites((run + number / len(places)) / case.runs) if callable(sites) else sites
                )
                for site, wave in waves.items():
                    values[SITES.index(site), place : place + len(MS)] += wave
            rows.append(values * signal.windows.tukey(values.shape[1], 0.01))
            lights_s += list(start_s + places / RATE)
            events += [
                Event(start_s + p / RATE, marker) for p in places[:: case.marked_every].tolist()
            ]
    signals = dict(zip(SITES, np.hstack(rows), strict=True))
    if case.swapped:
        signals = {"Oz-Fz": signals["Fz"] - signals["Oz"]}
    if light := dict(case.light):
        late_ms, jitter_ms = light.pop("late_ms"), light.pop("jitter_ms", 0)
        signals["Photodiode"] = photodiode(len(signals["Oz"]), np.array(lights_s), rng, **light)
        events = [Event(e.onset_s - rng.normal(late_ms, jitter_ms) / 1000, e.text) for e in events]
    size = {} if case.stimulus == "flash" else {"check_arcmin": 60}
    details = {
        "simulated": True,
        "patient": {"id": "SAMPLE-1", "age_years": 40, "sex": "F"},
        "stimulus": {"kind": case.stimulus, "delay_ms": case.delay_ms},
        "conditions": [{"marker": m, "eye": eye, **size} for m, eye in ("RR", "LL")],
    }
    return signals, events, details


def reported(case, background, rng, with_atlas=True, **details):
    signals, events, own = recorded(case, background, rng)
    return results_of(signals, RATE, events, own | details, atlas=ATLAS if with_atlas else None)


def marked(case, results):
    """right, withheld or wrong, for what the report says of the left eye and of the pair."""
    left = results.vep.responses[1]
    between = next((pair.verdict for pair in results.vep.interocular), "not_compared")
    lopsided = any(f.code == "lateral_asymmetry" for f in results.findings)
    if lopsided != (case.truth == "lopsided") and case.truth in ("lopsided", "normal"):
        return "wrong"
    if case.truth == "lopsided":
        return "right"
    if left.response == "absent" and left.verdict == "outside_limits":
        return "right" if case.truth in ("blind", "abnormal", "unequal") else "wrong"
    if left.response != "present" or left.verdict == "not_compared":
        return "right" if case.truth == "unclear" or case.swapped else "withheld"
    low, high = left.p100_interval_ms or (left.p100_ms, left.p100_ms)
    if case.truth == "blind" or (case.peak_ms and not low - 8 <= case.peak_ms <= high + 8):
        return "wrong"
    if "outside_limits" in (left.verdict, between):
        return "right" if case.truth in ("abnormal", "unequal") else "wrong"
    if case.truth == "unequal":
        return "wrong" if left.verdict == between == "within_limits" else "withheld"
    if left.verdict == "within_limits":
        return "right" if case.truth == "normal" else "wrong"
    return "right" if case.truth == "unclear" else "withheld"


def is_cleared(results):
    """Both eyes and their comparison are within limits, and nothing at all is warned of."""
    verdicts = [own.verdict for own in (*results.vep.responses, *results.vep.interocular)]
    return verdicts == ["within_limits"] * 3 and all(f.severity == "note" for f in results.findings)
