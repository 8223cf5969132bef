"""The worklist's order, and the way from one signature to the next."""

import json

import pytest
from playwright.sync_api import expect

from calcarine.simulation.samples import write_sample
from tests.service.controls import study_files
from tests.service.staff import Api
from tests.support.browser import become, look, press, reported, tab_to

pytestmark = pytest.mark.long

PHRASES = ["Both P100s are on time.", "<b>No</b> earlier test\nfor comparison."]


@pytest.fixture
def settings(settings, tmp_path):
    path = tmp_path / "calcarine.toml"
    path.write_text(f"[report]\nphrases = {json.dumps(PHRASES)}")
    return type(settings)(data=settings.data, settings=path)


@pytest.fixture
def study(site, tmp_path):
    """A study whose impression the physician has typed."""
    served, page = site
    study = reported(served, *study_files(tmp_path, 1))
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}")
    page.get_by_label("Impression").fill("A  sample impression.")
    return study


def review_of(served, study):
    return served.get(f"{study}/results.json").json()["review"]


def test_ten_studies_are_signed_by_keyboard_alone_with_the_seizure_first(site, tmp_path):
    served, page = site
    studies = [served.upload(*study_files(tmp_path, number)) for number in range(9)]
    seizure = reported(served, *write_sample("spike-and-wave", tmp_path))
    Api(served, "technician")("POST", f"studies/{studies[8]}/urgent", {})
    Api(served, "physician").edit(studies[3], "impression", text="Begun.")
    become(page, served.user("physician"))
    rows = page.locator("tbody tr")
    expect(rows.first).to_contain_text("possible seizure")
    expect(rows.nth(1)).to_contain_text("urgent")
    expect(rows.filter(has_text="draft")).to_contain_text("Sample 3")
    expect(rows.filter(has_text="Sample 3").locator("td").first).to_contain_text("not known")
    look(page, "worklist-by-priority")
    tab_to(page, rows.first.get_by_role("link"))
    for study in (seizure, studies[8], *studies[:8]):
        page.keyboard.press("Enter")
        page.wait_for_url(f"**/{study}")
        page.keyboard.type("iRead.")
        page.keyboard.press("Shift+Tab")
        page.keyboard.type("a")
        page.keyboard.press("Control+Enter")
        expect(page.get_by_role("heading", name="Abnormal")).to_be_visible()
    expect(page.get_by_text("No other study is ready")).to_be_visible()
    assert len(page.asked) == 10
    assert "Your class is: abnormal" in page.asked[0]
    assert review_of(served, studies[3])["impression"] == "Begun.Read."


def test_a_phrase_goes_in_at_the_cursor_and_a_class_is_kept_with_the_draft(site, study):
    served, page = site
    box = page.get_by_label("Impression")
    box.fill("First. Last.")
    box.evaluate("(box) => box.setSelectionRange(6, 6)")
    page.get_by_label("Stock phrase").select_option(index=1)
    press(page, "Insert")
    page.keyboard.type(" Then.")
    page.get_by_label("Class").select_option("Technically inadequate")
    press(page, "Save as a draft")
    expect(page.locator(".heading")).to_contain_text("draft")
    page.reload()
    expect(page.get_by_label("Class")).to_have_value("technically_inadequate")
    look(page, "impression")
    assert review_of(served, study)["impression"] == f"First. {PHRASES[1]} Then. Last."
    assert page.asked == []


def test_waiting_work_and_text_that_cannot_be_printed_are_asked_about(site, study):
    _, page = site
    bodies = []

    def refuse(route):
        bodies.append(body := route.request.post_data_json)
        if body.get("despite_unprintable"):
            return route.continue_(post_data=json.dumps(bodies[0]))
        detail = {"detail": "The PDF cannot print this."}
        return route.fulfill(status=422, headers={"X-Unprintable": "1"}, json=detail)

    page.route("**/signature", refuse)
    page.locator("h1").evaluate("(heading) => (heading.id = 'waiting-work')")
    press(page, "Sign")
    expect(page.get_by_text("Signed by Sample physician")).to_be_visible()
    assert "waits to be confirmed" in page.asked[0]
    assert "The PDF cannot print this." in page.asked[1]
    assert bodies[1] == bodies[0] | {"despite_unprintable": True}


def test_when_the_answer_is_lost_the_page_finds_out_whether_it_was_signed(site, study):
    served, page = site
    page.route("**/signature", lambda route: route.abort(), times=1)
    press(page, "Sign")
    expect(page.get_by_role("alert")).to_contain_text("It has not been signed")
    expect(page.get_by_label("Impression")).to_have_value("A  sample impression.")

    page.route("**/signature", lambda route: route.fetch() and route.abort())
    page.route(f"**/studies/{study}", lambda route: route.abort(), times=1)
    press(page, "Sign")
    expect(page.get_by_text("Signed by Sample physician")).to_be_visible()

    page.route("**/addenda", lambda route: route.fetch() and route.fulfill(status=504))
    page.get_by_text("Add an addendum").click()
    page.get_by_label("Addendum").fill("A sample addendum.")
    press(page, "Sign the addendum")
    expect(page.get_by_role("heading", name="Addendum")).to_be_visible()
    look(page, "signed-after-a-lost-answer")
    page.reload()
    assert "beforeunload" not in page.asked
    assert len(review_of(served, study)["addenda"]) == 1


def test_a_trend_keeps_uncalibrated_latencies_apart(site, tmp_path):
    served, page = site
    patient = {"id": "SAMPLE-1", "name": "Sample One", "age_years": 40}
    for number, delay in enumerate(({"delay_ms": 0}, {"delay_ms": 0}, {})):
        stimulus = {"kind": "pattern_reversal", **delay}
        study = reported(served, *study_files(tmp_path, number, patient=patient, stimulus=stimulus))
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}")
    expect(page.get_by_role("img", name="from the stimulus").locator("circle")).to_have_count(4)
    expect(page.get_by_role("img", name="uncalibrated").locator("circle")).to_have_count(2)
    look(page, "trend-apart")
