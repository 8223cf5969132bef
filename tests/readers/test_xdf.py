import struct

import numpy as np
import pytest
import pyxdf

from calcarine.errors import InputError
from calcarine.readers import is_short, read_recording
from calcarine.recording import Kind

RATE_HZ, COUNT = 250, 10_000
EVEN = 100 + np.arange(COUNT) / RATE_HZ
STIMULI = np.arange(200, COUNT - 200, 131)
DESCRIPTION = "".join(
    f"<channel><label>{label}</label><type>{kind}</type><unit>microvolts</unit></channel>"
    for label, kind in [("Oz", "EEG"), ("Fp1", "EOG"), ("Number", "misc")]
)


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, kind, rate_hz, stamps, rows, offset_s=0.0, described=DESCRIPTION):
    text, prefix = isinstance(rows[0], str), struct.pack("<I", number)
    header = (
        f"<info><name>{kind}{number}</name><type>{kind}</type>"
        f"<channel_count>{1 if text else 3}</channel_count><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_format>{'string' if text else 'float32'}</channel_format>"
        f"<desc><channels>{'' if text else described}</channels></desc></info>"
    )
    samples = [
        struct.pack("<Bd", 8, stamp - offset_s)
        + (bytes([1, len(row)]) + row.encode() if text else row.astype("<f4").tobytes())
        for stamp, row in zip(stamps, rows, strict=True)
    ]
    parts = [samples[first : first + 250] for first in range(0, len(samples), 250)]
    return (
        chunk(2, prefix + header.encode())
        + chunk(4, prefix + struct.pack("<dd", stamps[0] - offset_s, offset_s))
        + b"".join(chunk(3, prefix + bytes([1, len(part)]) + b"".join(part)) for part in parts)
        + chunk(6, prefix + f"<info><sample_count>{len(rows)}</sample_count></info>".encode())
    )


def write_xdf(path, true=EVEN, jitter=0.0, lost=(), more=b"", **options):
    """The third channel holds each sample's number, and each marker is the number of its sample."""
    rows = np.random.default_rng(0).normal(0, 10, (COUNT, 3))
    rows[:, 2] = np.arange(COUNT)
    kept = np.setdiff1d(np.arange(COUNT), lost)
    shown = np.intersect1d(STIMULI, kept)
    path.write_bytes(
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(2, "Markers", 0, true[shown], list(map(str, shown)), offset_s=-5000.0)
        + more
        + stream(1, "EEG", RATE_HZ, (true + jitter)[kept], rows[kept], **options)
    )
    return path


def worst_misplacement(recording):
    """In samples."""
    rate_hz, errors = recording.channels[0].rate_hz, []
    for event in recording.events:
        segment = recording.segment_at(event.onset_s)
        place = round((event.onset_s - segment.start_s + segment.stored_s) * rate_hz)
        errors.append(recording.samples.read([2], place, place + 1)[0, 0] - int(event.text))
    assert len(errors) > 50
    return np.abs(errors).max()


def jitter_of(kind):
    random = np.random.default_rng(1)
    if kind == "packets":  # every sample of a packet has one stamp
        return (4.5 - np.arange(COUNT) % 10) / RATE_HZ + np.repeat(random.normal(0, 1e-3, 1000), 10)
    return {"none": 0.0, "samples": random.normal(0, 0.003, COUNT)}[kind]


@pytest.mark.parametrize("jitter", ["none", "samples", "packets"])
def test_markers_from_another_clock_land_on_their_samples(tmp_path, jitter):
    recording = read_recording(write_xdf(tmp_path / "a.xdf", jitter=jitter_of(jitter)))
    assert worst_misplacement(recording) == 0
    assert (len(recording.segments), recording.repairs, recording.conflicts) == (1, (), ())
    assert [(c.kind, c.unit, c.rate_hz) for c in recording.channels[:2]] == [
        (Kind.EEG, "uV", RATE_HZ),
        (Kind.EOG, "uV", RATE_HZ),
    ]


@pytest.mark.parametrize(
    ("jitter", "count"),
    [("none", 1), ("none", 100), ("samples", 10), ("packets", 20), ("packets", 1300)],
)
def test_lost_samples_are_a_gap_and_move_no_marker(tmp_path, jitter, count):
    lost = np.arange(4000, 4000 + count)
    recording = read_recording(write_xdf(tmp_path / "a.xdf", jitter=jitter_of(jitter), lost=lost))
    assert recording.gaps == [pytest.approx((16, count / RATE_HZ))]
    assert worst_misplacement(recording) == 0


@pytest.mark.parametrize("every", [100, 400, 1000])
def test_many_small_losses_move_no_marker(tmp_path, every):
    lost = np.flatnonzero(np.arange(COUNT) % every >= every - 5)[:-5]
    recording = read_recording(write_xdf(tmp_path / "a.xdf", lost=lost))
    assert (recording.channels[0].rate_hz, len(recording.gaps)) == (RATE_HZ, len(lost) / 5)
    assert worst_misplacement(recording) == 0


@pytest.mark.parametrize(("true_hz", "warned"), [(250.1, False), (256, True)])
def test_a_rate_that_the_stamps_belie_moves_no_marker(tmp_path, true_hz, warned):
    recording = read_recording(write_xdf(tmp_path / "a.xdf", 100 + np.arange(COUNT) / true_hz))
    assert worst_misplacement(recording) == 0
    assert ("250 Hz, its time stamps as 256 Hz" in " ".join(recording.conflicts)) == warned


def test_stamps_that_wander_are_warned_of(tmp_path):
    recording = read_recording(write_xdf(tmp_path / "a.xdf", EVEN + 0.03 * np.sin(EVEN / 3)))
    assert worst_misplacement(recording) <= 1
    assert "stray" in recording.conflicts[-1]


def test_a_file_cut_inside_a_sample_keeps_its_whole_chunks(tmp_path):
    path = write_xdf(tmp_path / "a.xdf")
    assert not is_short(path)
    path.write_bytes(path.read_bytes()[:-60])
    recording = read_recording(path)
    assert is_short(path)
    assert recording.duration_s == 39
    assert "cut short" in recording.conflicts[0]
    assert "outside its samples" in recording.repairs[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"more": stream(3, "EEG", RATE_HZ, EVEN[:9], np.ones((9, 3)))}, "2 streams of EEG"),
        ({"true": EVEN - 50 * (EVEN > 110)}, "run backwards"),
        ({"described": "<channel><label>Oz</label></channel>"}, "3 channels and describes 1"),
    ],
)
def test_a_file_that_leaves_room_for_a_guess_is_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(write_xdf(tmp_path / "a.xdf", **change))


@pytest.mark.parametrize("name", ["minimal.xdf", "clock_resets.xdf"])
def test_real_files_have_pyxdfs_samples_and_its_markers_on_them(public_data, name):
    path = public_data / "vendors/xdf" / name
    recording = read_recording(path)
    streams = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    markers, eeg = sorted(streams, key=lambda stream: stream["info"]["type"] == ["EEG"])
    count, width = eeg["time_series"].shape
    assert np.array_equal(recording.samples.read(range(width), 0, count), eeg["time_series"].T)
    assert [event.text for event in recording.events] == [row[0] for row in markers["time_series"]]
    rate_hz = recording.channels[0].rate_hz
    times_s = np.concatenate(
        [s.start_s + np.arange(len(s.samples(rate_hz))) / rate_hz for s in recording.segments]
    )
    theirs = np.interp(markers["time_stamps"], eeg["time_stamps"], np.arange(count))
    ours = np.interp([event.onset_s for event in recording.events], times_s, np.arange(count))
    assert ours == pytest.approx(theirs, abs=1)


@pytest.mark.parametrize("stated", [3, 251, 50_000, 2**32 - 1])
def test_a_chunk_that_miscounts_its_samples_is_read_with_a_warning(tmp_path, stated):
    path = write_xdf(tmp_path / "a.xdf")
    opening = struct.pack("<BIHI", 4, 8 + 250 * 21, 3, 1) + bytes([1, 250])
    miscounted = struct.pack("<BIHIBI", 4, 11 + 250 * 21, 3, 1, 4, stated)
    path.write_bytes(path.read_bytes().replace(opening, miscounted, 1))
    recording = read_recording(path)
    assert (recording.duration_s, worst_misplacement(recording)) == (40, 0)
    assert f"damaged: a chunk states {stated} samples" in recording.conflicts[0]


def test_a_stream_whose_samples_do_not_fit_its_header_is_refused_as_damaged(tmp_path):
    path = write_xdf(tmp_path / "a.xdf")
    path.write_bytes(path.read_bytes().replace(b"<channel_count>3", b"<channel_count>4"))
    with pytest.raises(InputError, match="it is damaged"):
        read_recording(path)


def test_a_file_cut_before_its_first_samples_is_refused_as_cut_short(tmp_path):
    path = write_xdf(tmp_path / "a.xdf")
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="it is cut short"):
        read_recording(path)
