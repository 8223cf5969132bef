"""The speed peer: what a lab would script in MNE.

Usage: OUT_FOLDER FILE... With - for the folder, it only reads, filters and takes the spectrum.
"""

import sys
from pathlib import Path

import mne


def report_on(path, folder):
    raw = mne.io.read_raw_edf(path, preload=True, infer_types=True)
    if folder == Path("-"):
        raw.filter(1, 100).compute_psd(fmax=100)
        return
    raw.set_montage("standard_1020")
    blinks = mne.preprocessing.find_eog_events(raw, ch_name="Fp1")
    raw.filter(1, 100)
    spectrum = raw.compute_psd(fmax=100)
    events, markers = mne.events_from_annotations(raw)
    epochs = mne.Epochs(raw, events, markers, tmin=-0.1, tmax=0.4, preload=True)
    report = mne.Report(title=f"{path.stem}: {len(blinks)} blinks")
    report.add_raw(raw, "Recording", psd=False, butterfly=False)
    report.add_figure(spectrum.plot(show=False), "Spectrum")
    report.add_evokeds(epochs.average(), titles="Average", n_time_points=2)
    report.save(folder / f"{path.stem}.html", open_browser=False, overwrite=True)
    sys.modules["matplotlib.pyplot"].close("all")


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    for name in sys.argv[2:]:
        report_on(Path(name), Path(sys.argv[1]))
