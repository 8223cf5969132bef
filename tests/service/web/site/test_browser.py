"""The site in a real browser."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from calcarine.simulation.controls import simulated_atlas
from calcarine.simulation.files import write_signals
from calcarine.simulation.samples import write_sample
from tests.service.staff import Api
from tests.support import failures, patients, vep_visits
from tests.support.browser import become, look, press
from tests.support.reading import pages_of, run
from tests.support.service import PASSWORD

NAME = "<b>O'Neil & Co"
PAGES = ("worklist", "upload", "queue", "flags", "trends", "atlases", "rigs", "audit", "people")


def look_at_all(page, when):
    for name in PAGES:
        assert page.goto(f"/{name}").ok
        look(page, f"{when}-{name}")


def set_up_the_lab(served, page, tmp_path):
    page.goto(re.search(r"http://\S+/welcome/\S+", served.log.read_text())[0])
    look(page, "empty-welcome")
    for label, text in (
        ("Your name", "Sample Admin"),
        ("User name", "admin"),
        ("Password", PASSWORD),
    ):
        page.get_by_label(label).fill(text)
    press(page, "Save and sign in")
    look_at_all(page, "empty")
    page.get_by_label("User name", exact=True).fill("doc")
    page.get_by_label("Name, as signatures").fill("Sample Physician")
    page.locator("form.card select").first.select_option("physician")
    press(page, "Add the user")
    link = page.locator(".answer code").text_content()
    page.goto("/atlases")
    (tmp_path / "atlas.json").write_text(simulated_atlas().to_json())
    page.get_by_label("An atlas file").set_input_files(tmp_path / "atlas.json")
    press(page, "Upload")
    page.get_by_role("link", name="Simulated atlas").click()
    press(page, "Activate")
    expect(page.get_by_text("in force", exact=True)).to_be_visible()
    look(page, "full-atlas")
    page.goto(link)
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Save and sign in")


def upload_a_study(page, tmp_path):
    page.goto("/rigs")
    page.get_by_label("Name of the rig").fill("simulated-rig")
    page.get_by_role("combobox", name="Stimulus").select_option("pattern_reversal")
    page.get_by_label("Marker to light").fill("0")
    press(page, "Save the defaults")
    expect(page.locator("summary").first).to_have_text("simulated-rig")
    page.goto("/upload")
    recording, details = write_sample("one-eyed-delay", tmp_path / "visit")
    details.unlink()
    page.get_by_label("Choose a folder").set_input_files(recording.parent)
    page.get_by_role("combobox", name="Rig").select_option("simulated-rig")
    expect(page.get_by_label("Marker to light")).to_have_value("0")
    for label, text in (
        ("Patient id", "=1+1"),
        ("Name", NAME),
        ("Age, years", "40"),
        ("Left sphere", "-4,50"),
    ):
        page.get_by_role("textbox", name=label).fill(text)
    page.get_by_role("combobox", name="Glasses worn").select_option("no")
    press(page, "Upload")
    expect(page.locator("#taken")).to_contain_text("one-eyed-delay.edf is stored and queued")
    expect(page.get_by_label("Patient id")).to_be_empty()
    look(page, "full-uploaded")
    page.evaluate(
        """() => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File(["no EEG"], "dropped.edf"));
            const event = new DragEvent("drop", {dataTransfer, bubbles: true});
            document.querySelector("#drop").dispatchEvent(event);
        }"""
    )
    expect(page.locator("#chosen")).to_contain_text("dropped.edf")
    press(page, "Upload")
    expect(page.locator("#taken")).to_contain_text("dropped.edf")
    page.goto("/queue")
    expect(page.get_by_role("row", name="dropped")).to_contain_text("not a recording")
    expect(page.get_by_role("row", name="one-eyed-delay")).to_contain_text("done")


def review_and_sign(page):
    page.get_by_role("searchbox").fill("o'neil")
    page.keyboard.press("Enter")
    page.get_by_role("link", name=NAME).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
    page.get_by_label("Impression").fill("Delayed on the left.")
    left = page.locator(".response").last
    left.get_by_text("Move a marker").click()
    left.locator("circle.solid").click(force=True)
    assert float(left.get_by_label("To, ms").input_value()) == pytest.approx(128, abs=4)
    left.get_by_label("To, ms").fill("126")
    left.get_by_label("Reason").fill("Centre of the peak")
    look(page, "full-study")
    left.get_by_role("button", name="Move it").click()
    expect(page.get_by_text("was set to 126.0 ms")).to_be_visible()
    expect(page.get_by_label("Impression")).to_have_value("Delayed on the left.")
    press(page, "Sign")
    expect(page.get_by_text("Signed by Sample Physician")).to_be_visible()
    look(page, "full-signed")
    return page.request.get(
        page.get_by_role("link", name="Open the PDF").get_attribute("href")
    ).body()


@pytest.mark.real_service
def test_one_study_goes_from_upload_through_review_and_signature_to_a_qa_decision(site, tmp_path):
    served, page = site
    set_up_the_lab(served, page, tmp_path)
    become(page, served.user("technician"))
    upload_a_study(page, tmp_path)
    become(page, "doc")
    first_page = pages_of(review_and_sign(page))[0]
    assert all(
        text in first_page for text in (NAME, "Delayed on the left.", "Signed by Sample Physician")
    )

    become(page, served.user("qa"))
    expect(page.get_by_role("row", name="Uncorrected refraction")).to_contain_text("could mimic")
    page.get_by_label("Choose all").check()
    page.get_by_label("Comment").fill("Bring the glasses")
    look(page, "full-deciding")
    press(page, "Ask for a retest")
    expect(page.get_by_text("No flag fits")).to_be_visible()
    page.goto("/audit")
    for action in ("sign in", "view", "download", "peak moved", "signed", "flag retest"):
        expect(page.get_by_role("link", name=action, exact=True).first).to_be_visible()
    become(page, "admin")
    look_at_all(page, "full")
    assert run("audit", "verify", "--data", served.data)[0] == 0
    assert "Neil" not in served.log.read_text()


def upload_vep(served, tmp_path, case, rng, spoil=lambda signals: None):
    """The id of a simulated patient's study, once it is reported against an atlas."""
    qa = Api(served, "qa")
    atlas = qa("POST", "atlases", files={"files": ("a.json", vep_visits.ATLAS.to_json())})
    qa("POST", f"atlases/{atlas['id']}/activation")
    signals, events, details = vep_visits.recorded(case, vep_visits.simulated_background(rng), rng)
    spoil(signals)
    rows = [(site, "uV", 500, values) for site, values in signals.items()]
    write_signals(rows, patients.RATE, events, tmp_path / "w.edf")
    details = json.dumps(details | {"indication": NAME})
    study = served.upload(tmp_path / "w.edf", ("w.study.json", details))
    served.ended(study)
    return study


@pytest.mark.long
@pytest.mark.parametrize(("name", "words"), [("eye_shut", "alpha"), ("gain_changed", "gain")])
def test_a_failed_test_says_why_and_offers_no_peak_to_confirm(site, tmp_path, name, words):
    served, page = site
    rng = np.random.default_rng(0)
    failed = failures.FAILURES[name](rng)
    study = upload_vep(served, tmp_path, failed.case, rng, failed.spoil)
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}")
    card = page.locator(".response", has_text="left eye").last
    expect(card.get_by_text("In doubt, because")).to_contain_text(words)
    expect(card.get_by_role("button", name=re.compile("Confirm"))).to_have_count(0)
    look(page, f"full-{name}")


@pytest.mark.long
def test_a_doubted_peak_gets_its_verdict_when_the_physician_chooses_the_top(site, tmp_path):
    served, page = site
    rng = np.random.default_rng(0)
    study = upload_vep(served, tmp_path, patients.KINDS["w_shaped"](rng), rng)
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}")
    expect(page.get_by_text(f"Indication: {NAME}")).to_be_visible()
    expect(page.get_by_text("not compared while a peak is in doubt")).to_be_visible()
    assert Api(served, "physician").history(study)["trend"] == []
    look(page, "full-doubted")
    for eye, top in (("right", r" (9|10)\d\.\d ms"), ("left", r" 1[23]\d\.\d ms")):
        card = page.locator(".response", has_text=f"{eye} eye")
        expect(card.locator(".rival")).to_have_count(1)
        card.get_by_label("Why this is the peak").fill("Half fields")
        card.get_by_role("button", name=re.compile(top)).click()
        expect(card.get_by_text("In doubt, because")).to_have_count(0)
    expect(page.locator(".lead").first).to_contain_text("within limits. Left eye")
    expect(page.locator(".lead").first).to_contain_text("late. The eyes differ")
