"""Bad spans, sources and references, as the vendors' formats state them."""

import mne
import numpy as np
import pytest

from calcarine import analyse, load_study
from calcarine.readers import read_recording
from calcarine.study.bad_spans import marked_bad
from tests.readers.vendor_files import (
    COUNTS,
    LABELS,
    ONSETS,
    RATE,
    STIMULI,
    brainvision,
    eeglab,
    int16,
)

EPOCHS = np.stack([COUNTS[:, onset - 25 : onset + 100] for onset in ONSETS], axis=2)


def marked_sweeps(path):
    (response,) = analyse(load_study([path])).vep.responses
    assert response.p100_ms == pytest.approx(102, abs=3)
    return sum(rejection.reason == "marked as bad" for rejection in response.rejections)


@pytest.mark.parametrize(("channel", "count"), [(0, 10), (3, 10), (2, 0)])
def test_a_bad_interval_costs_the_sweeps_of_its_own_channel(tmp_path, channel, count):
    bad = f"Bad Interval,UserDefined,{ONSETS[10] - 10},1280,{channel}"
    assert marked_sweeps(brainvision(tmp_path / "a.vhdr", markers=[*STIMULI, bad])) == count


def test_a_marker_that_is_written_for_each_channel_is_one_event(tmp_path):
    markers = [f"{marker[:-1]}{channel}" for marker in STIMULI for channel in (2, 3)]
    events = read_recording(brainvision(tmp_path / "a.vhdr", markers=markers)).events
    assert [event.channels for event in events] == [("O1", "Oz")] * 80


def test_a_bad_interval_in_an_epoch_costs_that_epoch(tmp_path):
    kinds = (("New Segment,", 1), ("Time 0,", 26), ("Stimulus,S  1", 26))
    markers = [f"{kind},{125 * n + at},1,0" for n in range(80) for kind, at in kinds]
    markers += [f"Bad Interval,,{125 * n + 1},125,0" for n in range(0, 80, 4)]
    path = brainvision(
        tmp_path / "a.vhdr", int16(EPOCHS.T), markers, SegmentationType="MARKERBASED"
    )
    assert marked_sweeps(path) == 20


def test_epochs_that_eeglab_marks_for_rejection_are_left_out(tmp_path):
    events = [("R60", 125 * n + 26) for n in range(80)]
    reject = {"rejmanual": np.arange(80) < 7, "rejthresh": np.arange(80) > 76, "rejjp": []}
    assert marked_sweeps(eeglab(tmp_path / "a.set", EPOCHS / 10, events, -0.1, reject=reject)) == 10


def test_eeglab_keeps_the_types_of_brainvisions_markers_where_they_matter(tmp_path):
    rows = [
        ("S  1", 251, 0, "Stimulus"),
        ("S  1", 301, 0, "Switch"),
        ("S  2", 401, 0, "Stimulus"),
        ("UserDefined", 501, 250, "Bad Interval"),
    ]
    event = np.array(rows, [(name, "O") for name in ("type", "latency", "duration", "code")])
    recording = read_recording(eeglab(tmp_path / "a.set", COUNTS, [], event=event))
    assert [e.text for e in recording.events[:3]] == ["Stimulus/S 1", "Switch/S 1", "S 2"]
    assert marked_bad(recording) == [(2, 3)]


def test_a_span_in_a_fif_concerns_its_own_channels(tmp_path):
    raw = mne.io.RawArray(COUNTS * 1e-7, mne.create_info(LABELS, RATE, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([2], [1], ["BAD_pop"], ch_names=[["O1"]]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    recording = read_recording(tmp_path / "a_raw.fif")
    assert (marked_bad(recording, [1]), marked_bad(recording, [2])) == ([(2, 3)], [])


def test_eeglabs_reference_is_each_channels_own_or_else_the_datasets(tmp_path):
    rows = list(zip(LABELS, ["M1 M2", "Fz", "Fz", ""], strict=True))
    chanlocs = np.array(rows, [("labels", "O"), ("ref", "O")])
    path = eeglab(tmp_path / "a.set", COUNTS, [], chanlocs=chanlocs, ref="Cz")
    assert [c.reference for c in read_recording(path).channels] == ["ears", "Fz", "Fz", "Cz"]


def test_brainvisions_reference_holds_for_a_decorated_label(tmp_path):
    path = brainvision(tmp_path / "a.vhdr")
    header = path.read_text("utf-8").replace("=Oz,,", "=EEG Oz,Fz,").replace("=Fz,,", "=Fz,A1+A2,")
    path.write_text(header, "utf-8")
    assert [c.reference for c in read_recording(path).channels] == ["ears", None, "Fz", None]
