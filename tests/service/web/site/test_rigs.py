"""Adding, changing, renaming and removing rigs, while a colleague changes them too."""

import pytest
from playwright.sync_api import expect

from tests.service.staff import Api
from tests.support.browser import become, look, press
from tests.support.service import write_edf

pytestmark = pytest.mark.long

PHONE = {"width": 360, "height": 740}
NAME = "<b>Room_7 & 'Co'"


def eyes(first, second):
    return [{"marker": "1", "eye": first}, {"marker": "2", "eye": second}]


def save(api, name="VEP 1", **details):
    api("POST", "rigs", {"name": name, "details": details})


def opened(page, name):
    card = page.locator(".rig", has=page.locator("summary", has_text=name))
    card.evaluate("card => card.open = true")
    return card


def test_no_rig_is_overwritten_by_a_name_in_use_or_by_an_old_page(site):
    served, page = site
    api, channels = Api(served, "technician"), {"010": "Oz", "no": "Fz"}
    save(api, room_lux=5, conditions=eyes("right", "left"), channels=channels, unit="uV")
    page.set_viewport_size(PHONE)
    become(page, served.user("technician"))
    page.goto("/rigs")
    new, card = opened(page, "Add a rig"), opened(page, "VEP 1")
    new.get_by_label("Name of the rig").fill("vep-1")
    new.get_by_label("Room light").fill("70")
    press(new, "Save the defaults")
    expect(new.get_by_role("alert")).to_contain_text("already a rig named 'VEP 1'")
    assert api("GET", "rigs")[0]["defaults"]["room_lux"] == 5

    save(api, room_lux=6, conditions=eyes("left", "right"), channels=channels, unit="uV")
    theirs = api("GET", "rigs")[0]["defaults"]
    card.get_by_label("Room light").fill("8")
    press(card, "Save the defaults")
    expect(card).to_contain_text("has been changed since this page was opened")
    expect(card).to_contain_text("It is now saved as: 6")
    expect(card).to_contain_text("1: left eye")
    assert api("GET", "rigs")[0]["defaults"] == theirs
    look(page, "rigs-changed-meanwhile")
    press(card, "Save the defaults")
    expect(card).to_contain_text("The defaults are saved.")
    assert api("GET", "rigs")[0]["defaults"] == theirs | {"room_lux": 8}
    expect(new.get_by_label("Room light")).to_have_value("70")

    api("POST", "rigs/clearing", {"name": "VEP 1", "field": "unit"})
    card.get_by_text("All other defaults").click()
    yaml = card.get_by_label("Other defaults, as YAML")
    yaml.fill(yaml.input_value() + "notes: mine\n")
    press(card.get_by_role("row", name="Markers and columns"), "Clear")
    expect(card.get_by_text("You had:")).to_contain_text("notes: mine")
    assert "unit" not in yaml.input_value()
    assert api("GET", "rigs")[0]["defaults"]["conditions"] == theirs["conditions"]


def test_a_rig_is_renamed_chosen_in_a_correction_removed_and_restored(site, tmp_path):
    served, page = site
    api = Api(served, "technician")
    save(api, room_lux=5)
    save(api, "VEP 2", room_lux=50)
    agent = served.token("rig", "vep-2")
    study = served.upload(write_edf(tmp_path / "a.edf", 1), ("a.study.yaml", b"rig: vep 1"))
    page.set_viewport_size(PHONE)
    become(page, served.user("technician"))
    page.goto("/rigs")
    card = opened(page, "VEP 2")
    for name, answer in (("VEP-1", "already a rig named"), (NAME, "The rig is renamed.")):
        card.get_by_label("New name").fill(name)
        press(card, "Rename")
        expect(page.get_by_role("alert")).to_contain_text(answer)

    served.ended(study)
    page.goto(f"/studies/{study}")
    page.get_by_text("Correct the details").click()
    expect(page.get_by_role("combobox", name="Rig")).to_have_value("VEP 1")
    page.get_by_role("combobox", name="Rig").select_option(NAME)
    press(page, "Make a new version")
    served.ended(study, 2)
    assert api("GET", f"studies/{study}/results.json")["details"]["room_lux"] == 50

    page.goto("/rigs")
    press(opened(page, NAME), "Remove this rig")
    expect(page.get_by_role("alert")).to_have_text("The rig is removed.")
    assert "used by 1 study and the token 'vep-2'" in page.asked[-1]
    beat = {"waiting": 0, "refused": 0, "version": "1"}
    assert served.client.post("/api/v1/heartbeat", json=beat, headers=agent).is_success
    assert [rig["name"] for rig in api("GET", "rigs")] == ["VEP 1"]
    look(page, "rigs-removed")
    press(page, "Restore")
    expect(opened(page, NAME).get_by_label("Room light")).to_have_value("50")
    log = Api(served, "qa").page("/audit")
    assert all(
        f"rig {done}" in log.replace("_", " ") for done in ("renamed", "removed", "restored")
    )


def test_saving_a_studys_choices_replaces_no_default_unseen(site, tmp_path):
    served, page = site
    api, study = Api(served, "technician"), served.upload(write_edf(tmp_path / "a.edf", 1))
    served.ended(study)
    become(page, served.user("technician"))
    page.goto(f"/studies/{study}/signals")
    save(api, channels={"A": "Oz"})
    page.get_by_label("Electrode of O1").select_option("Oz")
    page.get_by_label("Save these choices").check()
    page.get_by_label("Name of a new rig").fill("vep-1")
    press(page, "Make a new version")
    expect(page.get_by_role("alert")).to_contain_text("already a rig named 'VEP 1'")
    page.get_by_role("combobox", name="Rig").select_option("VEP 1")
    save(api, channels={"B": "Oz"})
    press(page, "Make a new version")
    expect(page.get_by_role("alert")).to_contain_text("Someone has changed this rig")
    assert api("GET", "rigs")[0]["defaults"]["channels"] == {"B": "Oz"}
    page.says_yes = False
    page.get_by_role("link", name="Queue").click(no_wait_after=True)
    served.until(lambda: page.evaluate("true") and page.asked)
    press(page, "Make a new version")
    page.wait_for_url(f"/studies/{study}")
    assert page.asked == ["beforeunload"]
    assert api("GET", "rigs")[0]["defaults"]["channels"]["O1"] == "Oz"
