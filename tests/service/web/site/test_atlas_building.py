"""QA builds, verifies and activates an atlas by clicks."""

import pytest
from playwright.sync_api import expect

from tests.service.controls import study_files, table
from tests.service.staff import Api
from tests.support.browser import become, look, press


def choose(page, label, content):
    file = {"name": "controls.csv", "mimeType": "text/csv", "buffer": content}
    page.get_by_label(label).set_input_files(file)


def go(page, *links):
    for link in links:
        page.get_by_role("link", name=link, exact=True).click()


def activate(page):
    press(page, "Activate")
    expect(page.get_by_text("in force", exact=True)).to_be_visible()
    assert page.asked[-1].startswith("It will judge new reports")


@pytest.mark.long
def test_a_table_of_controls_becomes_a_verified_atlas_in_force(site):
    served, page = site
    become(page, served.user("qa"))
    go(page, "Atlases")
    own = table(40, late_ms=35)
    choose(page, "A table of controls", own)
    page.get_by_label("Name of the atlas").fill("Lab & co")
    look(page, "atlas-forms")
    press(page, "Build from the table")
    expect(page.get_by_role("heading", level=1)).to_have_text("Lab & co")
    expect(page.locator(".outliers li")).to_contain_text(["simulated-1: right eye"])
    expect(page.locator("circle.hollow")).to_have_count(page.locator(".outliers li").count())
    for content, outcome in ((own, "▲ failed verification"), (table(30, seed=1), "verified")):
        choose(page, "A table of new controls", content)
        press(page, "Verify with the table")
        expect(page.locator(".verification h3").first).to_have_text(outcome)
    activate(page)
    look(page, "atlas-from-table")


@pytest.mark.long
def test_marked_studies_become_a_verified_atlas_once_their_outlier_is_taken_out(site, tmp_path):
    served, page = site
    qa = Api(served, "qa")
    unusual = {0: {"p100_ms": 135}, 1: {"patient": {"age_years": None}}}
    studies = [served.upload(*study_files(tmp_path, n, **unusual.get(n, {}))) for n in range(29)]
    become(page, served.user("qa"))
    for study in studies[:9]:
        served.ended(study)
    for study in studies[2:9]:
        qa.edit(study, "control")
    for number in (0, 1):
        go(page, "Worklist", f"Sample {number}")
        press(page, "Mark as a healthy control")
        expect(page.get_by_role("button", name="Take the mark off")).to_be_focused()
    look(page, "atlas-marked-study")
    go(page, "healthy controls")
    look(page, "atlas-controls")
    page.get_by_label("Name of the atlas").fill("Volunteers")
    press(page, "Build from these studies")
    expect(page.locator(".left-out")).to_contain_text(
        "SAMPLE-1: its details need the control's age"
    )
    page.locator(".outliers").get_by_role("link").first.click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Sample 0")
    go(page, "Atlases", "Volunteers")
    press(page, "Verify with the marked studies")
    expect(page.get_by_role("alert")).to_contain_text("it built the atlas (8 times)")
    for study in studies[9:]:
        served.ended(study)
        qa.edit(study, "control")
    press(page, "Verify with the marked studies")
    expect(page.locator(".verification h3")).to_have_text("▲ failed verification")
    expect(page.get_by_role("row", name="latency: the limit")).to_contain_text("too wide")
    look(page, "atlas-too-wide")
    for study in [studies[0], *studies[9:]]:
        qa.edit(study, "control", healthy=False)
    go(page, "Atlases", "healthy controls")
    page.get_by_label("Name of the atlas").fill("Without the outlier")
    press(page, "Build from these studies")
    expect(page.get_by_role("heading", level=1)).to_have_text("Without the outlier")
    for study in studies[9:]:
        qa.edit(study, "control")
    press(page, "Verify with the marked studies")
    expect(page.locator(".verification h3")).to_have_text("verified")
    activate(page)
    look(page, "atlas-from-studies")
