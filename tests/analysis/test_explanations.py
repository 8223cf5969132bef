import numpy as np
import pytest

from calcarine import analyse, load_study, render_pdf
from calcarine.recording import Event
from calcarine.simulation.eeg import Run
from tests.support import episodes as made
from tests.support.eeg import codes, results_of, simulated_results
from tests.support.reading import pages_of
from tests.support.scenes import GRAVE, RATE, TIMES_S, WARNINGS, absence, events_of, healthy


def reasons(results):
    return {one.reason for one in results.episodes.rejected}


def with_a_fault_at(site, signals, wave):
    return signals | {site: signals[site] + wave}


def test_a_rhythm_at_one_electrode_is_set_aside_with_its_reason():
    results = results_of(
        with_a_fault_at("T7", healthy(), 70 * made.rhythm(TIMES_S, 20, 35, 2)), RATE
    )
    (rejected,) = results.episodes.rejected
    assert (results.episodes.events, rejected.reason) == ([], "electrode")
    assert rejected.standing == "rhythmic delta, set aside as a fault at T7"
    assert (rejected.start_s, rejected.end_s) == pytest.approx((20, 35), abs=4)
    assert "It set aside 1 stretch" in " ".join(pages_of(render_pdf(results)))


def test_an_electrode_that_ticks_throughout_hides_no_seizure():
    ticks = 250 * made.discharges(TIMES_S, np.arange(0.5, 59.5, 0.9), 0.05, 0)
    seizure = made.added(healthy(), 70 * made.rhythm(TIMES_S, 20, 40, 7, 4.5), "T8")
    results = results_of(with_a_fault_at("Cz", seizure, ticks), RATE)
    (episode,) = results.episodes.events
    assert (episode.place, episode.could_be) == ("right temporal", None)
    assert (episode.start_s, episode.end_s) == (pytest.approx(20, abs=6), pytest.approx(40, abs=2))
    assert "electrode" in reasons(results)


@pytest.mark.parametrize(("name", "reason"), [("PN13-2", "electrode"), ("PN09-1", "chewing")])
def test_a_public_artifact_is_no_episode_and_keeps_its_reason(public_data, name, reason):
    results = analyse(load_study([public_data / f"clinic/adult_seizures/{name}_between.edf"]))
    assert (results.episodes.events, reason in reasons(results)) == ([], True)


@pytest.mark.parametrize("with_ecg", [True, False])
def test_the_heartbeat_is_told_by_the_ecg_and_else_named_as_a_doubt(with_ecg):
    ecg = made.discharges(TIMES_S, np.arange(0.5, 59.5, 0.83), 0.05, 0)
    signals = made.added(healthy(), 125 * ecg, "T7", 0.6) | ({"ECG": 900 * ecg} if with_ecg else {})
    results = results_of(signals, RATE)
    assert [e.could_be for e in results.episodes.events] == ([] if with_ecg else ["the heartbeat"])
    assert "sharp_transients" not in codes(results, "warning")


@pytest.mark.parametrize(
    "scenario",
    [
        {"eyes_closed_s": (40, 52), "alpha_uv": 12},
        {"blinks_per_min": 45},
        {"blinks_per_min": 45, "sites": ("Fp1", "Fp2")},
        {"muscle_per_min": 15},
        {"frontal_beta_uv": 12},
        {"alpha_hz": 5, "alpha_uv": 30},
        {"runs": (Run("R60", amplitude_uv=90),), "rate_hz": 500},
    ],
    ids=["alpha", "blinks", "blinks alone", "muscle", "beta", "a child's rhythm", "a large VEP"],
)
def test_what_is_normal_or_plainly_artifact_is_no_episode(scenario):
    results = simulated_results(**scenario)
    assert (results.episodes.events, WARNINGS & set(codes(results, *GRAVE))) == ([], set())


def test_photic_driving_is_no_episode_and_spike_and_wave_during_the_flashes_is():
    flashes, details = [Event(20, "Photic 6 Hz", 10)], {"stimulus": {"kind": "photic"}}
    driving = 150 * made.rhythm(TIMES_S, 20, 30, 6)
    assert events_of(made.added(healthy(), driving, "Oz")) != []
    assert events_of(made.added(healthy(), driving, "Oz"), flashes, details) == []
    assert [e.kind for e in events_of(absence(22, 28), flashes, details)] == ["spike_and_wave"]


@pytest.mark.parametrize(("site", "spread"), [("Fz", 0.9), ("O2", 0.5)], ids=["general", "behind"])
@pytest.mark.parametrize("flashes_hz", [4, 10, 14, 20, 30])
def test_spike_and_wave_is_reported_however_close_the_markers_lie(flashes_hz, site, spread):
    flashes = [Event(at_s, "flash") for at_s in np.arange(18, 32, 1 / flashes_hz).tolist()]
    signals = made.added(healthy(), 250 * made.spike_and_wave(TIMES_S, 21, 29, 3.1), site, spread)
    events = events_of(signals, flashes, {"stimulus": {"kind": "photic"}})
    assert [event.kind for event in events] == ["spike_and_wave"]


def test_discharges_that_follow_each_marker_are_the_stimuluss():
    at_s = 10 + np.cumsum(np.random.default_rng(0).uniform(0.7, 0.9, 45))
    signals = made.added(healthy(), 200 * made.discharges(TIMES_S, at_s + 0.1), "Oz")
    marked = results_of(signals, RATE, [Event(one_s, "flash") for one_s in at_s.tolist()])
    assert (marked.episodes.events, reasons(marked)) == ([], {"stimulus"})
    assert marked.artifacts.sharp_transients == []
    assert [event.kind for event in events_of(signals)] == ["periodic_discharges"]


@pytest.mark.parametrize("site", ["C3", "Oz"], ids=["mu", "alpha"])
def test_a_steady_waking_rhythm_that_comes_and_goes_is_no_episode(site):
    signals = made.added(healthy(alpha_uv=3), 50 * made.rhythm(TIMES_S, 20, 35, 10), site, 0.4)
    assert events_of(signals) == []


def test_slow_flashes_at_one_rate_after_another_are_the_stimuluss():
    at_s = np.concatenate([np.arange(10, 22, 1), np.arange(23, 35, 0.5)])
    signals = made.added(healthy(), 200 * made.discharges(TIMES_S, at_s + 0.1), "Oz")
    trains = [Event(10, "Photic 1 Hz", 12), Event(23, "Photic 2 Hz", 12)]
    results = results_of(signals, RATE, trains)
    assert (results.episodes.events, reasons(results)) == ([], {"stimulus"})
