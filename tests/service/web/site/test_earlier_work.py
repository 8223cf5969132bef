"""Striking a finding, and a technician's correction under a physician's work, in a real browser."""

import json

import pytest
from playwright.sync_api import expect

from calcarine.simulation.controls import simulated_atlas
from tests.service.review.test_work import VEP, write_vep
from tests.service.staff import Api
from tests.support.browser import become, look, press, reported

pytestmark = pytest.mark.long


def test_work_outlives_a_correction_and_what_has_changed_is_confirmed_again(site, tmp_path):
    served, page = site
    qa = Api(served, "qa")
    atlas = qa("POST", "atlases?rig=desk", files={"files": ("a.json", simulated_atlas().to_json())})
    qa("POST", f"atlases/{atlas['id']}/activation")
    study = reported(served, write_vep(tmp_path / "v.edf"), ("v.study.json", json.dumps(VEP)))
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}")
    late = page.locator(".notice", has_text="P100 is late")
    late.get_by_text("Strike it").click()
    late.get_by_label("Why it does not hold").fill("<b>Drowsy</b>")
    press(page, "Strike from the report")
    expect(late).to_contain_text("By Sample physician: <b>Drowsy</b>")
    expect(page.locator(".lead").first).not_to_contain_text(", late")
    expect(page.locator(".notice", has_text="Atlas does not fit")).to_contain_text("Strike it")
    page.get_by_label("Impression").fill("A draft.")
    press(page, "Save as a draft")
    served.until(lambda: qa.history(study)["reports"][0]["change"] == "impression")
    look(page, "struck")

    details = VEP | {"stimulus": VEP["stimulus"] | {"delay_ms": 4}}
    body = {"edits": qa.history(study)["edits"], "details": details}
    Api(served, "technician")("PUT", f"studies/{study}/details", body)
    served.ended(study, version=2)
    page.reload()
    expect(page.get_by_label("Impression")).to_have_value("A draft.")
    earlier = page.get_by_role("region", name="Earlier work")
    expect(earlier).to_contain_text("The finding now says")
    look(page, "earlier-work")

    page.says_yes = False
    press(page, "Sign")
    assert "confirm" in page.asked[-1]
    page.says_yes = True
    press(page, "It still holds")
    expect(earlier).to_have_count(0)
    press(page, "Let it stand")
    expect(late).to_contain_text("Critical")
    page.get_by_label("Impression").fill("正常")
    press(page, "Sign")
    expect(page.get_by_text("Signed by Sample physician")).to_be_visible()
    assert "boxes" in page.asked[-1]


def test_what_is_typed_stays_with_its_finding_and_its_patient(site, tmp_path):
    served, page = site
    study = reported(served, write_vep(tmp_path / "v.edf"), ("v.study.json", json.dumps(VEP)))
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}")
    note = page.locator(".notice", has_text="not compared")
    note.get_by_text("Strike it").click()
    note.get_by_label("Why it does not hold").fill("Of the note")
    page.get_by_text("Move a marker").first.click()
    page.get_by_label("Reason", exact=True).first.fill("The top")
    page.get_by_role("button", name="Move it").first.click()
    expect(page.locator(".notice", has_text="Reason: The top")).to_be_visible()
    expect(note.get_by_label("Why it does not hold")).to_have_value("Of the note")

    page.get_by_label("Impression").fill("Of the first patient.")
    technician = Api(served, "technician")
    other = VEP | {"patient": {"id": "SAMPLE-2", "name": "Sample Two"}}
    body = {"edits": technician.history(study)["edits"], "details": other}
    technician("PUT", f"studies/{study}/details", body)
    served.ended(study, version=2)
    press(page, "Save as a draft")
    expect(page.locator(".homeless", has_text="Of the first patient.")).to_be_visible()
    expect(page.get_by_label("Impression")).to_have_value("")


def test_ones_own_draft_in_another_tab_is_named_and_hinders_no_signature(site, tmp_path):
    served, page = site
    study = reported(served, write_vep(tmp_path / "v.edf"), ("v.study.json", json.dumps(VEP)))
    become(page, served.user("physician"))
    other = page.context.new_page()
    for tab, text in ((page, "Short."), (other, "A longer draft.")):
        tab.goto(f"/studies/{study}")
        tab.get_by_label("Impression").fill(text)
    press(other, "Save as a draft")
    expect(other.get_by_role("cell", name="impression")).to_be_visible()
    press(page, "Sign")
    expect(page.get_by_text("Signed by Sample physician")).to_be_visible()
    assert "A longer draft." in page.asked[-1]
