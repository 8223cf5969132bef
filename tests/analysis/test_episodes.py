import csv

import numpy as np
import pytest

from calcarine import analyse, load_study, render_pdf
from calcarine.details.model import Details
from calcarine.outputs.pdf.figures.eeg import gains_of
from calcarine.readers import read_recording
from calcarine.recording import Event, Segment
from calcarine.simulation.files import write_signals
from calcarine.study.visit import Study
from tests.support import episodes as made
from tests.support.eeg import codes, recording_of, results_of, simulated_results
from tests.support.montages import double_banana
from tests.support.public import HOSPITAL, real_eeg
from tests.support.reading import pages_of, run
from tests.support.scenes import AWAKE, GRAVE, RATE, TIMES_S, WARNINGS, absence, events_of, healthy

PATTERNS = {
    "spike_and_wave": (3, "Fz", 0.9, lambda *span: 250 * made.spike_and_wave(TIMES_S, *span)),
    "periodic_discharges": (1, "T7", 0.5, lambda *span: 150 * made.periodic(TIMES_S, *span)),
    "rhythmic_delta": (2, "F4", 0.5, lambda *span: 60 * made.rhythm(TIMES_S, *span, 2)),
    "rhythmic": (6, "T8", 0.5, lambda *span: 60 * made.rhythm(TIMES_S, *span, 6)),
}


@pytest.mark.parametrize("span_s", [(20, 32), (0, 60)], ids=["a burst", "throughout"])
@pytest.mark.parametrize("kind", PATTERNS)
def test_a_pattern_is_timed_and_named_alike_in_a_bipolar_export_and_is_no_artifact(kind, span_s):
    hz, site, spread, wave = PATTERNS[kind]
    signals = made.added(healthy(), wave(*span_s), site, spread)
    results = results_of(signals, RATE)
    (episode,) = results.episodes.events
    assert (episode.kind, episode.could_be) == (kind, None)
    assert (episode.start_s, episode.end_s) == pytest.approx(span_s, abs=1.5)
    assert episode.frequency_hz == pytest.approx(hz, rel=0.12)
    assert {"T7": "left", "F4": "right", "T8": "right"}.get(site, "") in episode.place
    assert "episode" in codes(results, "critical" if episode.seizure_like else "warning")
    assert episode.seizure_like == (kind in ("spike_and_wave", "rhythmic"))
    assert (results.artifacts.spans, results.artifacts.bad_channels, results.blinks.events) == (
        [],
        [],
        [],
    )
    assert ("background_not_measured" in codes(results)) == (span_s == (0, 60))
    assert events_of(double_banana(signals)) == [episode]


def test_six_seconds_in_twenty_minutes_are_found_and_shown_first():
    times_s = np.arange(1200 * RATE) / RATE
    results = results_of(
        absence(777, 783, times_s, duration_s=1200, blinks_per_min=12, muscle_per_min=1), RATE
    )
    assert [(e.start_s, e.end_s) for e in results.episodes.events] == [
        pytest.approx((777, 783), abs=1)
    ]
    assert (results.excerpts[0].reason, results.excerpts[0].start_s) == (
        "episode",
        pytest.approx(775, abs=1),
    )
    assert "from 12:5" in pages_of(render_pdf(results))[0]


def test_a_rhythm_that_slows_is_said_to_evolve():
    (episode,) = events_of(made.added(healthy(), 50 * made.rhythm(TIMES_S, 15, 40, 7.5, 4.5), "T7"))
    assert episode.evolves_hz == pytest.approx((7.2, 4.8), abs=0.6)
    assert episode.seizure_like


@pytest.mark.parametrize("hz", [0.7, 1.3, 1.8, 2, 2.2])
def test_ten_seconds_of_generalised_discharges_are_reported_at_their_own_rate(hz):
    wave = 220 * made.periodic(TIMES_S, 20, 30, hz)
    (episode,) = events_of(made.added(healthy(), wave, "Fz", 0.9))
    assert (episode.kind, episode.place) == ("periodic_discharges", "generalised")
    assert episode.frequency_hz == pytest.approx(hz, rel=0.15)
    assert (episode.start_s, episode.end_s) == pytest.approx((20, 30), abs=2)


def test_a_seizure_that_pauses_is_one_episode_and_two_apart_are_two():
    def with_pause(pause_s):
        wave = made.rhythm(TIMES_S, 8, 22, 7, 6) + made.rhythm(TIMES_S, 22 + pause_s, 55, 6, 4)
        events = events_of(made.added(healthy(), 70 * wave, "T7"))
        return [time_s for event in events for time_s in (event.start_s, event.end_s)]

    assert with_pause(4) == pytest.approx([8, 55], abs=1.5)
    assert with_pause(18) == pytest.approx([8, 22, 40, 55], abs=1.5)


@pytest.mark.parametrize("site", ["T7", "T8"], ids=["on the same side", "on the other"])
def test_a_seizure_amid_periodic_discharges_is_an_episode_of_its_own(site):
    signals = made.added(healthy(), 150 * made.periodic(TIMES_S, 0, 60), "T7")
    events = events_of(made.added(signals, 80 * made.rhythm(TIMES_S, 20, 42, 8, 4.5), site))
    assert [event.seizure_like for event in events] == [False, True, False]
    assert (events[1].start_s, events[1].end_s) == pytest.approx((20, 42), abs=3)
    assert events[1].kind == "rhythmic"


def test_spike_and_wave_just_after_rhythmic_delta_is_named():
    signals = made.added(absence(33, 41), 90 * made.rhythm(TIMES_S, 20, 30, 2), "Fz", 0.7)
    assert [event.kind for event in events_of(signals)] == ["rhythmic_delta", "spike_and_wave"]


def test_quick_discharges_with_no_slow_wave_keep_their_amplitude():
    def amplitude_uv(hz):
        wave = 160 * made.discharges(TIMES_S, np.arange(20, 40, 1 / hz), 0.07, 0.1)
        (episode,) = events_of(made.added(healthy(), wave, "T7"))
        return episode.amplitude_uv

    assert amplitude_uv(2.7) == pytest.approx(amplitude_uv(2), rel=0.2)


def test_a_frontal_seizure_is_called_frontal():
    (episode,) = events_of(made.added(healthy(), 70 * made.rhythm(TIMES_S, 15, 40, 7, 4), "F3"))
    assert episode.place == "left frontal"


def test_the_least_amplitude_is_a_setting():
    signals = made.added(healthy(), 60 * made.rhythm(TIMES_S, 20, 40, 2), "F4")
    found = results_of(signals, RATE, (), None, {"episodes": {"least_uv": 200}}).episodes
    assert (found.events, [one.reason for one in found.rejected]) == ([], ["unclear"])
    assert len(events_of(signals)) == 1


def test_the_background_is_measured_outside_episodes_and_no_episode_is_the_cleanest_page():
    results = results_of(absence(15, 45), RATE, (), AWAKE)
    assert results.bands.posterior_rhythm_hz == pytest.approx(10, abs=0.3)
    assert codes(results, *GRAVE) == ["episode"]
    (cleanest,) = [page for page in results.excerpts if page.reason == "cleanest"]
    assert cleanest.start_s <= 5 or cleanest.start_s >= 45


def test_a_seizure_that_fills_the_recording_is_no_posterior_rhythm():
    results = results_of(absence(0, 60, alpha_uv=0), RATE, (), AWAKE)
    assert (results.bands.posterior_rhythm_hz, results.bands.includes_episodes) == (None, True)
    assert [page.reason for page in results.excerpts] == ["episode"]


def test_the_channels_of_a_fast_focal_seizure_are_not_dropped_as_noisy():
    wave = 120 * made.rhythm(TIMES_S, 5, 55, 17) + 40 * made.rhythm(TIMES_S, 5, 55, 34)
    results = results_of(made.added(healthy(), wave, "T7", 0.45), RATE)
    assert ([e.place for e in results.episodes.events], results.artifacts.bad_channels) == (
        ["left temporal"],
        [],
    )


def test_no_episode_reaches_across_a_gap():
    recording = recording_of(
        absence(20, 40), RATE, segments=(Segment(0, 0, 30), Segment(100, 30, 30))
    )
    events = analyse(Study((recording,), Details())).episodes.events
    assert [(e.start_s, e.end_s) for e in events] == [
        pytest.approx(s, abs=1) for s in ((20, 30), (100, 110))
    ]


@pytest.mark.parametrize(("details", "warned"), [(AWAKE, True), ({"eyes": "open"}, False)])
def test_closed_eyes_with_no_posterior_rhythm_are_a_warning(details, warned):
    results = results_of(healthy(alpha_uv=0), RATE, (), details)
    assert ("no_posterior_rhythm" in codes(results, "warning")) == warned


def test_the_technicians_notes_are_printed_with_their_times_and_markers_are_not():
    notes = [Event(42, "SEIZURE <b>"), Event(5, "coughs"), *(Event(n, "S 1") for n in range(20))]
    results = results_of(healthy(), RATE, notes)
    first = pages_of(render_pdf(results))[0]
    assert "Notes: 0:05 coughs; 0:42 SEIZURE <b>." in first
    assert (codes(results, "warning"), results.excerpts[0].reason) == (["noted_event"], "note")
    assert "Searched for: rhythmic and periodic patterns" in first


def test_pages_share_one_gain_unless_it_must_change():
    ordinary = simulated_results(muscle_per_min=3).excerpts
    assert (len(ordinary), len(set(gains_of(ordinary)))) == (2, 1)
    huge = made.added(healthy(), 1500 * made.spike_and_wave(TIMES_S, 20, 30), "Fz", 0.9)
    assert (
        "The gain is lower than on the other pages"
        in pages_of(render_pdf(results_of(huge, RATE)))[0]
    )


def test_episodes_reach_the_annotated_edf_and_the_batch_summary(tmp_path):
    for name, signals in (("ill", absence()), ("well", healthy())):
        write_signals(
            [(site, "uV", 1000, x) for site, x in signals.items()],
            RATE,
            [],
            tmp_path / f"{name}.edf",
        )
    assert (
        run("report", tmp_path, "--out", tmp_path / "out", "--format", "edf", "--jobs", 1)[0] == 0
    )
    events = read_recording(tmp_path / "out/ill.annotated.edf").events
    assert any("spike and wave" in e.text and abs(e.onset_s - 20) < 1 for e in events)
    with (tmp_path / "out/summary.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["episodes"], row["episode_kinds"]) for row in csv.DictReader(file)]
    assert rows == [("1", "spike_and_wave"), ("0", "")]


@pytest.mark.parametrize("name", HOSPITAL)
def test_each_public_patient_has_an_episode_in_either_montage(public_data, name):
    signals, rate_hz = real_eeg(f"hospital/{name}")
    for montage in (signals, double_banana(signals)):
        results = results_of(montage, rate_hz)
        assert "episode" in codes(results, *GRAVE)
        assert len(results.blinks.events) <= 3 or name not in ("GPD1", "LPD1")


def test_the_public_absence_seizure_is_timed_and_generalised(public_data):
    (episode,) = analyse(load_study([public_data / "hospital/SZ1.edf"])).episodes.events
    assert (episode.kind, episode.place) == ("spike_and_wave", "generalised")
    assert (episode.start_s, episode.frequency_hz) == pytest.approx((21, 3), abs=1)


@pytest.mark.parametrize(("name", "until_s"), [("PN00-1", 68), ("PN09-1", 55)])
def test_a_public_temporal_seizure_is_one_critical_episode(public_data, name, until_s):
    results = analyse(load_study([public_data / f"clinic/adult_seizures/{name}_seizure.edf"]))
    (episode,) = results.episodes.events
    assert (episode.start_s < 20, episode.end_s >= until_s) == (True, True)
    assert codes(results, "critical") == ["episode"]
    # The rhythm of either is first seen after 10 s.
    assert results.excerpts[0].start_s >= 8


def test_at_most_one_healthy_recording_is_warned_of(public_data):
    paths = [*public_data.glob("healthy/*.edf"), *public_data.glob("resting/*.edf")]
    warned = [p.stem for p in paths if WARNINGS & set(codes(analyse(load_study([p])), *GRAVE))]
    assert len(warned) <= 1 < len(paths), warned
