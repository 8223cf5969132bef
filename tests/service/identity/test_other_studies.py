"""What other studies say of this one's patient: by its samples, its id or its details file."""

import json
import zipfile
from io import BytesIO

import pytest

from tests.service.clinic import details_of
from tests.service.identity.test_patients import ONE, TWO, causes, delivered_to

pytestmark = pytest.mark.usefixtures("no_analysis")
ANN = {"id": ONE, "name": "Ann Sample", "birth_date": "1950-01-02"}
BOB = {"id": ONE, "name": "Bob Example", "birth_date": "1990-03-04"}


def visits(clinic, *patients, **details):
    for patient in patients:
        seed = len(clinic.studies())
        content = json.dumps({"patient": patient, **details}).encode()
        clinic.send("inbox", seed, content, stem=f"visit-{seed}")


@pytest.mark.parametrize("first_in_header", [True, False])
def test_samples_exported_again_for_another_patient_are_held(clinic, first_in_header):
    if first_in_header:
        clinic.send("inbox", clinic.exported_again(1, ONE), stem="first")
    else:
        clinic.send("inbox", 1, details_of(1), stem="first")
    clinic.send("upload", clinic.exported_again(1, TWO), stem="second")
    assert (causes(clinic), delivered_to(clinic)) == ([["recording_reused"]], [ONE])
    (held,) = clinic.qa("GET", "conflicts")
    assert (held["patient_id"], held["offers"][0]["other_study"]["name"]) == (TWO, "first")
    clinic.decide(clinic.studies()[1])
    clinic.technician("POST", f"studies/{held['id']}/retry")
    clinic.work()
    assert (causes(clinic), delivered_to(clinic)) == ([], [ONE, TWO])


def test_once_the_wrong_export_is_void_the_right_one_is_not_held(clinic):
    clinic.send("inbox", clinic.exported_again(1, ONE), stem="first")
    clinic.physician.edit(clinic.studies()[0].id, "void", reason="A mistake.")
    clinic.send("inbox", clinic.exported_again(1, TWO), stem="second")
    assert clinic.standing() == [(ONE, False), (TWO, False)]


def test_a_visit_exported_again_with_its_own_details_is_not_held(clinic):
    clinic.send("inbox", 1, details_of(1, medication="Sample drug"))
    clinic.send("inbox", clinic.exported_again(1, ONE), details_of(1, medication="Sample drug"))
    assert clinic.standing() == [(ONE, False)] * 2
    assert [r["details"]["medication"] for r in clinic.outbox().values()] == ["Sample drug"] * 2


@pytest.mark.parametrize(
    ("second", "is_held"),
    [
        (BOB, True),
        ({"id": "sample-1", "name": "Bob Example"}, True),
        ({"id": ONE, "birth_date": "1990-03-04"}, True),
        ({"id": ONE, "age_years": 35}, True),
        ({"id": ONE}, False),
        ({"id": ONE, "name": "SAMPLE, Ann B."}, False),
        (BOB | {"id": TWO}, False),
    ],
)
def test_a_known_id_that_comes_for_someone_else_is_held(clinic, second, is_held):
    visits(clinic, ANN, second)
    assert causes(clinic) == [["id_reused"]] * is_held
    assert len(delivered_to(clinic)) == 2 - is_held


def test_a_new_name_is_asked_about_once_and_the_old_one_stays_good(clinic):
    married = ANN | {"name": "Ann Example"}
    visits(clinic, ANN, married, married)
    assert [held for _, held in clinic.standing()] == [False, True, True]
    clinic.decide(clinic.studies()[1])
    visits(clinic, married, ANN)
    for study in clinic.studies():
        clinic.technician("POST", f"studies/{study.id}/retry")
    clinic.work()
    assert causes(clinic) == []


def test_a_correction_to_a_known_id_is_checked_too(clinic):
    visits(clinic, ANN, BOB | {"id": TWO})
    study = clinic.studies()[1]
    body = {"edits": study.edits, "details": {"patient": BOB}}
    clinic.technician("PUT", f"studies/{study.id}/details", body)
    assert causes(clinic) == [["id_reused"]]


@pytest.mark.parametrize(("age_years", "own"), [(35, 1), (73, 2)])
def test_two_ages_that_no_one_person_had_are_not_one_trend(clinic, age_years, own):
    visits(clinic, {"id": ONE, "age_years": 71}, recorded_on="2024-03-01")
    visits(clinic, {"id": ONE, "age_years": age_years}, recorded_on="2026-01-01")
    study = clinic.studies()[1]
    assert study.held == (own == 1)
    if study.held:
        clinic.decide(study)
    assert len(clinic.physician("GET", f"studies/{study.id}/patient")["studies"]) == own
    assert len(clinic.physician.history(study.id)["not_in_trend"]) == 2 - own


@pytest.mark.parametrize(("name", "is_held"), [("visit", True), ("b", False)])
def test_one_details_file_posted_with_another_recording_is_held(clinic, name, is_held):
    for seed, stem, details in ((1, "a", "visit"), (2, "b", name)):
        files = [(f"{stem}.edf", clinic.recording(seed)), (f"{details}.study.json", details_of(1))]
        clinic.rig("POST", "studies", files=[("files", file) for file in files])
    clinic.work()
    assert causes(clinic) == [["details_reused"]] * is_held


def test_empty_files_of_different_visits_are_different_studies(clinic):
    sent = [("a", 1), ("b", 2), ("a", 3), ("a", 3)]
    for stem, number in sent:
        files = [(f"{stem}.edf", b""), (f"{stem}.study.json", details_of(number))]
        clinic.rig("POST", "studies", files=[("files", file) for file in files])
    clinic.send("upload", None, details_of(2, notes="Late."), stem="b")
    assert clinic.standing() == [(f"SAMPLE-{number}", False) for number in (1, 2, 3)]
    assert [study.version for study in clinic.studies()] == [1, 2, 1]


def test_making_the_wrong_export_void_releases_the_right_one(clinic):
    for patient in (ONE, TWO):
        clinic.send("inbox", clinic.exported_again(1, patient), stem=patient)
    clinic.physician.edit(clinic.studies()[0].id, "void", reason="A mistake.")
    clinic.work()
    assert (causes(clinic), clinic.outbox()[TWO]["patient"]["id"]) == ([], TWO)


def test_an_id_that_an_addendum_gives_is_checked_too(clinic):
    visits(clinic, ANN, {"name": "Bob Example"})
    study = clinic.studies()[1].id
    clinic.physician.edit(study, "signature", text="Normal.")
    clinic.physician.edit(study, "addenda", text="", patient_id=ONE)
    clinic.work()
    assert (causes(clinic), delivered_to(clinic)) == ([["id_reused"]], [ONE, None])


def test_equal_headers_do_not_hide_that_the_samples_beside_them_are_new(clinic):
    header = b"Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=x.eeg\n"
    for samples in (b"one", b"two"):
        files = [("x.vhdr", header), ("x.eeg", samples), ("x.study.json", details_of(1))]
        clinic.rig("POST", "studies", files=[("files", file) for file in files])
    assert causes(clinic) == [["details_reused"]]


def test_details_left_over_inside_a_zip_are_held(clinic):
    for seed in (1, 2):
        with zipfile.ZipFile(content := BytesIO(), "w") as archive:
            archive.writestr("x.edf", clinic.recording(seed))
            archive.writestr("x.study.json", details_of(1))
        clinic.rig("POST", "studies", files=[("files", ("x.zip", content.getvalue()))])
        clinic.work()
    assert (causes(clinic), delivered_to(clinic)) == ([["details_reused"]], [ONE])


def test_mending_the_details_of_a_kept_header_takes_nothing_back(clinic):
    for patient in (ONE, TWO):
        clinic.send("inbox", clinic.exported_again(1, patient), stem=patient)
    clinic.decide(clinic.studies()[1])
    study = clinic.studies()[1]
    body = {"edits": study.edits, "details": {"room_lux": 5}}
    clinic.technician("PUT", f"studies/{study.id}/details", body)
    clinic.work()
    assert [r["change"] for r in clinic.qa.history(study.id)["reports"]] == ["analysed"] * 2
    assert (causes(clinic), delivered_to(clinic)) == ([], [ONE, TWO])
