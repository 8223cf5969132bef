"""The heart's rate, and the ECG under the pages of EEG. All leads but the public are simulated."""

from dataclasses import replace

import numpy as np
import pytest

from calcarine import load_study
from calcarine.analysis.artifacts.heartbeat import first_beats_s, is_at_a_beat
from calcarine.analysis.display.montages import montages_of
from calcarine.analysis.display.window import read_page
from calcarine.analysis.heart import measure_heart
from calcarine.details.model import Details
from calcarine.outputs.hl7.eeg import eeg_observations
from calcarine.outputs.pdf.figures.eeg import gains_of, rows_of
from calcarine.readers import read_recording
from calcarine.recording import Segment, unbroken
from calcarine.results.display import View
from calcarine.simulation.heart import ecg_waves, simulate_ecg
from calcarine.study.visit import Study
from tests.support.eeg import REVERSAL, HeldSamples, recording_of, results_of, simulated
from tests.support.heart import LEADS, NO_HEART, RATE_HZ, TIMES_S, bumps, heart_of, lead, muscle

RNG = np.random.default_rng


def ecg(per_min=72, length_s=90, rate_hz=RATE_HZ):
    return simulate_ecg(length_s * rate_hz, rate_hz, per_min, RNG(0))


def eeg():
    return simulated(duration_s=90, blinks_per_min=0, muscle_per_min=0)[0]


def measured(*recordings):
    return measure_heart(Study(recordings, Details()))


def with_lead(recording, **changes):
    """The recording with its last channel changed."""
    *others, last = recording.channels
    return replace(recording, channels=(*others, replace(last, **changes)))


@pytest.mark.parametrize("kind", LEADS)
def test_the_rate_is_within_two_a_minute(kind):
    for per_min in (30, 72, 130, 200):
        values, truth = lead(kind, per_min, RNG(per_min))
        assert heart_of({"ECG": values}).rate_per_min == pytest.approx(truth, abs=2)


@pytest.mark.parametrize("rate_hz", [64, 100, 128, 512, 2000])
def test_the_sampling_rate_does_not_matter(rate_hz):
    heart = heart_of({"ECG": ecg(140, 30, rate_hz)}, rate_hz)
    assert heart.rate_per_min == pytest.approx(140, abs=2)


class TwoRates:
    def __init__(self, scalp, chest):
        self.rows = [*scalp, chest]

    def read(self, channels, start, stop):
        return np.array([self.rows[index][start:stop] for index in channels], float)


def test_a_lead_may_be_sampled_at_another_rate_than_the_eeg():
    scalp = eeg()
    recording = with_lead(recording_of(scalp | {"ECG": ecg()}, RATE_HZ), rate_hz=100)
    samples = TwoRates(scalp.values(), ecg(55, rate_hz=100))
    assert measured(replace(recording, samples=samples)).rate_per_min == pytest.approx(55, abs=1)


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3])
def test_a_lead_needs_no_unit(factor):
    recording = with_lead(recording_of(eeg() | {"ECG": factor * ecg()}, RATE_HZ), unit="")
    assert measured(recording).rate_per_min == pytest.approx(72, abs=1)


@pytest.mark.parametrize("dead", [np.zeros(len(TIMES_S)), 80 * muscle(RNG(1))])
def test_a_dead_lead_gives_way_to_the_other(dead):
    assert heart_of({"ECG1": dead, "ECG2": ecg()}).rate_per_min == pytest.approx(72, abs=1)
    assert len(first_beats_s(recording_of({"ECG1": dead, "ECG2": ecg()}, RATE_HZ))) > 90


def test_a_pair_is_subtracted_where_its_reference_is_noisy():
    noise = RNG(1).normal(0, 2000, len(TIMES_S))
    heart = heart_of({"EKG1": noise + ecg() / 2, "EKG2": noise - ecg() / 2})
    assert heart.rate_per_min == pytest.approx(72, abs=1)


@pytest.mark.parametrize("kind", NO_HEART)
def test_no_rate_is_taken_from_a_lead_without_a_heart(kind):
    assert "too few plain beats" in heart_of({"ECG": NO_HEART[kind](RNG(0))}).reason


def test_the_reason_says_what_is_wrong_with_the_lead():
    assert heart_of(eeg()).reason == "there is no ECG lead"
    assert "flat" in heart_of(eeg() | {"ECG": np.full(len(TIMES_S), 37.0)}).reason
    assert "sampled at 25 Hz" in heart_of({"ECG": ecg(rate_hz=25)}, 25).reason
    assert "no unbroken 5 s" in heart_of({"ECG": ecg(length_s=3)}).reason


def test_periodic_discharges_that_the_lead_picks_up_are_no_heart():
    spikes = 200 * bumps(np.arange(0.5, 90, 0.7), 0.015)
    scalp = {site: values + spikes for site, values in eeg().items()}
    signals = scalp | {"ECG": -0.8 * spikes + RNG(0).normal(0, 3, len(spikes))}
    assert "same waves as the EEG" in heart_of(signals).reason
    assert not len(first_beats_s(recording_of(signals, RATE_HZ)))


def test_a_heart_that_shows_in_a_flat_eeg_is_still_a_heart():
    rng = RNG(0)
    scalp = {site: values / 20 + ecg() * rng.normal(0, 0.03) for site, values in eeg().items()}
    assert heart_of(scalp | {"ECG": ecg()}).rate_per_min == pytest.approx(72, abs=1)


def test_a_test_pulse_on_every_channel_is_no_heart_however_large():
    pulses = 50 * bumps(np.arange(0.5, 90), 0.01)
    signals = dict.fromkeys(("O1", "O2", "Cz"), pulses) | {"ECG": 20 * pulses}
    assert "same waves as the EEG" in heart_of(signals).reason


@pytest.mark.parametrize("kind", ["square", "coupled square", "sine"])
def test_a_calibration_at_the_start_does_not_count(kind):
    signals = {
        label: np.where(TIMES_S < 16, NO_HEART[kind](RNG(0)), values)
        for label, values in (eeg() | {"ECG": ecg(48)}).items()
    }
    heart = heart_of(signals)
    assert heart.rate_per_min == pytest.approx(48, abs=1)
    assert heart.measured_fraction < 0.83


def test_lost_samples_and_gaps_are_no_pauses():
    holed = np.where(TIMES_S % 9 < 1.5, np.nan, ecg(100))
    assert heart_of({"ECG": holed}).rate_per_min == pytest.approx(100, abs=2)
    segments = tuple(Segment(12 * n, 10 * n, 10) for n in range(9))
    assert heart_of({"ECG": ecg(100)}, segments=segments).rate_per_min == pytest.approx(100, abs=1)


def test_the_mean_is_of_all_the_recordings():
    slow, fast = (recording_of({"ECG": ecg(per_min)}, RATE_HZ) for per_min in (60, 120))
    assert measured(slow, fast).rate_per_min == pytest.approx(90, abs=2)


class Day(HeldSamples):
    """Its first minute for a third of a day, and then its second."""

    read_so_far = 0

    def read(self, channels, start, stop):
        self.read_so_far += stop - start
        places, minute = np.arange(start, stop), 60 * RATE_HZ
        return self.values[list(channels)][:, places % minute + minute * (places > 480 * minute)]


def test_a_day_is_sampled_from_end_to_end():
    times_s = np.arange(60 * RATE_HZ) / RATE_HZ
    minutes = [ecg_waves(times_s, np.arange(0.3, 60, 60 / n), n) for n in (60, 90)]
    samples = Day(np.concatenate(minutes)[None])
    day = replace(recording_of({"ECG": ecg()}, RATE_HZ), segments=unbroken(86_400), samples=samples)
    assert measured(day).rate_per_min == pytest.approx(80, abs=1)
    assert samples.read_so_far < 3 * 3600 * RATE_HZ


def test_a_moment_is_at_a_beat_only_near_its_r_wave():
    beats_s = np.arange(0.1, 90, 0.8)
    recording = recording_of({"ECG": -ecg_waves(TIMES_S, beats_s, 75)}, RATE_HZ)
    assert all(is_at_a_beat(recording, at_s) for at_s in (*beats_s[::11], beats_s[-1]))
    assert not any(is_at_a_beat(recording, at_s + 0.25) for at_s in beats_s[::11])
    assert np.abs(first_beats_s(recording)[:, None] - beats_s).min(axis=1).max() < 0.01


# The rates are those that wfdb's XQRS detector gives. The others' leads show no ECG in a plot.
@pytest.mark.parametrize(
    ("name", "per_min"),
    [("GPD1", 134.6), ("SZ1", 67.3), ("SZ2", 128.5), ("GRDA2", 0), ("LPD2", 0), ("Other1", 0)],
)
def test_real_leads_give_an_independent_detectors_rate_or_none(public_data, name, per_min):
    heart = measure_heart(load_study([public_data / "hospital" / f"{name}.edf"]))
    assert getattr(heart, "rate_per_min", 0) == pytest.approx(per_min, abs=1)


def test_a_real_seizure_in_the_lead_is_no_heart(public_data):
    recording = read_recording(public_data / "hospital" / "SZ1.edf")
    values = recording.samples.read(range(19), 0, 10_000)
    signals = dict(zip(["ECG", *map(recording.name_of, range(1, 19))], values, strict=True))
    assert "same waves as the EEG" in heart_of(signals, 200).reason


def test_every_excerpt_has_the_ecg_last_and_keeps_its_gain():
    beats_s = np.arange(0.5, 90, 0.8)
    plain = results_of(eeg(), RATE_HZ).excerpts
    leads = {"ECG1": 0 * TIMES_S, "ECG2": 50 * ecg_waves(TIMES_S, beats_s, 75)}
    pages = results_of(eeg() | leads, RATE_HZ).excerpts
    assert gains_of(pages) == gains_of(plain)
    assert plain[0].ecg is None
    for page in pages:
        row = rows_of(page, (page.start_s, page.start_s + 10))[-1]
        assert (row.name, row.scale, max(page.ecg.values)) == ("ECG2", "fitted", 100)
        highest_s = page.start_s + np.argmax(page.ecg.values) / page.rate_hz
        assert np.abs(beats_s - highest_s).min() < 0.011


def test_the_ecg_is_the_last_row_of_every_montage():
    montages = montages_of(recording_of({"ECG": ecg()} | eeg(), RATE_HZ))
    assert [lines[-1].derivation.name for lines in montages.values()] == ["ECG"] * 4


def test_a_lead_without_a_unit_is_filtered_and_fitted_to_its_row():
    hum = 5 * np.sin(2 * np.pi * 50 * TIMES_S)
    recording = with_lead(recording_of(eeg() | {"ECG": ecg() / 1000 + hum}, RATE_HZ), unit="")
    view = View(start_s=20, highpass_hz=0.5, notch_hz=50)
    row = read_page(recording, montages_of(recording)["longitudinal"], view, 4000)[-1]
    values = np.array(row.stretches[0].values)
    assert (row.scale, values.max()) == ("fitted", 1)
    assert np.mean(values > 0.3) < 0.05


def test_the_record_system_gets_the_rate_without_a_flag_or_why_there_is_none():
    def lines(signals, details=None):
        told = eeg_observations(results_of(signals, RATE_HZ, details=details))
        return [(o.value, o.flag, o.notes) for o in told if o.code == "EEG_HEART_RATE"]

    assert lines(eeg() | {"ECG": ecg(190)}) == [(190, "", ())]
    assert lines(eeg()) == [("Not assessed", "", ("There is no ECG lead.",))]
    assert lines(eeg(), REVERSAL) == []
