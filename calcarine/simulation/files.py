"""Saving a simulated recording as EDF+."""

import math
from datetime import datetime
from pathlib import Path

import numpy as np
import pyedflib

from calcarine.files import replacing
from calcarine.readers.edf import SIMULATOR
from calcarine.simulation.eeg import Simulated

_RANGE_UV = 3276.7
_STARTED = datetime(2026, 1, 5, 9, 30)


def write_edf(eeg: Simulated, path: Path) -> None:
    scenario = eeg.scenario
    headers = [
        pyedflib.highlevel.make_signal_header(
            f"EEG {site}", "uV", scenario.rate_hz, -_RANGE_UV, _RANGE_UV, -32767, 32767
        )
        for site in scenario.sites
    ]
    counts = np.rint(np.clip(eeg.values, -_RANGE_UV, _RANGE_UV) * 10).astype(np.int32)
    records = eeg.values.shape[1] / scenario.rate_hz
    with replacing(path) as draft, pyedflib.EdfWriter(str(draft), len(headers)) as writer:
        writer.setSignalHeaders(headers)
        writer.setEquipment(SIMULATOR)
        writer.setStartdatetime(_STARTED)
        # pyedflib holds one annotation per record and annotation signal, and drops the rest.
        writer.set_number_of_annotation_signals(math.ceil((len(eeg.events) + 1) / records))
        writer.writeSamples(list(counts), digital=True)
        for event in sorted(eeg.events):
            writer.writeAnnotation(event.onset_s, event.duration_s or -1, event.text)
