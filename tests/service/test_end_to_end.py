"""Through the real command, broker and workers."""

import io
import json
import shutil

import pytest
from pypdf import PdfReader

from tests.support.service import write_edf


def test_a_real_resting_recording_in_the_inbox_comes_back_as_a_report(served, public_data):
    shutil.copy(public_data / "resting" / "S001R02.edf", served.inbox)
    served.delivered("S001R02")
    results = json.loads((served.outbox / "S001R02.json").read_text())
    assert results["bands"]["posterior_rhythm_hz"] == pytest.approx(10.0, abs=0.3)
    assert results["recordings"][0]["file"] == "S001R02.edf"
    assert PdfReader(served.outbox / "S001R02.pdf").pages[0].extract_text()


def test_a_real_vep_uploaded_with_its_details_comes_back_as_a_report(served, public_data):
    vep = public_data / "vep"
    study = served.upload(vep / "attys_as_edf.edf", vep / "attys_as_edf.study.yaml")
    assert served.ended(study)["state"] == "done"
    results = served.get(f"{study}/results.json").json()
    assert results["vep"]["responses"][0]["p100_ms"] == pytest.approx(156, abs=4)
    pdf = served.get(f"{study}/report.pdf")
    assert pdf.headers["content-type"] == "application/pdf"
    assert pdf.content == (served.outbox / "attys_as_edf.pdf").read_bytes()
    assert PdfReader(io.BytesIO(pdf.content)).pages[0].extract_text()


def test_an_unreadable_file_is_rejected_and_stops_nothing(served):
    (served.inbox / "letter.edf").write_text("Dear colleague, this is no recording.\n" * 20)
    write_edf(served.inbox / "sound.edf", 101)
    note = served.rejected / "letter.rejected.txt"
    served.until(note.exists)
    served.delivered("sound")
    cause = note.read_text().splitlines()[0]
    assert "letter.edf" in cause
    assert "scratch" not in cause
    assert (served.rejected / "letter.edf").read_text().startswith("Dear colleague")


def test_corrected_details_turn_a_failure_into_a_report(served, tmp_path):
    recording = write_edf(tmp_path / "Ann Sample.edf", 102)
    study = served.upload(recording, ("Ann Sample.study.yaml", b"eyes: ajar"))
    assert "eyes" in served.ended(study)["error"]
    assert "eyes" in (served.rejected / "Ann Sample.rejected.txt").read_text()
    assert served.get(f"{study}/report.pdf").status_code == 409

    (served.inbox / "Ann Sample.study.yaml").write_text("eyes: open")
    assert served.ended(study, version=2)["state"] == "done"
    assert (served.outbox / "Ann Sample.pdf").exists()
    assert not list(served.rejected.glob("Ann Sample*"))
    assert study in served.log.read_text()
    assert "Sample" not in served.log.read_text()


def test_a_new_version_replaces_the_outbox_files_and_the_old_one_is_kept(served, tmp_path):
    study = served.upload(write_edf(tmp_path / "twice.edf", 103))
    served.ended(study)
    first = (served.outbox / "twice.json").read_bytes()
    assert served.upload(("twice.study.yaml", b"patient: {id: P-0042}")) == study
    served.ended(study, version=2)
    assert "P-0042" in (served.outbox / "twice.json").read_text()
    assert served.get(f"{study}/results.json?version=1").content == first


def test_the_same_content_by_folder_and_upload_is_one_study(served, tmp_path):
    recording = write_edf(tmp_path / "once.edf", 104)
    study = served.upload(recording)
    dropped = shutil.copyfile(recording, served.inbox / "once again.edf")
    served.until(lambda: not dropped.exists())
    assert served.ended(study, version=1)["state"] == "done"
    assert [pdf.name for pdf in served.outbox.glob("once*.pdf")] == ["once.pdf"]
