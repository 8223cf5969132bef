"""What each release stored must open whole."""

import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from calcarine import Results, read_atlas, render_pdf
from calcarine.assessment.revision import move_peak
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import open_store
from tests.released.make import agent, move_ledger
from tests.service.erasure import traces
from tests.service.staff import Api
from tests.support.reading import pages_of, run
from tests.support.service import Served, all_rows

ARCHIVES = sorted(Path(__file__).parent.glob("*.tar.xz"))
assert ARCHIVES


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.name)
def home(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.mark.long
def test_the_data_folder_opens_and_work_goes_on(home):
    with Served(home / "data") as served:
        physician = Api(served, "physician")
        lines = physician("POST", "studies/search", {})["studies"]
        studies = {line["state"]: line["id"] for line in lines}
        assert studies.keys() == {"signed", "failed"}
        page = physician.page(f"/studies/{studies['signed']}")
        assert all(text in page for text in ("SAMPLE-01", "A sample impression.", "retest"))
        (signed,) = [line for line in lines if line["state"] == "signed"]
        assert (signed["sex"], signed["retest"], signed["held"]) == ("F", True, False)
        by_priority = physician("POST", "studies/search", {"order": "priority"})["studies"]
        assert [line["state"] for line in by_priority] == ["failed", "signed"]
        assert signed["day_known"]
        zeros = {peak["time_zero"] for peak in physician.history(signed["id"])["trend"]}
        assert zeros == {"marker_plus_delay"}
        assert Api(served, "qa")("POST", "audit/search", {"patient": "sample-01"})["rows"]
        physician.edit(studies["signed"], "addenda", text="After the upgrade.")
        physician.edit(studies["signed"], "void", reason="After the upgrade.")
        first = physician("GET", f"studies/{studies['signed']}/report.pdf?version=1&revision=0")
        assert "VOID" in pages_of(first)[0]
        physician("POST", f"studies/{studies['failed']}/retry")
        assert "not a recording" in served.ended(studies["failed"], version=2)["error"]
    assert run("doctor", "--data", home / "data")[0] == 0


def test_the_backup_restores_and_its_results_and_atlas_open(home):
    assert run("restore", home / "backup", "--data", home / "new")[1].startswith("Studies: 2.")
    assert run("doctor", "--data", home / "new")[0] == 0
    results = Results.from_json(max((home / "new/store/reports").rglob("*.json")).read_bytes())
    assert read_atlas(home / "atlas.json").sha256.startswith(results.atlas.version)
    assert "121.0 ms" in pages_of(render_pdf(results))[0]


def test_a_released_atlas_has_a_lower_limit_and_released_results_can_still_be_revised(home):
    results = Results.from_json(max((home / "data/store/reports").rglob("*.json")).read_bytes())
    atlas = read_atlas(home / "atlas.json")
    assert "is doubted" in run("atlas", "show", home / "atlas.json")[1]
    revised = move_peak(results, 0, "p100", 103, "A sample reason.", "Sample", atlas)
    assert [r.verdict for r in revised.vep.responses] == ["within_limits", "outside_limits"]
    assert "N75" in pages_of(render_pdf(revised))[0]


def test_the_ledger_knows_what_was_sent(home):
    move_ledger(home, (home / "export").resolve())
    assert "1 sent" in agent(home, "status", home / "export")


@pytest.mark.parametrize("home", ARCHIVES[1:], ids=lambda path: path.name, indirect=True)
def test_orders_conflicts_and_added_pages_are_kept(home):
    with closing(open_store(ServiceSettings(data=home / "data"))) as store:
        rows = all_rows(store)
    assert [row.accession_number for row in rows["studies"]].count("SAMPLE-A1") == 1
    assert [row.offered for row in rows["conflicts"]] == [{"id": "SAMPLE-02"}]
    results = Results.from_json(max((home / "data/store/reports").rglob("*.json")).read_bytes())
    assert "A sample page." in " ".join(pages_of(render_pdf(results)))


def test_a_patient_is_erased_from_the_data_folder(home):
    assert traces(home / "data", ["SAMPLE-01"])
    options = ["--patient", "sample-01", "--reason", "A sample reason.", "--yes"]
    code, output = run("erase", *options, "--data", home / "data")
    assert code == 0, output
    recording = (home / "export/visit.edf").read_bytes()
    assert traces(home / "data", ["SAMPLE-01", "SAMPLE-A1"], [recording[-4096:]]) == []
    assert run("doctor", "--data", home / "data")[0] == 0


def test_a_released_data_folder_that_has_lost_its_database_is_restored_in_place(home):
    (home / "data/store/calcarine.sqlite").unlink()
    assert "is missing" in run("doctor", "--data", home / "data")[1]
    assert run("backup", home / "backup", "--verify")[0] == 0
    assert run("restore", home / "backup", "--data", home / "data")[0] == 0
    said = run("backup", home / "next", "--since", home / "backup", "--data", home / "data")[1]
    assert "Copied: 0." in said


@pytest.mark.parametrize("home", ARCHIVES[2:], ids=lambda path: path.name, indirect=True)
def test_a_struck_finding_and_the_record_of_an_erasure_are_kept(home):
    results = Results.from_json(max((home / "data/store/reports").rglob("*.json")).read_bytes())
    assert "A sample strike." in " ".join(pages_of(render_pdf(results)))
    assert run("audit", "verify", "--data", home / "data")[0] == 0
    assert traces(home / "data", ["A sample request."])
    assert traces(home / "data", ["SAMPLE-03"]) == []
