"""A reader's work in the EEG viewer, in a real browser: their episodes, place and settings."""

import re

import pytest
from playwright.sync_api import expect

from calcarine.simulation.files import write_signals
from tests.service.clinic import details_of
from tests.service.staff import Api
from tests.support.browser import become, look, press
from tests.support.reading import pages_of
from tests.support.scenes import RATE, healthy
from tests.support.visits import write_absence

pytestmark = pytest.mark.long

LABEL = "LRDA <b>&</b> at 0:40, with a name that is long as can be"


@pytest.fixture
def study(site, tmp_path):
    """With spike and wave from about 0:21, and open in a physician's viewer."""
    served, page = site
    study = served.upload(write_absence(tmp_path / "a.edf"), ("a.study.json", details_of(1)))
    assert served.ended(study)["state"] == "done"
    become(page, served.user("physician"))
    page.goto(f"/studies/{study}/eeg")
    shows(page, "0:00 to 0:10")
    return study


def shows(page, text):
    expect(page.locator("#where")).to_contain_text(text)


def keys(page, *names, then):
    for name in names:
        page.keyboard.press(name)
    shows(page, then)


def events(served, study):
    return served.get(f"{study}/results.json").json()["episodes"]["events"]


def test_episodes_are_added_extended_and_renamed_by_keys_and_by_pointer(site, study):
    served, page = site
    (found,) = events(served, study)
    keys(page, "n", then="spike and wave")
    page.keyboard.press("r")
    page.keyboard.type("Typical absence")
    keys(page, "Enter", then="The episode is changed.")
    (renamed,) = events(served, study)
    assert (renamed["start_s"], renamed["end_s"]) == (found["start_s"], found["end_s"])
    keys(page, "r", "Escape", "End", then="0:40 to 0:50")
    keys(page, "ArrowLeft", then="0:30 to 0:40")
    keys(page, "t", then="to 0:40.0")
    keys(page, "r", "Enter", then="The episode is changed.")

    keys(page, "End", then="0:40 to 0:50")
    page.keyboard.press("e")
    page.keyboard.type(LABEL)
    page.keyboard.press("Shift+Tab")
    page.keyboard.type("soon\n")
    expect(page.get_by_role("alert")).to_contain_text("minutes and seconds")
    page.get_by_label("To", exact=True).fill("1:30")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("ends at 0:50")
    page.get_by_label("To", exact=True).fill("46,5")
    page.get_by_label("Like a seizure").press("Space")
    look(page, "viewer-marking")
    keys(page, "Enter", then="The episode is added.")

    keys(page, "Home", then="0:00 to 0:10")
    box = page.locator("#paper canvas").bounding_box()
    x = [box["x"] + 96 + second * (box["width"] - 106) / 10 for second in range(11)]
    page.mouse.move(x[6], box["y"] + 150)
    page.mouse.down()
    page.mouse.move(x[2], box["y"] + 150, steps=4)
    page.mouse.up()
    page.keyboard.type("Tremor")
    page.mouse.click(x[8], box["y"] + 150)
    page.set_viewport_size({"width": 360, "height": 740})
    look(page, "viewer-phone-marking")
    press(page, "Save and confirm")
    shows(page, "The episode is added.")
    page.get_by_text("Keys").click()
    look(page, "viewer-phone")
    assert [
        (e["label"], e["start_s"], e["end_s"], e["seizure_like"]) for e in events(served, study)
    ] == [
        ("Typical absence", found["start_s"], 40, True),
        (LABEL, 40, 46.5, True),
        ("Tremor", 2, 8, False),
    ]
    page.set_viewport_size({"width": 1024, "height": 768})
    page.get_by_role("link", name="Back to the report").click()
    expect(page.get_by_role("cell", name=f"{LABEL}, added by the physician")).to_be_visible()
    look(page, "own-episodes")
    assert page.asked == []
    first, *_ = pages_of(served.get(f"{study}/report.pdf").content)
    assert "The physician changed it" in " ".join(first.split())


def test_what_was_typed_outlives_paging_and_errors_and_leaving_it_asks_first(site, study):
    served, page = site
    page.says_yes = False
    keys(page, "n", then="spike and wave")
    for count, (key, box) in enumerate((("a", "Caption"), ("e", "Name"), ("d", "Reason")), 1):
        page.keyboard.press(key)
        page.keyboard.type("Chewing")
        with page.expect_event("dialog"):
            page.get_by_role("link", name="Back to the report").click(no_wait_after=True)
        assert page.asked == ["beforeunload"] * count
        if box != "Reason":
            page.get_by_label(box).fill("")
        page.keyboard.press("Escape")
    keys(page, "Home", then="0:00 to 0:10")
    expect(page.get_by_label("Reason")).to_have_value("")
    keys(page, "n", then="spike and wave")
    page.context.set_offline(True)
    press(page, "Dismiss")
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    page.context.set_offline(False)
    Api(served, "physician").edit(study, "episodes", episode=0, confirmed=True)
    page.get_by_label("Reason").press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("then save again")
    expect(page.get_by_label("Episode in view")).to_contain_text("confirmed")
    keys(page, "d", "Enter", then="The episode is dismissed.")
    assert events(served, study)[0]["decision"]["reason"] == "Chewing"
    page.get_by_role("link", name="Back to the report").click()
    expect(page).to_have_url(re.compile(f"{study}$"))


def test_the_place_and_settings_outlive_a_reload_and_the_readers_own_go_on(site, study, tmp_path):
    served, page = site

    def settings():
        return page.evaluate("Object.fromEntries(new FormData(controls))")

    usual = settings()
    for label, value in (("High-pass", "1"), ("Low-pass", ""), ("Notch", "60")):
        page.get_by_label(label).select_option(value)
    keys(page, "n", then="spike and wave")
    keys(page, "Home", "m", "ArrowUp", "+", "ArrowRight", "Shift+ArrowRight", then="0:06 to 0:11")
    chosen = settings()
    page.reload()
    shows(page, "0:06 to 0:11")
    assert settings() == chosen
    keys(page, "ArrowRight", then="0:11 to 0:16")
    page.get_by_role("link", name="Back to the report").click()
    page.go_back()
    shows(page, "0:11 to 0:16")
    assert settings() == chosen

    rows = [(name, "uV", 2000, values) for name, values in healthy().items()]
    write_signals(rows, RATE, [], tmp_path / "next.edf")
    following = served.upload(tmp_path / "next.edf")
    served.ended(following)
    page.goto(f"/studies/{following}/eeg")
    shows(page, "0:00 to 0:05")
    own = {"montage": "transverse", "seconds": "5", "highpass_hz": "1", "lowpass_hz": ""}
    assert settings() == usual | own
    expect(page.locator("#about")).to_contain_text("not the usual 0.5 to 70 Hz")
    assert page.evaluate("Object.values(localStorage).map(JSON.parse)") == [own]
    look(page, "viewer-habits")
    press(page, "Usual settings")
    shows(page, "0:00 to 0:10")
    assert settings() == usual
    keys(page, "+", then="0:00 to 0:05")
    become(page, served.user("qa"))
    page.goto(f"/studies/{following}/eeg")
    shows(page, "0:00 to 0:10")
