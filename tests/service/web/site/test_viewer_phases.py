"""Correcting the phases in the EEG viewer, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.service.clinic import details_of
from tests.support.browser import become, look, press
from tests.support.reading import pages_of
from tests.support.visits import write_phased

pytestmark = pytest.mark.long


@pytest.fixture
def study(site, tmp_path):
    """Open in a physician's viewer, in the hyperventilation from 1:00 to 1:40."""
    served, page = site
    study = served.upload(write_phased(tmp_path / "a.edf"), ("a.study.json", details_of(1)))
    assert served.ended(study)["state"] == "done"
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}")
    page.get_by_text("Phases: ").click()
    look(page, "study-phases")
    page.locator("#phases").get_by_role("link", name="1:00").last.click()
    shows(page, "0:58 to 1:08")
    return study


def shows(page, text):
    expect(page.locator("#where")).to_contain_text(text)


def box(page, name):
    return page.locator(f"#phasing [name={name}]")


def refused(page, text):
    press(page, "Save and measure again")
    expect(page.locator("#phasing").get_by_role("alert")).to_contain_text(text)


def spans(served, study, kind):
    phases = served.get(f"{study}/results.json").json()["phases"]
    return [(round(p["start_s"]), round(p["end_s"])) for p in phases if p["kind"] == kind]


def test_phases_are_corrected_added_and_removed_and_nothing_typed_is_lost(site, study):
    served, page = site
    expect(page.locator("#band")).to_have_accessible_name(
        "Phases on this page: eyes closed, hyperventilation."
    )
    page.get_by_label("Caption").fill("Onset <b>")
    press(page, "Phases")
    expect(box(page, "kind")).to_have_value("hyperventilation")
    box(page, "to").fill("soon")
    refused(page, "minutes and seconds")
    box(page, "to").fill("9:00")
    refused(page, "ends at 3:00")
    box(page, "to").fill("1:35")

    page.says_yes = False
    page.evaluate("location.reload()")
    page.evaluate("history.back()")
    page.locator("#phase").select_option(label="A new phase")
    expect(page.locator("#phase option:checked")).to_have_text("1:00 hyperventilation")
    expect(box(page, "to")).to_have_value("1:35")
    assert "beforeunload" in page.asked
    page.says_yes = True

    paper = page.locator("#paper canvas").bounding_box()
    page.mouse.click(paper["x"] + 96 + 0.5 * (paper["width"] - 106), paper["y"] + 150)
    look(page, "viewer-phase")
    press(page, "Save and measure again")
    shows(page, "The phase is corrected. The study was measured again.")
    assert spans(served, study, "hyperventilation") == [(63, 95)]
    press(page, "Add page to report")
    shows(page, "This page is in the report.")
    printed = " ".join(pages_of(served.get(f"{study}/report.pdf").content))
    assert "Onset <b>" in printed
    assert "ECG ÷10" in printed

    page.keyboard.press("End")
    shows(page, "2:50 to 3:00")
    page.keyboard.press("h")
    page.locator("#phase").select_option(label="A new phase")
    refused(page, "Choose the kind")
    box(page, "kind").select_option("sleep")
    page.set_viewport_size({"width": 360, "height": 740})
    look(page, "viewer-phone-phase")
    press(page, "Save and measure again")
    shows(page, "The phase is added.")
    assert spans(served, study, "sleep") == [(170, 180)]

    page.asked.clear()
    page.reload()
    shows(page, "2:50 to 3:00")
    assert page.asked == []
    press(page, "Phases")
    page.locator("#phase").select_option(label="2:45 drowsiness")
    shows(page, "2:43 to 2:53")
    press(page, "Remove")
    shows(page, "The phase is removed.")
    assert spans(served, study, "drowsy") == []


def test_a_second_tab_catches_up_and_corrects_the_phase_that_it_meant(site, study):
    served, page = site
    other = page.context.new_page()
    other.goto(f"/studies/{study}/eeg?at=170")
    shows(other, "2:48 to 2:58")
    press(other, "Phases")
    box(other, "kind").select_option("sleep")

    page.goto(f"/studies/{study}/eeg?at=83")
    page.get_by_label("Reason to dismiss").fill("Chewing")
    press(page, "Phases")
    press(page, "Remove")
    expect(page.get_by_role("alert")).to_contain_text("reason to dismiss")
    page.get_by_label("Reason to dismiss").fill("")
    press(page, "Remove")
    shows(page, "The phase is removed.")

    refused(other, "nothing was saved now")
    expect(box(other, "kind")).to_have_value("sleep")
    press(other, "Save and measure again")
    shows(other, "The phase is corrected.")
    assert (spans(served, study, "sleep"), spans(served, study, "drowsy")) == ([(165, 180)], [])
    assert spans(served, study, "hyperventilation") == []


def test_a_viewer_that_was_opened_during_the_measuring_gets_its_forms_afterwards(site, study):
    _, page = site

    def as_queued(route):
        answer = route.fetch()
        assert '"state": "done"' in answer.text()
        html = answer.text().replace('"state": "done"', '"state": "queued"')
        route.fulfill(response=answer, body=html.replace(">Phases<", "><"))

    page.route("**/eeg?at=*", as_queued, times=1)
    page.reload(wait_until="commit")
    expect(page.get_by_role("button", name="Phases")).to_be_visible()
    shows(page, "0:58 to 1:08")
