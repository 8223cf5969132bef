"""Simulated VEPs from rigs that name nothing. The left eye is the late one."""

import numpy as np
import pyedflib

from calcarine.simulation.eeg import Run, Scenario, simulate
from calcarine.simulation.files import write_signals

SITES = ("Fp1", "Fp2", "Fz", "Cz", "Pz", "O1", "Oz", "O2")
RATE = 250
TRUE_MS = {"right": 101, "left": 128}
# The first marker is the left eye's, so that going by their order would swap the eyes.
EYES = {"S11": "left", "S12": "right"}
AMPS = {f"Amp {number}": site for number, site in enumerate(SITES, 1)}


def simulated(eyes, seed):
    runs = tuple(Run(marker, TRUE_MS[eye], 12, sweeps=70) for marker, eye in eyes.items())
    return simulate(Scenario(SITES, RATE, 20, background_uv=5, alpha_uv=2, runs=runs), seed)


def write_edf(path, eyes=EYES, labels=AMPS, seed=1, patient=None):
    eeg = simulated(eyes, seed)
    rows = [(label, "uV", 3000, values) for label, values in zip(labels, eeg.values, strict=True)]
    write_signals(rows, RATE, eeg.events, path)
    if patient:
        signals, headers, header = pyedflib.highlevel.read_edf(str(path))
        header |= {"patientcode": patient, "annotations": []}
        pyedflib.highlevel.write_edf(str(path), signals, headers, header)
    return path


def write_csv(path, seed=1):
    """In mV, with no rate and no unit, and the codes 11 and 12 in the column `Line`."""
    eeg = simulated(EYES, seed)
    line = np.zeros(eeg.values.shape[1])
    for event in eeg.events:
        line[round(event.onset_s * RATE) :][:3] = int(event.text[1:])
    rows = np.array([eeg.values[2] / 1000, eeg.values[6] / 1000, line]).T
    np.savetxt(path, rows, "%.5f", ",", header="Front,Back,Line", comments="")
    return path


def p100s(results):
    """Of results as JSON."""
    return {response["eye"]: response["p100_ms"] for response in results["vep"]["responses"]}
