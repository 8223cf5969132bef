"""A batch never gives a recording to another patient unasked."""

import json
import os
import shutil
import signal

import pytest
from pydicom import dcmread

from calcarine.batch.task import Task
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
    for path in (rig.parent / "out/.calcarine").glob("*.stamp") if as_released else ():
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


ANN = "SAMPLE-1 F 09-MAR-1984 Ann_Sample"
BEN = "SAMPLE-2 M 01-JAN-1950 Ben_Other"
forks = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


@pytest.fixture
def ann(tmp_path):
    """A folder whose one recording, reported already, names its patient in the header only."""
    small_edf(tmp_path / "rig/x.edf", 1, patient=ANN)
    assert report(tmp_path / "rig")[0] == 0
    return tmp_path / "rig"


@pytest.mark.parametrize("in_details", [False, True])
def test_samples_exported_again_for_another_patient_wait_for_a_person(ann, in_details):
    (ann / "x.edf").unlink()
    if in_details:
        small_edf(ann / "y.bdf", 1, bdf=True)
        (ann / "y.study.yaml").write_text("patient: {id: SAMPLE-2}")
    else:
        small_edf(ann / "y.edf", 1, patient=BEN)
    code, printed = report(ann)
    assert (code, list(ann.parent.glob("out/y.*"))) == (1, [])
    assert "the study x has the same recording for SAMPLE-1" in printed
    assert report(ann, "--confirm-patient", "y")[0] == report(ann)[0] == 0


@forks
@pytest.mark.parametrize("jobs", [1, 2])
def test_two_exports_for_two_patients_in_one_batch_are_both_held(tmp_path, jobs):
    for name, seed, patient in (("x", 1, ANN), ("y", 1, BEN), ("z", 2, BEN)):
        small_edf(tmp_path / f"rig/{name}.edf", seed, patient=patient)
    assert "1 reported, 2 failed" in report(tmp_path / "rig", "--jobs", jobs)[1]


def test_another_export_for_the_same_patient_or_for_nobody_is_reported(ann):
    small_edf(ann / "y.bdf", 1, bdf=True, patient=ANN)
    small_edf(ann / "z.edf", 1)
    assert "1 up to date, 2 reported" in report(ann)[1]


def test_a_file_is_overwritten_for_another_patient_only_with_other_samples(ann):
    small_edf(ann / "x.edf", 1, patient=BEN)
    assert "was reported for SAMPLE-1" in report(ann)[1]
    small_edf(ann / "x.edf", 2, patient=BEN)
    assert (report(ann)[0], reported(ann)[0]) == (0, "SAMPLE-2")


def test_an_export_for_nobody_does_not_free_the_samples(ann):
    for header, code in (({}, 0), ({"patient": BEN}, 1)):
        small_edf(ann / "x.edf", 1, **header)
        assert report(ann)[0] == code


def test_a_stamp_without_samples_still_protects_a_recording_in_the_batch(ann):
    (path,) = (ann.parent / "out/.calcarine").glob("*.stamp")
    stamp = json.loads(path.read_text()) | {"patient": {}}
    del stamp["samples"]
    path.write_text(json.dumps(stamp))
    small_edf(ann / "y.edf", 1, patient=BEN)
    assert "1 up to date, 1 failed" in report(ann)[1]


def test_a_study_that_is_up_to_date_is_not_opened(ann, monkeypatch):
    opened = []
    monkeypatch.setattr(Task, "open", lambda task, _: opened.append(task))
    assert (report(ann)[0], opened) == (0, [])


@forks
def test_a_file_that_kills_its_reader_hides_no_other_conflict(tmp_path, monkeypatch):
    for name, seed, patient in (("a", 2, ANN), ("x", 1, ANN), ("y", 1, BEN), ("z", 3, BEN)):
        small_edf(tmp_path / f"rig/{name}.edf", seed, patient=patient)
    sound = Task.open

    def deadly(task, hashes):
        if task.files.stem == "a":
            os.kill(os.getpid(), signal.SIGKILL)
        return sound(task, hashes)

    monkeypatch.setattr(Task, "open", deadly)
    printed = report(tmp_path / "rig", "--jobs", 2)[1]
    assert "1 reported, 3 failed" in printed
    assert printed.count("has the same recording") == 2


@pytest.mark.parametrize(
    ("second", "is_held"),
    [
        ("SAMPLE-1 F 09-MAR-1984 Ann_Other", True),
        ("sample-1 F 01-JAN-1950 Ann_Sample", True),
        ("SAMPLE-1 F X Sample,_Ann_B", False),
        ("SAMPLE-1 X X X", False),
    ],
)
def test_one_id_has_one_name_and_one_birth_date(tmp_path, second, is_held):
    small_edf(tmp_path / "rig/x.edf", 1, patient=ANN)
    small_edf(tmp_path / "rig/y.edf", 2, patient=second)
    assert report(tmp_path / "rig")[1].count("has the same id") == 2 * is_held


def test_a_new_surname_is_confirmed_once(ann):
    married = "SAMPLE-1 F 09-MAR-1984 Ann_Other"
    small_edf(ann / "y.edf", 2, patient=married)
    assert "1 up to date, 1 failed" in report(ann)[1]
    assert report(ann, "--confirm-patient", "y")[0] == 0
    small_edf(ann / "z.edf", 3, patient=married)
    assert "2 up to date, 1 reported" in report(ann)[1]


def with_manifest(tmp_path, row, own="{}", **header):
    small_edf(tmp_path / "rig/x.edf", 1, **header)
    (tmp_path / "rig/x.study.yaml").write_text(f"patient: {own}")
    (tmp_path / "list.csv").write_text(f"file,id,birth_date\nx.edf,{row}\n")
    return tmp_path / "rig", "--manifest", tmp_path / "list.csv"


@pytest.mark.parametrize("source", [{"own": "{id: SAMPLE-1}"}, {"patient": ANN}])
def test_a_row_that_names_another_patient_wins_with_a_critical_warning(tmp_path, source):
    assert report(*with_manifest(tmp_path, "SAMPLE-2,", **source))[0] == 0
    findings = json_in(tmp_path / "out/x.json")["findings"]
    assert ("patient_mismatch", "critical") in [(f["code"], f["severity"]) for f in findings]


def test_a_row_does_not_overrule_a_birth_date_unseen(tmp_path):
    batch = with_manifest(tmp_path, "S1,1950-01-01", "{id: S1, birth_date: 1984-03-09}")
    code, printed = report(*batch)
    assert (code, "its details file names S1, born 1984-03-09" in printed) == (1, True)
    assert report(*batch, "--confirm-patient", "x")[0] == report(*batch)[0] == 0


def test_a_row_may_complete_the_details_file(tmp_path):
    assert report(*with_manifest(tmp_path, "S1,1950-01-01", "{name: Ann Sample}"))[0] == 0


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
