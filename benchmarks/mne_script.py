"""The speed peer: what a lab would script in MNE. Usage: KIND FILE...

`usual` leaves mne.Report's options as they are, and `lean` turns most of its pictures off.
"""

import sys
from pathlib import Path

import mne


def report_on(path, kind):
    raw = mne.io.read_raw_edf(path, preload=True, infer_types=True)
    raw.set_montage("standard_1020")
    blinks = mne.preprocessing.find_eog_events(raw, ch_name="Fp1")
    spectrum = raw.filter(1, 100).compute_psd(fmax=100)
    events, markers = mne.events_from_annotations(raw)
    average = mne.Epochs(raw, events, markers, tmin=-0.1, tmax=0.4, preload=True).average()
    report = mne.Report(title=f"{path.stem}: {len(blinks)} blinks")
    report.add_raw(raw, "Recording", butterfly=kind == "usual")
    report.add_figure(spectrum.plot(show=False), "Spectrum")
    report.add_evokeds(average, titles="Average", n_time_points=2 if kind == "lean" else None)
    report.save(path.with_name(".peer.html"), open_browser=False, overwrite=True)
    sys.modules["matplotlib.pyplot"].close("all")


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    for name in sys.argv[2:]:
        report_on(Path(name), sys.argv[1])
