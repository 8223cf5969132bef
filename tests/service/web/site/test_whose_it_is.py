"""Conflicts, void reports and the signature, in a real browser."""

import json

import pytest
from playwright.sync_api import expect

from calcarine.details.files import read_details
from calcarine.simulation.controls import simulated_atlas
from calcarine.simulation.samples import write_sample
from tests.service.staff import Api
from tests.support.browser import become, look, press
from tests.support.reading import pages_of
from tests.support.service import write_edf

NAME = "<b>O'Neil & Co"


def type_a_patient(form, patient_id, name, born):
    for label, text in (("Patient id", patient_id), ("Name", name), ("Born", born)):
        form.get_by_role("textbox", name=label, exact=True).fill(text)


def upload(page, path, *patient):
    page.goto("/upload")
    page.locator("[type=file]").first.set_input_files(path)
    type_a_patient(page, *patient)
    press(page, "Upload")
    expect(page.locator("#taken")).to_contain_text("is stored")


def in_outbox(served, patient_id):
    path = served.outbox / "x.json"
    served.until(lambda: path.exists() and f'"id":"{patient_id}"' in path.read_text())
    return json.loads(path.read_text())


@pytest.mark.long
def test_a_conflict_is_decided_and_a_signed_report_is_made_void_and_reported_anew(site, tmp_path):
    served, page = site
    path = write_edf(tmp_path / "x.edf", 1)
    become(page, served.user("technician"))
    upload(page, path, "SAMPLE-1", "Sample One", "1980-01-02")
    in_outbox(served, "SAMPLE-1")
    upload(page, path, "SAMPLE-2", NAME, "1991-03-04")
    expect(page.locator("#taken")).to_contain_text("but held")
    page.goto("/worklist")
    conflict = page.get_by_role("region", name="Conflict on x")
    expect(conflict.get_by_role("row", name="Name")).to_contain_text(
        f"Sample One {NAME}", use_inner_text=True
    )
    expect(conflict.get_by_role("row", name="Born")).to_contain_text("1991-03-04")
    look(page, "conflict")
    press(page, "Report it for this patient")
    expect(conflict).to_have_count(0)
    in_outbox(served, "SAMPLE-2")

    become(page, served.user("physician"))
    expect(page.get_by_role("row", name="SAMPLE-2")).to_contain_text("1991-03-04")
    page.get_by_role("link", name=NAME).click()
    page.get_by_label("Impression").fill("Normal.")
    press(page, "Sign")
    expect(page.get_by_text("Signed by Sample physician")).to_be_visible()
    page.get_by_text("Mark as entered in error").click()
    page.get_by_label("Why it is void").fill("The wrong file was picked.")
    press(page, "Make it void")
    expect(page.get_by_text("reports were entered in error")).to_be_visible()
    expect(page.get_by_text("Normal.")).to_have_count(0)
    notice = served.until(lambda: in_outbox(served, "SAMPLE-2")["void"])
    assert notice["reason"] == "The wrong file was picked."
    old = page.locator("tr.void a").all()
    assert len(old) == 3
    for link in old:
        assert "VOID" in pages_of(page.request.get(link.get_attribute("href")).body())[0]

    page.get_by_text("Report the recording anew").click()
    expect(page.get_by_label("Patient id")).to_be_empty()
    type_a_patient(page, "SAMPLE-3", "Sample Three", "2001-05-06")
    look(page, "void")
    press(page, "Report it for this patient")
    expect(page.get_by_role("heading", level=1)).to_have_text("Sample Three")
    assert in_outbox(served, "SAMPLE-3")["review"] is None
    page.get_by_role("link", name="This patient's studies").click()
    expect(page.get_by_role("row", name="SAMPLE-3")).to_contain_text("2001-05-06")
    look(page, "patient")

    become(page, served.user("qa"))
    page.goto("/audit")
    page.get_by_label("Patient's name or id").fill("o'neil")
    press(page, "Show")
    expect(page.get_by_role("row", name="voided")).to_contain_text("The wrong file was picked.")
    look(page, "audit-of-a-patient")
    with page.expect_download() as download:
        press(page, "Export as CSV")
    assert "patient_changed" in download.value.path().read_text(encoding="utf-8-sig")


@pytest.mark.long
def test_the_physician_is_told_all_before_signing_and_loses_no_impression(site, tmp_path):
    served, page = site
    recording, details = write_sample("myope-without-glasses", tmp_path)
    typed = read_details(details).given()
    del typed["patient"]["id"]
    study = served.upload(recording, ("a.study.json", json.dumps(typed)))
    served.ended(study)
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}")
    expect(page.get_by_text("Compared with no atlas.")).to_be_visible()
    page.get_by_label("Impression").fill("Not yet saved.")

    page.says_yes = False
    page.get_by_role("link", name="Worklist").click(no_wait_after=True)
    page.get_by_text("Correct the details", exact=True).click()
    press(page, "Make a new version")
    press(page, "Sign")
    assert len(page.asked) == 3
    for question, words in zip(
        page.asked, ("beforeunload", "not saved", "no patient id"), strict=True
    ):
        assert words in question
    expect(page.get_by_label("Impression")).to_have_value("Not yet saved.")

    qa, page.says_yes = Api(served, "qa"), True
    atlas = qa("POST", "atlases", files={"files": ("a.json", simulated_atlas().to_json())})
    qa("POST", f"atlases/{atlas['id']}/activation")
    flags = [flag["id"] for flag in qa("GET", "flags")["flags"]]
    qa("POST", "flags/decisions", {"ids": flags, "decision": "retest", "comment": "With glasses"})
    press(page, "Sign")
    expect(page.get_by_role("alert")).to_contain_text("changed this study since you opened it")
    page.goto("/worklist")
    expect(page.get_by_role("row", name="simulated")).to_contain_text("retest asked for")
    page.goto(f"/studies/{study}")
    expect(page.get_by_text("would change the verdict")).to_contain_text("now not compared")
    expect(page.get_by_text("With glasses").first).to_be_visible()
    look(page, "before-signing")
    press(page, "Report it again")
    expect(page.get_by_text("Compared with the atlas “Simulated atlas")).to_be_visible()
    expect(page.get_by_text("would change the verdict")).to_have_count(0)


@pytest.mark.long
def test_a_rigs_order_is_saved_and_folders_keep_their_own_patients_facts(site, tmp_path):
    served, page = site
    become(page, served.user("technician"))
    page.goto("/rigs")
    page.get_by_label("Name of the rig").fill("Sample rig")
    page.get_by_label("Its details files arrive").select_option("before the recording")
    press(page, "Save the defaults")
    page.locator("summary", has_text="Sample rig").click()
    expect(page.get_by_label("Its details files arrive").first).to_have_value("before")
    look(page, "rig-order")

    for seed, name in enumerate(("Ann Sample", "Bob Example")):
        path = write_edf(tmp_path / "clinic" / str(seed) / f"visit-{seed}.edf", seed)
        own = {"patient": {"id": "SAMPLE-1", "name": name}, "medication": f"Drug {seed}"}
        path.with_suffix(".study.json").write_text(json.dumps(own))
    page.goto("/upload")
    page.locator("[webkitdirectory]").set_input_files(tmp_path / "clinic")
    page.get_by_label("Medication").fill("Of the form")
    press(page, "Upload")
    expect(page.locator("#taken")).to_contain_text("but held")
    (held,) = Api(served, "qa")("GET", "conflicts")
    assert "Drug" in Api(served, "qa").history(held["id"])["details"]
    page.goto("/worklist")
    conflict = page.get_by_role("region", name="Conflict on")
    expect(conflict).to_contain_text("An earlier study has the same id, but another name")
    look(page, "known-id")
