"""A study keeps what was said of it, and nothing that was said of someone else."""

import json
import zipfile
from io import BytesIO

import pytest

from tests.service.clinic import details_of
from tests.service.identity.test_patients import ONE, TWO, causes

pytestmark = pytest.mark.usefixtures("no_analysis")
CLINICAL = {"medication": "Drug A", "indication": "Reason A", "referrer": "Sample, Doctor"}


def upload(clinic, files, form, path="folders"):
    parts = [*files.items(), ("form.json", json.dumps(form).encode())]
    taken = clinic.technician("POST", path, files=[("files", part) for part in parts])
    clinic.work()
    return taken


def correct(clinic, details, more=""):
    (study,) = clinic.studies()
    body = {"edits": study.edits, "details": details, "more": more}
    clinic.technician("PUT", f"studies/{study.id}/details", body)
    clinic.work()


def reported(clinic):
    (results,) = clinic.outbox().values()
    return results["details"]


def patient(number):
    return json.loads(details_of(number))


def test_a_form_for_several_studies_only_fills_in_their_clinical_details(clinic):
    with zipfile.ZipFile(zipped := BytesIO(), "w") as archive:
        archive.writestr("c.edf", clinic.recording(3))
        archive.writestr("c.study.json", details_of(3, **CLINICAL))
    files = {"a.edf": clinic.recording(1), "a.study.json": details_of(1, **CLINICAL, room_lux=1)}
    files |= {"b.edf": clinic.recording(2), "c.zip": zipped.getvalue()}
    form = dict.fromkeys(CLINICAL, "Of the form")
    upload(clinic, files, form | {"room_lux": 9})
    found = [results["details"] for results in clinic.outbox().values()]
    assert [{name: own[name] for name in CLINICAL} for own in found] == [CLINICAL, form, CLINICAL]
    assert [own["room_lux"] for own in found] == [9, 9, 9]


@pytest.mark.parametrize(("several", "medication"), [("true", "Drug A"), ("false", "Drug B")])
def test_a_form_for_one_study_goes_over_its_details_unless_it_serves_other_folders(
    clinic, several, medication
):
    files = {"a.edf": clinic.recording(1), "a.study.json": details_of(1, **CLINICAL)}
    upload(clinic, files, {"medication": "Drug B"}, f"folders?one_of_several={several}")
    assert reported(clinic)["medication"] == medication


def test_clinical_details_left_in_the_form_do_not_pass_to_another_patient(clinic):
    own = CLINICAL | {"glasses": {"worn": False}, "notes": "Of one.", "rig": "A", "room_lux": 5}
    clinic.send("inbox", 1, details_of(1, **own))
    correct(clinic, own | patient(2) | {"indication": "Reason B"})
    details = reported(clinic)
    assert (details["indication"], details["rig"], details["room_lux"]) == ("Reason B", "A", 5)
    assert not details.keys() & {"medication", "referrer", "glasses", "notes"}
    assert "left out: referrer, medication" in details["cautions"][0]


@pytest.mark.parametrize("mended", [{"name": "Another Name"}, {"id": "SAMPLE-11"}])
def test_one_mended_field_takes_the_reports_back_and_keeps_the_clinical_details(clinic, mended):
    clinic.send("inbox", 1, details_of(1, **CLINICAL))
    correct(clinic, CLINICAL | {"patient": patient(1)["patient"] | mended})
    reports = clinic.qa.history(clinic.studies()[0].id)["reports"]
    assert [(r["change"], r["void"]) for r in reports] == [
        ("analysed", False), ("withdrawn", False), ("analysed", True),
    ]  # fmt: skip
    assert reported(clinic)["medication"] == "Drug A"


@pytest.mark.parametrize("again", ["bare", "form", "file"])
def test_a_recording_that_is_uploaded_again_keeps_its_details_and_rig(clinic, again):
    recording = {"a.edf": clinic.recording(1)}
    upload(clinic, recording, patient(1) | CLINICAL | {"rig": "A", "room_lux": 5})
    files = recording | ({"a.study.yaml": b"room_lux: 7"} if again == "file" else {})
    upload(clinic, files, {"room_lux": 7} if again == "form" else {})
    details = reported(clinic)
    assert (details["patient"]["id"], details["rig"], details["medication"]) == (ONE, "A", "Drug A")
    assert details["room_lux"] == (5 if again == "bare" else 7)


def test_choosing_the_other_patient_keeps_the_rig_and_nothing_of_the_first(clinic):
    recording = {"a.edf": clinic.recording(1)}
    upload(clinic, recording, patient(1) | CLINICAL | {"rig": "A", "room_lux": 5})
    upload(clinic, recording, patient(2))
    clinic.decide(clinic.studies()[0], 0)
    assert reported(clinic) == patient(2) | {"rig": "A", "room_lux": 5}


@pytest.mark.parametrize("mended_on", ["the site", "the inbox"])
def test_a_fault_in_the_details_file_does_not_lose_what_was_typed(clinic, mended_on):
    files = {"a.edf": clinic.recording(1), "a.study.yaml": b"room_lux: dazzling"}
    upload(clinic, files, patient(1) | CLINICAL)
    (study,) = clinic.studies()
    assert (study.state, study.patient_id) == ("failed", ONE)
    assert 'value="Drug A"' in clinic.technician.page(f"/studies/{study.id}")
    if mended_on == "the site":
        correct(clinic, {}, "room_lux: 5")
    else:
        clinic.send("inbox", None, b"room_lux: [", stem="a")
        clinic.send("inbox", None, b"room_lux: 5", stem="a")
    assert reported(clinic) == patient(1) | CLINICAL | {"room_lux": 5}


def test_a_faulty_details_file_that_names_someone_else_than_the_form_is_held(clinic):
    files = {"a.edf": clinic.recording(1), "a.study.yaml": details_of(2, room_lux="dazzling")}
    upload(clinic, files, patient(1))
    assert (causes(clinic), clinic.standing()) == ([["header"]], [(ONE, True)])
    assert clinic.qa("GET", "conflicts")[0]["offers"][0]["patient"]["id"] == TWO


def test_choosing_the_files_patient_over_the_forms_keeps_the_files_details(clinic):
    files = {"a.edf": clinic.recording(1), "a.study.json": details_of(1, **CLINICAL)}
    upload(clinic, files, patient(2) | {"rig": "A", "notes": "Of two."})
    clinic.decide(clinic.studies()[0], 0)
    assert reported(clinic) == patient(1) | CLINICAL | {"rig": "A"}


def test_a_new_details_file_replaces_the_old_one_and_not_what_was_typed(clinic):
    clinic.send("inbox", 1, details_of(1, room_lux=5, notes="Wrong."))
    correct(clinic, patient(1) | {"room_lux": 5, "notes": "Wrong.", "medication": "Drug A"})
    clinic.send("inbox", None, details_of(1, room_lux=7))
    assert reported(clinic) == patient(1) | {"room_lux": 7, "medication": "Drug A"}


def test_another_order_in_place_of_the_patient_takes_no_clinical_details(clinic):
    clinic.send("inbox", 1, details_of(1, accession_number="A1", medication="Drug A"))
    correct(clinic, {"accession_number": "A2", "medication": "Drug A"})
    assert "medication" not in reported(clinic)
