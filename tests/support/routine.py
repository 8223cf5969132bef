"""A simulated routine visit, with or without disease, over a simulated or real background."""

import numpy as np

from calcarine.simulation.eeg import Scenario, Simulated, simulate
from calcarine.simulation.visit import LENGTH_S, PHASES, Visit, add_visit
from tests.support.eeg import results_of

HV_S = next((start_s, end_s) for kind, start_s, end_s in PHASES if kind == "hyperventilation")


def simulated_background(seed=0):
    eeg = simulate(Scenario(duration_s=LENGTH_S, rate_hz=128, eyes_closed_s=(30, LENGTH_S)), seed)
    return dict(zip(eeg.scenario.sites, eeg.values, strict=True)), 128


def lengthened(signals, rate_hz):
    """To a visit's length: a shorter recording runs forwards and backwards."""
    count = round(LENGTH_S * rate_hz)
    return {
        site: np.pad(values[:count].astype(float), (0, max(0, count - len(values))), "reflect")
        for site, values in signals.items()
    }


def visit_in(signals, rate_hz, visit=None, seed=0):
    """({label: samples}, the notes)."""
    signals = lengthened(signals, rate_hz)
    eeg = Simulated(Scenario(tuple(signals), round(rate_hz)), np.array(list(signals.values())))
    ecg = add_visit(eeg, visit or Visit(), seed)
    return dict(zip(signals, eeg.values, strict=True)) | {"ECG": ecg}, eeg.events


def reported(signals, rate_hz, events, age_years=34):
    return results_of(signals, rate_hz, events, {"patient": {"age_years": age_years}})


def phases_off_s(results):
    """The largest error of a phase's start or end, or infinity if the phases are not the true."""
    if [phase.kind for phase in results.phases] != [kind for kind, _, _ in PHASES]:
        return np.inf
    found = [(phase.start_s, phase.end_s) for phase in results.phases]
    return np.abs(np.subtract(found, [times for _, *times in PHASES])).max()
