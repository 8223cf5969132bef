"""Files made here in other formats: DICOM, FIF, GDF, BrainVision, BIDS and zip."""

import struct
import zipfile
from copy import deepcopy
from datetime import date

import mne
import numpy as np
import pytest
from pydicom import Dataset, dcmread, dcmwrite, uid
from pydicom.dataset import FileMetaDataset

from calcarine import InputError, load_study
from calcarine.details.model import Details
from calcarine.readers import read_recording
from tests.support.files import gdf_bytes, noise, samples_of, small_edf

COUNTS = noise(3, 400).astype(int)


def item(**fields):
    dataset = Dataset()
    dataset.update(fields)
    return dataset


def code(value, scheme="MDC", meaning="x"):
    return [item(CodeValue=value, CodingSchemeDesignator=scheme, CodeMeaning=meaning)]


def dicom(path, order="<"):
    def channel(source, unit, sensitivity, **more):
        units = code(unit, "UCUM")
        return item(
            ChannelSourceSequence=source,
            ChannelSensitivity=sensitivity,
            ChannelSensitivityUnitsSequence=units,
            **more,
        )

    counts = COUNTS.copy()
    counts[0, 5] = -32768
    group = item(
        SamplingFrequency=200,
        NumberOfWaveformChannels=3,
        NumberOfWaveformSamples=400,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
        ChannelDefinitionSequence=[
            channel(
                code("7:1209"),
                "uV",
                0.5,
                ChannelBaseline=10,
                ChannelSourceModifiersSequence=code("109006", "DCM") + code("7:1008"),
            ),
            channel(code("7:1249"), "mV", 0.001, ChannelSensitivityCorrectionFactor=2),
            channel(code("1", "99X", "ECG"), "uV", 1),
        ],
    )
    group.add_new("WaveformData", "OW", counts.T.astype(f"{order}i2").tobytes())
    group.add_new("WaveformPaddingValue", "OW", np.array(-32768, f"{order}i2").tobytes())
    dataset = item(
        SpecificCharacterSet="ISO_IR 192",
        SOPClassUID=uid.RoutineScalpElectroencephalogramWaveformStorage,
        SOPInstanceUID="1.2.3",
        PatientName="Sämple^Ann",
        PatientID="0042",
        PatientBirthDate="19840309",
        AcquisitionDateTime="20240310090000",
        WaveformSequence=[group],
        WaveformAnnotationSequence=[
            item(
                UnformattedTextValue="flash",
                TemporalRangeType="MULTIPOINT",
                ReferencedSamplePositions=[1, 201],
            ),
            item(
                ConceptNameCodeSequence=code("1", "99X", "Eyes closed"),
                TemporalRangeType="SEGMENT",
                ReferencedTimeOffsets=[0.5, 2],
            ),
        ],
    )
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = (
        uid.ExplicitVRLittleEndian if order == "<" else uid.ExplicitVRBigEndian
    )
    dcmwrite(path, dataset, enforce_file_format=True)
    return path


@pytest.mark.parametrize("order", "<>")
def test_dicom_gives_patient_units_codes_and_annotations(tmp_path, order):
    study = load_study([dicom(tmp_path / "IM0001", order)])
    (recording,), patient = study.recordings, study.patient
    assert (patient.id, patient.name, patient.birth_date) == (
        "0042",
        "Sämple Ann",
        date(1984, 3, 9),
    )
    assert patient.age_years == 40
    assert [(c.kind, c.site, c.reference) for c in recording.channels] == [
        ("EEG", "O1", "Fz"),
        ("EEG", "T7", None),
        ("ECG", None, None),
    ]
    assert samples_of(recording, 0, 5) == pytest.approx(COUNTS[0, :5] * 0.5 + 10)
    assert np.isnan(samples_of(recording, 0)[5])
    assert samples_of(recording, 1) * recording.channels[1].to_uv == pytest.approx(COUNTS[1] * 2)
    events = [(e.onset_s, e.text, e.duration_s) for e in recording.events]
    assert events == [(0, "flash", 0), (0.5, "Eyes closed", 1.5), (1, "flash", 0)]


def fif(path):
    info = mne.create_info(["Oz", "left", "STI 014"], 200, ["eeg", "eog", "stim"])
    values = np.vstack([COUNTS[:2] * 1e-6, np.arange(400) == 100])
    raw = mne.io.RawArray(values, info, first_samp=1000, verbose="error")
    raw.set_annotations(mne.Annotations([1.0, 1.5], 0, ["BAD boundary", "mark"]))
    raw.save(path.with_name("x_raw.fif"), verbose="error")
    return path.with_name("x_raw.fif").rename(path)


def gdf(path):
    path.write_bytes(gdf_bytes({"Oz": COUNTS[0], "ECG": COUNTS[1]}, 200))
    return path


def brainvision(path, data_file="visit.eeg"):
    path.with_name("visit.eeg").write_bytes(COUNTS[:2].T.astype("<i2").tobytes())
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n"
        f"[Common Infos]\nDataFile={data_file}\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        "SamplingInterval=5000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=Oz,Fz,1,µV\nCh2=GSR,,1,µS\n",
        encoding="cp1252",
    )
    return path


@pytest.mark.parametrize("make", [fif, gdf, brainvision])
def test_formats_read_through_mne_come_in_microvolts_whatever_their_name(tmp_path, make):
    recording = read_recording(make(tmp_path / "visit.bin"))
    assert (recording.channels[0].site, recording.duration_s) == ("Oz", 2)
    assert recording.channels[1].kind != "EEG"
    assert samples_of(recording, 0) == pytest.approx(COUNTS[0], abs=1e-3)


def test_fif_events_count_from_the_first_sample_and_a_join_splits_it(tmp_path):
    recording = read_recording(fif(tmp_path / "visit.fif"))
    assert [e.onset_s for e in recording.events] == [0.5, 1.0, 1.5]
    assert [segment.duration_s for segment in recording.segments] == [1, 1]


@pytest.mark.parametrize("make", [dicom, fif, gdf, brainvision])
def test_a_cut_header_gives_our_own_error(tmp_path, make):
    path = make(tmp_path / "visit.bin")
    path.write_bytes(path.read_bytes()[: 150 if make is brainvision else 500])
    with pytest.raises(InputError, match=r"visit\.bin cannot be read"):
        read_recording(path)


def test_a_companion_is_looked_for_only_beside_the_recording(tmp_path):
    (tmp_path / "in").mkdir()
    header = brainvision(tmp_path / "a.vhdr", tmp_path / "visit.eeg").rename(tmp_path / "in/a.vhdr")
    with pytest.raises(InputError, match=r"visit\.eeg is missing"):
        read_recording(header)


def test_bids_events_are_read(tmp_path):
    table = (
        "onset\tduration\ttrial_type\tvalue\n"
        "0.5\tn/a\tcheck\t1\n1.25\t0.1\tcheck\t2\nn/a\t0\tx\t3\n"
    )
    (tmp_path / "sub-01_events.tsv").write_text(table)
    recording = read_recording(small_edf(tmp_path / "sub-01_eeg.edf"))
    assert [(e.onset_s, e.text) for e in recording.events] == [(0.5, "check/1"), (1.25, "check/2")]
    assert [name for name, _ in recording.hashes] == ["sub-01_eeg.edf", "sub-01_events.tsv"]


def zipped(path, entries):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return path


def test_a_zip_brings_its_recording_companions_and_details(tmp_path):
    header = brainvision(tmp_path / "visit.vhdr")
    entries = {f"a/{p.name}": p.read_bytes() for p in (header, tmp_path / "visit.eeg")}
    entries |= {
        "a/visit.study.yaml": "rig: r1",
        "__MACOSX/a/._visit.vhdr": "x",
        "read me.txt": "Hi",
    }
    study = load_study([zipped(tmp_path / "upload", entries)])
    assert (study.recordings[0].file, study.details.rig) == ("visit.vhdr", "r1")
    assert samples_of(study.recordings[0], 0) == pytest.approx(COUNTS[0])


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"../x.edf": "x"}, "outside its folder"),
        ({"/x.edf": "x"}, "outside its folder"),
        ({"a\\..\\..\\x.edf": "x"}, "outside its folder"),
        ({"C:/x.edf": "x"}, "outside its folder"),
        (dict.fromkeys(map(str, range(2001)), ""), "2001 entries"),
        ({"notes.txt": "Hi"}, "holds no recording"),
        ({"a.edf": "x", "b.edf": "x"}, "holds 2 studies"),
    ],
)
def test_a_bad_zip_is_refused_with_the_cause(tmp_path, entries, cause):
    with pytest.raises(InputError, match=cause):
        load_study([zipped(tmp_path / "x.zip", entries)])


def test_a_zip_that_would_unpack_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("calcarine.readers.limits.MAX_BYTES", 100_000)
    with pytest.raises(InputError, match="the limit is"):
        load_study([zipped(tmp_path / "x.zip", {"a.edf": bytes(200_000)})])


def test_an_event_in_both_the_file_and_its_events_table_counts_once(tmp_path):
    (tmp_path / "visit_events.tsv").write_text("onset\tduration\tvalue\n0.5004\t0.1\t1\n")
    events = read_recording(fif(tmp_path / "visit.fif")).events
    assert [(e.onset_s, e.duration_s) for e in events if e.text == "1"] == [(0.5, 0.1)]


def test_dicom_eeg_is_kept_when_a_shorter_group_comes_first(tmp_path):
    dataset = dcmread(dicom(tmp_path / "IM0001"))
    (eeg,) = dataset.WaveformSequence
    pulse = deepcopy(eeg)
    del pulse.ChannelDefinitionSequence[:2]
    pulse.NumberOfWaveformChannels, pulse.NumberOfWaveformSamples = 1, 100
    dataset.WaveformSequence = [pulse, eeg]
    dataset.save_as(tmp_path / "IM0001")
    recording = read_recording(tmp_path / "IM0001")
    assert (recording.channels[0].site, recording.duration_s) == ("O1", 2)
    assert recording.repairs == ("Waveform group 1 covers another time and was left out.",)


def test_gdf_keeps_its_unit_and_times_events_at_their_own_rate(tmp_path):
    content = gdf_bytes({"Oz": COUNTS[0]}, 200).replace(b"uV      ", b"\xb5V      ")[:-8]
    table = struct.pack("<B3sI2I2H", 1, (1000).to_bytes(3, "little"), 2, 501, 1501, 769, 770)
    (tmp_path / "a.gdf").write_bytes(content + table)
    recording = read_recording(tmp_path / "a.gdf")
    assert [(e.onset_s, e.text) for e in recording.events] == [(0.5, "769"), (1.5, "770")]
    assert samples_of(recording, 0) * recording.channels[0].to_uv == pytest.approx(COUNTS[0])


def test_details_may_group_zips_by_their_own_names(tmp_path):
    content = small_edf(tmp_path / "x.edf").read_bytes()
    paths = [zipped(tmp_path / f"{name}.zip", {f"{name}.edf": content}) for name in "ab"]
    study = load_study(paths, Details(recordings=("a.zip", "b.zip")))
    assert [recording.file for recording in study.recordings] == ["a.edf", "b.edf"]
