"""One code from several sources, markers tied to channels, and lines that mark no stimulus."""

import numpy as np
import pytest

from calcarine.details.model import Details
from calcarine.recording import Event
from calcarine.study.visit import Study
from tests.support.eeg import REVERSAL, codes, recording_of, results_of
from tests.support.reversals import ONSETS_S, RATE_HZ, TIMES_S, is_right, marks, measured, signals

PRESSES_S = ONSETS_S + np.random.default_rng(4).uniform(0.15, 0.4, 80)
SQUARE = np.where(TIMES_S % 1 < 0.5, 50.0, -50.0)


def pulses(onsets_s, code=1):
    line = np.zeros(len(TIMES_S))
    line[np.rint(RATE_HZ * np.asarray(onsets_s)).astype(int)[:, None] + np.arange(4)] = code
    return line


def trains(events=(), *conditions, stimulus=REVERSAL, **lines):
    details = stimulus | {"conditions": conditions}
    recording = recording_of(signals() | lines, RATE_HZ, events, details)
    return Study((recording,), Details.model_validate(details)).stimuli.trains


def onsets_s(train):
    return [event.onset_s for event in train.events[0]]


def test_a_button_with_the_stimulus_code_is_not_averaged_and_a_note_names_it():
    events = marks("Stimulus/S  1") + marks("Switch/S  1", PRESSES_S)
    results = measured(events, {"marker": "S 1", "eye": "right"})
    (response,) = results.vep.responses
    assert (is_right(response), response.sweeps_total) == (True, 80)
    (note,) = [f for f in results.findings if f.code == "markers_not_named"]
    assert "Switch/S  1" in note.message


@pytest.mark.parametrize("conditions", [[], [{"marker": "1"}], [{"eye": "left"}]])
@pytest.mark.parametrize(
    ("stimulus", "other"),
    [
        ("Stimulus/S  1", "Switch/S  1"),
        ("Stimulus/S  1", "Response/S  1"),
        ("Stimulus/S  1", "Toggle/S  1"),
        ("PsychoPy/1", "Keyboard/1"),
    ],
)
def test_a_code_means_the_stimulators_marker(stimulus, other, conditions):
    (train,) = trains(marks(stimulus) + marks(other, PRESSES_S), *conditions)
    assert onsets_s(train) == pytest.approx(ONSETS_S)


@pytest.mark.parametrize(
    ("events", "lines", "first", "second"),
    [
        (marks("A/1") + marks("B/1", PRESSES_S), {}, "A/1", "B/1"),
        ([], {"TRIG1": pulses(ONSETS_S), "TRIG2": pulses(PRESSES_S)}, "TRIG1/1", "TRIG2/1"),
        (marks("1", PRESSES_S), {"TRIG": pulses(ONSETS_S)}, "TRIG/1", "list/1"),
        (marks("1@@DC1") + marks("1@@DC2", PRESSES_S), {}, "1@@DC1", "1@@DC2"),
    ],
    ids=["streams", "lines", "a line and a list", "tied to channels"],
)
def test_a_code_of_two_equal_sources_must_be_named_in_full(events, lines, first, second):
    (train,) = trains(events, {"marker": "1"}, **lines)
    assert (train.events, first in train.problem, second in train.problem) == ({}, True, True)
    (train,) = trains(events, {"marker": first}, **lines)
    assert onsets_s(train) == pytest.approx(ONSETS_S)
    assert len(trains(events, **lines)) == 2


@pytest.mark.parametrize(
    "events",
    [
        marks("A/1") + marks("B/1", ONSETS_S + 0.004),
        marks("A/1") + marks("Comment/1", [0.2]),
        marks("run1/1", ONSETS_S[:40]) + marks("run2/1", ONSETS_S[40:]),
        marks("Switch/S  1"),
    ],
    ids=["restated", "a stray note", "runs", "the only source"],
)
def test_a_code_that_is_not_ambiguous_finds_its_stimuli(events):
    (train,) = trains(events, {"marker": "1"})
    assert onsets_s(train) == pytest.approx(ONSETS_S)


@pytest.mark.parametrize(("text", "named"), [("Switch/S  1", "Stimulus/S 1"), ("a@@O1", "a@@O2")])
def test_a_marker_that_is_named_in_full_is_not_another_sources(text, named):
    (train,) = trains(marks(text), {"marker": named})
    assert "no marker" in train.problem


TIED = [event for label in ("O1", "Oz", "O2") for event in marks(f"R60@@{label}")]


def test_annotations_tied_to_channels_are_one_event_under_the_plain_text():
    results = measured(TIED)
    (response,) = results.vep.responses
    assert (response.eye, response.check_arcmin, is_right(response)) == ("right", 60, True)
    assert results.recordings[0].markers == {"R60": 80}


@pytest.mark.parametrize("marker", ["R60", "R60@@Oz", ["R60@@O1", "R60@@O2"]])
def test_details_may_name_a_tied_annotation_with_or_without_its_channel(marker):
    (train,) = trains(TIED, {"marker": marker, "eye": "left"})
    assert onsets_s(train) == pytest.approx(ONSETS_S)


def test_a_boundary_that_is_tied_to_a_channel_is_a_join():
    assert len(recording_of(signals(), RATE_HZ, [Event(9, "boundary@@Oz")]).segments) == 2


def test_micromeds_marker_channel_makes_no_vep_of_a_routine_eeg():
    results = results_of(signals([]) | {"MKR+-MKR-": SQUARE}, RATE_HZ)
    assert not [code for code in codes(results) if code.startswith("vep")]
    assert "ticks like a clock" in results.recordings[0].repairs[0]


IDLE = {
    "square": SQUARE,
    "analogue": 0.37 * SQUARE + np.random.default_rng(0).normal(0, 0.2, len(SQUARE)),
    "on and off": (TIMES_S % 0.5 < 0.25).astype(float),
    "each second": pulses(np.arange(44) + 0.3),
    "counter": 1 + TIMES_S // 0.5 % 4,
    "flicker": np.random.default_rng(0).integers(0, 2, len(SQUARE)),
    "rare flicker": np.random.default_rng(0).random(len(SQUARE)) < 0.08,
    "noise": np.random.default_rng(0).normal(0, 0.6, len(SQUARE)).round(),
}


@pytest.mark.parametrize("idle", IDLE.values(), ids=IDLE)
def test_an_idle_line_gives_no_condition(idle):
    assert trains(stimulus={}, Marker=idle) == []
    for events, lines in ((marks("1"), {}), ([], {"TRIG": pulses(ONSETS_S)})):
        for conditions in ([], [{"marker": "1"}]):
            (train,) = trains(events, *conditions, Marker=idle, **lines)
            assert onsets_s(train) == pytest.approx(ONSETS_S)


def test_micromeds_ticks_are_stimuli_only_if_the_details_name_them():
    assert trains(MKR=SQUARE) == []
    assert len(onsets_s(*trains([], {"marker": "MKR/-50"}, MKR=SQUARE))) == 44


@pytest.mark.parametrize(
    ("line", "stimulus", "count"),
    [
        (pulses(np.arange(88) / 2 + 0.1), {}, 88),
        (SQUARE * (TIMES_S > 3) * (TIMES_S < 41), {}, 76),
        (SQUARE, REVERSAL, 87),
        (pulses(np.arange(44) + 0.3), {"stimulus": {"kind": "flash"}}, 44),
    ],
    ids=["even pulses", "toggles for a run", "toggles all the time", "a flash each second"],
)
def test_a_real_trigger_line_gives_its_stimuli_however_even(line, stimulus, count):
    assert sum(len(onsets_s(train)) for train in trains(stimulus=stimulus, TRIG=line)) == count
