import numpy as np
import pytest

from calcarine import InputError
from calcarine.details.model import Details
from calcarine.readers import read_recording
from calcarine.study.bad_spans import marked_bad
from calcarine.study.discovery import group_files
from calcarine.study.visit import Study
from tests.support.files import edf_bytes, noise

TIMES_S = np.arange(1, 13) / 2
LABELS = ("O1", "Oz", "Pz", "Photodiode")


def read(tmp_path, marks=(), **tables):
    """`marks` holds (text, times); a table is its rows of cells."""
    lists = [f"+{n / 4}\x14\x14\0" for n in range(32)]
    for text, times_s in marks:
        for at_s in times_s:
            lists[int(4 * at_s)] += f"+{at_s:.3f}\x14{text}\x14\0"
    signals = dict(zip(LABELS, noise(4, 4000), strict=True))
    path = tmp_path / "sub-1_eeg.edf"
    path.write_bytes(edf_bytes(signals, 32, 0.25, [text.encode() for text in lists]))
    for kind, rows in tables.items():
        lines = ["\t".join(map(str, row)) for row in rows]
        (tmp_path / f"sub-1_{kind}.tsv").write_text("\n".join(lines))
    return read_recording(path)


def events(*sets):
    rows = [(f"{at_s:.3f}", kind, value) for kind, value, times_s in sets for at_s in times_s]
    return [("onset", "trial_type", "value"), *rows]


def stimuli_s(recording, marker=None):
    details = Details.model_validate({"conditions": [{"marker": marker}]})
    (train,) = Study((recording,), details).stimuli.trains
    return [event.onset_s for event in train.events[0]]


@pytest.mark.parametrize(
    ("own", "value", "shift_s"),
    [
        ("reversal", "n/a", 0.026),
        ("reversal", "n/a", 0.008),
        ("reversal", "n/a", -0.12),
        ("S  1", 1, 0.12),
        ("S  1", "n/a", 0.026),
    ],
)
def test_a_table_that_corrects_the_marks_is_used_and_told_of(tmp_path, own, value, shift_s):
    true_s = TIMES_S + shift_s
    recording = read(tmp_path, [(own, TIMES_S)], events=events(("reversal", value, true_s)))
    for marker in (None, own, "reversal"):
        assert stimuli_s(recording, marker) == pytest.approx(true_s)
    assert f"about {abs(1000 * shift_s):.0f} ms" in recording.conflicts[0]


def test_an_event_with_two_names_is_one_sweep(tmp_path):
    table = events(("reversal", 1, TIMES_S[:6]), ("reversal", 2, TIMES_S[6:]))
    recording = read(tmp_path, [("S  1", TIMES_S[:6]), ("S  2", TIMES_S[6:])], events=table)
    assert (stimuli_s(recording, "1"), recording.conflicts) == (TIMES_S[:6].tolist(), ())


def test_marks_that_the_table_drops_are_counted(tmp_path):
    recording = read(tmp_path, [("on", TIMES_S)], events=events(("on", "", TIMES_S[2:])))
    assert stimuli_s(recording) == TIMES_S[2:].tolist()
    assert "the table has 10 and the file 12. " in recording.conflicts[0]


def test_names_that_end_alike_are_not_mixed(tmp_path):
    marks = [("left/on", TIMES_S[:6]), ("right/on", TIMES_S[6:])]
    recording = read(tmp_path, marks, events=events(("left/on", "", TIMES_S[:6])))
    assert (stimuli_s(recording, "right/on"), recording.conflicts) == (TIMES_S[6:].tolist(), ())


def test_a_photodiodes_marks_are_not_moved_to_the_trigger_before_them(tmp_path):
    marks = [("on", TIMES_S), ("diode", TIMES_S + 0.026)]
    recording = read(tmp_path, marks, events=events(("on", "", TIMES_S)))
    assert stimuli_s(recording, "diode") == pytest.approx(TIMES_S + 0.026)


def test_values_that_are_other_codes_than_the_files_are_pointed_out(tmp_path):
    table = events(("a", 2, TIMES_S[:6]), ("a", 1, TIMES_S[6:]))
    recording = read(tmp_path, [("S  1", TIMES_S[:6])], events=table)
    assert "gives the value 1 to other events" in recording.conflicts[0]


def test_a_note_that_the_table_lacks_is_kept(tmp_path):
    recording = read(tmp_path, [("seizure", [1, 5])], events=events(("seizure", "", [1])))
    assert [event.onset_s for event in recording.events] == [1, 5]


@pytest.mark.parametrize(
    ("row", "words"), [((20, 10_000), "outside the recording"), ((2, 1024), "by up to 48 ms")]
)
def test_a_table_is_held_against_the_length_and_the_rate(tmp_path, row, words):
    assert words in read(tmp_path, events=[("onset", "sample"), row]).conflicts[0]


CHANNELS = [
    ("name", "type", "status"),
    ("O1", "EEG", "bad"),
    ("Oz", "EEG", "n/a"),
    ("Pz", "ECG", "good"),
    ("Photodiode", "MISC", "good"),
]


def test_bad_channels_and_other_signals_are_left_out_of_the_eeg(tmp_path):
    recording = read(tmp_path, channels=CHANNELS)
    assert [recording.name_of(index) for index in recording.usable("EEG")] == ["Oz"]
    assert [channel.kind for channel in recording.channels[2:]] == ["ECG", "PHOTODIODE"]
    assert (len(recording.repairs), recording.conflicts) == (2, ())
    assert group_files(tmp_path.iterdir()).strays == []


def test_a_channels_table_is_held_against_the_file(tmp_path):
    table = [("name", "units", "sampling_frequency"), ("Oz", "mV", 512), ("Cz", "uV", 500)]
    recording = read(tmp_path, channels=table)
    said = " ".join(recording.repairs + recording.conflicts)
    for words in ("lists Cz", "does not list O1", "unit as mV", "rate as 512 Hz"):
        assert words in said


def test_a_status_that_is_not_understood_is_refused(tmp_path):
    with pytest.raises(InputError, match="row 2: the status 'noisy'"):
        read(tmp_path, channels=[("name", "status"), ("Oz", "noisy")])


def test_a_row_marks_a_bad_span_on_the_channels_that_it_names(tmp_path):
    table = [
        ("onset", "duration", "trial_type", "channel"),
        (1, 1, "BAD_gaze", "n/a"),
        (3, 1, "artifact", "O1, Pz"),
        (5, 1, "BAD_move", "all"),
    ]
    recording = read(tmp_path, events=table)
    assert marked_bad(recording, [1]) == [(1, 2), (5, 6)]
    assert marked_bad(recording, [2]) == [(1, 2), (3, 4), (5, 6)]
