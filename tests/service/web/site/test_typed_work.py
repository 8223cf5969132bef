"""Nothing typed is lost, and what every page owes to the person who uses it."""

import pytest
from playwright.sync_api import expect

from tests.service.controls import study_files
from tests.service.staff import Api
from tests.support.browser import become, look, press, reported

pytestmark = pytest.mark.long


@pytest.fixture
def study(site, tmp_path):
    """It is open before a physician, with its forms unfolded."""
    served, page = site
    study = reported(served, *study_files(tmp_path, 1, rig=None))
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}")
    page.get_by_text("Move a marker").first.click()
    page.get_by_text("Correct the details", exact=True).click()
    return study


def asks_before_leaving(page):
    """The person stays, if asked."""
    page.says_yes, page.asked = False, []
    page.get_by_role("link", name="Queue").click()
    page.says_yes = True
    return page.asked == ["beforeunload"]


def test_leaving_asks_first_whichever_form_was_typed_in(site, study):
    served, page = site
    for label in ("Impression", "Reason", "Medication"):
        page.get_by_label(label).first.fill("A sample.")
        assert asks_before_leaving(page), label
        page.get_by_label(label).first.fill("")
    page.get_by_label("Class").select_option("normal")
    assert asks_before_leaving(page)
    become(page, served.user("technician"))
    page.get_by_label("Patient id").fill("SAMPLE-2")
    assert asks_before_leaving(page)
    page.goto("/rigs")
    page.get_by_label("Name of the rig").last.fill("Sample rig")
    assert asks_before_leaving(page)
    page.goto("/worklist")
    page.get_by_role("searchbox").fill("sample")
    page.get_by_label("From").fill("2020-01-02")
    assert not asks_before_leaving(page)


def test_saving_one_form_keeps_what_is_typed_in_the_others(site, study):
    _, page = site
    page.get_by_label("Reason").first.fill("The centre")
    page.get_by_label("Medication").fill("A sample drug")
    page.get_by_label("Impression").fill("A draft.")
    press(page, "Save as a draft")
    expect(page.get_by_role("cell", name="impression", exact=True)).to_be_visible()
    expect(page.get_by_label("Medication")).to_have_value("A sample drug")
    page.get_by_role("button", name="Move it").first.click()
    expect(page.get_by_text("The centre").first).to_be_visible()
    expect(page.get_by_label("Reason").first).to_have_value("")
    expect(page.get_by_label("Medication")).to_have_value("A sample drug")
    assert page.asked == []


def test_anothers_change_is_shown_and_neither_loses_nor_silently_gives_way(site, study):
    served, page = site
    page.get_by_label("Impression").fill("My own words.")
    Api(served, "physician").edit(study, "impression", text="Theirs.", classification="normal")
    press(page, "Save as a draft")
    expect(page.get_by_role("alert")).to_contain_text("what you typed is kept")
    expect(page.get_by_label("Impression")).to_have_value("My own words.")
    expect(page.get_by_label("Class")).to_have_value("normal")
    expect(page.locator(".outdated")).to_contain_text("as it is now saved: Theirs.")
    look(page, "outdated")
    page.says_yes = False
    press(page, "Save as a draft")
    assert "goes over it" in page.asked[-1]
    assert served.get(f"{study}/results.json").json()["review"]["impression"] == "Theirs."

    page.says_yes = True
    press(page, "Report it again")
    expect(page.locator(".heading")).to_contain_text("version 2")
    expect(page.get_by_label("Impression")).to_have_value("My own words.")
    expect(page.locator(".outdated")).to_be_visible()

    Api(served, "physician").edit(study, "signature", text="Theirs, signed.")
    press(page, "Sign")
    expect(page.get_by_text("Theirs, signed.")).to_be_visible()
    expect(page.locator(".homeless")).to_contain_text("Impression: My own words.")
    look(page, "homeless")
    assert asks_before_leaving(page)
    press(page, "Discard it")
    assert not asks_before_leaving(page)


def test_a_fault_names_its_box_by_its_label(site, study):
    _, page = site
    page.get_by_label("Born").fill("soon")
    page.get_by_label("Left sphere").fill("strong")
    press(page, "Make a new version")
    expect(page.get_by_role("alert")).to_contain_text("Born: ")
    expect(page.get_by_role("alert")).to_contain_text("; Left sphere, D: ")
    page.get_by_label("Impression").fill("x" * 20_001)
    press(page, "Save as a draft")
    expect(page.get_by_text("Impression: it may have at most 20000 characters.")).to_be_visible()
    page.get_by_role("link", name="Worklist").click()
    page.get_by_label("From").fill("20202-01-02")
    press(page, "Search")
    expect(page.get_by_role("alert")).to_contain_text("From: it must be a day")


def test_the_first_click_after_an_error_counts(site, study):
    served, page = site
    become(page, served.user("technician"))
    page.goto(f"/studies/{study}/signals")
    page.route(
        "**/api/**/signals", lambda r: r.fulfill(status=422, json={"detail": "No."}), times=1
    )
    page.set_viewport_size({"width": 1024, "height": 500})
    page.get_by_label("Save these choices").check()
    press(page, "Make a new version")
    expect(page.get_by_role("alert")).to_have_text("No.")
    page.get_by_label("Name of a new rig").fill("Sample rig")
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    with page.expect_request("**/api/**/signals", timeout=10_000) as sent:
        page.get_by_role("button", name="Make a new version").click(delay=100)
    assert sent.value.post_data_json["rig"] == "Sample rig"


def test_back_returns_to_a_search_and_no_address_names_the_patient(site, tmp_path):
    served, page = site
    reported(served, *study_files(tmp_path, 1, patient={"name": "Sample O'Neil"}))
    reported(served, *study_files(tmp_path, 2))
    become(page, served.user("qa"))
    for path in ("/audit", "/worklist"):
        page.goto(path)
        box, links = page.get_by_label("Patient's name"), page.locator("td a[href^='/studies/']")
        box.fill("O'Neil")
        with page.expect_navigation():
            page.keyboard.press("Enter")
        found = links.first.get_attribute("href")
        links.first.click()
        page.wait_for_url(f"**{found}")
        page.go_back()
        expect(box).to_have_value("O'Neil")
        expect(box).to_be_visible()
        assert {link.get_attribute("href") for link in links.all()} == {found}
    with page.expect_navigation():
        page.get_by_role("link", name="Worklist").click()
    page.reload()
    expect(links).to_have_count(2)
    assert page.asked == []
