"""QA's and the admin's work, by clicks, on a tablet and on a phone."""

import pytest
from playwright.sync_api import expect

from tests.fileio.libreoffice.make import HERE
from tests.service.controls import study_files, table
from tests.service.staff import Api
from tests.service.web.site.test_atlas_building import choose, go
from tests.support.browser import become, look, press
from tests.support.service import PASSWORD

pytestmark = pytest.mark.long


def look_twice(page, name):
    tablet = page.viewport_size
    look(page, name)
    page.set_viewport_size({"width": 360, "height": 740})
    look(page, f"{name}-phone")
    page.set_viewport_size(tablet)


def reported(served, files, version=1):
    study = served.upload(*files)
    served.ended(study, version)
    return study


def test_a_retest_outlives_its_flag_and_a_changed_flag_is_decided_again(site, tmp_path):
    served, page = site
    glasses = {"prescribed": True, "worn": False}
    study = reported(served, study_files(tmp_path, 1, room_lux=5000, glasses=glasses))
    become(page, served.user("qa"))
    for code, comment, button in (
        ("uncorrected refraction", "Bring the glasses", "Ask for a retest"),
        ("bright room", "The meter is <wrong>", "Dismiss"),
    ):
        page.get_by_label(f"Choose {code}").check()
        page.get_by_label("Comment").fill(comment)
        press(page, button)
        expect(page.get_by_label(f"Choose {code}")).to_have_count(0)
    worn = glasses | {"worn": True}
    reported(served, study_files(tmp_path, 1, room_lux=9000, glasses=worn), version=2)
    page.reload()
    expect(page.locator(".earlier")).to_contain_text("dismissed this")
    expect(page.locator(".earlier")).to_contain_text("The meter is <wrong>")
    look_twice(page, "flag-again")
    physician = Api(served, "physician")
    assert "Bring the glasses" in physician.page(f"/studies/{study}")
    assert "retest asked for" in physician.page("/worklist")

    page.goto("/flags?status=retest")
    expect(page.get_by_role("row", name="Bring the glasses")).to_contain_text("an earlier report")
    look_twice(page, "flag-retest")
    page.get_by_label("Choose all").check()
    press(page, "Confirm")
    expect(page.get_by_text("No flag fits")).to_be_visible()
    assert "retest asked for" not in physician.page(f"/studies/{study}")
    go(page, "Trends")
    expect(page.get_by_role("heading", name="By rig")).to_be_visible()
    look_twice(page, "trends")


def test_an_atlas_says_what_it_will_change_and_is_retired(site, tmp_path):
    served, page = site
    study = reported(served, study_files(tmp_path, 1, 135, rig="VEP 1"))
    become(page, served.user("qa"))
    go(page, "Atlases")
    page.get_by_label("A table of controls").set_input_files(HERE / "controls.ods")
    page.get_by_label("Name of the atlas").fill("From a workbook")
    look_twice(page, "atlas-form")
    press(page, "Build from the table")
    expect(page.get_by_text("is read, and not 'Autumn'")).to_be_visible()
    expect(page.locator(".left-out")).to_contain_text("#DIV/0!")
    look_twice(page, "atlas-workbook")

    go(page, "Atlases")
    choose(page, "A table of controls", table(40, rig=""))
    page.get_by_label("Name of the atlas").fill("Own")
    page.get_by_label("Measured on the rig").fill("VEP 1")
    press(page, "Build from the table")
    expect(page.locator("pre")).to_contain_text("Rig: VEP 1")
    choose(page, "A table of new controls", table(9, 1, rig="VEP 1"))
    press(page, "Verify with the table")
    expect(page.get_by_role("alert")).to_contain_text("too few controls, so nothing is decided")
    press(page, "Activate")
    expect(page.get_by_text("in force", exact=True)).to_be_visible()
    assert page.asked[-1] == (
        "It has not been verified here. It will judge new reports of simulated studies from the "
        "rig VEP 1. No report that exists is changed. A verdict would change in 1 unsigned study, "
        "but only when reported again or corrected. Activate it?"
    )
    look_twice(page, "atlas-in-force")
    press(page, "Report again")
    served.ended(study, version=2)
    page.reload()
    press(page, "Retire")
    expect(page.locator(".standing")).to_contain_text("retired")
    assert "no normal limits. Reports that exist keep its verdicts, among them 1" in page.asked[-1]
    expect(page.locator(".judged")).to_contain_text("SAMPLE-1")
    look_twice(page, "atlas-retired")


def test_the_audit_log_is_filtered_by_what_its_page_shows(site, tmp_path):
    served, page = site
    one, _ = (reported(served, study_files(tmp_path, n, patient={"id": f"P-{n}"})) for n in (1, 10))
    become(page, served.user("qa"))
    go(page, "Audit")
    look_twice(page, "audit")
    page.get_by_label("What").select_option(label="sign in")
    press(page, "Show")
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_label("What").select_option(label="arrived")
    page.get_by_label("Patient's name or id").fill("P-1")
    press(page, "Show")
    expect(page.locator("td.patient")).to_have_text(["P-1, Sample 1"])
    page.get_by_label("Who").select_option(label=page.locator("tbody td").nth(2).inner_text())
    page.get_by_label("Patient's name or id").fill("")
    page.get_by_label("Study id").fill(page.get_by_role("link", name=one[:8]).inner_text())
    with page.expect_navigation():
        press(page, "Show")
    expect(page.locator("td.patient")).to_have_text(["P-1, Sample 1"])


def test_a_new_password_lifts_a_lock_out(site):
    served, page = site
    login = served.user("qa")
    for _ in range(6):
        page.goto("/sign-in")
        page.get_by_label("User name").fill(login)
        page.get_by_label("Password").fill("a forgotten password")
        with page.expect_navigation():
            page.keyboard.press("Enter")
    expect(page.get_by_text("Too many attempts")).to_be_visible()
    page.goto(Api(served, "admin")("POST", f"users/{login}/link")["secret"])
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Save and sign in")
    become(page, login)
    expect(page.get_by_role("heading", level=1)).to_have_text("Flagged confounds")
