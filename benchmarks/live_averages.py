"""How often the technician's window says that two runs agree: simulated responses in real EEG."""

import numpy as np

from benchmarks.common import table
from benchmarks.patients import KEPT_ASIDE
from benchmarks.vep import GRID_MS, response
from calcarine_agent.stimulus.averages import Average, agreement_of
from tests.support.public import real_eeg

PAIRS_EACH = 20
PERIOD_S = 31 / 60


def two_runs(person, sweeps, with_response, rng):
    """No sample serves twice. The person's own Pz–Fz stands in for Oz–Fz, at its own size."""
    signals, rate_hz = real_eeg(person)
    eeg = signals["Pz"] - signals["Fz"]
    steps = np.arange(round(-0.1 * rate_hz), round(0.4 * rate_hz) + 1)
    times_ms = 1000 * steps / rate_hz
    wave = np.interp(times_ms, GRID_MS, response(rng)[0], left=0) * with_response
    start_s = rng.uniform(1, len(eeg) / rate_hz - 2 * sweeps * PERIOD_S - 1)
    runs = [Average(), Average()]
    for number in range(2 * sweeps):
        onset = round((start_s + number * PERIOD_S) * rate_hz)
        runs[number // sweeps].add(times_ms, eeg[onset + steps] + wave)
    return runs


def agreeing(sweeps, with_response):
    rng = np.random.default_rng([sweeps, with_response])
    said = [
        agreement_of(two_runs(person, sweeps, with_response, rng))
        for person in KEPT_ASIDE
        if len(real_eeg(person)[0]["Pz"]) / real_eeg(person)[1] > 2 * sweeps * PERIOD_S + 3
        for _ in range(PAIRS_EACH)
    ]
    return f"{said.count('agree')} of {len(said)}"


if __name__ == "__main__":
    rows = [(sweeps, agreeing(sweeps, True), agreeing(sweeps, False)) for sweeps in (20, 50, 100)]
    table("Pairs of runs that agree", ("sweeps in each", "with a response", "with none"), rows)
