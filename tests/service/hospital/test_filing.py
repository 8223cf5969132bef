"""What a report is filed under, when the patient or the order turns out to be wrong."""

import json
from io import BytesIO

import pytest
from pydicom import dcmread

from calcarine import Results
from calcarine.outputs.dicom import render_dicom
from calcarine_service.hospital import modality_worklist
from calcarine_service.settings import ServiceSettings
from tests.readers.test_containers import dicom
from tests.service.clinic import details_of
from tests.service.delivery.test_hl7 import course
from tests.service.delivery.test_void import correct, edit
from tests.service.hospital.test_orders import newest, only
from tests.support import dcmtk
from tests.support.hl7 import record_system
from tests.support.service import free_port

ORDER_1 = {"accession_number": "ACC-1", "study_uid": "2.25.101"}


@pytest.fixture
def settings(tmp_path):
    worklist = {"worklist_host": "127.0.0.1", "worklist_port": free_port()}
    hl7 = {"hl7_host": "127.0.0.1", "hl7_port": free_port()}
    return ServiceSettings(data=tmp_path / "data", worklist_ae_title=dcmtk.TITLE, **worklist, **hl7)


@pytest.fixture
def received(settings):
    with record_system(settings.hl7_port) as received:
        yield received


def filed(clinic):
    stored = dcmread(BytesIO(render_dicom(Results(**newest(clinic)), b"%PDF")))
    return stored.AccessionNumber, stored.StudyInstanceUID


def statuses(received):
    return [(oru["OBR-18"], oru.lines[0].status) for oru in received]


@pytest.mark.parametrize("number", [None, "ACC-9"])
def test_a_chosen_orders_uid_does_not_stay_when_the_form_is_typed_over(clinic, worklist, number):
    clinic.technician("POST", "orders/search", {})
    clinic.send("upload", 1, details_of(9, accession_number=number, study_uid="2.25.101"))
    assert filed(clinic)[1] != "2.25.101"


def test_an_order_without_a_number_gives_its_uid_to_its_own_patient_alone(
    clinic, settings, tmp_path
):
    with dcmtk.worklist(tmp_path / "orders", settings.worklist_port) as worklist:
        worklist.schedule(1, AccessionNumber="")
        clinic.technician("POST", "orders/search", {})
    for patient in (1, 2):
        clinic.send("upload", patient, details_of(patient, study_uid="2.25.101"), f"x{patient}")
        assert (filed(clinic)[1] == "2.25.101") == (patient == 1)


@pytest.mark.parametrize("way", ["correction", "anew"])
def test_an_unchecked_order_does_not_pass_to_another_patient(clinic, received, way):
    clinic.send("upload", 1, details_of(1, **ORDER_1))
    study, other = clinic.studies()[0].id, details_of(2, **ORDER_1)
    if way == "anew":
        edit(clinic, study, "void", reason="Wrong patient.")
        edit(clinic, study, "anew", details=json.loads(other))
    else:
        correct(clinic, study, other)
    assert statuses(received) == [("ACC-1", "P"), ("ACC-1", "W"), ("", "P")]
    assert filed(clinic)[1] != "2.25.101"
    assert any("accession number" in f["message"] for f in newest(clinic)["findings"])
    correct(clinic, study, other)
    assert filed(clinic) == ("ACC-1", "2.25.101")


def test_a_mended_id_keeps_its_order(clinic):
    clinic.send("upload", 1, details_of(1, **ORDER_1))
    mended = {"patient": {"id": "SAMPLE-11", "name": "Sample 1"}, **ORDER_1}
    correct(clinic, clinic.studies()[0].id, json.dumps(mended))
    assert filed(clinic) == ("ACC-1", "2.25.101")


def test_a_draft_under_a_wrong_number_is_taken_back_from_that_order(clinic, received):
    clinic.send("upload", 1, details_of(1, **ORDER_1))
    mended = details_of(1, **ORDER_1 | {"accession_number": "ACC-7"})
    correct(clinic, clinic.studies()[0].id, mended)
    assert statuses(received) == [("ACC-1", "P"), ("ACC-1", "W"), ("ACC-7", "P")]
    assert [filler for *_, filler in course(received)] == [0, 0, 1]
    assert filed(clinic)[1] != "2.25.101"
    clinic.wait(minutes=10)
    assert (len(received), clinic.outbox()["x"]["void"]) == (3, None)


def test_a_draft_is_taken_back_when_the_worklist_returns_and_the_order_is_anothers(
    clinic, received, settings, tmp_path
):
    clinic.send("upload", 1, details_of(1, accession_number="ACC-2"))
    (study,) = clinic.studies()
    with dcmtk.worklist(tmp_path / "orders", settings.worklist_port) as worklist:
        worklist.schedule(2)
        clinic.qa("POST", f"studies/{study.id}/retry")
        clinic.work()
    clinic.decide(study)
    edit(clinic, study.id, "signature", text="Normal.")
    assert statuses(received) == [("ACC-2", "P"), ("ACC-2", "W"), ("", "P"), ("", "F")]


@pytest.mark.parametrize(("number", "outcome"), [(None, "other_patient"), ("ACC-3", "matched")])
def test_a_dicom_recording_made_under_anothers_order_does_not_file_the_report_there(
    clinic, worklist, tmp_path, number, outcome
):
    worklist.schedule(3, PatientID="0042", PatientName="Sämple^Ann", PatientBirthDate="19840309")
    recording = dcmread(dicom(tmp_path / "x.dcm"))
    recording.AccessionNumber, recording.StudyInstanceUID = "ACC-2", "2.25.102"
    recording.save_as(tmp_path / "x.dcm")
    files = {"x.dcm": (tmp_path / "x.dcm").read_bytes()}
    files["x.study.json"] = json.dumps({"accession_number": number}).encode()
    clinic.technician("POST", "studies", files=[("files", file) for file in files.items()])
    clinic.work()
    assert newest(clinic)["order"]["outcome"] == outcome
    assert filed(clinic)[0] == (number or "")
    assert filed(clinic)[1] != "2.25.102"


@pytest.mark.parametrize("way", ["inbox", "agent"])
def test_a_number_that_comes_ahead_of_its_recording_does_not_name_the_last(
    clinic, worklist, received, way
):
    clinic.send(way, 1)
    clinic.wait(minutes=40)
    clinic.send(way, None, only(2))
    clinic.wait(seconds=15)
    clinic.send(way, 2)
    clinic.wait(hours=1)
    assert (clinic.studies()[0].held, received) == (True, [])


def test_the_next_patients_number_does_not_replace_the_last_ones(clinic, received):
    clinic.send("inbox", 1, details_of(1, accession_number="ACC-1"))
    clinic.wait(minutes=40)
    clinic.send("inbox", None, only(2))
    assert "only another order" in clinic.technician.page(f"/studies/{clinic.studies()[0].id}")
    clinic.wait(seconds=15)
    clinic.send("inbox", 2)
    clinic.wait(hours=1)
    assert statuses(received) == [("ACC-1", "P")]
    assert [(s.accession_number, s.held) for s in clinic.studies()] == [
        ("ACC-1", False),
        ("ACC-2", False),
    ]


@pytest.mark.parametrize("born", ["18581117", "99991231"])
def test_a_worklists_stand_ins_for_what_it_does_not_know_are_not_taken(clinic, worklist, born):
    worklist.schedule(1, PatientBirthDate=born, PatientName="UNKNOWN")
    clinic.send("upload", 1, only(1))
    patient = clinic.outbox()["x"]["patient"]
    assert (patient["id"], patient["name"], patient["birth_date"]) == ("SAMPLE-1", None, None)
    clinic.send("upload", 2, details_of(1, accession_number="ACC-1"), stem="y")
    assert newest(clinic)["order"]["outcome"] == "matched"


def test_an_answer_that_cannot_be_decoded_is_told_as_a_problem(clinic, worklist, monkeypatch):
    monkeypatch.setattr(modality_worklist, "_text", lambda *_: b"\xff".decode())
    answer = clinic.technician("POST", "orders/search", {})
    assert answer == {"orders": [], "problem": "The worklist's answer cannot be read."}


def test_an_addendum_cannot_give_an_id_that_the_order_contradicts(
    clinic, received, settings, tmp_path
):
    clinic.send("upload", 1, only(2))
    study = clinic.studies()[0].id
    edit(clinic, study, "signature", text="Normal.")
    with dcmtk.worklist(tmp_path / "orders", settings.worklist_port) as worklist:
        worklist.schedule(2)
        clinic.physician.edit(study, "addenda", 409, text="", patient_id="SAMPLE-1")
        edit(clinic, study, "addenda", text="", patient_id="SAMPLE-2")
    assert course(received) == [("SAMPLE-2", "F", 0)]
