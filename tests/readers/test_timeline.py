"""Joins, gaps and epochs: the builder, and each format that can be cut into epochs."""

import struct

import numpy as np
import pytest

from calcarine import InputError, analyse, load_study
from calcarine.readers import read_recording
from calcarine.readers.timeline import joined_at, laid_out, segments_of
from calcarine.readers.timeline.stated import Piece, Stated
from calcarine.recording import Channel, Event, Recording
from calcarine.study.discovery import group_files
from calcarine_agent.push.grouping import group
from tests.readers.vendor_files import (
    COUNTS,
    ONSETS,
    RATE,
    STIMULI,
    brainvision,
    eeglab,
    int16,
    p100_ms,
    vep,
)

BEFORE, LENGTH = 25, 125
EYES = ["R60"] * 40 + ["L60"] * 40
BY_EYE = {"R60": COUNTS, "L60": vep(126)}
EPOCHS = np.stack(
    [BY_EYE[eye][:, n - BEFORE :][:, :LENGTH] / 10 for eye, n in zip(EYES, ONSETS, strict=True)]
)
"""Epochs × channels × samples."""
BOTH_EYES = {"right": pytest.approx(102, abs=2), "left": pytest.approx(126, abs=2)}


def p100s_ms(path):
    return {r.eye: r.p100_ms for r in analyse(load_study([path])).vep.responses}


@pytest.mark.parametrize(
    ("pieces", "starts_s"),
    [
        ([Piece(600), Piece(200)], [0, 2, 6]),
        ([Piece(200, pause_s=5), Piece(600)], [0, 7, 11]),
        ([Piece(200, start_s=7), Piece(600, start_s=20)], [0, 7, 20]),
        ([Piece(200, pause_s=5), Piece(600, start_s=3)], [0, 7, 11]),
        ([Piece(0), Piece(1), Piece(999), Piece(2000)], [0]),
        ([Piece(199), Piece(200, pause_s=5), Piece(201)], [0, 7]),
    ],
    ids=["joins", "pause", "clock", "clock runs back", "edges", "joins beside a gap"],
)
def test_pieces_start_where_the_file_puts_them(pieces, starts_s):
    segments = segments_of(Stated(1000, 100, pieces))
    assert [segment.start_s for segment in segments] == starts_s
    assert sum(segment.duration_s for segment in segments) == 10


@pytest.mark.parametrize(("by_clock", "onset_s"), [(False, 13), (True, 8)])
def test_an_event_keeps_its_sample_across_a_gap_and_later_joins(by_clock, onset_s):
    recording = Recording("a", "", (Channel("Oz", 100),), (), None, (Event(8, "x"),))
    stated = Stated(1000, 100, [Piece(200, pause_s=5), Piece(400)], events_by_clock=by_clock)
    recording = joined_at(laid_out(recording, stated), [4, 12])
    assert [segment.start_s for segment in recording.segments] == [0, 7, 9, 12]
    assert (recording.gaps, recording.events[0].onset_s) == ([(2, 5)], onset_s)
    assert recording.repairs == ("It is joined from 4 pieces; nothing is analysed across a join.",)


def exported_by_mne(path, onsets=ONSETS, numbers=range(1, 81), more=()):
    events = sorted([*zip(EYES, onsets + 1.0, numbers, strict=True), *more], key=lambda e: e[1])
    fields = np.array(events, [("type", "O"), ("latency", "O"), ("epoch", "O")])
    return eeglab(path, EPOCHS.transpose(1, 2, 0), [], -BEFORE / RATE, event=fields)


ANNOTATIONS = [(eye, n + 1.0, n // LENGTH + 1) for eye, n in zip(EYES, ONSETS[:70], strict=False)]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"numbers": [np.nan] * 80},
        {"numbers": range(2, 162, 2), "more": [("dummy", 1.0, 1), ("dummy", 251.0, 3)]},
        {"more": [*ANNOTATIONS, ("cough", 700.0, 6)]},
        {"onsets": BEFORE + LENGTH * np.arange(10, 90)},
    ],
    ids=["plain", "unnumbered", "some dropped", "annotated", "at other epochs' zeros"],
)
def test_eeglab_events_with_their_old_times_name_their_own_epochs(tmp_path, options):
    path = exported_by_mne(tmp_path / "a.set", **options)
    recording = read_recording(path)
    assert ([event.text for event in recording.events], recording.missing_s) == (EYES, 0)
    assert p100s_ms(path) == BOTH_EYES


def test_eeglab_events_that_cannot_be_given_to_their_epochs_are_refused(tmp_path):
    with pytest.raises(InputError, match="time zero"):
        read_recording(exported_by_mne(tmp_path / "a.set", numbers=[1] * 80))


def test_eeglab_epochs_that_begin_after_time_zero_are_refused(tmp_path):
    with pytest.raises(InputError, match="which run from 400 to"):
        read_recording(eeglab(tmp_path / "a.set", EPOCHS.transpose(1, 2, 0), [], 0.4))


def test_brainvision_markers_that_meet_a_few_zeros_by_chance_are_refused(tmp_path):
    zeros = [f"Time 0,,{n * LENGTH + BEFORE + 1},1,0" for n in range(80)]
    path = tmp_path / "a.vhdr"
    brainvision(path, int16(np.hstack(EPOCHS).T), zeros + STIMULI, SegmentDataPoints=LENGTH)
    with pytest.raises(InputError, match="few of its markers lie at their time zero"):
        read_recording(path)


@pytest.mark.parametrize(
    ("markers", "common"),
    [
        (["Time 0,,1,0,0", "New Segment,,5501,1,0", "Time 0,,5501,0,0"], {}),
        ([stimulus.replace("Stimulus,S  1", "Time 0,") for stimulus in STIMULI], {}),
        (["Time 0,,251,1,0"], {"SegmentationType": "MARKERBASED"}),
    ],
    ids=["in each run", "at each stimulus", "one long segment"],
)
def test_time_zero_in_a_long_recording_does_not_make_epochs(tmp_path, markers, common):
    path = brainvision(tmp_path / "a.vhdr", markers=markers + STIMULI, **common)
    assert p100_ms(path) == pytest.approx(102, abs=1.5)


def egi(path, flags, segmented=False):
    """`flags` has each code's place in an epoch. An eye's code is raised in its own epochs."""
    raised = np.zeros((80, len(flags), LENGTH))
    for row, (code, place) in enumerate(flags.items()):
        raised[[code not in BY_EYE or code == eye for eye in EYES], row, place] = 1
    epochs = np.concatenate([EPOCHS, raised], axis=1).transpose(0, 2, 1).astype(">f4")
    content = struct.pack(">i6HiHHHHH", 4 + segmented, 2026, 1, 5, 9, 0, 0, 0, RATE, 4, 1, 0, 0)
    if segmented:
        content += b"\0\2\3R60\3L60" + struct.pack(">HiH", 80, LENGTH, len(flags))
    else:
        content += struct.pack(">iH", 80 * LENGTH, len(flags))
    content += "".join(code.ljust(4) for code in flags).encode()
    for eye, epoch in zip(EYES, epochs, strict=True):
        content += struct.pack(">Hi", 1 + (eye == "L60"), 0) * segmented + epoch.tobytes()
    path.write_bytes(content)
    path.with_suffix(".study.yaml").write_text("channels: {E1: Fz, E2: O1, E3: Oz, E4: O2}")
    return path


@pytest.mark.parametrize(
    ("flags", "segmented", "listed"),
    [
        ({"epoc": 0, "tim0": BEFORE, "R60": BEFORE, "L60": BEFORE}, False, False),
        ({"epoc": 0, "tim0": BEFORE}, False, True),
        ({"tim0": BEFORE}, True, False),
        ({"R60": BEFORE, "L60": BEFORE}, True, False),
    ],
)
def test_egi_epochs_are_sweeps_of_their_own_categories(tmp_path, flags, segmented, listed):
    path = egi(tmp_path / "a.raw", flags, segmented)
    if listed:
        path.with_suffix(".epoc").write_text("\r".join(EYES))
    assert p100s_ms(path) == BOTH_EYES
    files = sorted(tmp_path.iterdir())
    assert set(group_files(files).studies[0].paths) == set(group(files)[0][0].paths) == set(files)


@pytest.mark.parametrize(("code", "name"), [("tim0", "Time 0"), ("DIN1", "DIN1")])
def test_the_flags_that_cut_an_egi_file_are_no_stimuli(tmp_path, code, name):
    recording = read_recording(egi(tmp_path / "a.raw", {"epoc": 0, code: BEFORE}))
    assert [event.text for event in recording.events] == [name] * 80
    assert "80 epochs from -100 to 400 ms" in recording.repairs[0]


def test_an_epoch_that_is_cut_short_counts_as_missing(tmp_path):
    path = egi(tmp_path / "a.raw", {"epoc": 0, "tim0": BEFORE})
    path.write_bytes(path.read_bytes()[: -24 * 50])
    recording = read_recording(path)
    assert (len(recording.segments), recording.missing_s) == (79, 0.5)


@pytest.mark.parametrize(
    ("count", "cause"), [(79, "names 79 epochs, and it holds 80"), (0, "empty")]
)
def test_a_list_of_categories_that_does_not_fit_the_epochs_is_refused(tmp_path, count, cause):
    path = egi(tmp_path / "a.raw", {"epoc": 0, "tim0": BEFORE})
    path.with_suffix(".epoc").write_text("\n".join(EYES[:count]))
    with pytest.raises(InputError, match=cause):
        read_recording(path)


def with_bids_events(folder, text, onsets_s):
    rows = "".join(f"{at_s}\t0\t{text}\n" for at_s in onsets_s)
    (folder / "a_events.tsv").write_text(f"onset\tduration\ttrial_type\n{rows}")
    return brainvision(folder / "a.vhdr")


@pytest.mark.parametrize(
    "text",
    [
        *("discontinuity", "Discontinuity/7", "BAD_discontinuity", "Comment/Data discontinuity"),
        *("BAD_boundary", "EDGE boundary", "new_segment", "DC Correction/", "Recording Resumed"),
    ],
)
def test_a_join_is_known_in_its_usual_spellings_and_is_no_stimulus(tmp_path, text):
    study = load_study([with_bids_events(tmp_path, text, range(2, 42, 4))])
    assert "joined from 11 pieces" in study.recordings[0].repairs[0]
    assert len(study.stimuli.trains) == 1


@pytest.mark.parametrize("text", ["pause", "gap", "break", "discontinuous EEG", "99"])
def test_a_word_that_may_be_part_of_the_test_is_no_join(tmp_path, text):
    assert len(read_recording(with_bids_events(tmp_path, text, [20])).segments) == 1
