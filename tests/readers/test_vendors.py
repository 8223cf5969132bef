"""EEGLAB, Nihon Kohden, Persyst, DICOM ranges, and what MNE says of a file."""

import warnings
from datetime import date

import mne
import numpy as np
import pytest
from pydicom import dcmread

from calcarine import InputError
from calcarine.fileio.scratch import Scratch
from calcarine.readers import read_recording
from calcarine.readers.vendor.raw import recording_from, through_mne
from calcarine.study.discovery import group_files
from tests.readers.test_containers import dicom, fif, gdf
from tests.readers.vendor_files import (
    COUNTS,
    LENGTH,
    ONSETS,
    RATE,
    eeglab,
    everything,
    int16,
    nihon_kohden,
    p100_ms,
    persyst,
)

EPOCHS = np.stack([COUNTS[:, n - 25 : n + 100] / 10 for n in ONSETS], axis=2)


@pytest.mark.parametrize("boundary", [-99, -99.0, "-99", "boundary"])
def test_an_eeglab_boundary_is_a_join_however_it_is_written(tmp_path, boundary):
    recording = read_recording(eeglab(tmp_path / "a.set", COUNTS, [(1.0, 251), (boundary, 5000.5)]))
    assert [segment.duration_s for segment in recording.segments] == [20, 24]
    assert [event.text for event in recording.events] == ["1", "boundary"]
    assert np.array_equal(everything(recording), COUNTS)


@pytest.mark.parametrize("events", [[("check", 26 + 125 * n) for n in range(80)], []], ids=len)
@pytest.mark.parametrize("more", [{}, {"data": "a.fdt"}])
def test_eeglab_epochs_are_sweeps(tmp_path, events, more):
    (tmp_path / "a.fdt").write_bytes(EPOCHS.astype("<f4").tobytes(order="F"))
    path = eeglab(tmp_path / "a.set", EPOCHS, events, -0.1, **more)
    assert p100_ms(path) == pytest.approx(102, abs=1.5)


@pytest.mark.parametrize(
    ("values", "places", "more", "cause"),
    [
        (EPOCHS, [36], {}, "none of its markers lies at their time zero"),
        (EPOCHS, [26, 56], {}, "only 120 ms apart"),
        (EPOCHS, [26], {"xmax": 0.9}, "do not fit 125 samples"),
        (EPOCHS, [26], {"nbchan": 5}, "not the 5 channels"),
        (EPOCHS.mean(axis=2), [], {}, "their average"),
    ],
)
def test_eeglab_epochs_that_would_mislead_are_refused(tmp_path, values, places, more, cause):
    events = [("check", place + 125 * n) for n in range(80) for place in places]
    with pytest.raises(InputError, match=cause):
        read_recording(eeglab(tmp_path / "a.set", values, events, -0.1, **more))


def test_a_renamed_dataset_does_not_take_the_samples_under_its_old_name(tmp_path):
    for name, values in (("old.fdt", -COUNTS), ("a.fdt", COUNTS)):
        (tmp_path / name).write_bytes(values.T.astype("<f4").tobytes())
    with pytest.raises(InputError, match=r"old\.fdt, but a\.fdt"):
        read_recording(eeglab(tmp_path / "a.set", COUNTS, [], data="old.fdt"))


def test_nihon_kohden_blocks_are_read_across_their_joins_with_the_pauses(tmp_path):
    blocks = [(0, 2500, "090000"), (2500, 5500, "090010"), (5500, LENGTH, "090122")]
    recording = read_recording(nihon_kohden(tmp_path / "a.EEG", blocks, log=[(b"mark", 30)]))
    assert [segment.duration_s for segment in recording.segments] == [10, 12, 22]
    assert (recording.gaps, recording.events[0].onset_s) == ([(22, 60)], 90)
    assert np.allclose(everything(recording), COUNTS * 3200 / 32768)


def test_nihon_kohden_electrodes_in_capitals_are_eeg_and_a_latin_1_log_is_kept(tmp_path):
    log = [("Yeux fermés".encode("latin-1"), 20)]
    recording = read_recording(nihon_kohden(tmp_path / "a.EEG", log=log))
    sites = [(c.site, c.unit, c.fault) for c in recording.channels]
    assert sites == [(site, "uV", None) for site in ("Fz", "O1", "Oz", "O2")]
    assert [(e.onset_s, e.text) for e in recording.events] == [(20, "Yeux fermés")]


def test_an_eeg_1200_is_refused_by_name(tmp_path):
    path = nihon_kohden(tmp_path / "a.EEG", [(0, RATE, "090000")], b"EEG-1200A")
    content = path.read_bytes()
    path.write_bytes(content[:0x3EE] + b"\x01" + content[0x3EF:] + int16(COUNTS))
    with pytest.raises(InputError, match=r"EEG-1200A .* EDF"):
        read_recording(path)


def test_a_cut_nihon_kohden_file_says_what_is_missing(tmp_path):
    path = nihon_kohden(tmp_path / "a.EEG")
    path.write_bytes(path.read_bytes()[: -10 * 4 * RATE])
    assert read_recording(path).missing_s == 4


def test_a_nihon_kohden_folder_is_one_study(tmp_path):
    path = nihon_kohden(tmp_path / "a.EEG")
    for suffix in (".CMT", ".cn2", ".CN3"):
        path.with_suffix(suffix).write_bytes(b"EEG-1100C V01.00" + bytes(1000))
    grouping = group_files(tmp_path.iterdir())
    assert ([study.recordings for study in grouping.studies], grouping.strays) == ([(path,)], [])


@pytest.mark.parametrize("stamps", ["0=32400\n5000=32480", "0=86390\n5000=70"])
def test_a_persyst_pause_is_a_gap_and_later_events_keep_their_samples(tmp_path, stamps):
    path = persyst(tmp_path / "a.lay", f"[SampleTimes]\n{stamps}")
    recording = read_recording(path)
    assert recording.gaps == [(20, 60)]
    assert recording.events[-1].onset_s == pytest.approx(ONSETS[-1] / RATE + 60)
    assert p100_ms(path) == pytest.approx(102, abs=1.5)


@pytest.mark.parametrize(
    ("text", "born"),
    [
        ("03/09/84", date(1984, 3, 9)),
        ("03/09/51", date(1951, 3, 9)),
        ("12/31/25", date(2025, 12, 31)),
        ("19-NOV-199", None),
    ],
)
def test_a_persyst_birth_date_is_used_or_explained(tmp_path, text, born):
    patient = f"TestDate=01/05/26\nBirthDate={text}"
    recording = read_recording(persyst(tmp_path / "a.lay", patient=patient))
    assert recording.patient.birth_date == born
    assert "birth date" in recording.repairs[0]


@pytest.mark.parametrize(
    ("file_type", "fields", "offset"),
    [
        ("32BitInterleaved", "DataType=7", 0),
        ("32BitInterleaved", "", 0),
        ("Interleaved", "DataType=7\nHeaderLength=10", 10),
    ],
)
def test_persyst_samples_of_32_bits_are_read(tmp_path, file_type, fields, offset):
    path = persyst(tmp_path / "a.lay", data=bytes(offset) + COUNTS.T.astype("<i4").tobytes())
    path.write_text(
        path.read_text().replace("Interleaved", file_type).replace("DataType=0", fields)
    )
    assert np.allclose(everything(read_recording(path)), COUNTS / 10)


@pytest.mark.parametrize(
    ("file_type", "cause"), [("32BitInterleaved", "32 bits"), ("EDF", "another maker's")]
)
def test_a_persyst_file_type_that_does_not_fit_its_samples_is_refused(tmp_path, file_type, cause):
    path = persyst(tmp_path / "a.lay")
    path.write_text(path.read_text().replace("Interleaved", file_type))
    with pytest.raises(InputError, match=cause):
        read_recording(path)


def test_a_half_copied_persyst_file_is_known_by_its_comments(tmp_path):
    assert read_recording(persyst(tmp_path / "a.lay", data=int16(COUNTS.T[:5500]))).missing_s > 20


@pytest.mark.parametrize(("kind", "span"), [("END", (0, 1.5)), ("BEGIN", (1.5, 0.5))])
def test_a_dicom_range_runs_up_to_its_end_or_on_from_its_beginning(tmp_path, kind, span):
    dataset = dcmread(dicom(tmp_path / "IM1"))
    del dataset.WaveformAnnotationSequence[0]
    dataset.WaveformAnnotationSequence[0].update(
        {"TemporalRangeType": kind, "ReferencedTimeOffsets": 1.5}
    )
    dataset.save_as(tmp_path / "IM1")
    assert [(e.onset_s, e.duration_s) for e in read_recording(tmp_path / "IM1").events] == [span]


def test_dicom_with_more_samples_than_it_states_is_refused(tmp_path):
    dataset = dcmread(dicom(tmp_path / "IM1"))
    dataset.WaveformSequence[0].NumberOfWaveformSamples = 300
    dataset.save_as(tmp_path / "IM1")
    with pytest.raises(InputError, match="more samples or channels"):
        read_recording(tmp_path / "IM1")


def test_a_cut_gdf_is_refused(tmp_path):
    path = gdf(tmp_path / "a.gdf")
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(InputError, match="header promises"):
        read_recording(path)


def test_a_fif_without_its_end_raises_a_warning(tmp_path):
    path = fif(tmp_path / "a.fif")
    assert not read_recording(path).conflicts
    path.write_bytes(path.read_bytes()[:-56])
    assert read_recording(path).conflicts


def test_what_mne_warns_of_is_listed_and_not_printed(tmp_path, capsys):
    scratch = Scratch()
    with through_mne(scratch) as io:
        raw = io.RawArray(np.zeros((1, 500)), mne.create_info(["Oz"], RATE, "eeg"))
        warnings.warn("A unit was assumed", RuntimeWarning, stacklevel=1)
        raw.set_annotations(mne.Annotations([9.0], 0, "late"))
    recording = recording_from(raw, tmp_path / "a", "FIF", scratch)
    assert recording.repairs == ("The reader warned: A unit was assumed.",)
    assert "Omitted 1 annotation" in recording.conflicts[0]
    assert not capsys.readouterr().out
