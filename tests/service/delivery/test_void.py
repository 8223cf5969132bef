"""Reports that are taken back or must wait, as the outbox, a real PACS and the audit log see it."""

import csv
import hashlib
import json
import subprocess
from datetime import timedelta

import pytest
from pydicom import dcmwrite
from pydicom.dataset import FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian

from calcarine_service.settings import ServiceSettings
from calcarine_service.store.tables import now
from tests.service.clinic import details_of
from tests.service.delivery.test_delivery import pacs
from tests.support.reading import pages_of
from tests.support.service import free_port
from tests.support.tools import program


@pytest.fixture
def settings(tmp_path):
    own = {"pacs_host": "127.0.0.1", "pacs_port": free_port(), "pacs_ae_title": "ARCHIVE"}
    return ServiceSettings(data=tmp_path / "data", **own)


@pytest.fixture
def stored(settings):
    with pacs(settings.pacs_port) as received:
        yield received


def lineage(stored):
    """Each object's patient and title, and the places of those that it replaces."""
    uids = [dataset.SOPInstanceUID for dataset in stored]
    return [
        (
            dataset.PatientID,
            dataset.DocumentTitle,
            [
                uids.index(item.ReferencedSeriesSequence[0].ReferencedSOPSequence[0][0x81155].value)
                for item in dataset.get("PredecessorDocumentsSequence", [])
            ],
        )
        for dataset in stored
    ]


def edit(clinic, study, part, status=None, **body):
    answer = clinic.physician.edit(study, part, status, **body)
    clinic.work()
    return answer


def test_a_signed_report_is_made_void_everywhere_and_reported_anew(clinic, stored, tmp_path):
    clinic.send("inbox", 1, details_of(1, accession_number="ACC-1"))
    study = clinic.studies()[0].id
    edit(clinic, study, "signature", text="Normal.")
    edit(clinic, study, "addenda", text="Seen again.")
    assert "reason" in edit(clinic, study, "void", 422, reason=" ")["detail"]
    edit(clinic, study, "anew", 409)
    edit(clinic, study, "void", reason="The <b>wrong</b> file was picked.")

    notice = clinic.outbox()["x"]
    assert (notice["bands"]["status"], notice["review"]) == ("not_assessed", None)
    (page,) = pages_of((clinic.store.folders.outbox / "x.pdf").read_bytes())
    assert all(text in page for text in ("Entered in error", "SAMPLE-1", "<b>wrong</b>"))
    for part in ("addenda", "impression"):
        edit(clinic, study, part, 409, text="More.")
    clinic.physician("POST", f"studies/{study}/retry", status=409)
    clinic.send("inbox", 1, details_of(1, room_lux=5))
    assert clinic.physician("GET", f"studies/{study}")["void"]
    assert clinic.physician("POST", "studies/search", {"state": "signed"})["studies"] == []
    assert clinic.qa("GET", "trends")["month"] == []

    edit(clinic, study, "anew", details=json.loads(details_of(2)))
    assert lineage(stored) == [
        ("SAMPLE-1", "EEG report (draft)", []),
        ("SAMPLE-1", "EEG report (signed)", [0]),
        ("SAMPLE-1", "EEG report (signed, addendum 1)", [1]),
        ("SAMPLE-1", "Withdrawn report (ENTERED IN ERROR)", [0, 1, 2]),
        ("SAMPLE-2", "EEG report (draft)", []),
    ]
    assert [d.AccessionNumber for d in stored] == ["ACC-1"] * 4 + [""]
    assert [d.InstanceNumber for d in stored] == [1, 2, 3, 4, 1]
    assert len({d.StudyInstanceUID for d in stored[:4]} - {stored[4].StudyInstanceUID}) == 1
    assert {name: (r["patient"]["id"], bool(r["void"])) for name, r in clinic.outbox().items()} == {
        "x": ("SAMPLE-2", False),
        "x.void-1": ("SAMPLE-1", True),
    }
    old = f"studies/{study}/report.pdf?version=1&revision=1"
    assert all("VOID" in page for page in pages_of(clinic.physician("GET", old)))
    (line,) = [r for r in clinic.physician.history(study)["reports"] if r["change"] == "signed"]
    kept = clinic.physician("GET", f"{old}&marked=false")
    assert (line["void"], line["pdf_sha256"]) == (True, hashlib.sha256(kept).hexdigest())
    assert clinic.physician("GET", f"studies/{study}/results.json?version=1")["void"]

    stored[3].file_meta = FileMetaDataset()
    stored[3].file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    dcmwrite(tmp_path / "notice.dcm", stored[3], enforce_file_format=True)
    said = subprocess.run([program("dciodvfy"), tmp_path / "notice.dcm"], capture_output=True)
    assert (said.returncode, b"Error" in said.stderr) == (0, False), said.stderr


def test_a_notice_waits_for_a_pacs_that_is_down_and_no_later_report_takes_its_place(
    clinic, settings
):
    with pacs(settings.pacs_port):
        clinic.send("inbox", 1, details_of(1))
    study = clinic.studies()[0].id
    edit(clinic, study, "void", reason="Wrong patient.")
    edit(clinic, study, "anew", details=json.loads(details_of(2)))
    with pacs(settings.pacs_port) as stored:
        clinic.wait(minutes=10)
    assert sorted((d.PatientID, "ERROR" in d.DocumentTitle) for d in stored) == [
        ("SAMPLE-1", True),
        ("SAMPLE-2", False),
    ]


def correct(clinic, study, details):
    body = {"edits": clinic.technician.history(study)["edits"], "details": json.loads(details)}
    clinic.technician("PUT", f"studies/{study}/details", body)
    clinic.work()


def test_a_draft_is_withdrawn_from_the_pacs_when_a_person_changes_its_patient(clinic, stored):
    clinic.send("inbox", 1, details_of(1))
    study = clinic.studies()[0].id
    correct(clinic, study, details_of(1, room_lux=5))
    correct(clinic, study, details_of(2))
    clinic.wait(minutes=5)
    assert [(patient, replaces) for patient, _, replaces in lineage(stored)] == [
        ("SAMPLE-1", []),
        ("SAMPLE-1", [0]),
        ("SAMPLE-1", [0, 1]),
        ("SAMPLE-2", []),
    ]
    assert [results["patient"]["id"] for results in clinic.outbox().values()] == ["SAMPLE-2"]


def test_the_wrong_name_leaves_the_outbox_even_if_the_corrected_version_fails(clinic, stored):
    clinic.send("inbox", 1, details_of(1))
    correct(clinic, clinic.studies()[0].id, details_of(2, recordings=["absent.edf"]))
    clinic.wait(minutes=5)
    assert clinic.outbox()["x"]["void"]


def test_a_version_that_is_made_after_its_patient_was_changed_goes_nowhere(clinic, stored):
    clinic.send("inbox", 1, details_of(1), work=False)
    study = clinic.studies()[0].id
    correct(clinic, study, details_of(2))
    assert {sent["version"] for sent in clinic.technician.history(study)["deliveries"]} == {2}


def test_a_report_without_an_id_waits_for_one_before_it_goes_to_the_pacs(clinic, stored):
    clinic.send("inbox", 1)
    study = clinic.studies()[0].id
    edit(clinic, study, "signature", text="Normal.")
    assert (stored, list(clinic.outbox())) == ([], ["x"])
    assert "waits for a patient id" in clinic.physician.page(f"/studies/{study}")
    edit(clinic, study, "addenda", text="", patient_id="SAMPLE-1")
    assert lineage(stored) == [("SAMPLE-1", "EEG report (signed, addendum 1)", [])]
    edit(clinic, study, "addenda", 409, text="", patient_id="SAMPLE-2")


def test_the_audit_log_keeps_old_and_new_values_and_is_searched_and_exported(clinic, stored):
    clinic.send("inbox", 1, details_of(1, room_lux=5))
    clinic.send("inbox", 2, details_of(3), stem="y")
    clinic.wait(days=2)
    correct(clinic, clinic.studies()[0].id, details_of(2, notes="=1+1"))

    def rows(**search):
        found = clinic.qa("POST", "audit/search", search)["rows"]
        return {row["action"]: row["detail"] for row in found if row["study_id"]}

    former = rows(patient="sample-1")
    assert former == rows(patient="sample-2") != rows(patient="sample-3")
    assert 'patient.id: "SAMPLE-1" → "SAMPLE-2"' in former["details_corrected"]
    assert "room_lux: 5.0 → not given" in former["details_corrected"]
    assert former["patient_changed"].startswith("SAMPLE-1, Sample 1, born 1980-01-02 → SAMPLE-2")
    yesterday = str((now() - timedelta(days=1)).date())
    assert list(rows(until=yesterday)) == list(rows(person="INBOX")) == ["arrived"]
    assert "arrived" not in rows(since=yesterday)
    assert "patient_changed" in rows(until=str(now().date()))
    text = clinic.qa("POST", "audit/export", {"action": "patient_changed"}).decode("utf-8-sig")
    assert [row["detail"] for row in csv.DictReader(text.splitlines())] == [
        former["patient_changed"]
    ]


def test_someone_else_with_the_same_id_withdraws_the_draft_and_does_not_replace_it(clinic, stored):
    clinic.send("inbox", 1, details_of(1))
    other = {"patient": {"id": "SAMPLE-1", "name": "Someone Else", "birth_date": "1955-01-01"}}
    correct(clinic, clinic.studies()[0].id, json.dumps(other))
    assert [replaces for _, _, replaces in lineage(stored)] == [[], [0], []]
