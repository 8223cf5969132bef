"""Responses of known shape added to real eyes-open EEG: ours beside a plain MNE recipe."""

import sys

import mne
import numpy as np

from benchmarks.common import table
from calcarine.analysis.signals.dsp import band_pass
from calcarine.numerics import robust_sd
from calcarine.recording import Event
from tests.support.eeg import REVERSAL, results_of
from tests.support.public import real_eeg

PEOPLE = ("S001R01", "S002R01", "S003R01")
DERIVATIONS = (("Oz", "Fz"), ("Oz", None), ("O1", "Fz"), ("O2", None), ("POz", "Cz"))
GRID_MS = np.arange(0, 450, 0.1)


def response(rng):
    """A wave whose lobes vary in size, width and spacing: (wave, P100, amplitude)."""

    def lobe(at_ms, low, high):
        return np.exp(-0.5 * ((GRID_MS - at_ms) / (width * rng.uniform(low, high))) ** 2)

    at_ms, width, amplitude_uv = rng.uniform(90, 175), rng.uniform(0.8, 1.5), rng.uniform(6, 16)
    wave = lobe(at_ms, 9, 14)
    wave -= rng.uniform(0.25, 0.7) * lobe(at_ms - width * rng.uniform(23, 32), 7, 11)
    wave -= rng.uniform(0.4, 0.9) * lobe(at_ms + width * rng.uniform(30, 45), 12, 20)
    wave += rng.uniform(0, 0.4) * rng.integers(2) * lobe(at_ms + 95 * width, 18, 25)
    peak = wave.argmax()
    return wave * amplitude_uv / (wave[peak] - wave[:peak].min()), GRID_MS[peak], amplitude_uv


def trial(seed, with_response):
    """(µV, rate, onsets, P100, amplitude). Half of the trials reverse at exactly 2 a second."""
    rng = np.random.default_rng(seed)
    signals, rate_hz = real_eeg(PEOPLE[seed % 3])
    active, reference = DERIVATIONS[rng.integers(len(DERIVATIONS))]
    eeg = band_pass(signals[active] - signals.get(reference, 0), rate_hz, 1, 1000)
    eeg = np.roll(eeg, rng.integers(len(eeg)))[:: rng.choice([1, -1])] * rng.choice([1, -1])
    eeg = eeg * 12 / robust_sd(eeg)
    steps = np.full(130, 0.5) if seed % 2 else rng.uniform(0.45, 0.55, 130)
    onsets_s = np.round(np.cumsum(steps) * rate_hz) / rate_hz
    onsets_s = onsets_s[onsets_s < len(eeg) / rate_hz - 0.6]
    wave, p100_ms, amplitude_uv = response(rng)
    times_s = np.arange(len(eeg)) / rate_hz
    for onset_s in onsets_s if with_response else ():
        eeg += np.interp((times_s - onset_s) * 1000, GRID_MS, wave, left=0, right=0)
    return eeg, rate_hz, onsets_s, p100_ms, amplitude_uv


def ours(eeg, rate_hz, onsets_s, screening="guarded"):
    events = [Event(onset_s, "reversal") for onset_s in onsets_s.tolist()]
    settings = {"vep": {"screening": screening}}
    return results_of({"Oz": eeg}, rate_hz, events, REVERSAL, settings).vep.responses[0]


def plain_mne(eeg, rate_hz, onsets_s):
    """Filter 1-40 Hz, drop sweeps over 100 µV, average, and take the highest point of 70-200 ms."""
    raw = mne.io.RawArray(eeg[None] * 1e-6, mne.create_info(["Oz"], rate_hz, "eeg")).filter(1, 40)
    events = [[round(onset_s * rate_hz), 0, 1] for onset_s in onsets_s]
    evoked = mne.Epochs(
        raw, np.array(events), tmin=-0.1, tmax=0.4, reject={"eeg": 100e-6}
    ).average()
    _, peak_s, peak = evoked.get_peak(
        tmin=0.07, tmax=0.2, mode="pos", return_amplitude=True, strict=False
    )
    return 1000 * peak_s, 1e6 * (peak - evoked.copy().crop(peak_s - 0.06, peak_s).data.min())


def errors(measured, truth):
    """From (P100, amplitude) pairs, in which a response that was not found is NaN."""
    measured, truth = np.array(measured, float), np.array(truth)
    found = ~np.isnan(measured[:, 0])
    late = np.abs(measured[found, 0] - truth[found, 0])
    size = measured[found, 1] / truth[found, 1] - 1
    return [
        f"{np.median(late):.1f} / {np.quantile(late, 0.95):.1f} ms",
        f"{found.mean():.1%}",
        f"{np.median(np.abs(size)):.1%}",
        f"{np.mean(size):+.1%}",
    ]


def covered(responses, truth):
    pairs = [(r, t) for r, t in zip(responses, truth, strict=True) if r.p100_ms]
    latency = np.mean([r.p100_interval_ms[0] <= t[0] <= r.p100_interval_ms[1] for r, t in pairs])
    size = np.mean(
        [r.amplitude_interval_uv[0] <= t[1] <= r.amplitude_interval_uv[1] for r, t in pairs]
    )
    return [f"{latency:.1%}", f"{size:.1%}"]


def main(count=300):
    mne.set_log_level("ERROR")
    trials = [trial(seed, True) for seed in range(count)]
    empty = [trial(seed, False) for seed in range(10_000, 10_000 + 2 * count)]
    truth = [t[3:] for t in trials]
    columns = [
        [*errors([plain_mne(*t[:3]) for t in trials], truth), "none", "none", "always", "", ""]
    ]
    for screening in ("guarded", "published"):
        found = [ours(*t[:3], screening) for t in trials]
        nothing = [ours(*t[:3], screening) for t in empty]
        columns.append(
            [
                *errors([(r.p100_ms, r.amplitude_uv) for r in found], truth),
                *covered(found, truth),
                f"{np.mean([r.p100_ms is not None for r in nothing]):.2%}",
                f"{np.mean([r.response == 'absent' for r in nothing]):.0%} "
                f"/ {sum(r.response == 'absent' for r in found)}",
                f"{np.mean([1 - r.sweeps_used / r.sweeps_total for r in found]):.1%}",
            ]
        )
        odd = np.mean([bool(r.doubts) for r in found])
        columns[-1].append(f"{odd:.1%}")
    names = [
        "P100 error, median / 95th centile",
        "found",
        "amplitude error, median",
        "amplitude bias, mean",
        "latency interval covers the truth",
        "amplitude interval covers the truth",
        "a P100 with no response added",
        "'absent': with none added / times with one",
        "sweeps rejected",
        "doubted",
    ]
    table(
        f"VEP: {count} simulated responses on real EEG, and {2 * count} trials with none",
        ["", "plain MNE", "ours", "ours, screening as published"],
        zip(names, [*columns[0], ""], *columns[1:], strict=True),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
