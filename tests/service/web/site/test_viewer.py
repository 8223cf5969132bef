"""The EEG and the VEP's traces in a real browser."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from calcarine.simulation.files import write_signals
from tests.service.clinic import details_of
from tests.service.staff import Api
from tests.support import episodes, patients, vep_visits
from tests.support.browser import become, look
from tests.support.reading import pages_of
from tests.support.scenes import RATE, TIMES_S, healthy
from tests.support.service import until
from tests.support.visits import write_absence

# The share of the canvas's pixels that traces have inked, between two shares of its width.
INK = """(canvas, [from, to]) => {
  const { data } = canvas.getContext("2d").getImageData(
    from * canvas.width, 60, (to - from) * canvas.width, canvas.height - 100);
  return data.filter((value, n) => n % 4 === 3 && value > 120 && data[n - 3] < 60).length
    / (data.length / 4);
}"""


def reported(served, *files):
    study = served.upload(*files)
    assert served.ended(study)["state"] == "done"
    return study


@pytest.mark.long
@pytest.mark.parametrize("source", ["simulated", "hospital/SZ1.edf"])
def test_a_warning_leads_to_its_seizure_and_the_keys_do_the_review(source, request, tmp_path):
    path = (
        write_absence(tmp_path / "absence.edf")
        if source == "simulated"
        else request.getfixturevalue("public_data") / source
    )
    served, page = request.getfixturevalue("site")
    study = reported(served, path)
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}")
    warning = page.locator(".notice.critical", has_text="Spike and wave")
    warning.get_by_role("link", name=re.compile(r"0:2[01]")).click()
    where, canvas = page.locator("#where"), page.locator("#paper canvas")
    expect(where).to_have_text(re.compile(r"0:1[89] to 0:2[89] of 0:50"))
    expect(canvas).to_have_attribute("aria-label", re.compile("Longitudinal.*spike and wave"))
    assert canvas.evaluate(INK, [0.5, 0.9]) > 1.5 * canvas.evaluate(INK, [0.1, 0.2]) > 0
    expect(page.get_by_label("µV/mm")).to_have_value("10" if source == "simulated" else "50")
    look(page, f"viewer-{path.stem}")

    def keys(*names, then):
        for name in names:
            page.keyboard.press(name)
        expect(where).to_contain_text(then)

    keys("Home", then="0:00 to 0:10")
    with page.expect_response(re.compile("start_s=30")):
        keys("ArrowRight", then="0:10 to 0:20")
    page.context.set_offline(True)
    keys("ArrowRight", then="0:20 to 0:30")  # it was fetched ahead
    page.context.set_offline(False)
    keys("Home", then="0:00")
    for _ in range(9):
        if "spike and wave" not in where.text_content():
            before = where.text_content()
            page.keyboard.press("n")
            expect(where).not_to_have_text(before)
    page.keyboard.press("d")
    page.keyboard.type("Chewing")
    keys("Enter", then="The episode is dismissed.")
    keys("c", "Enter", then="The episode is confirmed.")
    keys("m", "ArrowUp", then=" of 0:50")
    expect(canvas).to_have_attribute("aria-label", re.compile("Transverse.*confirmed"))
    page.keyboard.press("a")
    page.keyboard.type("Onset and spread")
    keys("Enter", then="This page is in the report.")
    page.set_viewport_size({"width": 768, "height": 1024})
    strip = page.locator("#strip")
    strip.click(position={"x": strip.bounding_box()["width"] - 12, "y": 5})
    expect(where).to_contain_text("0:40 to 0:50")
    look(page, f"viewer-{path.stem}-narrow")
    page.get_by_role("link", name="Back to the report").click()
    expect(page.get_by_role("cell", name="Onset and spread")).to_be_visible()
    look(page, f"viewer-{path.stem}-reviewed")
    text = " ".join(pages_of(served.get(f"{study}/report.pdf").content))
    assert "Confirmed by Sample physician" in text
    assert re.search("Onset and spread” Chosen by .* Transverse bipolar", text)


@pytest.mark.long
def test_a_stretch_that_was_set_aside_is_listed_and_marked_with_its_reason(site, tmp_path):
    served, page = site
    signals = healthy()
    signals["T7"] = signals["T7"] + 70 * episodes.rhythm(TIMES_S, 20, 35, 2)
    rows = [(name, "uV", 2000, values) for name, values in signals.items()]
    write_signals(rows, RATE, [], tmp_path / "loose.edf")
    study = reported(served, tmp_path / "loose.edf")
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}")
    page.get_by_text("Set aside by the search for episodes: 1").click()
    look(page, "set-aside")
    page.get_by_role("row", name="set aside as a fault at T7").get_by_role("link").click()
    marked = re.compile("rhythmic delta, set aside as a fault at T7")
    expect(page.locator("#paper canvas")).to_have_attribute("aria-label", marked)
    expect(page.get_by_label("Episode in view")).to_be_disabled()
    look(page, "viewer-set-aside")


@pytest.mark.long
def test_traces_are_overlaid_sweeps_are_shown_and_a_rival_is_taken_by_a_click(site, tmp_path):
    served, page = site

    def visit(kind, day):
        rng = np.random.default_rng(0)
        signals, events, details = vep_visits.recorded(
            patients.KINDS[kind](rng), vep_visits.simulated_background(rng), rng
        )
        signals["Oz"][round((events[4].onset_s + 0.1) * patients.RATE) :][:30] += 300
        rows = [(name, "uV", 500, values) for name, values in signals.items()]
        write_signals(rows, patients.RATE, events, tmp_path / f"{kind}.edf")
        details = json.dumps(details | json.loads(details_of(1, recorded_on=day)))
        return reported(served, tmp_path / f"{kind}.edf", (f"{kind}.study.json", details))

    visit("healthy", "2024-01-01")
    study = visit("w_shaped", "2025-01-01")
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}")
    card = page.locator(".response", has_text="left eye")
    card.locator(".rival").scroll_into_view_if_needed()
    box = card.locator(".rival").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(card.get_by_text("In doubt, because")).to_have_count(0)
    expect(card.locator(".rival")).to_have_count(1)
    results = Api(served, "qa")("GET", f"studies/{study}/results.json")
    (move,) = results["vep"]["responses"][1]["moves"]
    assert abs(move["to_ms"] - move["automatic_ms"]) > 15
    assert f"{move['to_ms']} ms" in page.asked[-1]

    page.get_by_role("link", name="Overlay eyes").click()
    averages = page.locator("#averages")
    before = averages.evaluate("canvas => canvas.toDataURL()")
    page.get_by_role("group", name="Earlier: 2024-01-01").get_by_label("left eye").check()
    page.locator(".run input").first.check()
    assert averages.evaluate("canvas => canvas.toDataURL()") != before
    used = results["vep"]["responses"][0]["sweeps_used"]
    expect(page.locator("#kept")).to_have_text(f"({used})")
    look(page, "traces")
    page.get_by_label("Kept").uncheck()
    expect(page.locator("#one")).to_contain_text("rejected: ")
    page.set_viewport_size({"width": 768, "height": 1024})
    look(page, "traces-narrow")
    page.get_by_label("Kept").check()
    page.get_by_label("Response").select_option(index=1)
    expect(page.locator("#one")).to_contain_text("Sweep 1,")
    page.get_by_label("One sweep").fill("7")
    page.get_by_label("Rejected").uncheck()
    told, drawn = page.locator("#one").text_content(), averages.evaluate("c => c.toDataURL()")

    def is_as_it_was_left():
        expect(page.locator("#one")).to_have_text(told)
        expect(page.get_by_label("Rejected")).not_to_be_checked()
        assert averages.evaluate("canvas => canvas.toDataURL()") == drawn

    page.reload()
    is_as_it_was_left()
    page.locator("#one a").click()
    expect(page.locator("#paper canvas")).to_have_attribute("aria-label", re.compile("Marked: "))
    look(page, "viewer-vep")
    page.go_back()
    is_as_it_was_left()
    page.set_viewport_size({"width": 360, "height": 740})
    look(page, "traces-phone")


def test_many_rows_scroll_under_a_time_axis_that_stays(site, tmp_path):
    served, page = site
    values = np.random.default_rng(0).normal(0, 15, (70, 128 * 12))
    rows = [(f"EEG {number}", "uV", 500, row) for number, row in enumerate(values)]
    write_signals(rows, 128, [], tmp_path / "many.edf")
    study = reported(served, tmp_path / "many.edf")
    become(page, served.user("qa"))
    page.goto(f"/studies/{study}/eeg")
    expect(page.locator("#where")).to_contain_text("0:00 to 0:10")
    paper, canvas = page.locator("#paper"), page.locator("#paper canvas")
    before = canvas.bounding_box(), canvas.evaluate("canvas => canvas.toDataURL()")
    page.keyboard.press("PageDown")
    until(lambda: paper.evaluate("paper => paper.scrollTop") > 200)
    assert canvas.bounding_box() == before[0]
    assert before[0]["height"] <= paper.bounding_box()["height"]
    assert canvas.evaluate("canvas => canvas.toDataURL()") != before[1]
    look(page, "viewer-many")
