from dataclasses import replace

import numpy as np
import pytest

from calcarine import analyse, load_study
from calcarine.details.model import Details
from calcarine.recording import Event, Segment
from calcarine.simulation.eeg import Run
from calcarine.simulation.waves import vep_wave
from calcarine.study.visit import Study
from tests.support.eeg import (
    REVERSAL,
    codes,
    recording_of,
    results_of,
    simulated,
    simulated_results,
)

RATE = 500
ONSETS_S = 2 + 0.5 * np.arange(80)
TIMES_S = np.arange(45 * RATE) / RATE
EVENTS = [Event(onset_s, "R60") for onset_s in ONSETS_S.tolist()]


def repeated(wave, late_ms=0):
    """A wave, given as a function of ms, after each stimulus."""
    return sum(wave((TIMES_S - onset_s) * 1000 - late_ms) for onset_s in ONSETS_S)


def noise(sd=3, seed=0):
    return np.random.default_rng(seed).normal(0, sd, len(TIMES_S))


def bump(ms, at, width):
    return np.exp(-0.5 * np.minimum((ms - at) / width, 30).clip(-30) ** 2)


VEP = repeated(lambda ms: vep_wave(ms, 103.3, 10))


def measure(signals, details=REVERSAL, events=EVENTS):
    signals = signals if isinstance(signals, dict) else {"Oz": signals}
    (response,) = results_of(signals, RATE, events, details).vep.responses
    return response


@pytest.mark.parametrize("p100_ms", [88, 103.3, 150, 205])
@pytest.mark.parametrize("rate_hz", [128, 1000])
def test_a_peak_is_timed_between_samples_and_filtering_does_not_move_it(p100_ms, rate_hz):
    quiet = {"background_uv": 0.5, "alpha_uv": 0, "blinks_per_min": 0, "muscle_per_min": 0}
    run = Run("R60", p100_ms, 10, sweeps=40, per_second=1.9)
    results = simulated_results(
        REVERSAL, sites=("Oz", "Fz"), rate_hz=rate_hz, duration_s=1, runs=(run,), **quiet
    )
    (response,) = results.vep.responses
    assert response.p100_ms == pytest.approx(p100_ms, abs=0.6)
    assert response.amplitude_uv == pytest.approx(10, rel=0.05)
    assert response.n75_ms < response.p100_ms < response.n135_ms
    assert (response.derivation, response.eye, response.check_arcmin) == ("Oz–Fz", "right", 60)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_locked_to_the_stimulus_is_no_response_and_adds_nothing_to_one(mains_hz):
    hum = 300 * np.sin(2 * np.pi * mains_hz * TIMES_S + 1)
    assert measure(hum + noise()).response == "absent"
    assert measure(hum + noise() + VEP).amplitude_uv == pytest.approx(
        measure(noise() + VEP).amplitude_uv, abs=0.1
    )


def test_no_p100_is_reported_from_noise_or_from_alpha_in_step_with_the_stimulus():
    for seed in range(12):
        run = Run("R60", amplitude_uv=0, sweeps=100)
        results = simulated_results(
            REVERSAL, seed=seed, sites=("Oz",), duration_s=1, alpha_uv=20, runs=(run,)
        )
        assert results.vep.responses[0].p100_ms is None


def test_a_rhythm_locked_to_the_stimulus_throughout_gets_no_p100():
    assert measure(noise() + 8 * np.sin(2 * np.pi * 10 * TIMES_S)).p100_ms is None


def test_too_noisy_to_tell_is_not_absent_and_says_how_many_more_sweeps():
    response = measure(noise(70))
    assert (response.response, response.p100_ms) == ("inconclusive", None)
    assert response.more_sweeps_needed >= 20


def test_a_response_that_comes_very_late_is_not_absent():
    assert measure(noise() + repeated(lambda ms: vep_wave(ms, 350, 10))).response == "inconclusive"


def test_the_edge_of_a_window_is_no_peak():
    assert measure(noise(1) + repeated(lambda ms: 12 * bump(ms, 330, 70))).p100_ms is None


def test_a_large_later_wave_is_not_taken_for_a_late_p100():
    later = repeated(lambda ms: 9 * bump(ms, 205, 22) - 4 * bump(ms, 270, 25))
    assert measure(noise() + VEP + later).p100_ms == pytest.approx(103.3, abs=1.5)


def test_a_double_peak_is_said_to_be_double():
    double = repeated(
        lambda ms: (
            8 * bump(ms, 100, 9)
            + 7 * bump(ms, 135, 9)
            - 4 * bump(ms, 72, 9)
            - 5 * bump(ms, 170, 14)
        )
    )
    response = measure(noise() + double)
    assert sorted([response.p100_ms, response.second_peak_ms]) == pytest.approx([100, 135], abs=3)
    assert np.ptp(response.p100_interval_ms) > 30
    assert measure(noise() + VEP).second_peak_ms is None


def test_swapped_leads_are_said_to_look_reversed():
    assert "vep_polarity" in codes(results_of({"Oz": noise() - VEP}, RATE, EVENTS, REVERSAL))
    assert not measure(noise() + VEP).polarity_reversed


@pytest.mark.parametrize(
    ("signals", "derivation"),
    [
        ({"Fz-Oz": -VEP + noise()}, "Oz–Fz"),
        (
            {"Fz-Cz": noise(1, 1), "Cz-Pz": noise(1, 2) - VEP / 4, "Pz-Oz": noise() - 0.75 * VEP},
            "Oz–Fz",
        ),
        (
            {"Oz": 0 * VEP, "O1": VEP + noise(), "O2": VEP + noise(3, 1), "Fz": noise(3, 2)},
            "(O1+O2)/2–Fz",
        ),
        ({"Oz-A1": VEP + noise(), "Fz-A1": 0 * VEP}, "Oz–A1"),
    ],
)
def test_the_best_derivation_there_is_is_used_and_named(signals, derivation):
    response = measure(signals)
    assert response.derivation == derivation
    assert response.amplitude_uv == pytest.approx(10, abs=1)


def test_left_is_compared_with_right():
    lateral = measure(
        {"Oz": VEP + noise(), "O1": 0.8 * VEP + noise(2, 1), "O2": 0.4 * VEP + noise(2, 2)}
    ).lateral
    assert lateral.left_to_right == pytest.approx(2, rel=0.15)


LATE = repeated(lambda ms: vep_wave(ms, 103.3, 10), late_ms=40) + noise()
PULSES = repeated(lambda ms: np.clip(ms / 2 + 0.5, 0, 1) * (ms < 30), late_ms=40) + noise(0.01)
TOGGLES = (((TIMES_S - 2.039) // 0.5) % 2 == 0) * (TIMES_S > 2) + noise(0.01)


@pytest.mark.parametrize(
    ("light", "delay_ms", "events", "time_zero", "p100_ms"),
    [
        (None, None, EVENTS, "marker", 143.3),
        (None, 40, EVENTS, "marker_plus_delay", 103.3),
        (PULSES, 12, EVENTS, "photodiode", 103.3),
        (TOGGLES, None, EVENTS, "photodiode", 103.3),
        (PULSES, None, [], "photodiode", 103.3),
        (noise(0.01), 40, EVENTS, "marker_plus_delay", 103.3),
    ],
    ids=["marker", "delay", "pulses", "toggles", "no markers", "dead photodiode"],
)
def test_time_zero_is_the_light(light, delay_ms, events, time_zero, p100_ms):
    signals = {"Oz": LATE} | ({} if light is None else {"Photodiode": light})
    response = measure(
        signals, {"stimulus": {"kind": "pattern_reversal", "delay_ms": delay_ms}}, events
    )
    assert response.time_zero == time_zero
    assert response.p100_ms == pytest.approx(p100_ms, abs=1.5)


def test_sweeps_with_a_blink_at_the_stimulus_are_rejected_with_that_reason():
    signals, truth = simulated(
        sites=("Fp1", "Fp2", "Fz", "Oz"), blinks_per_min=20, runs=(Run("R60", sweeps=100),)
    )
    (response,) = results_of(signals, 250, truth.events, REVERSAL).vep.responses
    blinked = {r.onset_s for r in response.rejections if r.reason == "blink at the stimulus"}
    hidden = {
        e.onset_s for e in truth.events if any(abs(b - e.onset_s) < 0.1 for b in truth.blinks_s)
    }
    assert hidden
    assert hidden <= blinked
    assert response.sweeps_used == 100 - len(response.rejections)


def test_no_sweep_reaches_across_a_gap():
    segments = (Segment(0, 0, 20.2), Segment(21.2, 20.2, 24.8))
    recording = replace(recording_of({"Oz": noise()}, RATE, EVENTS), segments=segments)
    (response,) = analyse(Study((recording,), Details.model_validate(REVERSAL))).vep.responses
    assert [r.onset_s for r in response.rejections if r.reason == "incomplete"] == [20, 20.5, 21]


def test_each_eye_may_have_its_own_file_and_the_eyes_are_compared():
    events = [Event(event.onset_s, "1") for event in EVENTS]
    right = recording_of({"Oz": VEP + noise()}, RATE, events, file="right.edf")
    left = recording_of(
        {"Oz": 0.5 * repeated(lambda ms: vep_wave(ms, 123.3, 10)) + noise()},
        RATE,
        events,
        file="left.edf",
    )
    vep = analyse(Study((right, left), Details.model_validate(REVERSAL))).vep
    assert [r.eye for r in vep.responses] == ["right", "left"]
    (pair,) = vep.interocular
    assert pair.latency_interval_ms[0] < 20 < pair.latency_interval_ms[1]
    assert pair.ratio_interval[0] < 0.5 < pair.ratio_interval[1]


def test_runs_of_one_condition_in_several_files_are_averaged_together():
    runs = tuple(
        recording_of({"Oz": VEP + noise(3, n)}, RATE, EVENTS, file=f"{n}.edf") for n in range(2)
    )
    (response,) = analyse(Study(runs, Details.model_validate(REVERSAL))).vep.responses
    assert response.sweeps_total == 160


def test_a_marker_that_is_not_there_is_named_and_is_no_absent_response():
    response = measure(VEP + noise(), REVERSAL | {"conditions": [{"marker": "R6O"}]})
    assert response.response == "inconclusive"
    assert "Did you mean 'R60'" in response.reason


@pytest.mark.parametrize(("kind", "peak"), [("flash", "P2"), ("pattern_onset", "C1")])
def test_other_stimuli_give_the_main_positive_peak_its_own_name(kind, peak):
    vep = results_of({"Oz": VEP + noise()}, RATE, EVENTS, {"stimulus": {"kind": kind}}).vep
    assert (vep.peak_name, round(vep.responses[0].p100_ms)) == (peak, 103)


def test_the_public_pattern_reversal_recording_gives_its_published_values(public_data):
    study = load_study([public_data / "vep/attys.tsv"])
    (response,) = analyse(study).vep.responses
    assert (response.n75_ms, response.p100_ms, response.n135_ms) == pytest.approx(
        (104, 156, 216), abs=5
    )
    assert response.amplitude_uv == pytest.approx(11.4, abs=0.6)
    other = study.details.model_copy(update={"channels": {"2": "Oz", "3": "TRIGGER"}})
    assert (
        analyse(load_study([public_data / "vep/attys.tsv"], other)).vep.responses[0].p100_ms is None
    )


def test_one_public_pattern_onset_run_comes_near_the_peaks_of_all_three(public_data):
    responses = analyse(load_study([public_data / "vep/muse.csv"])).vep.responses
    assert [r.p100_ms for r in responses] == pytest.approx([148, 152], abs=8)
    assert {r.verdict for r in responses} == {"not_compared"}


def test_a_signal_without_noise_is_measured():
    response = measure(VEP)
    assert (response.p100_ms, response.amplitude_uv) == pytest.approx((103.3, 10), abs=0.4)


@pytest.mark.parametrize(
    "signals",
    [
        {"Oz": noise(1)},
        {"Oz": noise(20) + noise(0.5, 1), "Fz": noise(20)},
        {"Oz": noise(), "O1": VEP + noise(3, 1), "O2": noise(3, 2)},
    ],
    ids=["loose lead", "bridged to the reference", "a response beside it"],
)
def test_an_electrode_that_may_be_at_fault_gives_no_absent_response(signals):
    assert measure(signals).response == "inconclusive"


def test_an_oz_with_only_amplifier_noise_gives_way_to_its_neighbours():
    sides = {"O1": VEP + noise(15, 1), "O2": VEP + noise(15, 2), "Fz": noise(15, 3)}
    response = measure(sides | {"Oz": noise(2.5)})
    assert response.derivation == "(O1+O2)/2–Fz"
    assert response.p100_ms == pytest.approx(103.3, abs=3)


@pytest.mark.parametrize("left_uv", [0, 0.3])
def test_sweeps_after_oz_came_off_are_rejected_and_do_not_shrink_the_response(left_uv):
    oz = np.where(TIMES_S < 25, VEP + noise(8), noise(left_uv, 1))
    response = measure({"Oz": oz, "Fz": noise(8, 2)})
    lost = [r.onset_s for r in response.rejections if r.reason == "electrode without signal"]
    assert lost == [onset_s for onset_s in ONSETS_S if onset_s >= 25]
    assert response.amplitude_uv == pytest.approx(10, abs=1.5)


def test_leads_swapped_for_one_eye_are_doubted_for_the_other():
    vague = repeated(lambda ms: 8 * bump(ms, 145, 14) - 8 * bump(ms, 103, 14))
    assert not measure(vague + noise(1)).polarity_reversed
    eyes = tuple(
        recording_of(
            {"Oz": wave + noise(1)}, RATE, [Event(e.onset_s, marker) for e in EVENTS], file=marker
        )
        for marker, wave in (("R60", -VEP), ("L60", vague))
    )
    responses = analyse(Study(eyes, Details.model_validate(REVERSAL))).vep.responses
    assert [response.polarity_reversed for response in responses] == [True, True]


def test_the_wave_after_a_deep_n135_is_no_late_p100():
    deep = repeated(
        lambda ms: 6 * bump(ms, 100, 11) - 11 * bump(ms, 140, 18) + 6 * bump(ms, 205, 28)
    )
    response = measure(deep + noise(1))
    assert response.p100_ms == pytest.approx(99, abs=2)


def test_a_very_deep_n135_cannot_be_told_from_swapped_leads_and_is_doubted():
    deep = repeated(
        lambda ms: 6 * bump(ms, 100, 11) - 12 * bump(ms, 140, 16) + 5 * bump(ms, 195, 22)
    )
    response = measure(deep + noise(1))
    assert [doubt.code for doubt in response.doubts] == ["polarity"]
    assert response.p100_ms == pytest.approx(99, abs=2)


@pytest.mark.parametrize(
    "conditions",
    [
        [{"marker": ["A", "B"], "eye": "right"}],
        [{"marker": "A", "eye": "right"}, {"marker": "B", "eye": "OD"}],
        [{"marker": ["A", "B", "either"], "eye": "right"}],
    ],
    ids=["a list", "two rows", "marked twice"],
)
def test_several_codes_may_mark_one_condition(conditions):
    events = [
        Event(e.onset_s, code) for n, e in enumerate(EVENTS) for code in ("AB"[n % 2], "either")
    ]
    response = measure(VEP + noise(), REVERSAL | {"conditions": conditions}, events)
    assert (response.name, response.sweeps_total, response.stimuli_per_s) == ("right eye", 80, 2)


@pytest.mark.parametrize("markers", [("R60", "L60"), ("1", "2")])
def test_rows_that_may_be_the_two_eyes_are_never_averaged_together(markers):
    events = [Event(e.onset_s, markers[n // 40]) for n, e in enumerate(EVENTS)]
    details = REVERSAL | {"conditions": [{"marker": marker} for marker in markers]}
    responses = results_of({"Oz": VEP + noise()}, RATE, events, details).vep.responses
    assert [response.sweeps_total for response in responses] == [40, 40]


def test_a_repeating_marker_that_the_conditions_do_not_name_is_listed():
    runs = (Run("S11", sweeps=40), Run("S13", sweeps=40))
    details = REVERSAL | {"conditions": [{"marker": "S11", "eye": "right"}]}
    results = simulated_results(details, sites=("Oz", "Fz"), duration_s=60, runs=runs)
    (finding,) = [finding for finding in results.findings if finding.code == "markers_not_named"]
    assert finding.message.endswith("were not measured: S13.")


@pytest.mark.parametrize(("file", "warns"), [("right.edf", True), ("left.edf", False)])
def test_an_eye_that_the_files_name_contradicts_is_warned_of(file, warns):
    signals, eeg = simulated(sites=("Oz", "Fz"), duration_s=30, runs=(Run("S11", sweeps=40),))
    details = REVERSAL | {"conditions": [{"marker": "S11", "eye": "left"}]}
    recording = recording_of(signals, eeg.scenario.rate_hz, eeg.events, details, file)
    results = analyse(Study((recording,), Details.model_validate(details)))
    assert ("eye_conflict" in codes(results)) == warns
