"""Ocular correction of known blinks added to clean real EEG, beside plain MNE."""

import mne
import numpy as np
from scipy.signal import welch

from benchmarks.common import table
from calcarine import Settings
from calcarine.analysis.bands.measure import measure_bands
from calcarine.analysis.correction import correct_blinks
from calcarine.analysis.quality import assess_study
from calcarine.details.model import Details
from calcarine.study.visit import Study
from tests.support.blink_scores import with_blinks
from tests.support.eeg import recording_of

CLEAN = [("Subject00_1", minute) for minute in range(3)]
# These hold slow eye movements of their own, as large as the blinks; to remove one is an error.
# In the last, Fp2 is loose as well.
RESTLESS = [(name, 0) for name in ("S001R02", "S002R02", "S003R02")]
FEW = ("Fp1", "Fp2", "O1", "O2")
REPORTED = ("none", "regression", "ica", "wavelet")
LEAST_REMOVED, MOST_ALPHA_CHANGE = 0.8, 0.05


def assessed(sites, rate_hz, values):
    recording = recording_of(dict(zip(sites, values, strict=True)), rate_hz)
    return assess_study(Study((recording,), Details()), Settings())


def ours(method):
    def correct(sites, rate_hz, values):
        (corrected,), record = correct_blinks(assessed(sites, rate_hz, values), method)
        if record.method != method:
            print(f"{method} fell back to {record.method}: {record.reason}")
        return corrected.recording.samples.read(range(len(sites)), 0, values.shape[1])

    return correct


def _raw(sites, rate_hz, values):
    return mne.io.RawArray(values * 1e-6, mne.create_info(sites, rate_hz, "eeg"))


def mne_regression(sites, rate_hz, values):
    """With the mean of Fp1 and Fp2 as its EOG."""
    eog = values[[sites.index("Fp1"), sites.index("Fp2")]].mean(axis=0)
    raw = _raw([*sites, "EOG"], rate_hz, np.vstack([values, eog]))
    raw.set_channel_types({"EOG": "eog"}).set_eeg_reference([])
    return mne.preprocessing.EOGRegression().fit(raw).apply(raw).get_data(sites) * 1e6


def mne_ica(sites, rate_hz, values):
    raw = _raw(sites, rate_hz, values)
    passed = raw.copy().filter(1, 40)
    ica = mne.preprocessing.ICA(15, method="infomax", random_state=0)
    ica.fit(passed, decim=max(1, int(rate_hz // 125)))
    ica.exclude = ica.find_bads_eog(passed, ["Fp1", "Fp2"])[0]
    return ica.apply(raw).get_data() * 1e6


def band_power(values, rate_hz, low_hz, high_hz):
    hz, density = welch(values, rate_hz, nperseg=int(4 * rate_hz))
    return density[:, (hz >= low_hz) & (hz < high_hz)].sum()


def scores(correct, sites, rate_hz, clean, blinks):
    """Blink power removed, with damage counted; the change in O1/O2 alpha; that in Fp delta."""
    corrected = correct(sites, rate_hz, clean + blinks)

    def change(names, *band_hz):
        rows = [sites.index(name) for name in names]
        after, before = (band_power(v[rows], rate_hz, *band_hz) for v in (corrected, clean))
        return after / before - 1

    # An offset is no part of any band.
    removed = 1 - (corrected - clean).var(axis=1).sum() / blinks.var(axis=1).sum()
    return removed, change(("O1", "O2"), 8, 13), change(("Fp1", "Fp2"), 0.5, 4)


def compare(title, backgrounds):
    rows = []
    for name, correct, sites in (
        ("MNE EOGRegression", mne_regression, None),
        ("MNE ICA", mne_ica, None),
        ("regression", ours("regression"), None),
        ("ica", ours("ica"), None),
        ("wavelet", ours("wavelet"), None),
        ("MNE EOGRegression", mne_regression, FEW),
        ("regression", ours("regression"), FEW),
        ("wavelet", ours("wavelet"), FEW),
    ):
        cases = [with_blinks(*one, sites, seed) for seed, one in enumerate(backgrounds)]
        removed, alpha, delta = np.transpose([scores(correct, *case) for case in cases])
        met = removed.min() >= LEAST_REMOVED and np.abs(alpha).max() <= MOST_ALPHA_CHANGE
        rows.append(
            [
                name,
                len(sites) if sites else "all",
                " ".join(f"{value:.0%}" for value in removed),
                " ".join(f"{value:+.1%}" for value in alpha),
                " ".join(f"{value:+.0%}" for value in delta),
                "met" if met else "MISSED",
            ]
        )
    header = ["", "channels", "removed (≥ 80%)", "occipital alpha (≤ 5%)", "Fp delta", ""]
    table(title, header, rows)


def as_reported(seed, background):
    """A blink that is not corrected stays in the samples, but the bands may still leave it out."""

    def delta(qualities):
        return measure_bands(qualities).main.channels["Fp1"]["delta"].power_uv2

    sites, rate_hz, clean, blinks = with_blinks(*background, None, seed)
    true, qualities = (
        delta(assessed(sites, rate_hz, clean)),
        assessed(sites, rate_hz, clean + blinks),
    )
    ratios = [delta(correct_blinks(qualities, method)[0]) / true for method in REPORTED]
    return [*background, len(qualities[0].blinks.blinks), *(f"{ratio:.2f}" for ratio in ratios)]


def main():
    mne.set_log_level("ERROR")
    compare("Ocular correction on clean EEG: each minute of Subject00_1", CLEAN)
    compare("Beyond the target, among eye movements: S001R02, S002R02, S003R02", RESTLESS)
    table(
        "Delta at Fp1 in the report, over that of the same EEG without the 17 blinks",
        ["EEG", "minute", "blinks found", *REPORTED],
        [as_reported(*case) for group in (CLEAN, RESTLESS) for case in enumerate(group)],
    )


if __name__ == "__main__":
    main()
