"""Real recordings with their blinks, as they were recorded and as other rigs would give them."""

import json
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path

import numpy as np
from scipy.signal import find_peaks, lfilter

from calcarine import load_study
from calcarine.analysis.signals.dsp import band_pass
from calcarine.recording import Recording
from tests.support.eeg import recording_of
from tests.support.public import public_data, real_eeg

LENGTH_S = 55
CHAINS = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2")
POLE_AND_FZ = ("Fp1", "Fp2", "Fz")
MONTAGES = (CHAINS, CHAINS, POLE_AND_FZ, POLE_AND_FZ, ("Fp1", "Fp2"), ("Fp1",))
# Subjects 11 and 14 and the runs with open eyes have blink-like waves that nobody labelled.
BACKGROUNDS = (
    *(f"healthy/Subject{number:02}_1" for number in (*range(1, 11), 12, 13)),
    *(f"resting/S00{number}R02" for number in (1, 2, 3)),
    *2 * ("blinks/ucsd_hc_18", "blinks/ucsd_hc_20"),
)
PATIENTS = ("GPD1", "GPD2", "LPD1", "LPD2", "GRDA1", "GRDA2", "LRDA1", "LRDA2", "SZ1", "SZ2")


@dataclass
class Case:
    kind: str
    person: str
    recording: Recording
    labels: dict
    sign: int = 1
    others_s: tuple = ()
    """The times of the simulated spikes and sharp waves."""


def all_labels():
    return json.loads((public_data() / "blinks/labels.json").read_text())


def labelled():
    for name, labels in all_labels().items():
        kind, stem = name.split("_")[0], name.removesuffix(".edf")
        # The vv and vr recordings of one number are taken to be of one person.
        person = f"v{stem[3:6]}" if kind in ("vv", "vr") else stem
        yield Case(
            kind,
            person,
            load_study([public_data() / "blinks" / name]).recordings[0],
            labels,
            1 if kind == "ucsd" else -1,
        )


def high_passed(values, rate_hz, corner_hz):
    """As by an amplifier's coupling, which leaves an undershoot after each blink."""
    keep = np.exp(-2 * np.pi * corner_hz / rate_hz)
    return lfilter([1, -1], [1, -keep], values - values[:, :1])


def coupled():
    """The labelled recordings, which have next to no high-pass, behind a clinic's."""
    for case, corner_hz in zip(labelled(), cycle((0.5, 1.0))):
        recording = case.recording
        rate_hz, labels = recording.channels[0].rate_hz, [c.label for c in recording.channels]
        values = recording.samples.read(range(len(labels)), 0, int(recording.duration_s * rate_hz))
        signals = dict(zip(labels, high_passed(values, rate_hz, corner_hz), strict=True))
        # The cued blinks of io are so long that the filter makes two waves of each.
        if case.kind != "io":
            yield replace(case, kind="coupled", recording=recording_of(signals, rate_hz))


def whole_scalp():
    """The only real blinks here with a whole scalp. Their size alone labels them: nobody did."""
    for person in ("S001", "S002", "S003"):
        signals, rate_hz = real_eeg(f"resting/{person}R01")
        # The lesser of the two eyes, since one person's Fp2 is loose.
        sides = np.array([signals["Fp1"] - signals["C3"], signals["Fp2"] - signals["C4"]])
        front = band_pass(sides, rate_hz, 0.1, 10).min(axis=0)
        large, doubtful = (
            find_peaks(front, height=uv, prominence=uv, distance=0.3 * rate_hz)[0] / rate_hz
            for uv in (150, 60)
        )
        unscored_s = [(at_s - 0.1, at_s + 0.1) for at_s in doubtful if at_s not in large]
        for sites in MONTAGES[1:3]:
            recording = recording_of({site: signals[site] for site in sites}, rate_hz)
            yield Case(
                "scalp", person, recording, {"blinks_s": large.tolist(), "unscored_s": unscored_s}
            )


def ward():
    """Patients who look about, chew and sleep. Model-labelled from plots; doubts are unscored."""
    labelled_here = json.loads(Path(__file__).with_name("blink_labels.json").read_text())
    for name, labels in labelled_here.items():
        signals, rate_hz = real_eeg(f"clinic/adult_seizures/{name}")
        # These recordings have no O1 or O2.
        for sites in (CHAINS[:6], POLE_AND_FZ):
            recording = recording_of({site: signals[site] for site in sites}, rate_hz)
            yield Case("ward", name.split("-")[0], recording, labels)


def patients():
    """Their discharges are no blinks. Any true blink in them is unlabelled, and counts as false."""
    for name in PATIENTS:
        signals, rate_hz = real_eeg(f"hospital/{name}")
        for sites in (CHAINS, ("Fp1", "F3", "C3", "O1"), ("Fp2", "F4", "C4", "O2"), *MONTAGES[3:5]):
            recording = recording_of({site: signals[site] for site in sites}, rate_hz)
            yield Case("patients", name, recording, {"blinks_s": [], "unscored_s": []})
