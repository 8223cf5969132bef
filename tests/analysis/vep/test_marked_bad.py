import numpy as np
import pytest

from calcarine.recording import Event
from calcarine.study.bad_spans import marked_bad
from tests.support.eeg import codes, recording_of
from tests.support.reversals import ONSETS_S, RATE_HZ, is_right, marks, measured, signals

AWAY = slice(10, 46)
SEEN_S = np.delete(ONSETS_S, AWAY)


def span(text):
    first_s, last_s = ONSETS_S[AWAY][[0, -1]]
    return Event(first_s - 0.1, text, last_s - first_s + 0.4)


def spans_of(*events):
    return marked_bad(recording_of(signals() | {"Cz": signals()["Fz"]}, RATE_HZ, events))


@pytest.mark.parametrize("text", ["Bad Interval/UserDefined", "BAD_gaze@@Oz"])
def test_sweeps_in_a_span_marked_bad_are_left_out_and_the_report_says_so(text):
    results = measured([*marks("R60"), span(text)], seen_s=SEEN_S)
    (response,) = results.vep.responses
    assert is_right(response)
    left_s = [r.onset_s for r in response.rejections if r.reason == "marked as bad"]
    assert left_s == pytest.approx(ONSETS_S[AWAY], abs=0.01)
    (note,) = [f for f in results.findings if f.code == "sweeps_marked_bad"]
    assert "36 of 80 sweeps" in note.message


def test_a_span_of_another_channel_costs_no_sweep():
    results = measured([*marks("R60"), span("BAD_pop@@T7")], T7=signals()["Fz"][::-1])
    assert results.vep.responses[0].sweeps_used == 80


def test_no_response_is_called_absent_where_everything_is_marked_bad():
    results = measured([*marks("R60"), Event(0, "BAD", 44)])
    assert results.vep.responses[0].response == "inconclusive"
    assert "sweeps_marked_bad" in codes(results)


@pytest.mark.parametrize(
    "text",
    [
        "BAD_",
        "bad blink",
        "Comment/BAD_move",
        "BadSegment",
        "Artefakt",
        "artifact",
        "EMG artefact",
        "rejected",
    ],
)
def test_the_usual_spellings_mark_a_span(text):
    assert spans_of(Event(2, text, 3)) == [(2, 5)]


@pytest.mark.parametrize(
    "text",
    [
        "badge on",
        "no artifact",
        "kein Artefakt",
        "artifact-free",
        "Seizure",
        "BAD boundary",
        "BAD_ACQ_SKIP",
        "BAD_serial_device",
        "BAD_muscle Calcarine: T7",
        "BAD_pop@@Oz",
    ],
)
def test_other_texts_mark_no_span_of_the_whole_eeg(text):
    assert spans_of(Event(2, text, 3)) == []


def test_spans_that_overlap_are_one():
    events = [Event(2, "BAD_a", 6), Event(3, "BAD_b@@Oz", 7), Event(3, "BAD_b@@Fz", 7)]
    assert spans_of(*events, Event(4, "BAD_a", 1), Event(20, "BAD_a", 1)) == [(2, 10), (20, 21)]
