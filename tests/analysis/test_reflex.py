import numpy as np
import pytest

from calcarine import analyse, load_study, render_pdf
from calcarine.analysis.reflex.traces import running_mean
from calcarine.details.model import Details
from calcarine.recording import Event
from calcarine.simulation.reflex import (
    Rig,
    Trial,
    conditioning_trials,
    puff_trials,
    simulate_reflex,
)
from calcarine.simulation.waves import blink_wave
from tests.support.eeg import codes, results_of, simulated
from tests.support.protocols import against_truth, kinds_in, reflex_of
from tests.support.reading import pages_of

PUFFS = {"stimulus": {"kind": "air_puff"}}
BLINK = ((0.1, 1.0),)


def rig_results(trials, rig=None, change=lambda signals: signals):
    signals, events = simulate_reflex(trials, rig or Rig())
    return results_of(change(signals), 100, events, PUFFS)


def pulses(events, text, count):
    line = np.zeros(count)
    for event in events:
        if event.text == text:
            line[round(100 * event.onset_s) :][: round(100 * event.duration_s)] = 5
    return line + np.random.default_rng(0).normal(0, 0.02, count)


@pytest.mark.parametrize(
    ("rig", "count", "sensors"),
    [(Rig(mains=0.2), 200, ("IR", "EOG")), (Rig(rate_hz=500, mains_hz=50), 30, ("IR", "EMG"))],
)
def test_trials_with_drift_and_mains_are_scored_right_and_timed_within_10_ms(rig, count, sensors):
    trials = puff_trials(count, seed=101)
    reflex = reflex_of(trials, rig, seed=101)
    assert {row.outcome for row in reflex.trials} == {"blink", "no_blink", "under_way"}
    for sensor in sensors:
        right, errors_ms = against_truth(reflex, trials, sensor)
        assert right.mean() >= 0.99
        assert np.mean(np.abs(errors_ms) <= 10) >= 0.99
    assert [sensor.polarity for sensor in reflex.sensors] == ["down", None, "up"]


@pytest.mark.parametrize("rise", [lambda u: u, lambda u: (u * np.exp(1 - u)) ** 2])
def test_the_onset_does_not_depend_on_the_simulators_shape_of_blink(monkeypatch, rise):
    def lid_wave(times_s, closing_s, opening_s):
        opening = np.interp(times_s - closing_s, [0, opening_s], [1, 0])
        return rise(np.clip(times_s / closing_s, 0, 1)) * opening

    monkeypatch.setattr("calcarine.simulation.reflex.lid_wave", lid_wave)
    trials = puff_trials(60)
    right, errors_ms = against_truth(reflex_of(trials, Rig()), trials, "IR")
    assert right.all()
    assert np.abs(errors_ms).max() <= 10


def test_the_miss_rates_of_patels_table():
    trials = (
        [Trial(BLINK)] * 169
        + [Trial(BLINK, missed_by=("EMG",))] * 5
        + [Trial(BLINK, missed_by=("IR",))]
        + [Trial()] * 5
    )
    reflex = reflex_of(trials, Rig())
    pair = reflex.comparisons[0]
    assert [(s.name, s.blinks) for s in reflex.sensors[:2]] == [("IR", 174), ("EMG", 170)]
    assert (pair.first_missed_percent, pair.second_missed_percent, pair.neither) == (0.57, 2.86, 5)
    assert pair.latency_ms.mean == pytest.approx(-25, abs=5)
    assert pair.duration_ms.interval[1] < 0


def test_a_trial_that_the_rig_marks_as_cut_short_is_in_no_rate():
    signals, events = simulate_reflex(conditioning_trials(10, 0.45), Rig())
    second_s = sorted(event.onset_s for event in events if event.text == "tone")[1]
    details = {"stimulus": {"kind": "conditioning"}}
    plain, marked = (
        results_of(signals, 100, [*events, Event(second_s - 1, text, 2.5)], details).reflex
        for text in ("BAD_blink", "BAD_trial")
    )
    assert "unreadable" not in {row.outcome for row in plain.trials}
    assert {row.outcome for row in marked.trials if row.trial == 2} == {"unreadable"}
    assert marked.sensors[0].trials_scored == plain.sensors[0].trials_scored - 1


def test_no_blink_is_found_in_noise():
    results = rig_results([Trial()] * 30)
    assert {row.outcome for row in results.reflex.trials} == {"no_blink"}
    assert set(codes(results)) == {"reflex_few_blinks"}
    assert "a blink in 0 of 30" in pages_of(render_pdf(results))[0]


def test_emg_that_the_rig_has_integrated_is_read_too():
    trials = puff_trials(20)
    signals, events = simulate_reflex(trials, Rig(rate_hz=1000, drift=0, mains=0))
    integrated = running_mean(np.abs(signals["EMG"]), 20)[::10]
    reflex = results_of({"EMG": integrated, "IR": signals["IR"][::10]}, 100, events, PUFFS).reflex
    right, errors_ms = against_truth(reflex, trials, "EMG")
    assert right.all()
    assert abs(np.median(errors_ms)) < 15


@pytest.mark.parametrize(("puff_s", "paradigm"), [(0.45, "delay"), (1.0, "trace")])
def test_conditioning_is_read_from_the_rigs_text_columns(tmp_path, puff_s, paradigm):
    trials = conditioning_trials(30, puff_s, seed=3)
    signals, events = simulate_reflex(trials, Rig())
    lines = [pulses(events, text, len(signals["IR"])) for text in ("tone", "puff")]
    path = tmp_path / "rig.txt"
    np.savetxt(
        path,
        np.transpose([signals["IR"], *lines]),
        "%.4f",
        "\t",
        header="IR\tTone\tPuff",
        comments="",
    )
    details = {"sampling_rate_hz": 100, "stimulus": {"kind": "conditioning"}}
    reflex = analyse(load_study([path], Details.model_validate(details))).reflex
    truth = [kinds_in(trial, puff_s) for trial in trials]
    assert [set(row.responses_ms) for row in reflex.trials] == truth
    assert set().union(*truth) == {"startle", "conditioned", "unconditioned"}
    assert reflex.conditioning.paradigm == paradigm
    assert max(row.duration_ms or 0 for row in reflex.trials) < 420
    (learning,) = reflex.conditioning.learning
    assert learning.tone_only.trials_scored == 3
    assert [block.conditioned for block in learning.blocks] == [
        sum("conditioned" in kinds for kinds in truth[n : n + 10]) for n in (0, 10, 20)
    ]


def test_columns_without_titles_are_named_in_the_details(tmp_path):
    trials = puff_trials(12)
    signals, events = simulate_reflex(trials, Rig())
    columns = [signals["IR"], signals["EMG"] / 100, pulses(events, "puff", len(signals["IR"]))]
    np.savetxt(tmp_path / "rig.txt", np.transpose(columns), "%.4f", "\t")
    channels = {"1": "IR", "2": "EMG", "3": "TRIGGER"}
    details = Details.model_validate(PUFFS | {"sampling_rate_hz": 100, "channels": channels})
    results = analyse(load_study([tmp_path / "rig.txt"], details))
    assert against_truth(results.reflex, trials, "Column 1")[0].all()
    assert not codes(results, "critical", "warning")


def slipped(signals):
    return signals | {"IR": signals["IR"] * np.where(np.arange(len(signals["IR"])) < 6100, 1, 0.3)}


@pytest.mark.parametrize(
    ("rig", "change", "warnings"),
    [
        (Rig(), dict, []),
        (Rig(mains=0.3), dict, ["room_light_leak"]),
        (Rig(drift=0), lambda s: s | {"IR": s["IR"].clip(-1.5)}, ["sensor_saturated"]),
        (Rig(), slipped, ["glasses_slipped"]),
        (Rig(), lambda s: s | {"IR": 0 * s["IR"]}, ["reflex_trials_lost"]),
    ],
)
def test_each_fault_of_the_glasses_gives_its_own_warning(rig, change, warnings):
    results = rig_results([Trial(BLINK)] * 30, rig, change)
    assert codes(results) == warnings
    assert results.reflex.sensors[0].size_changes_at_trial == (16 if change is slipped else None)
    assert all(row.size is None for row in results.reflex.trials if row.saturated)


def test_habituation_is_not_taken_for_slipped_glasses():
    trials = [Trial(((0.1, size),)) for size in np.geomspace(1.2, 0.3, 30)]
    assert not codes(rig_results(trials, change=lambda signals: {"IR": signals["IR"]}))


@pytest.mark.parametrize("every", [1, 2])
def test_infrared_confirms_the_blinks_of_the_eeg(every):
    signals, eeg = simulated(sites=("Fp1", "Fp2", "Cz", "O1"), muscle_per_min=0)
    times_s, seen_s = np.arange(60 * 250) / 250, eeg.blinks_s[::every]
    lid = np.random.default_rng(0).normal(0, 0.01, len(times_s))
    lid -= sum(blink_wave(times_s - at_s) for at_s in seen_s)
    puffs = simulate_reflex([Trial()] * 10, Rig())[1]
    results = results_of(signals | {"IR": lid}, 250, puffs, PUFFS)
    found = results.reflex.confirmation
    assert (found.eeg_blinks, found.confirmed) == (len(eeg.blinks_s), len(seen_s))
    assert ("blinks_unconfirmed" in codes(results)) == (every == 2)


@pytest.mark.parametrize(
    ("kind", "label", "said"),
    [("air_puff", "Chin EMG", "no infrared, EMG or EOG"), ("conditioning", "IR", "as the tone")],
)
def test_what_cannot_be_scored_says_why_on_page_1(kind, label, said):
    signals, events = simulate_reflex(puff_trials(5), Rig())
    results = results_of({label: signals["IR"]}, 100, events, {"stimulus": {"kind": kind}})
    assert codes(results, "critical") == ["reflex_not_measured"]
    assert said in pages_of(render_pdf(results))[0]
