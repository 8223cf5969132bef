import numpy as np
import pytest

from calcarine.recording import Event
from calcarine.study.phases.calibration import find_calibration
from tests.support.eeg import codes, recording_of, results_of, simulated
from tests.support.episodes import added, periodic, spike_and_wave

RATE = 250
TIMES_S = np.arange(70 * RATE) / RATE
WAVES = {
    "square": 50 * np.sign(0.5 - TIMES_S % 1),
    "sine": 25 * np.sin(2 * np.pi * 10 * TIMES_S),
    "triangle": 200 * np.abs(TIMES_S % 2 - 1),
    "steps that decay": 50 * np.sign(2 - TIMES_S % 4) * np.exp(-(TIMES_S % 2) / 0.3),
    "one derivation": 25
    * np.convolve(np.random.default_rng(0).normal(size=len(TIMES_S)), [1, 1, 1], "same"),
}


def calibrated(wave, start_s, end_s, noise_uv=0.5, **scenario):
    signals, rng = simulated(duration_s=70, alpha_uv=16, **scenario)[0], np.random.default_rng(1)
    during = (start_s <= TIMES_S) & (end_s > TIMES_S)
    for values in signals.values():
        values[during] = rng.normal(1, 0.03) * wave[during] + rng.normal(0, noise_uv, during.sum())
    return signals


@pytest.mark.parametrize("shape", WAVES)
@pytest.mark.parametrize("span_s", [(0, 16.3), (31.2, 42), (58, 70)])
def test_a_test_signal_is_found_whatever_its_shape_and_place(shape, span_s):
    (found,) = find_calibration(recording_of(calibrated(WAVES[shape], *span_s), RATE))
    assert found == pytest.approx(span_s, abs=0.5)


def test_it_is_found_beside_a_dead_channel_and_eeg_of_low_voltage():
    signals = calibrated(WAVES["square"], 0, 12, background_uv=2)
    signals["Fp1"][:] = 0
    assert find_calibration(recording_of(signals, RATE)) == [(0, 12)]


def test_the_report_is_as_without_it():
    results = results_of(calibrated(WAVES["square"], 0, 20), RATE, details={"eyes": "closed"})
    assert [(p.kind, p.end_s) for p in results.phases] == [("calibration", 20), ("eyes_closed", 70)]
    assert codes(results, "warning", "critical") == []
    assert results.bands.regions["occipital"]["alpha"].relative > 0.6
    assert results.voltage.suppressed_fraction == 0
    assert min(page.start_s for page in results.excerpts) >= 20


def test_a_recording_stated_to_be_all_calibration_is_not_assessed():
    details = {"phases": [{"kind": "calibration", "start_s": 0, "end_s": 70}]}
    results = results_of(calibrated(WAVES["square"], 0, 70), RATE, details=details)
    assert "calibration" in results.bands.reason


def test_disease_is_no_calibration():
    signals = simulated(duration_s=70)[0]
    absence = added(signals, 500 * spike_and_wave(TIMES_S, 20, 40), "Cz", 3)
    quiet = np.where((TIMES_S > 20) & (TIMES_S < 50), 0.1, 1)
    suppressed = {site: quiet * values for site, values in signals.items()}
    pulse_at_the_reference = 60 * periodic(TIMES_S, 0, 70, 1.1)
    beating = {site: values + pulse_at_the_reference for site, values in suppressed.items()}
    for ill in (absence, suppressed, beating):
        assert find_calibration(recording_of(ill, RATE)) == []


def test_a_note_that_outlasts_the_calibration_hides_no_seizure():
    signals = calibrated(WAVES["square"], 0, 12)
    signals = added(signals, 500 * spike_and_wave(TIMES_S, 25, 35), "Fz", 0.8)
    results = results_of(signals, RATE, [Event(0, "Calibration", 45)])
    assert [(p.kind, p.end_s) for p in results.phases] == [("calibration", 12)]
    assert "episode" in codes(results, "critical")


def test_a_note_of_its_start_is_enough_where_the_montage_leaves_no_wave():
    results = results_of(calibrated(0 * TIMES_S, 0, 15), RATE, [Event(0, "CAL")])
    assert [(p.kind, p.end_s) for p in results.phases] == [("calibration", 15)]
    assert codes(results, "warning", "critical") == []
