"""A VEP's averages as MNE's Evoked."""

import mne
import numpy as np

from calcarine.assessment.decided import as_decided
from calcarine.errors import InputError
from calcarine.outputs.tables.responses import doubt_codes
from calcarine.results.document import Results
from calcarine.results.vep import Response, Trace, Vep

_VOLTS_PER_UV = 1e-6


def evokeds_of(results: Results) -> list[mne.Evoked]:
    """One for each response that has a trace, in the results' order."""
    vep = as_decided(results).vep
    if not isinstance(vep, Vep):
        return []
    if results.amplitude_unit != "uV":
        raise InputError(
            "An Evoked is in volts, and this recording's unit is in doubt. "
            "Give 'unit' (uV, mV or V) in the details."
        )
    return [_evoked(r, r.trace, results.simulated) for r in vep.responses if r.trace]


def _evoked(response: Response, trace: Trace, simulated: bool) -> mne.Evoked:
    # Results of release 0.1.0 do not name the sides.
    names = [response.derivation, *(trace.side_names or ["left", "right"][: len(trace.sides)])]
    # MNE spells a pair with a hyphen, and saves only such names.
    info = mne.create_info([name.replace("–", "-") for name in names], 1000 / trace.step_ms, "eeg")
    # A saved file keeps only the first one's description, so each says whose it is.
    remarks = [f"{response.name}: response {response.response}, time zero {response.time_zero}."]
    remarks += [f"In doubt, because {doubt.message}" for doubt in response.doubts]
    remarks += [
        f"The amplitude is in doubt, because {d.message}" for d in response.amplitude_doubts
    ]
    info["description"] = " ".join(["Simulated."] * simulated + remarks)
    return mne.EvokedArray(
        np.array([trace.average, *trace.sides]) * _VOLTS_PER_UV,
        info,
        tmin=trace.start_ms / 1000,
        comment=response.name + " (in doubt)" * bool(doubt_codes(response)),
        # An instrument's averages do not tell their sweeps, and MNE needs a count.
        nave=max(response.sweeps_used, 1),
        verbose="error",
    )
