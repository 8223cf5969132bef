"""From a scheduled order to the archive and the record system, with other people's programs."""

import pytest
from playwright.sync_api import expect

from calcarine.simulation.samples import write_sample
from tests.support import dcmtk
from tests.support.agent import Agent
from tests.support.browser import become, look, press
from tests.support.hl7 import record_system, validated
from tests.support.reading import pages_of
from tests.support.service import free_port

pytestmark = pytest.mark.long


@pytest.fixture
def hospital(tmp_path, monkeypatch):
    ports = {name: free_port() for name in ("WORKLIST", "PACS", "HL7")}
    for name, port in ports.items():
        monkeypatch.setenv(f"CALCARINE_{name}_HOST", "127.0.0.1")
        monkeypatch.setenv(f"CALCARINE_{name}_PORT", str(port))
    monkeypatch.setenv("CALCARINE_WORKLIST_AE_TITLE", dcmtk.TITLE)
    with (
        dcmtk.worklist(tmp_path / "orders", ports["WORKLIST"], "--keep-char-set") as worklist,
        dcmtk.archive(tmp_path / "pacs", ports["PACS"]) as archived,
        record_system(ports["HL7"]) as received,
    ):
        yield worklist, archived, received


@pytest.mark.real_service
def test_a_scheduled_order_ends_as_a_final_result_and_a_dicom_object(hospital, site, tmp_path):
    (worklist, archived, received), (served, page) = hospital, site
    worklist.schedule(1, PatientName="Sämple <b>&^Åse")
    worklist.schedule(2)
    become(page, served.user("physician"))
    page.goto("/upload")
    page.get_by_role("button", name="ACC-2").click()
    page.get_by_label("Medication").fill("The other patient's")
    page.get_by_role("button", name="ACC-1").click()
    expect(page.get_by_label("Name", exact=True)).to_have_value("Sämple <b>&, Åse")
    expect(page.get_by_label("Medication")).to_have_value("")
    page.get_by_label("Choose files").set_input_files(write_sample("normal-vep", tmp_path)[0])
    page.set_viewport_size({"width": 768, "height": 1024})
    look(page, "orders")
    press(page, "Upload")
    page.get_by_role("link", name="normal-vep.edf").click()
    expect(page.get_by_text("Accession number: ACC-1")).to_be_visible()
    served.until(lambda: received)
    page.get_by_label("Impression").fill("Normal | both eyes ^ alike")
    press(page, "Sign")
    served.until(lambda: received[1:])
    expect(page.get_by_text("Signed by")).to_be_visible()
    served.until(lambda: page.reload() and page.get_by_text("PACS: delivered").count() == 2)

    draft, final = (validated(each.content) for each in received)
    assert (draft["OBR-25"], final["OBR-25"]) == ("P", "F")
    assert (final["OBR-18"], final["PID-3"], final["PID-5"]) == ("ACC-1", "SAMPLE-1", "Sämple <b>&")
    assert "Normal | both eyes ^ alike" in [line.value for line in final.lines]
    filed = archived()[-1]
    assert (filed.AccessionNumber, filed.PatientID) == ("ACC-1", "SAMPLE-1")
    assert (filed.StudyInstanceUID, filed.VerificationFlag) == ("2.25.101", "VERIFIED")
    assert filed.EncapsulatedDocument.startswith(final.pdf)
    assert "Accession number ACC-1" in pages_of(final.pdf)[0]

    (tmp_path / "rig").mkdir()
    with Agent(tmp_path / "rig") as agent:
        agent.token = served.token("rig")["Authorization"].removeprefix("Bearer ")
        hardware = agent.hardware(board={"name": "synthetic", "channels": ["Oz"]})
        flags = ("--glasses", "none", "--lux", "unknown", "--seconds", 2, "--server", served.url)
        agent.run("record", agent.folder, *hardware, *flags, "--accession", "ACC-2")
    assert "Order ACC-2 is for Sample, 2" in agent.said
    served.until(lambda: received[2:])
    assert (received[2]["OBR-18"], received[2]["PID-3"]) == ("ACC-2", "SAMPLE-2")

    worklist.stop()
    page.goto("/upload")
    expect(page.get_by_text("The worklist does not answer. Type the patient")).to_be_visible()
    assert "Sämple" not in served.log.read_text()
