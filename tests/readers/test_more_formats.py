"""Neuroscan, EGI, Curry and ANT, and the formats that are refused by name."""

import shutil
import struct
import sys
from contextlib import suppress

import mne
import numpy as np
import pytest
from scipy.signal import lfilter

from calcarine.batch.plan import plan_batch
from calcarine.errors import InputError
from calcarine.readers import is_short, read_recording
from calcarine.recording import Kind
from calcarine.study.discovery import group_files, studies_among
from calcarine_agent.push.grouping import group

RATE_HZ, COUNT = 250, 1000
LABELS = ["Fz", "O1", "Oz", "O2"]
UV = np.random.default_rng(0).normal(0, 10, (4, COUNT)).round(1)


def stored(recording, channels=None):
    rate_hz = recording.channels[0].rate_hz
    chosen = range(len(recording.channels)) if channels is None else channels
    return recording.samples.read(chosen, 0, round(recording.duration_s * rate_hz))


def marks(recording):
    return [(round(event.onset_s * RATE_HZ), event.text) for event in recording.events]


def cut(path, count):
    path.write_bytes(path.read_bytes()[:-count])


def write_neuroscan(
    path, width=2, count=COUNT, block=1, events=((100, 7, 0),), uv=UV, stated=None, kind=2
):
    step_uv = 0.1 if width == 2 else 0.01
    header = bytearray(b"Version 3.0".ljust(900 + 75 * 4, b"\0"))
    struct.pack_into("<H4xH", header, 370, 4, RATE_HZ)
    stated = stated or block
    table_at = len(header) + uv.size * width
    struct.pack_into("<i18xI4xi", header, 864, count, table_at, stated * width if stated > 1 else 1)
    for n, label in enumerate(LABELS):
        struct.pack_into("<10s37xh10xf8xf", header, 900 + 75 * n, label.encode(), 3, 204.8, step_uv)
    steps = (np.rint(uv / step_uv) + 3).astype(f"<i{width}")
    entries = b"".join(
        struct.pack("<HBBI11x", code, 0, flags, len(header) + (sample + 1) * 4 * width)
        if kind == 2
        else struct.pack("<HBBI11x", code, 0, flags, sample + 1)
        for sample, code, flags in events
    )
    samples = steps.reshape(4, -1, block).transpose(1, 0, 2).tobytes()
    path.write_bytes(header + samples + struct.pack("<BII", kind, len(entries), 0) + entries)
    return path


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("count", [COUNT, 0, 123])
@pytest.mark.parametrize("block", [1, 20])
def test_a_neuroscan_sample_width_comes_from_the_count_or_is_listed(tmp_path, width, count, block):
    recording = read_recording(write_neuroscan(tmp_path / "a.cnt", width, count, block))
    assert stored(recording) == pytest.approx(UV, abs=1e-4)
    assert recording.samples.read([2], 33, 77)[0] == pytest.approx(UV[2, 33:77], abs=1e-4)
    assert marks(recording) == [(100, "7")]
    assert (f"{8 * width}-bit" in " ".join(recording.repairs)) == (count != COUNT)


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("count", [COUNT, 0])
@pytest.mark.parametrize(
    ("block", "stated"), [(1, 4), (1, 7), (1, 20), (1, 5000), (4, 4), (20, 20)]
)
@pytest.mark.parametrize("shared", [0, 10], ids=["unlike channels", "alike channels"])
def test_neuroscan_blocks_are_held_against_the_samples(
    tmp_path, width, count, block, stated, shared
):
    slow = lfilter([1], [1, -0.9], UV)
    uv = (slow / (1 + shared) + slow[0] * bool(shared)).round(1)
    recording = read_recording(
        write_neuroscan(tmp_path / "a.cnt", width, count, block, uv=uv, stated=stated)
    )
    assert stored(recording) == pytest.approx(uv, abs=1e-4)
    assert ("are interleaved" in " ".join(recording.repairs)) == (block == 1)
    assert not recording.conflicts


def test_neuroscan_blocks_that_the_samples_cannot_confirm_raise_a_warning(tmp_path):
    (warning,) = read_recording(write_neuroscan(tmp_path / "a.cnt", block=20)).conflicts
    assert "blocks of 20 samples" in warning


def test_neuroscan_events_of_the_third_kind_serve_as_notes_but_never_as_stimuli(tmp_path):
    path = write_neuroscan(tmp_path / "a.cnt", events=[(500, 7, 0)], kind=3)
    assert "may be 600 ms early" in read_recording(path).conflicts[0]
    write_neuroscan(path, events=[(n, 7, 0) for n in range(200, 1000, 65)], kind=3)
    with pytest.raises(InputError, match=r"third kind.*EDF"):
        read_recording(path)


def test_a_neuroscan_count_that_the_samples_belie_is_refused(tmp_path):
    with pytest.raises(InputError, match="16 or 32 bits"):
        read_recording(write_neuroscan(tmp_path / "a.cnt", width=4, count=2 * COUNT))


def test_flat_neuroscan_samples_without_a_count_are_refused(tmp_path):
    with pytest.raises(InputError, match="16 or 32 bits"):
        read_recording(write_neuroscan(tmp_path / "a.cnt", count=0, uv=0 * UV))


def test_a_neuroscan_file_cut_short_says_that_its_markers_are_lost(tmp_path):
    cut(path := write_neuroscan(tmp_path / "a.cnt"), 28 + 8 * 500)
    recording = read_recording(path)
    assert is_short(path)
    assert (recording.duration_s, recording.missing_s) == (2, 2)
    assert "markers are lost" in recording.conflicts[0]


def test_a_neuroscan_pause_is_a_join_and_a_late_marker_is_listed(tmp_path):
    events = [(499, 0, 0xE0), (2000, 7, 0)]
    recording = read_recording(write_neuroscan(tmp_path / "a.cnt", events=events))
    assert [segment.start_s for segment in recording.segments] == [0, 2]
    assert "1 of its 2 markers" in recording.repairs[-1]


def write_egi(path, version=4, channels=4):
    bits, range_uv = (16, 6400) if version == 2 else (0, 0)
    flags = np.zeros((2, COUNT))
    flags[0, 100:105] = flags[1, [0, 600]] = 1
    values = np.vstack([np.rint(UV * 2**bits / range_uv) if bits else UV, flags])
    start = (2026, 1, 5, 9, 0, 0, 0)
    path.write_bytes(
        struct.pack(">i6HiHHHHHiH", version, *start, RATE_HZ, channels, 1, bits, range_uv, COUNT, 2)
        + b"DIN1epoc"
        + values.T.astype({2: ">i2", 6: ">f8"}.get(version, ">f4")).tobytes()
    )
    return path


@pytest.mark.parametrize("version", [2, 4, 6])
def test_egi_is_in_microvolts_and_a_held_flag_is_one_event(tmp_path, version):
    recording = read_recording(write_egi(tmp_path / "a.raw", version))
    assert stored(recording) == pytest.approx(UV, abs=0.05)
    assert [mark for mark in marks(recording) if mark[1] == "DIN1"] == [(100, "DIN1")]
    assert [segment.start_s for segment in recording.segments] == [0, 2.4]


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"version": 5}, "segments"), ({"channels": 3}, "size"), ({"channels": 5}, "size")],
)
def test_egi_that_would_be_scrambled_is_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(write_egi(tmp_path / "a.raw", **change))


def test_egi_cut_short_says_how_much_is_missing(tmp_path):
    cut(path := write_egi(tmp_path / "a.raw"), 24 * 250 - 5)
    assert is_short(path)
    assert read_recording(path).missing_s == 1


def write_curry(folder, version=8, places=(1, 2, 3, 4), **changes):
    def section(name, lines, kind=""):
        return f"{name} START{kind}\n" + "".join(f"{n}\n" for n in lines) + f"{name} END{kind}\n"

    fields = {
        "DataFormat": 6 if version == 8 else "FLOAT",
        "DataByteOrder": "INTEL",
        "DataSampOrder": "SAMP",
        "NumSamples": COUNT,
        "NumChannels": 4,
        "SampleFreqHz": RATE_HZ,
        "SampleTimeUsec": 4000,
    } | changes
    header = section("DATA_PARAMETERS", [f" {key} = {value}" for key, value in fields.items()])
    labels = ""
    for name, unit, own, at in (
        ("", "uV", LABELS[:3], places[:3]),
        ("_OTHERS", "mV", ["VEO"], places[3:]),
    ):
        lines = [f"DataUnit = {unit}", f"NumChanThisGroup = {len(own)}"]
        header += section(f"DEVICE_PARAMETERS{name}", lines)
        header += section(f"CHAN_IN_FILE{name}", at, "_LIST")
        labels += section(f"LABELS{name}", own, "_LIST")
    events = section("NUMBER_LIST", ["ListNrRows = 1"])
    events += section("NUMBER_LIST", ["100 0 7 -1 100 100 0 0 0 0 0"], "_LIST")
    texts = {"a.dap": header, "a.rs3": labels, "a.cef": events}
    if version == 8:
        texts = {"a.cdt.dpa": header + labels, "a.cdt.ceo": events}
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8-sig")
    path = folder / ("a.cdt" if version == 8 else "a.dat")
    path.write_bytes((UV if fields["DataSampOrder"] == "CHAN" else UV.T).astype("<f4").tobytes())
    return path


@pytest.mark.parametrize("version", [7, 8])
@pytest.mark.parametrize("order", ["SAMP", "CHAN"])
def test_curry_takes_order_kinds_and_units_from_its_header(tmp_path, version, order):
    recording = read_recording(write_curry(tmp_path, version, (2, 3, 4, 1), DataSampOrder=order))
    assert stored(recording) == pytest.approx(UV, abs=1e-4)
    assert [(c.label, c.kind, c.unit) for c in recording.channels[:2]] == [
        ("VEO", Kind.EOG, "mV"),
        ("Fz", Kind.EEG, "uV"),
    ]
    assert (marks(recording), recording.repairs) == ([(100, "7")], ())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"SampleFreqHz": 256}, "256 Hz and as 250 Hz"),
        ({"NumSamples": 800}, "size does not fit"),
        ({"NumChannels": 5}, "does not describe its 5 channels"),
        ({"NumTrials": 10}, "epochs"),
        ({"DataFormat": "ASCII"}, "raw float"),
        ({"DataFormat": ""}, "Curry file whose header does not say.*EDF"),
    ],
)
def test_a_curry_header_at_odds_with_its_samples_is_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(write_curry(tmp_path, 7, **change))


def test_curry_cut_short_is_read_only_if_its_channels_are_interleaved(tmp_path):
    cut(path := write_curry(tmp_path), 16 * 500 - 4)
    assert is_short(path)
    assert read_recording(path).missing_s == 2
    cut(write_curry(tmp_path, DataSampOrder="CHAN"), 24)
    with pytest.raises(InputError, match="size does not fit"):
        read_recording(path)


def test_a_curry_list_of_events_cut_short_is_refused(tmp_path):
    path = write_curry(tmp_path)
    cut(tmp_path / "a.cdt.ceo", 30)
    with pytest.raises(InputError, match="list of events"):
        read_recording(path)


@pytest.mark.parametrize("version", [7, 8])
def test_curry_files_are_one_study_for_the_service_and_the_agent(tmp_path, version):
    path = write_curry(tmp_path, version)
    (tmp_path / "a.study.yaml").write_text("{}")
    files = sorted(tmp_path.iterdir())
    (ours,), (agents,) = group_files(files).studies, group(files)[0]
    assert (ours.stem, ours.recordings, agents.recordings) == ("a", (path,), (path,))
    assert set(ours.paths) == set(agents.paths) == set(files)
    header = tmp_path / ("a.cdt.dpa" if version == 8 else "a.dap")
    assert marks(read_recording(header)) == [(100, "7")]
    path.unlink()
    files.remove(path)
    assert not group_files(files).studies
    (alone,) = studies_among(files)[0]
    with pytest.raises(InputError, match=f"Curry recording, whose {path.name} is missing"):
        read_recording(alone.recordings[0])


def test_the_agent_sends_side_files_along(tmp_path):
    studies = [
        {"v.ahdr": b"DataFile=v.eeg\nMarkerFile=v.amrk\n", "v.eeg": b"1", "v.amrk": b""},
        {"n.EEG": b"EEG-1100A V01.00", "n.CMT": b"EEG-1100A V01.00", "n.CN2": b"EEG-1100A V01.00"},
        {"s_eeg.edf": b"0       ", "s_channels.tsv": b"name\n"},
        {"t.cnt": b"RIFF\0\0\0\0CNT ", "t.evt": b"", "t.seg": b""},
        {"EEG_1.TRC": b"* MICROMED"},
    ]
    for name, content in (item for study in studies for item in study.items()):
        (tmp_path / name).write_bytes(content)
    found, strays = group(sorted(tmp_path.iterdir()))
    assert {frozenset(p.name for p in s.paths) for s in found} == set(map(frozenset, studies))
    assert not strays


def test_ant_without_its_extra_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "antio", None)
    (tmp_path / "a.cnt").write_bytes(b"RIFF\4\0\0\0CNT ")
    with pytest.raises(InputError, match=r"ANT Neuro.*calcarine\[ant\].*EDF"):
        read_recording(tmp_path / "a.cnt")


@pytest.mark.parametrize(
    ("name", "opening", "format"),
    [
        ("EEG_3.TRC", b"* MICROMED  Brain-Quick file *\0\x1a", "Micromed TRC"),
        ("renamed.eeg", b"* MICROMED  Brain-Quick file *\0\x1a", "Micromed TRC"),
        ("b.bin", bytes(176) + "ExtraDataTags".encode("utf-16-le"), "Nicolet"),
        ("Patient1.e", b"\x01\x02", "Nicolet"),
        ("run.dat", b"BCI2000V= 1.1 HeaderLen= 100", "BCI2000"),
        ("visit.mff/signal1.bin", b"\x01\0\0\0", "MFF"),
    ],
)
def test_a_format_that_is_not_read_is_named_and_fails_in_a_batch(tmp_path, name, opening, format):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(opening + bytes(2000))
    if format == "MFF":
        (path.parent / "info.xml").write_text('<?xml?><fileInfo xmlns="www.egi.com/info_mff"/>')
        with pytest.raises(InputError, match=format):
            read_recording(path.parent)
    plan = plan_batch([tmp_path])
    assert ([task.files.recordings for task in plan.tasks], plan.ignored) == ([(path,)], [])
    with pytest.raises(InputError, match=f"{format}.*EDF"):
        read_recording(path)


@pytest.mark.parametrize("name", ["a.dat", "a.eeg"])
def test_an_ending_that_makers_share_is_not_taken_for_one_makers(tmp_path, name):
    (tmp_path / name).write_bytes(UV.tobytes())
    with pytest.raises(InputError, match=r"If it is .* If not, export it as EDF"):
        read_recording(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "reader", "options"),
    [
        ("neuroscan/scan41_short.cnt", "read_raw_cnt", {"data_format": "int16"}),
        ("egi/test_egi.raw", "read_raw_egi", {}),
        ("ant/test-na-271.cnt", "read_raw_ant", {}),
    ],
)
def test_real_files_agree_with_mne(public_data, name, reader, options):
    path = public_data / "vendors" / name
    recording = read_recording(path)
    raw = getattr(mne.io, reader)(path, verbose="error", **options).pick("eeg")
    assert [channel.label for channel in recording.channels] == raw.ch_names
    assert not recording.conflicts
    assert {channel.to_uv for channel in recording.channels} == {1}
    np.testing.assert_allclose(stored(recording), raw.get_data() * 1e6, rtol=1e-6)
    assert [event.text for event in recording.events] == list(raw.annotations.description)
    assert [event.onset_s for event in recording.events] == pytest.approx(raw.annotations.onset)


@pytest.mark.parametrize("name", ["curry7.dat", "curry8.cdt"])
def test_real_curry_files_have_the_values_that_mne_gives(public_data, name):
    path = public_data / "vendors/curry" / name
    recording = read_recording(path)
    assert [(c.label, c.to_uv) for c in recording.channels] == [("C3", 1), ("C4", 1), ("Cz", 1)]
    assert np.array_equal(stored(recording), np.fromfile(path, "<f4").reshape(5000, 3).T)
    events = [(event.onset_s, event.text) for event in recording.events]
    assert (len(events), events[0], events[-2]) == (18, (0.484, "4"), (9.58, "1"))


def test_a_real_ant_file_cut_short_is_refused(public_data, tmp_path):
    path = tmp_path / "a.cnt"
    shutil.copyfile(public_data / "vendors/ant/test-na-271.cnt", path)
    assert not is_short(path)
    cut(path, 1000)
    with pytest.raises(InputError, match="cut short"):
        read_recording(path)


@pytest.mark.parametrize("kept", [30, 200, 700])
def test_a_real_ant_list_of_events_cut_short_is_warned_of_or_refused(public_data, tmp_path, kept):
    source = public_data / "vendors/ant/test-na-271.cnt"
    shutil.copyfile(source, tmp_path / "a.cnt")
    (tmp_path / "a.evt").write_bytes(source.with_suffix(".evt").read_bytes()[:kept])
    with suppress(InputError):
        assert read_recording(tmp_path / "a.cnt").conflicts
