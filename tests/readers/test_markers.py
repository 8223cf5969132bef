from dataclasses import replace

import numpy as np
import pytest

from calcarine.details.model import Details
from calcarine.readers import read_recording
from calcarine.recording import Event, Segment
from calcarine.study.visit import Study
from tests.support.eeg import REVERSAL, codes, recording_of, results_of
from tests.support.files import edf_bytes, noise

RATE_HZ = 500
STARTS = np.arange(500, 10_500, 250)
EEG = {"Oz": noise(1, 11_000)[0]}


def line(code=1, starts=STARTS, length=8):
    values = np.zeros(11_000, int)
    for start in starts:
        values[start : start + length] = code
    return values


def samples_marked(recording, text):
    return [round(RATE_HZ * e.onset_s) for e in recording.events if e.text == text]


def with_line(values, **details):
    return recording_of({"TRIG": values}, RATE_HZ, details=details)


@pytest.mark.parametrize(
    "button",
    [
        line(256, [1100, 5003, 8000], 900),
        line(32768, [0], 9000),
        line(64, [2100], 3000),
        line(256, [1100], 900) | line(512, [1600, 7100], 900),
        65280 - line(256, [1100], 900),
        64 - line(64, [1100], 900),
    ],
    ids=["pressed", "from the start", "low bit", "two buttons", "active low", "low and active low"],
)
def test_a_held_button_hides_no_stimulus_and_adds_none(button):
    recording = with_line(line() | button)
    assert samples_marked(recording, "1") == STARTS.tolist()
    assert len(recording.events) <= len(STARTS) + 4
    assert "held button" in recording.conflicts[0]


def test_a_code_that_the_details_name_is_not_taken_apart():
    recording = with_line(line() | line(16, [5400], 5500), conditions=[{"marker": "17"}])
    assert len(samples_marked(recording, "17")) == len(samples_marked(recording, "1")) == 20


def test_codes_that_only_share_bits_stay_apart():
    recording = with_line(line(1, STARTS[::2]) | line(257, STARTS[1::2]))
    assert (len(samples_marked(recording, "257")), recording.conflicts) == (20, ())


@pytest.mark.parametrize(
    "values",
    [
        line(length=4) | line(1, STARTS + 12, 4),
        line(length=2) | line(1, STARTS[::3] + 9, 2) | line(1, STARTS[::3] + 20, 2),
        line(length=50) | line(1, STARTS + 54, 3),
        4.7 * (line(length=4) | line(1, STARTS + 12, 4)) + noise(1, 11_000)[0] / 400,
    ],
    ids=["twice", "now and then thrice", "as it falls", "analogue"],
)
def test_a_trigger_that_bounces_is_one_stimulus(values):
    recording = with_line(values)
    assert samples_marked(recording, "1") == STARTS.tolist()
    assert "Doubled triggers" in recording.repairs[0]


def test_listed_bounces_are_left_out_too_and_the_report_has_a_note():
    events = [Event((start + late) / RATE_HZ, "S 1") for start in STARTS for late in (0, 12)]
    results = results_of(EEG, RATE_HZ, events, REVERSAL)
    assert results.recordings[0].markers == {"S 1": 40}
    assert "doubled_triggers" in codes(results, "note")


@pytest.mark.parametrize("step", [10, 20, 30, 31])
def test_fast_flashes_are_no_bounces(step):
    starts = [*range(500, 2000, step), *range(6000, 7500, step)]
    assert samples_marked(with_line(line(1, starts, 2)), "1") == starts


def test_codes_held_until_just_before_the_next_are_no_bounces():
    ones = np.delete(STARTS, np.s_[::3])
    values = line(1, ones, 245) | line(2, STARTS[::3], 245)
    assert samples_marked(with_line(values), "1") == ones.tolist()


@pytest.mark.parametrize("text", ["boundary", "-99", "New Segment/", "EDGE boundary"])
def test_a_boundary_is_a_join_in_any_format(text):
    recording = recording_of(EEG, RATE_HZ, [Event(0, text), Event(7.999, text)])
    assert recording.segments == (Segment(0, 0, 8), Segment(8, 8, 14))


@pytest.mark.parametrize(("high", "joins_s"), [(1 << 16, [1.25, 3]), (0xFF << 16, [])])
def test_a_biosemi_pause_is_a_join(tmp_path, high, joins_s):
    status = np.full(800, 1 << 20)
    for start in (0, 250, 600):
        status[start : start + 20] |= high
    path = tmp_path / "paused.bdf"
    path.write_bytes(edf_bytes({"Oz": noise(1, 800)[0], "Status": status}, bdf=True))
    recording = read_recording(path)
    assert [segment.start_s for segment in recording.segments[1:]] == joins_s
    assert recording.events == ()


@pytest.mark.parametrize("text", ["BAD_ACQ_SKIP", "bad_acq_skip"])
@pytest.mark.parametrize(("length_s", "pieces", "lost_s"), [(0, 2, 0), (0.004, 1, 0), (1, 1, 1)])
def test_a_skip_is_a_loss_of_its_length_or_else_a_join(text, length_s, pieces, lost_s):
    recording = recording_of(EEG, RATE_HZ, [Event(2, text, length_s)])
    lost = np.isnan(recording.samples.read([0], 0, 4 * RATE_HZ)).sum()
    assert (len(recording.segments), lost) == (pieces, lost_s * RATE_HZ)


def test_markers_past_the_end_are_listed():
    recording = recording_of(EEG, RATE_HZ, [Event(1, "a"), Event(30, "a")])
    assert recording.repairs == ("1 of its 2 markers lie outside its samples.",)


def test_two_start_dates_that_differ_are_listed(tmp_path):
    path = tmp_path / "a.edf"
    path.write_bytes(edf_bytes({"Oz": noise(1, 800)[0]}, date="10.03.24"))
    assert "two start dates" in read_recording(path).repairs[0]


def test_stimuli_under_two_names_are_in_one_condition_only():
    coded = [Event(start / RATE_HZ, "12"[n >= 20]) for n, start in enumerate(STARTS)]
    named = [replace(event, onset_s=event.onset_s + 0.006, text="reversal") for event in coded]
    study = Study((recording_of(EEG, RATE_HZ, coded + named),), Details())
    assert [train.name for train in study.stimuli.trains] == ["marker 1", "marker 2"]


def test_a_code_that_comes_with_every_stimulus_stays_a_condition():
    coded = [Event(start / RATE_HZ, "12"[n >= 20]) for n, start in enumerate(STARTS)]
    events = coded + [replace(event, text="9") for event in coded]
    assert len(Study((recording_of(EEG, RATE_HZ, events),), Details()).stimuli.trains) == 3


@pytest.mark.parametrize(("conditions", "told"), [([], True), ([{"marker": "3"}], False)])
def test_conditions_past_the_sixteenth_are_named(conditions, told):
    events = [Event(1 + n / 10, str(1 + n % 18)) for n in range(180)]
    results = results_of(EEG, RATE_HZ, events, REVERSAL | {"conditions": conditions})
    found = [f.message for f in results.findings if f.code == "conditions_left_out"]
    assert [message.endswith("were not: 17 and 18.") for message in found] == [True] * told
