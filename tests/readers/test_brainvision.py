"""BrainVision files whose parts agree, and those whose parts do not."""

import shutil

import mne
import numpy as np
import pytest

from calcarine import InputError
from calcarine.readers import read_recording
from calcarine.study.discovery import group_files
from tests.readers.vendor_files import (
    COUNTS,
    LABELS,
    LENGTH,
    ONSETS,
    STIMULI,
    brainvision,
    everything,
    int16,
    p100_ms,
    vep,
)

FIVE = int16(np.vstack([COUNTS, vep(seed=1)[0]]).T)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.vhdr"


def renamed(folder):
    brainvision(folder / "0001.vhdr")
    for file in list(folder.iterdir()):
        file.rename(file.with_stem("a"))
    return folder / "a.vhdr"


def test_renamed_files_are_read_with_a_repair(tmp_path):
    assert "0001.eeg; a.eeg was read" in read_recording(renamed(tmp_path)).repairs[0]


def test_a_later_recording_under_the_old_name_is_never_read_for_it(tmp_path):
    header = renamed(tmp_path)
    brainvision(tmp_path / "0001.vhdr", int16(vep(116).T))
    with pytest.raises(InputError, match=r"names 0001\.eeg, but a\.eeg is beside it too"):
        read_recording(header)
    assert not group_files(tmp_path.iterdir()).strays
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(InputError, match=r"belongs to 0001\.vhdr"):
        read_recording(header)
    assert "a.eeg" in group_files(tmp_path.iterdir()).studies[1].missing


def test_a_copy_beside_its_original_is_read(tmp_path, path):
    brainvision(tmp_path / "0001.vhdr")
    for file in list(tmp_path.iterdir()):
        shutil.copyfile(file, file.with_stem("a"))
    assert read_recording(path).duration_s == 44


def test_the_markers_of_another_recording_raise_a_warning(tmp_path, path):
    brainvision(path)
    brainvision(tmp_path / "b.vhdr").with_suffix(".vmrk").replace(tmp_path / "a.vmrk")
    assert "belongs to b.eeg" in read_recording(path).conflicts[0]


def test_channels_in_a_row_are_placed_by_data_points(path):
    brainvision(path, int16(COUNTS)[:-24], DataOrientation="VECTORIZED", DataPoints=LENGTH)
    recording = read_recording(path)
    assert everything(recording) == pytest.approx(COUNTS[:, :-12] / 10)
    assert "placed by DataPoints" in recording.repairs[0]


def test_channels_in_a_row_with_no_stated_length_raise_a_warning(path):
    brainvision(path, int16(COUNTS), DataOrientation="VECTORIZED")
    assert "no DataPoints" in read_recording(path).conflicts[0]


def test_the_unlisted_channel_of_a_v_amp_is_passed_over(tmp_path):
    recording = read_recording(brainvision(tmp_path / "a.ahdr", FIVE))
    assert everything(recording) == pytest.approx(COUNTS / 10)


@pytest.mark.parametrize(
    ("data", "common", "cause"),
    [
        (FIVE, {"DataPoints": LENGTH}, "1.25 times the size"),
        (FIVE, {}, "those of 5 channels"),
        (int16(COUNTS[:3].T), {"DataPoints": LENGTH}, "those of 3 channels"),
        (int16(COUNTS[:2].T), {"DataPoints": LENGTH}, "those of 2 channels"),
        (None, {"NumberOfChannels": 3}, "it lists 4"),
        (None, {"DataType": "FREQUENCYDOMAIN"}, "only TIMEDOMAIN"),
        (None, {"Averaged": "YES"}, "their average"),
        (b"", {}, "no samples"),
    ],
    ids=range(8),
)
def test_data_that_do_not_fit_the_header_are_refused(path, data, common, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(brainvision(path, data, **common))


@pytest.mark.parametrize(("common", "missing_s"), [({"DataPoints": LENGTH}, 22), ({}, 20.1)])
def test_a_half_copied_file_says_what_is_missing(path, common, missing_s):
    recording = read_recording(brainvision(path, int16(COUNTS.T[:5500]), **common))
    assert recording.missing_s == pytest.approx(missing_s, abs=0.05)
    assert recording.repairs[0].startswith("39 of its 80 markers")


@pytest.mark.parametrize("text", ["coughs, then settles", "dose 1,5", "a,1,2,3"])
def test_a_bare_comma_in_a_comment_is_repaired(path, text):
    recording = read_recording(brainvision(path, markers=[f"Comment,{text},501,1,0"]))
    assert [(e.onset_s, e.text) for e in recording.events] == [(2, f"Comment/{text}")]
    assert "comma" in recording.repairs[0]


def test_a_marker_cut_inside_its_position_is_left_out(path):
    recording = read_recording(brainvision(path, markers=[*STIMULI[:3], "Stimulus,S  1,10"]))
    assert len(recording.events) == 3
    assert "no whole marker" in recording.repairs[0]


def test_a_pause_is_a_join_and_no_condition(path):
    starts = [
        f"New Segment,,{n},1,0,20260105{at}000000" for n, at in ((1, "090000"), (5001, "090120"))
    ]
    recording = read_recording(brainvision(path, markers=starts))
    assert [segment.duration_s for segment in recording.segments] == [20, 24]
    assert not recording.events
    assert "paused for 60 s" in recording.repairs[0]


@pytest.mark.parametrize("symbol", ".,")
@pytest.mark.parametrize("orientation", ["VECTORIZED", "MULTIPLEXED"])
def test_text_is_read_either_way_round(path, orientation, symbol):
    by_channel = orientation == "VECTORIZED"
    rows = [" ".join(map(str, row)) for row in (COUNTS if by_channel else COUNTS.T)]
    titled = (
        map(" ".join, zip(LABELS, rows, strict=False)) if by_channel else ["Fz O1 Oz O2", *rows]
    )
    skip = "SkipColumns" if by_channel else "SkipLines"
    more = f"[ASCII Infos]\nDecimalSymbol={symbol}\n{skip}=1"
    text = "\r\n".join(titled).replace(".", symbol).encode()
    brainvision(path, text, more=more, DataFormat="ASCII", DataOrientation=orientation)
    assert np.allclose(everything(read_recording(path)), COUNTS / 10)


@pytest.mark.parametrize(("unit", "scale"), [("\u03bcV", 0.1), ("", 0.1), ("nV", 1e-4)])
def test_the_unit_comes_from_the_header_whatever_the_positions(path, unit, scale):
    more = "[Coordinates]\nCh1=1,45,90\nCh2=1,-90,72\nCh3=0,0,0\nCh4=1,90,-72"
    recording = read_recording(brainvision(path, unit=unit, more=more))
    assert [(c.unit, c.fault) for c in recording.channels] == [("uV", None)] * 4
    assert np.allclose(everything(recording), COUNTS * scale)


def test_the_narrower_of_the_hardware_and_software_filters_is_stated(path):
    titles = "Low Cutoff [s]  High Cutoff [Hz]  Notch [Hz]"
    more = (
        f"[Comment]\nSampling Rate [Hz]: 500\n# Name Phys. Chn. Resolution / Unit {titles}\n"
        f"1 Fz 1 0.1 µV 10 100 Off\n2 O1 2 0.1 µV DC 1000 Off\n# {titles}\n1 Off 20 50"
    )
    recording = read_recording(brainvision(path, more=more))
    assert [c.lowpass_hz for c in recording.channels[:2]] == [20, None]
    assert recording.channels[0].highpass_hz == pytest.approx(0.0159, abs=1e-4)
    assert "500 Hz" in recording.conflicts[0]


def epoched(path, before, after):
    length = before + after
    data = int16(np.hstack([COUNTS[:, n - before : n + after] for n in ONSETS]).T)
    markers = []
    for number, onset in enumerate(ONSETS):
        first = number * length + 1
        markers += [f"New Segment,,{first},1,0", f"Time 0,,{first + before},1,0"]
        near = [first + before + n for n in ONSETS - onset if -before <= n < after]
        markers += [f"Stimulus,S  1,{place},1,0" for place in near]
    return brainvision(
        path, data, markers, SegmentationType="MARKERBASED", SegmentDataPoints=length
    )


@pytest.mark.parametrize(("before", "after"), [(25, 100), (12, 88), (50, 200)])
def test_each_epoch_is_one_sweep(path, before, after):
    recording = read_recording(epoched(path, before, after))
    assert len(recording.segments) == len(recording.events) == 80
    assert p100_ms(path) == pytest.approx(102, abs=1.5)


@pytest.mark.parametrize(("before", "after"), [(25, 50), (0, 125)])
def test_epochs_too_short_for_a_sweep_are_refused(path, before, after):
    with pytest.raises(InputError, match="already cut into epochs, which run from"):
        read_recording(epoched(path, before, after))


@pytest.mark.parametrize("name", ["vamp/test_VAmp.ahdr", "ant/test-na-271.vhdr"])
def test_real_files_agree_with_mne(public_data, name):
    recording = read_recording(public_data / "vendors" / name)
    raw = mne.io.read_raw_brainvision(public_data / "vendors" / name, verbose="error")
    assert [channel.label for channel in recording.channels] == raw.ch_names
    values = recording.samples.read(range(len(raw.ch_names)), 0, raw.n_times)
    assert np.allclose(values, raw.get_data() * 1e6)
    assert [e.onset_s for e in recording.events] == pytest.approx(raw.annotations.onset)


@pytest.mark.parametrize(
    ("numbers", "length_s"),
    [
        ("252,2.500000e-01,0", 0.001),
        ("252,12.5,0,0", 0.05),
        ("2.521000e+02,1,0", 0.004),
        ("252.0,NaN,0", 0),
        ("252,-1,0", 0),
        ("252,,", 0),
    ],
)
def test_a_marker_is_read_however_its_numbers_are_written(path, numbers, length_s):
    recording = read_recording(brainvision(path, markers=[f"Stimulus,S  1,{numbers}"]))
    assert [(e.onset_s, e.duration_s) for e in recording.events] == [(1.004, length_s)]
    assert not recording.repairs


def test_a_comment_keeps_its_place_where_every_marker_has_a_field_more(path):
    markers = ["Stimulus,S  1,251,1,0,0", "Comment,coughs,501,1,0,0"]
    recording = read_recording(brainvision(path, markers=markers, DataPoints="1.1e+04"))
    assert (recording.events[1].onset_s, recording.events[1].text) == (2, "Comment/coughs")


def test_time_zero_twice_at_the_start_does_not_make_epochs(path):
    markers = ["New Segment,,1,1,0", "Time 0,,1,0,0", "Time 0,,1,0,0", *STIMULI]
    assert p100_ms(brainvision(path, markers=markers)) == pytest.approx(102, abs=1.5)


@pytest.mark.parametrize(
    ("units", "values"),
    [(("s", "s"), "0.159 0.002"), (("Hz", "ms"), "1 2"), (("ms", "kHz"), "159 0.0796")],
)
def test_each_cutoff_is_in_the_unit_of_its_own_column(path, units, values):
    titles = "Low Cutoff [{}]  High Cutoff [{}]  Notch [Hz]".format(*units)
    channel = read_recording(
        brainvision(path, more=f"[Comment]\n# {titles}\n1 {values} Off")
    ).channels[0]
    assert (channel.highpass_hz, channel.lowpass_hz) == pytest.approx((1, 79.6), rel=0.01)
