"""The simulated studies of the demo and of `calcarine simulate`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from calcarine.fileio.files import replacing, write_whole
from calcarine.simulation import protocols
from calcarine.simulation.eeg import (
    SPIKE_AND_WAVE_HZ,
    VEP_SITES,
    Run,
    Scenario,
    Simulated,
    simulate,
)
from calcarine.simulation.files import write_averages, write_edf
from calcarine.simulation.visit import write_visit


@dataclass(frozen=True)
class Sample:
    description: str
    scenario: Scenario | Callable[[Path, int], str]
    """Or what writes the recording from a seed, and tells the truth about it."""
    details: dict[str, Any]
    averaged: bool = False
    """Whether only its averages are written, as a table."""
    copied_for: dict[str, Any] | None = None
    """A second patient, under whom the same recording is written again."""


def _vep(right_ms: float, left_ms: float, left_uv: float = 11.0) -> Scenario:
    runs = (Run("R60", right_ms, 11.5), Run("L60", left_ms, left_uv))
    return Scenario(VEP_SITES, rate_hz=500, background_uv=7, alpha_uv=4, runs=runs)


def _glasses(sphere_d: float, worn: bool) -> dict[str, Any]:
    lenses = {eye: {"sphere_d": sphere_d} for eye in ("right", "left")}
    return {"prescribed": True, "worn": worn, "current": True, "tint_percent": 0, **lenses}


def _conditions(*checks_arcmin: int) -> list[dict[str, Any]]:
    return [
        {"marker": f"{eye[0].upper()}{size}", "eye": eye, "check_arcmin": size}
        for size in checks_arcmin
        for eye in ("right", "left")
    ]


_VEP_DETAILS: dict[str, Any] = {
    "rig": "simulated-rig",
    "eyes": "open",
    "room_lux": 20,
    "glasses": {"prescribed": False, "worn": False},
    "acuity": {"right": "6/6", "left": "6/6"},
    "pupil_mm": {"right": 4, "left": 4},
    "fixation": "good",
    "impedance_kohm": "<5",
    "stimulus": {
        "kind": "pattern_reversal",
        "delay_ms": 0,
        "luminance_cd_m2": 50,
        "contrast_percent": 90,
        "display": "lcd",
        "field_deg": 15,
        "distance_cm": 100,
    },
    "conditions": _conditions(60),
}
_RESTING = Scenario(duration_s=120, eyes_closed_s=(60, 120))
_RESTING_DETAILS = {"rig": "simulated-rig", "room_lux": 300, "glasses": {"worn": False}}

SAMPLES = {
    "normal-vep": Sample(
        "Pattern reversal with a normal P100 in both eyes, in mild glasses",
        _vep(100.0, 101.0),
        _VEP_DETAILS | {"glasses": _glasses(-1.25, worn=True)},
    ),
    "one-eyed-delay": Sample(
        "Pattern reversal with a late, smaller P100 in the left eye",
        _vep(101.0, 128.0, left_uv=8.0),
        _VEP_DETAILS,
    ),
    "resting-eeg": Sample(
        "Resting EEG, eyes open and then closed, with a 10 Hz posterior rhythm",
        _RESTING,
        _RESTING_DETAILS,
    ),
    "myope-without-glasses": Sample(
        "A myope tested without glasses: late with small checks only",
        replace(
            _vep(0, 0),
            runs=(Run("R60", 103), Run("L60", 104), Run("R15", 123, 8), Run("L15", 124, 8)),
        ),
        _VEP_DETAILS | {"glasses": _glasses(-2.5, worn=False), "conditions": _conditions(60, 15)},
    ),
    "plus-lenses": Sample(
        "Strong plus lenses over a latency near its limit",
        _vep(105.0, 105.5),
        _VEP_DETAILS | {"glasses": _glasses(5.5, worn=True)},
    ),
    "dim-room-eeg": Sample(
        "EEG with the eyes open in a dim room, with frontal beta",
        Scenario(duration_s=90, frontal_beta_uv=9),
        _RESTING_DETAILS | {"room_lux": 5, "eyes": "open"},
    ),
    "unusable": Sample(
        "Pattern reversal spoilt by movement, muscle and a dead electrode",
        replace(_vep(100.0, 100.0), movements_per_min=60, muscle_per_min=20, dead_sites=("O2",)),
        _VEP_DETAILS,
    ),
    "photic-driving": Sample(
        "Flashes at six rates: driving at four, and only resting alpha at 10 Hz",
        protocols.write_photic,
        _RESTING_DETAILS | {"mains_hz": 50, "stimulus": {"kind": "photic"}},
    ),
    "blink-reflex": Sample(
        "Air puffs on infrared and EMG, with room light leaking into the sensor",
        protocols.write_puffs,
        {"rig": "simulated-rig", "mains_hz": 60, "stimulus": {"kind": "air_puff"}},
    ),
    "conditioning": Sample(
        "Delay conditioning of the blink, with a rising learning curve",
        protocols.write_conditioning,
        {"rig": "simulated-rig", "mains_hz": 60, "stimulus": {"kind": "conditioning"}},
    ),
    "colours": Sample(
        "Pulses of coloured light, with a fast burst for red and green only",
        protocols.write_colours,
        {"rig": "simulated-rig", "stimulus": {"kind": "colour"}},
    ),
    "doubted-peak": Sample(
        "Pattern reversal with two peaks in the left eye, for a physician to choose between",
        replace(
            _vep(0, 0),
            runs=(Run("R60", 100, 11.5), Run("L60", 98, 12, second_peak_ms=130)),
        ),
        _VEP_DETAILS,
    ),
    "spike-and-wave": Sample(
        "EEG with an episode: eight seconds of generalized spike and wave",
        replace(_RESTING, spike_and_wave_s=(30, 38)),
        _RESTING_DETAILS,
    ),
    "table-of-averages": Sample(
        "An instrument's table of averages, two for each eye, with a late P100 in the right",
        replace(
            _vep(0, 0),
            runs=(Run("OD 1", 126), Run("OD 2", 126), Run("OS 1", 101), Run("OS 2", 101)),
            blinks_per_min=0,
        ),
        _VEP_DETAILS
        | {
            "channels": {f"{eye} {run}": "Oz-Fz" for eye in ("OD", "OS") for run in (1, 2)},
            "conditions": [
                {"traces": [f"{title} 1", f"{title} 2"], "eye": eye, "check_arcmin": 60}
                for title, eye in (("OD", "right"), ("OS", "left"))
            ],
        },
        averaged=True,
    ),
    "two-patients": Sample(
        "One recording, sent twice with the details of two different patients",
        _vep(102.0, 101.0),
        _VEP_DETAILS,
        copied_for={"id": "SAMPLE-99", "name": "Sample 99", "age_years": 62, "sex": "M"},
    ),
    "routine-visit": Sample(
        "A routine EEG with calibration, overbreathing, flashes, drowsiness and an ECG lead",
        write_visit,
        _RESTING_DETAILS,
    ),
}


def write_sample(
    name: str, folder: Path, seed: int = 0, p100_ms: float | None = None
) -> list[Path]:
    """Write the recording, then its details, then any copy of both for another patient.

    `p100_ms` replaces the latency of every response.
    """
    sample, number = SAMPLES[name], list(SAMPLES).index(name) + 1
    patient = {"id": f"SAMPLE-{number:02}", "name": f"Sample {number}", "age_years": 40, "sex": "F"}
    patients = {name: patient} | ({f"{name}_copy": sample.copied_for} if sample.copied_for else {})
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for stem, whose in patients.items():
        recording = folder / f"{stem}.{'csv' if sample.averaged else 'edf'}"
        details = folder / f"{stem}.study.yaml"
        # Details first, so that a watched folder never sees the recording without them.
        with replacing(recording) as draft:
            truth = _write_recording(sample, draft, seed * 1000 + number, p100_ms)
            text = f"# Simulated with seed {seed}. The truth: {truth}.\n"
            fields = {"simulated": True, "patient": whose, **sample.details}
            text += yaml.safe_dump(fields, sort_keys=False, default_flow_style=None)
            write_whole(details, text.encode())
        paths += [recording, details]
    return paths


def _write_recording(sample: Sample, path: Path, seed: int, p100_ms: float | None) -> str:
    """Returns the truth about it."""
    if not isinstance(sample.scenario, Scenario):
        return sample.scenario(path, seed)
    runs = tuple(replace(run, p100_ms=p100_ms or run.p100_ms) for run in sample.scenario.runs)
    eeg = simulate(replace(sample.scenario, runs=runs), seed)
    write = write_averages if sample.averaged else write_edf
    write(eeg, path)
    return "; ".join(_truths(eeg))


def _truths(eeg: Simulated) -> Iterator[str]:
    for run in eeg.scenario.runs:
        yield f"{run.marker}: P100 at {run.p100_ms:g} ms, {run.amplitude_uv:g} uV"
        if run.second_peak_ms:
            yield f"{run.marker}: a second peak at {run.second_peak_ms:g} ms"
    if span_s := eeg.scenario.spike_and_wave_s:
        yield f"{SPIKE_AND_WAVE_HZ:g} Hz spike and wave from {span_s[0]:g} to {span_s[1]:g} s"
    yield f"alpha at {eeg.scenario.alpha_hz:g} Hz"
    yield f"{len(eeg.blinks_s)} blinks"
