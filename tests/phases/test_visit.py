from dataclasses import replace

import numpy as np
import pytest

from calcarine import render_pdf
from calcarine.recording import Event
from calcarine.simulation.visit import Visit
from tests.support.eeg import codes, results_of, simulated
from tests.support.episodes import added, rhythm, spike_and_wave
from tests.support.reading import pages_of
from tests.support.routine import HV_S, phases_off_s, reported, simulated_background, visit_in

BACKGROUND, RATE = simulated_background()
TIMES_S = np.arange(len(BACKGROUND["O1"])) / RATE
GRAVE = ("warning", "critical")
AWAKE = {"eyes": "closed", "patient": {"age_years": 34}}


def visit_with(wave=0, site="Fz", spread=0.8, **changes):
    signals, notes = visit_in(BACKGROUND, RATE, replace(Visit(), **changes))
    ecg = signals.pop("ECG")
    return reported(added(signals, wave, site, spread) | {"ECG": ecg}, RATE, notes)


def warnings_of(results):
    return [finding.message for finding in results.findings if finding.severity in GRAVE]


@pytest.fixture(scope="module")
def healthy():
    return visit_with()


def test_a_healthy_visit_has_its_phases_and_no_warning(healthy):
    assert phases_off_s(healthy) <= 0.5
    assert warnings_of(healthy) == []
    assert healthy.bands.posterior_rhythm_hz == pytest.approx(10, abs=0.3)
    assert healthy.bands.judged.clean_s <= 60
    assert [(r.frequency_hz, r.driving) for r in healthy.photic.responses] == [
        (6, True), (14, True), (20, True),
    ]  # fmt: skip


def test_the_build_up_is_measured_and_set_aside(healthy):
    (period,) = healthy.hyperventilation
    assert (period.builds_up, period.is_symmetric, period.slower_side) == (True, True, None)
    assert 15 <= period.settled_s <= 32
    assert "overbreathing" in [one.reason for one in healthy.episodes.rejected]


def test_page_1_tells_of_the_whole_visit(healthy):
    first, *others = (" ".join(page.split()) for page in pages_of(render_pdf(healthy)))
    for words in (
        "Hyperventilation from 1:20, for 90 s: slow waves build up",
        "symmetrically, and settle",
        "Photic driving is found at 6, 14 and 20 Hz",
        "Left out of the background: calibration and drowsiness",
        "Drowsiness: it is marked from 4:35",
        "after hyperventilation",
        "A typical page of the background",
    ):
        assert words in first
    assert "Flash rates and harmonics" in " ".join(others)


def test_no_build_up_is_claimed_where_there_is_none():
    (period,) = visit_with(build_up_uv=0).hyperventilation
    assert (period.builds_up, period.settled_s) == (False, None)


def test_a_large_build_up_that_differs_from_electrode_to_electrode_is_no_warning():
    assert warnings_of(visit_with(build_up_uv=100, build_up_in_step=0)) == []


def test_spike_and_wave_at_the_build_ups_own_rate_is_found_in_it():
    (message,) = warnings_of(visit_with(400 * spike_and_wave(TIMES_S, 150, 157)))
    assert message.startswith("Spike and wave")
    assert "during hyperventilation" in message


def test_a_build_up_on_one_side_is_a_warning():
    results = visit_with(build_up_at="T7", build_up_spread=0.5)
    assert results.hyperventilation[0].slower_side == "left"
    assert "hyperventilation_asymmetry" in codes(results, "warning")


def test_slow_waves_that_began_before_the_overbreathing_are_no_build_up():
    results = visit_with(120 * rhythm(TIMES_S, 55, 190, 2), build_up_uv=0)
    assert "episode" in codes(results, *GRAVE)


def test_a_photoparoxysmal_response_names_its_phase():
    (message,) = warnings_of(visit_with(400 * spike_and_wave(TIMES_S, 242, 249)))
    assert "during photic stimulation" in message


def with_slow_waves(note, hz):
    signals = simulated(duration_s=90, alpha_uv=16, blinks_per_min=0, rate_hz=RATE)[0]
    signals = added(signals, 110 * rhythm(TIMES_S[: 90 * RATE], 45, 90, hz), "Cz", 0.7)
    return results_of(signals, RATE, [Event(43, note)], AWAKE)


def test_the_slow_waves_of_marked_sleep_are_no_warning():
    results = with_slow_waves("Asleep", 1.5)
    assert warnings_of(results) == []
    assert next(c.status for c in results.confounds if c.code == "drowsiness") == "flagged"


def test_rhythmic_delta_in_drowsiness_stays_a_warning():
    (message,) = warnings_of(with_slow_waves("Drowsy", 2))
    assert "during drowsiness" in message


def test_flashes_with_no_rate_are_left_out_and_said_to_be_untested():
    signals = simulated(duration_s=60, alpha_uv=16, rate_hz=RATE)[0]
    signals = added(signals, 40 * rhythm(TIMES_S[: 60 * RATE], 25, 57, 6), "Oz")
    results = results_of(signals, RATE, [Event(25, "Photic Begin"), Event(57, "Photic End")], AWAKE)
    assert warnings_of(results) == []
    assert results.bands.regions["occipital"]["theta"].relative < 0.15
    assert (results.photic.status, codes(results, "note")) == ("assessed", ["photic_untested"])


def test_singly_marked_flashes_are_no_vep():
    flashes = [
        Event(10 + 12 * n + k / hz, "Photic")
        for n, hz in enumerate((2, 3, 4))
        for k in range(10 * hz)
    ]
    results = results_of(simulated(duration_s=80, rate_hz=RATE)[0], RATE, flashes)
    assert results.vep.status == "not_assessed"
    assert [r.frequency_hz for r in results.photic.responses] == [2, 3, 4]


def test_a_span_marked_as_bad_is_no_background_and_is_still_searched():
    signals = simulated(duration_s=60, alpha_uv=16, rate_hz=RATE, blinks_per_min=0)[0]
    signals = added(signals, 300 * spike_and_wave(TIMES_S[: 60 * RATE], 30, 38), "Fz", 0.8)
    results = results_of(signals, RATE, [Event(20, "BAD_movement", 40)], AWAKE)
    assert results.bands.judged.clean_s <= 20
    assert "episode" in codes(results, "critical")
    at_rest = AWAKE | {"phases": [{"kind": "rest", "start_s": 0, "end_s": 60}]}
    results = results_of(signals, RATE, [Event(20, "BAD_movement", 40)], at_rest)
    assert results.bands.judged.clean_s <= 20


def test_naming_the_flashes_in_the_details_keeps_the_eegs_page_1():
    signals, notes = visit_in(BACKGROUND, RATE)
    results = results_of(signals, RATE, notes, {"stimulus": {"kind": "photic"}})
    first, *others = pages_of(render_pdf(results))
    assert "The recording" in first
    assert "Driving at each flash rate" in " ".join(others)


def noise(low_hz, high_hz, count, seed):
    hz = np.fft.rfftfreq(count, 1 / RATE)
    bins = np.fft.rfft(np.random.default_rng(seed).normal(size=count))
    wave = np.fft.irfft(bins * ((low_hz <= hz) & (hz <= high_hz)), count)
    return wave / wave.std()


def test_diffuse_theta_in_marked_drowsiness_is_no_seizure():
    signals = simulated(duration_s=240, alpha_uv=16, rate_hz=RATE)[0]
    growing = np.interp(TIMES_S[: 240 * RATE], [170, 185], [0, 12])
    for seed, values in enumerate(signals.values()):
        values += growing * noise(4, 7, len(values), seed)
    results = results_of(signals, RATE, [Event(170, "Drowsy")], AWAKE)
    assert warnings_of(results) == []
    assert "sleep" in {one.reason for one in results.episodes.rejected}


def test_a_seizure_as_slow_and_wide_as_the_build_up_is_found_in_it():
    start_s, end_s = HV_S[1] - 40, HV_S[1] - 5
    during = (start_s <= TIMES_S) & (end_s > TIMES_S)
    wave = 150 * rhythm(TIMES_S, start_s, end_s, 4.5) + 20 * during * noise(13, 26, len(during), 0)
    results = visit_with(wave, "F4", 0.8)
    assert any("during hyperventilation" in text for text in warnings_of(results))
    assert "episode" in codes(results, "critical")


def test_trains_with_no_length_are_tested_also_where_the_details_name_the_flashes():
    notes = [Event(20 + 18 * n, f"Photic {hz} Hz") for n, hz in enumerate((6, 15))]
    signals = simulated(duration_s=70, alpha_uv=16, rate_hz=RATE)[0]
    results = results_of(signals, RATE, notes, AWAKE | {"stimulus": {"kind": "photic"}})
    assert "photic_untested" not in codes(results, *GRAVE)


def test_tense_muscle_makes_no_seizure_of_the_build_up():
    signals, notes = visit_in(BACKGROUND, RATE, replace(Visit(), build_up_uv=100))
    during = (HV_S[0] <= TIMES_S) & (HV_S[1] > TIMES_S)
    for seed, site in enumerate(site for site in signals if site[0] in "FT"):
        signals[site] = signals[site] + 12 * during * noise(15, 60, len(during), seed)
    assert "episode" not in codes(reported(signals, RATE, notes))
