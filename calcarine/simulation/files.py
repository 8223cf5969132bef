"""Saving a simulated recording as EDF+, or its averages as a table."""

import math
from datetime import datetime
from pathlib import Path

import numpy as np
import pyedflib

from calcarine.fileio.files import replacing
from calcarine.readers.edf import SIMULATOR
from calcarine.recording import Event, Floats
from calcarine.simulation.eeg import Simulated

_RANGE_UV = 3276.7
_COUNTS = 32767
_STARTED = datetime(2026, 1, 5, 9, 30)
_AVERAGE_S = 0.3


def write_edf(eeg: Simulated, path: Path, ecg: Floats | None = None) -> None:
    sites = zip(eeg.scenario.sites, eeg.values, strict=True)
    rows = [(f"EEG {site}", "uV", _RANGE_UV, values) for site, values in sites]
    if ecg is not None:
        rows.append(("ECG", "uV", _RANGE_UV, ecg))
    write_signals(rows, eeg.scenario.rate_hz, eeg.events, path)


def write_averages(eeg: Simulated, path: Path) -> None:
    """As an instrument exports them: a column for each marker, averaged at Oz–Fz."""
    sites, rate_hz = eeg.scenario.sites, eeg.scenario.rate_hz
    lead = eeg.values[sites.index("Oz")] - eeg.values[sites.index("Fz")]
    steps = np.arange(round(_AVERAGE_S * rate_hz) + 1)
    columns = {"Time (ms)": steps * 1000 / rate_hz}
    for run in eeg.scenario.runs:
        starts = [round(e.onset_s * rate_hz) for e in eeg.events if e.text == run.marker]
        columns[f"{run.marker} (uV)"] = lead[np.add.outer(starts, steps)].mean(axis=0)
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.3f", ",", header=",".join(columns), comments="")


def write_signals(
    rows: list[tuple[str, str, float, Floats]], rate_hz: int, events: list[Event], path: Path
) -> None:
    """Each row is a label, a unit, the greatest value that can be held, and the samples."""
    headers = [
        pyedflib.highlevel.make_signal_header(label, unit, rate_hz, -most, most, -_COUNTS, _COUNTS)
        for label, unit, most, _ in rows
    ]
    counts = [
        np.rint(np.clip(values, -most, most) * (_COUNTS / most)).astype(np.int32)
        for _, _, most, values in rows
    ]
    records = len(counts[0]) / rate_hz
    with replacing(path) as draft, pyedflib.EdfWriter(str(draft), len(headers)) as writer:
        writer.setSignalHeaders(headers)
        writer.setEquipment(SIMULATOR)
        writer.setStartdatetime(_STARTED)
        # pyedflib holds one annotation per record and annotation signal, and drops the rest.
        writer.set_number_of_annotation_signals(math.ceil((len(events) + 1) / records))
        writer.writeSamples(counts, digital=True)
        for event in sorted(events):
            writer.writeAnnotation(event.onset_s, event.duration_s or -1, event.text)
