import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pyedflib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calcarine import InputError, analyse, load_study
from calcarine.analysis.signals.leads import Leads
from calcarine.readers import read_recording
from calcarine.recording import Counted
from tests.support.eeg import HeldSamples
from tests.support.files import edf_bytes, noise, samples_of, small_edf


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("edf") / "test.edf"


def read(path, content):
    path.write_bytes(content)
    return read_recording(path)


@settings(max_examples=40)
@given(
    rates=st.lists(st.sampled_from([1, 50, 128, 200, 513]), min_size=1, max_size=5),
    seconds=st.integers(2, 6),
    low=st.integers(-5000, -1),
    high=st.integers(1, 5000),
    bdf=st.booleans(),
    text=st.text("abcµé😀 ", min_size=1, max_size=8).map(str.split).map(" ".join).filter(bool),
    part=st.tuples(st.floats(0, 1), st.floats(0, 1)).map(sorted),
)
def test_what_pyedflib_writes_reads_back_equal(path, rates, seconds, low, high, bdf, text, part):
    top = 2**23 if bdf else 2**15
    rng = np.random.default_rng(0)
    kind = pyedflib.FILETYPE_BDFPLUS if bdf else pyedflib.FILETYPE_EDFPLUS
    with pyedflib.EdfWriter(str(path), len(rates), kind) as writer:
        header = pyedflib.highlevel.make_signal_header
        writer.setSignalHeaders(
            [header(f"X{n}", "mV", rate, low, high, -top, top - 1) for n, rate in enumerate(rates)]
        )
        writer.writeSamples([rng.uniform(low, high, rate * seconds) for rate in rates])
        writer.writeAnnotation(1.2345, 0.5, text)
    recording = read_recording(path)
    assert [c.rate_hz for c in recording.channels] == rates
    assert [(e.onset_s, e.duration_s, e.text) for e in recording.events] == [(1.2345, 0.5, text)]
    with pyedflib.EdfReader(str(path)) as reader:
        for index, rate in enumerate(rates):
            start, stop = (int(share * rate * seconds) for share in part)
            ours = recording.samples.read([index], start, stop)[0]
            assert ours == pytest.approx(reader.readSignal(index)[start:stop], abs=1e-7)


_STAMPS = [b"+%d\x14\x14\0+%d.5\x14mark\x14" % (n, n) for n in range(4)]
_SOUND = edf_bytes({"Fp1": noise(1, 400)[0], "Oz": noise(1, 400, 1)[0]}, annotations=_STAMPS)
_FIELDS = [
    168,
    176,
    184,
    192,
    236,
    244,
    252,
    *range(256, 304, 16),
    *range(544, 664, 8),
    904,
    912,
    920,
]
_JUNK = [
    b"",
    b"0",
    b"-1",
    b"99999999",
    b"1e308",
    b"1e-300",
    b"nan",
    b"inf",
    b".5",
    b"\xff\0",
    b"EDF+D",
]


@settings(max_examples=300)
@given(
    fields=st.lists(st.tuples(st.sampled_from(_FIELDS), st.sampled_from(_JUNK)), max_size=3),
    stray=st.lists(st.tuples(st.integers(0, len(_SOUND) - 1), st.integers(0, 255)), max_size=4),
    length=st.none() | st.integers(0, len(_SOUND)),
)
def test_a_damaged_file_gives_results_or_our_own_error(path, fields, stray, length):
    content = bytearray(_SOUND)
    for start, junk in fields:
        content[start : start + 8] = junk.ljust(8)
    for place, byte in stray:
        content[place] = byte
    path.write_bytes(content[:length])
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            outcome = analyse(load_study([path])).recordings[0].file
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith("test.edf")


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ({"count": 99_999_999}, "hours, and the limit is 72"),
        ({"signal_count": 9999}, "9999 channels, and the limit is 512"),
        ({"duration": "0.000001"}, "sampling rate"),
        ({"duration": "soon"}, "duration of a data record is 'soon'"),
    ],
)
def test_absurd_promises_are_refused_without_a_large_allocation(path, header, cause):
    small_edf(path, **header)
    tracemalloc.start()
    with pytest.raises(InputError, match=cause):
        read_recording(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000_000


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with small_edf(tmp_path / "huge.edf").open("ab") as file:
        file.truncate(9 * 1024**3)
    with pytest.raises(InputError, match="limit is 8 GB"):
        read_recording(tmp_path / "huge.edf")


def test_samples_are_not_loaded_when_a_file_is_opened(tmp_path):
    with small_edf(tmp_path / "day.edf", count=86_400).open("ab") as file:
        file.truncate(768 + 86_400 * 800)
    tracemalloc.start()
    recording = read_recording(tmp_path / "day.edf")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert recording.duration_s == 86_400
    assert peak < 2_000_000


def test_nothing_is_filtered_or_averaged_across_a_gap(path):
    # The two sides of the gap differ by a step that would swamp the delta band.
    values = noise(1, 4000)[0] + np.repeat([0, 20_000], 2000)
    stamps = [b"+%d\x14\x14" % (n + 100 * (n >= 10)) for n in range(20)]
    path.write_bytes(edf_bytes({"O1": values}, 20, annotations=stamps, mode="EDF+D"))
    results = analyse(load_study([path]))
    assert [(gap.start_s, gap.length_s) for gap in results.recordings[0].gaps] == [(10, 100)]
    assert results.artifacts.spans == []
    assert results.bands.regions["occipital"]["delta"].power_uv2 == pytest.approx(14, rel=0.3)


def test_gaps_whose_times_run_backwards_are_refused(path):
    stamps = [b"+%d\x14\x14" % n for n in (0, 5, 2, 3)]
    with pytest.raises(InputError, match="run backwards"):
        read(path, edf_bytes({"O1": noise(1, 400)[0]}, annotations=stamps, mode="EDF+D"))


def test_biosemi_status_bits_are_no_part_of_a_code(path):
    status = np.full(400, -(2**23) + 2**20 + 0xFF00)
    status[200:] += 2**16
    status[[50, 51, 300]] += [3, 3, 7]
    recording = read(path, edf_bytes({"Status": status}, bdf=True))
    assert [(e.onset_s, e.text) for e in recording.events] == [(0.5, "3"), (3.0, "7")]


def test_a_header_that_undercounts_loses_nothing(path):
    recording = read_recording(small_edf(path, count=2))
    assert len(samples_of(recording, 0)) == 800
    assert "all 4 held were read" in recording.repairs[0]


def test_samples_begin_after_a_padded_header(path):
    content = edf_bytes({"O1": np.arange(400)}, size=1024)
    recording = read(path, content[:512].ljust(1024) + content[512:])
    assert samples_of(recording, 0).tolist() == list(range(400))


def test_annotations_and_patients_as_careless_writers_give_them(path):
    lists = [b" +0.5\x14a\x14", b"1.5\x14b\x14", b"+2.5\x15-1\x14c\x14", b"+.25\x14d\x14"]
    stamps = [b"+%d\x14\x14\0%b" % pair for pair in enumerate(lists)]
    small_edf(path, annotations=stamps, patient="P1 Female 09-MAR-1984 Ann_Sample")
    recording = read_recording(path)
    assert {e.text: e.onset_s for e in recording.events} == {
        "a": 0.5,
        "b": 1.5,
        "c": 2.5,
        "d": 0.25,
    }
    assert (recording.patient.id, recording.patient.sex) == ("P1", "F")


@pytest.mark.parametrize(("mark", "eeg_lost"), [("BAD_ACQ_SKIP", 10), ("BAD_serial_device", 0)])
def test_samples_marked_as_lost_are_missing_and_keep_their_place(tmp_path, mark, eeg_lost):
    marks = [f"+{n}\x14\x14\0".encode() for n in range(4)]
    marks[1] += f"+1.5\x150.1\x14{mark}\x14\0+1.8\x150.01\x14{mark}\x14\0".encode()
    signals = dict(zip(("O1", "EMG"), noise(2, 400), strict=True))
    (tmp_path / "a.edf").write_bytes(edf_bytes(signals, annotations=marks))
    eeg, emg = read_recording(tmp_path / "a.edf").samples.read([0, 1], 100, 400)
    assert np.flatnonzero(np.isnan(emg)).tolist() == list(range(50, 60))
    assert np.isnan(eeg).sum() == eeg_lost


@pytest.mark.parametrize("bdf", [False, True], ids=["EDF", "BDF"])
def test_the_quick_way_to_microvolts_gives_what_the_plain_one_does(path, bdf):
    top = 2 ** (23 if bdf else 15)
    counts = np.random.default_rng(0).integers(-top, top, (2, 800))
    content = edf_bytes({"O1": counts[0], "O2": counts[1]}, bdf=bdf)
    # A scale that is not 1, and turned over on O1: the physical minima come first in the header.
    recording = read(path, content.replace(f"{-top:<8}".encode(), f"{top + 7:<8}".encode(), 1))
    plain = replace(recording, samples=HeldSamples(recording.samples.read([0, 1], 0, 800)))
    quick, expected = (
        Leads(each, [1, 0]).read(recording.segments[0], -20, 700)[0] for each in (recording, plain)
    )
    assert isinstance(recording.samples, Counted)
    assert quick == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "filters", [b"HP:159ms LP:2ms", b"HP:.159s LP:0.002 s", b"HP:1 LP:.0796kHz"]
)
def test_a_filter_is_read_as_a_frequency_or_as_a_time_constant(tmp_path, filters):
    content, at = small_edf(tmp_path / "a.edf").read_bytes(), 256 + 2 * 136
    (tmp_path / "a.edf").write_bytes(content[:at] + filters + content[at + len(filters) :])
    channel = read_recording(tmp_path / "a.edf").channels[0]
    assert (channel.highpass_hz, channel.lowpass_hz) == pytest.approx((1, 79.6), rel=0.01)
