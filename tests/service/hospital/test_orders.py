"""Against DCMTK's worklist."""

import io
import json
import subprocess
import zipfile
from datetime import date, timedelta

import pytest
from pydicom import dcmread

from calcarine import Results
from calcarine.outputs.dicom import render_dicom
from tests.service.clinic import WAYS, details_of
from tests.service.delivery.test_void import correct
from tests.support.files import edf_bytes, noise
from tests.support.reading import pages_of, run
from tests.support.tools import program


def only(number):
    return json.dumps({"accession_number": f"ACC-{number}"}).encode()


def newest(clinic):
    return clinic.qa("GET", f"studies/{clinic.studies()[-1].id}/results.json")


def causes(clinic):
    return [offer["cause"] for offer in clinic.qa.history(clinic.studies()[-1].id)["offers"]]


def warned(results):
    return [f["code"] for f in results["findings"] if f["code"].startswith("order")]


@pytest.mark.parametrize("worklist", [["--keep-char-set"], []], indirect=True)
def test_the_days_orders_are_listed_whether_or_not_their_character_set_is_told(clinic, worklist):
    worklist.schedule(0, PatientName="Sämple^Åse^Marie^Ms", PatientSex="O")
    worklist.schedule(3, PatientName="Sämple^Søren", SpecificCharacterSet="ISO_IR 100")
    worklist.schedule(4, date.today() + timedelta(2))
    worklist.schedule(5, modality="CT")
    answer = clinic.technician("POST", "orders/search", {})
    names = [order["patient"]["name"] for order in answer["orders"]]
    assert names == ["Sämple, Åse Marie", "Sample, 1", "Sample, 2", "Sämple, Søren"]
    assert answer["orders"][1] == {
        "accession_number": "ACC-1",
        "patient": {"id": "SAMPLE-1", "name": "Sample, 1", "birth_date": "1980-01-02", "sex": "F"},
        "referrer": "Referrer, Sample",
        "indication": "Blurred vision",
        "study_uid": "2.25.101",
        "procedure": "Pattern VEP",
        "scheduled_at": f"{date.today()}T09:30:00",
        "issuer": None,
        "names": [
            {"script": "alphabetic", "family": "Sample", "given": "1"}
            | {"middle": "", "prefix": "", "suffix": ""}
        ],
        "placer_number": None,
    }


def test_a_rig_learns_of_one_order_at_a_time(clinic, worklist):
    clinic.rig("POST", "orders/search", {}, 403)
    for number, count in (("ACC-2", 1), ("ACC-*", 0), (" ", 0), ("ACC-1\\ACC-2", 0), ("A" * 40, 0)):
        answer = clinic.rig("POST", "orders/search", {"accession_number": number})
        assert (len(answer["orders"]), answer["problem"]) == (count, None)


@pytest.mark.parametrize("way", WAYS)
def test_a_number_alone_gives_the_study_its_patient_once(clinic, worklist, way):
    clinic.send(way, 1, only(1))
    results = clinic.outbox()["x"]
    assert (results["patient"]["id"], results["order"]["outcome"]) == ("SAMPLE-1", "matched")
    assert results["details"]["study_uid"] == "2.25.101"
    clinic.send(way, 1, only(1))
    (study,) = clinic.studies()
    assert (study.version, study.held) == (1, False)
    archive = zipfile.ZipFile(io.BytesIO(clinic.qa("GET", f"studies/{study.id}/originals.zip")))
    assert archive.read("amended/x.study.yaml") == only(1)

    worklist.schedule(1, PatientID="SAMPLE-9", PatientName="Other^Sample")
    clinic.qa("POST", f"studies/{study.id}/retry")
    clinic.work()
    assert clinic.standing() == [("SAMPLE-1", True)]


def test_the_order_reaches_page_1_the_dicom_object_and_the_search(clinic, worklist, tmp_path):
    clinic.send("upload", 1, details_of(1, accession_number="ACC-1", study_uid="1.2.3"))
    clinic.send("upload", 2, details_of(2), stem="y")
    study = clinic.studies()[0]
    pdf = clinic.qa("GET", f"studies/{study.id}/report.pdf")
    for text in ("Accession number ACC-1", "Referrer Referrer, Sample", "Blurred vision"):
        assert text in pages_of(pdf)[0]
    (tmp_path / "x.dcm").write_bytes(render_dicom(Results(**clinic.outbox()["x"]), pdf))
    filed = dcmread(tmp_path / "x.dcm")
    assert (filed.AccessionNumber, filed.StudyInstanceUID) == ("ACC-1", "2.25.101")
    assert filed.ReferringPhysicianName == "Referrer^Sample"
    assert filed.RequestAttributesSequence[0].ReasonForTheRequestedProcedure == "Blurred vision"
    checked = subprocess.run([program("dciodvfy"), tmp_path / "x.dcm"], capture_output=True)
    assert checked.returncode == 0, checked.stderr
    for typed in ("acc-1", "referrer", "blurred"):
        found = clinic.qa("POST", "studies/search", {"patient": typed})["studies"]
        assert [line["id"] for line in found] == [study.id]


def test_another_patients_order_holds_the_study_and_never_goes_out_with_it(clinic, worklist):
    chosen = {"accession_number": "ACC-2", "study_uid": "2.25.102", "indication": "Blurred vision"}
    clinic.send("upload", 1, details_of(1, **chosen))
    assert (clinic.standing(), causes(clinic)) == ([("SAMPLE-1", True)], ["order"])
    assert clinic.outbox() == {}
    (study,) = clinic.studies()
    assert "In the order" in clinic.technician.page(f"/studies/{study.id}")
    clinic.decide(study)
    results = clinic.outbox()["x"]
    assert warned(results) == ["order_mismatch"]
    assert not chosen.keys() & results["details"].keys()
    assert "SAMPLE-2" not in json.dumps(results)
    clinic.qa("POST", f"studies/{study.id}/retry")
    clinic.work()
    assert clinic.standing() == [("SAMPLE-1", False)]


def test_a_person_can_give_the_study_to_the_orders_patient(clinic, worklist):
    clinic.send("upload", 1, details_of(1, accession_number="ACC-2", medication="Not theirs"))
    clinic.decide(clinic.studies()[0], 0)
    results = clinic.outbox()["x"]
    assert (results["patient"]["id"], results["order"]["outcome"]) == ("SAMPLE-2", "matched")
    assert "medication" not in results["details"]


def test_another_birth_date_under_the_same_id_is_a_conflict_that_keeps_the_order(clinic, worklist):
    worklist.schedule(1, PatientBirthDate="19810102")
    clinic.send("upload", 1, details_of(1, accession_number="ACC-1"))
    assert causes(clinic) == ["order"]
    assert newest(clinic)["details"]["accession_number"] == "ACC-1"
    assert "but another date of birth" in newest(clinic)["findings"][0]["message"]


def test_a_header_that_names_someone_else_is_not_overruled_by_a_number(clinic, worklist):
    signals = dict(zip(("O1", "O2"), noise(2, 800), strict=True))
    content = edf_bytes(
        signals, patient="SAMPLE-7 F X Sample_7", annotations=[b"+%d\x14\x14" % n for n in range(4)]
    )
    clinic.technician(
        "POST",
        "studies",
        files=[("files", ("x.edf", content)), ("files", ("x.study.json", only(1)))],
    )
    clinic.work()
    assert (clinic.standing(), causes(clinic)) == ([("SAMPLE-7", True)], ["order"])


@pytest.mark.parametrize("way", WAYS)
def test_the_last_patients_number_does_not_name_the_next_recording(clinic, worklist, way):
    clinic.send(way, 1, only(1))
    clinic.wait(minutes=40)
    clinic.send(way, 2, only(1), stem="y")
    assert clinic.standing() == [("SAMPLE-1", False), (None, True)]
    assert (causes(clinic), list(clinic.outbox())) == (["order_reused"], ["x"])
    clinic.decide(clinic.studies()[1], 0)
    assert clinic.standing() == [("SAMPLE-1", False)] * 2
    assert clinic.outbox()["y"]["details"]["accession_number"] == "ACC-1"


def test_a_number_that_is_scheduled_for_another_day_waits_for_a_person(clinic, worklist):
    worklist.schedule(3, date.today() + timedelta(9))
    clinic.send("upload", 1, only(3))
    assert (clinic.standing(), causes(clinic)) == ([(None, True)], ["order_other_day"])


def test_work_goes_on_when_the_worklist_has_forgotten_an_order_or_is_down(clinic, worklist):
    clinic.technician("POST", "orders/search", {})
    worklist.forget(1)
    clinic.send("upload", 1, only(1))
    assert newest(clinic)["order"]["outcome"] == "matched"
    clinic.send("upload", 3, details_of(3, accession_number="ACC-3"), stem="y")
    assert newest(clinic)["order"]["outcome"] == "not_found"
    worklist.stop()
    assert clinic.technician("POST", "orders/search", {}) == {
        "orders": [],
        "problem": "The worklist does not answer.",
    }
    clinic.send("upload", 4, details_of(4, accession_number="ACC-4"), stem="z")
    results = clinic.outbox()["z"]
    assert (results["order"]["outcome"], warned(results)) == ("unreachable", ["order_not_checked"])
    assert results["details"]["accession_number"] == "ACC-4"


def test_a_number_too_long_for_dicom_is_left_out_and_not_cut(clinic, tmp_path):
    (tmp_path / "x.edf").write_bytes(clinic.recording(1))
    (tmp_path / "x.study.json").write_bytes(details_of(1, accession_number="1234567890123456789"))
    assert run("report", tmp_path / "x.edf", "--out", tmp_path / "out", "--format", "dicom")[0] == 0
    assert dcmread(tmp_path / "out" / "x.dcm").AccessionNumber == ""


@pytest.mark.parametrize("patient", [1, 3])
def test_a_held_version_does_not_leave_the_last_in_the_outbox(clinic, worklist, patient):
    clinic.send("upload", 1, details_of(1, accession_number="ACC-1"))
    correct(clinic, clinic.studies()[0].id, details_of(patient, accession_number="ACC-2"))
    assert clinic.standing() == [(f"SAMPLE-{patient}", True)]
    assert list(clinic.store.folders.outbox.iterdir()) == []
