"""A batch never gives a recording to another patient unasked."""

import json
import shutil

import pytest
from pydicom import dcmread

from tests.readers.test_containers import dicom
from tests.support.files import small_edf
from tests.support.reading import json_in, run


@pytest.fixture
def rig(tmp_path):
    small_edf(tmp_path / "rig/x.edf", 1)
    (tmp_path / "rig/x.study.yaml").write_text("patient: {id: SAMPLE-1}")
    assert report(tmp_path / "rig")[0] == 0
    return tmp_path / "rig"


def report(rig, *more):
    return run("report", rig, "--out", rig.parent / "out", "--jobs", 1, *more)


def reported(rig):
    results = json_in(rig.parent / "out/x.json")
    return results["patient"]["id"], results["provenance"]["inputs"]


@pytest.mark.parametrize("as_released", [False, True])
def test_details_that_name_another_patient_wait_for_a_person(rig, as_released):
    before = reported(rig)
    for path in (rig.parent / "out/.calcarine").iterdir() if as_released else ():
        stamp = json.loads(path.read_text())
        path.write_text(json.dumps({k: stamp[k] for k in list(stamp)[:5]}))
    (rig / "x.study.yaml").write_text("patient: {id: SAMPLE-2}")
    code, printed = report(rig)
    assert (code, reported(rig)) == (1, before)
    assert "reported for SAMPLE-1, but now names SAMPLE-2" in printed
    assert report(rig, "--confirm-patient", "x")[0] == report(rig)[0] == 0
    assert reported(rig)[0] == "SAMPLE-2"


def test_an_overwritten_recording_does_not_take_the_last_ones_details(rig):
    before = reported(rig)
    small_edf(rig / "x.edf", 2)
    assert (report(rig)[0], reported(rig)) == (1, before)
    (rig / "x.study.yaml").write_text("patient: {id: SAMPLE-2}")
    assert (report(rig)[0], reported(rig)[0]) == (0, "SAMPLE-2")


def test_one_recording_under_two_patients_is_reported_only_for_the_first(rig):
    shutil.copy(rig / "x.edf", rig / "y.edf")
    (rig / "y.study.yaml").write_text("patient: {id: SAMPLE-2}")
    assert "1 up to date, 1 failed" in report(rig)[1]
    shutil.rmtree(rig.parent / "out")
    assert "2 failed" in report(rig)[1]


def test_leaving_the_patient_out_does_not_free_the_recording(rig):
    for details, code in (("room_lux: 5", 0), ("patient: {id: SAMPLE-2}", 1)):
        (rig / "x.study.yaml").write_text(details)
        assert report(rig)[0] == code


@pytest.mark.parametrize(
    ("patient", "is_theirs"),
    [
        ({}, True),
        ({"id": "SAMPLE-2"}, False),
        ({"id": "SAMPLE-1", "name": "Someone Else"}, False),
        ({"id": "SAMPLE-1", "birth_date": "1950-01-01"}, False),
    ],
)
def test_dicom_repeats_its_source_only_for_the_sources_patient(tmp_path, patient, is_theirs):
    source = dcmread(dicom(tmp_path / "a.dcm"))
    shared = {
        "PatientID": "SAMPLE-1", "PatientName": "Sample^One", "AccessionNumber": "ACC-1",
        "StudyID": "S7", "StudyDate": "20200102", "StudyTime": "080000",
        "ReferringPhysicianName": "Sample^Doctor", "StudyInstanceUID": "2.25.7",
    }  # fmt: skip
    source.update(shared | {"PatientBirthDate": "19840309"})
    source.save_as(tmp_path / "a.dcm")
    (tmp_path / "a.study.json").write_text(json.dumps({"patient": patient}))
    run("report", tmp_path / "a.dcm", "--out", tmp_path / "out", "--format", "dicom")
    made = dcmread(tmp_path / "out/a.dcm")
    of_the_order = [key for key in shared if not key.startswith("Patient") and key != "StudyDate"]
    assert {made[key].value == shared[key] for key in of_the_order} == {is_theirs}
    assert ("SourceInstanceSequence" in made) == is_theirs


def test_dicom_does_not_join_the_details_day_to_the_time_of_a_wrong_clock(tmp_path):
    small_edf(tmp_path / "a.edf", 1)
    (tmp_path / "a.study.yaml").write_text("recorded_on: 2021-03-04")
    run("report", tmp_path / "a.edf", "--out", tmp_path / "out", "--format", "dicom")
    made = dcmread(tmp_path / "out/a.dcm")
    assert (made.StudyDate, made.StudyTime, made.AcquisitionDateTime) == ("20210304", "", "")
