"""Blink detection on labelled recordings, and sharp transients that must not pass for blinks."""

import warnings

import mne
import numpy as np

from benchmarks.common import table
from tests.support.blink_scores import (
    SETS,
    f1_by_set,
    near,
    ours,
    small_blink,
    transients_called_blinks,
    with_waves,
)
from tests.support.public import public_data


def _frontal(path):
    raw = mne.io.read_raw_edf(path, preload=True)
    return raw, [name for name in raw.ch_names if "Fp" in name]


def plain_mne(path):
    raw, names = _frontal(path)
    return mne.preprocessing.find_eog_events(raw, ch_name=names)[:, 0] / raw.info["sfreq"]


def neurokit(path):
    """Told the polarity."""
    import neurokit2

    raw, names = _frontal(path)
    signal = raw.get_data(names).mean(axis=0) * (-1e6 if path.name[:2] in SETS else 1e6)
    rate_hz = int(raw.info["sfreq"])
    with warnings.catch_warnings(action="ignore"):
        cleaned = neurokit2.eog_clean(signal, rate_hz)
        return np.array(neurokit2.eog_findpeaks(cleaned, rate_hz, method="neurokit")) / rate_hz


def main():
    mne.set_log_level("ERROR")
    data, rows = public_data(), []
    for name, detect in (
        ("MNE", plain_mne),
        ("NeuroKit2, told the polarity", neurokit),
        ("ours", ours),
    ):
        scores = f1_by_set(detect, data / "blinks")
        none = len(detect(data / "resting/Subject00_1.edf")) * 60 / 182
        rows.append([name, *(f"{scores[key]:.3f}" for key in SETS), f"{none:.1f}"])
    table("Blinks: F1, pooled", ["", *SETS, "a minute, where there are none"], rows)
    rows = []
    for name, sites in (("all electrodes", None), ("Fp1 and Fp2 alone", ("Fp1", "Fp2"))):
        count, called, listed = transients_called_blinks(sites)
        results, added = with_waves("Subject00_1", 0, small_blink, sites)
        small = np.mean(near([blink.peak_s for blink in results.blinks.events], added, 0.2, 0.2))
        rows.append([name, count, f"{called:.1%}", f"{listed:.0%}", f"{small:.0%}"])
    header = ["", "transients", "called blinks", "listed apart", "50 µV blinks found"]
    table("Simulated waves added to real EEG", header, rows)
    rows = []
    for folder, pattern in (("hospital", "*.edf"), ("healthy", "Subject*"), ("resting", "*.edf")):
        counts = {path.stem: len(ours(path)) for path in sorted((data / folder).glob(pattern))}
        rows.append([folder, len(counts), ", ".join(f"{k} {n}" for k, n in counts.items() if n)])
    table("Blinks found in unlabelled EEG", ["", "recordings", "those with any"], rows)


if __name__ == "__main__":
    main()
