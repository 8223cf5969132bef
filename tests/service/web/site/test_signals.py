"""From files that name nothing to a report, by clicks alone."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support import patients, unnamed, vep_visits
from tests.support.averages import averaged, write_table
from tests.support.browser import become, look, press
from tests.support.reading import pages_of
from tests.support.unnamed import TRUE_MS, p100s

CHECK = "Check its channels and markers"


@pytest.fixture
def page(site):
    served, page = site
    page.set_viewport_size({"width": 768, "height": 1024})
    become(page, served.user("technician"))
    return page


def choose(page, choices):
    for name, label in choices.items():
        page.get_by_role("combobox", name=name).select_option(label=label)


def pick(page, *files, patient="SAMPLE-1"):
    page.get_by_role("link", name="Upload").click()
    page.get_by_label("Choose files").set_input_files(files)
    page.get_by_label("Patient id").fill(patient)


def results(page, version):
    expect(page.locator(".heading")).to_contain_text(f"version {version}")
    return page.request.get(page.get_by_role("link", name="JSON").get_attribute("href")).json()


@pytest.mark.long
def test_unnamed_channels_and_markers_reach_a_signed_report_and_serve_the_rig(site, page, tmp_path):
    pick(page, unnamed.write_edf(tmp_path / "first.edf"))
    press(page, "Upload")
    page.get_by_role("link", name="first.edf").click()
    expect(page.get_by_text("Not known: the electrodes")).to_be_visible()
    look(page, "signals-study-before")
    page.get_by_role("link", name=CHECK).click()
    expect(page.get_by_role("img", name="The signal of Amp")).to_have_count(8)
    expect(page.get_by_role("row", name="S11").get_by_role("cell").first).to_have_text("70")
    expect(page.get_by_label("Eye of S11")).to_have_value("")
    look(page, "signals-unchosen")
    choose(page, {f"Electrode of {amp}": site for amp, site in unnamed.AMPS.items()})
    choose(page, {"Stimulus": "pattern reversal", "Eye of S12": "Right eye"})
    press(page, "Make a new version")
    expect(page.get_by_role("alert")).to_contain_text("Choose what S11 is")
    page.get_by_label("Eye of S11").focus()
    page.keyboard.type("L")
    page.keyboard.press("Tab")
    page.keyboard.type("60")
    choose(page, {"Check size of S12": "60′"})
    page.get_by_label("Save these choices").press("Space")
    page.keyboard.press("Tab")
    page.keyboard.type("vep-1")
    look(page, "signals-chosen")
    page.keyboard.press("Enter")
    first = results(page, 2)
    assert p100s(first) == pytest.approx(TRUE_MS, abs=4)
    assert [r["check_arcmin"] for r in first["vep"]["responses"]] == [60, 60]

    pick(page, unnamed.write_edf(tmp_path / "next.edf", seed=2), patient="SAMPLE-2")
    choose(page, {"Rig": "vep-1"})
    press(page, "Upload")
    page.get_by_role("link", name="next.edf").click()
    assert p100s(results(page, 1)) == pytest.approx(TRUE_MS, abs=4)
    page.get_by_role("link", name="Rigs").click()
    page.get_by_text("vep-1").click()
    expect(page.get_by_role("row", name="Channels")).to_contain_text("Amp 7: Oz")
    expect(page.get_by_role("row", name="Markers")).to_contain_text("S11: left eye, 60′")
    look(page, "signals-rig")
    page.get_by_role("row", name="Markers").get_by_role("button", name="Clear").click()
    expect(page.locator("td", has_text="S11")).to_have_count(0)
    expect(page.locator("td", has_text="Amp 7")).to_have_count(1)

    become(page, site[0].user("physician"))
    page.get_by_role("link", name="Worklist").click()
    page.get_by_role("link", name="first").click()
    page.get_by_label("Impression").fill("Delayed on the left.")
    press(page, "Sign")
    expect(page.get_by_text("Signed by Sample physician")).to_be_visible()
    assert p100s(results(page, 2)) == p100s(first)
    pdf = page.request.get(page.get_by_role("link", name="Open the PDF").get_attribute("href"))
    assert all(text in pages_of(pdf.body())[0] for text in ("SAMPLE-1", "Signed by Sample"))


@pytest.mark.long
def test_two_eyes_files_are_joined_and_a_file_without_a_rate_is_mended(page, tmp_path):
    files = [
        unnamed.write_edf(tmp_path / f"{eye}.edf", {"1": eye}, unnamed.SITES, seed)
        for seed, eye in enumerate(TRUE_MS)
    ]
    pick(page, *files)
    page.get_by_label("These files are one visit").check()
    press(page, "Upload")
    expect(page.get_by_role("alert")).to_have_text("Choose the eye of right.edf.")
    choose(page, {"Eye of right.edf": "Left eye", "Eye of left.edf": "Left eye"})
    page.says_yes = False
    press(page, "Upload")
    assert page.asked == ["Is right.edf really of the left eye?"]
    choose(page, {"Eye of right.edf": "Right eye"})
    choose(page, {"Check size of right.edf": "60′", "Check size of left.edf": "60′"})
    look(page, "signals-join")
    press(page, "Upload")
    page.get_by_role("link", name="right.edf + left.edf").click()
    joined = results(page, 1)
    assert p100s(joined) == pytest.approx(TRUE_MS, abs=4)
    assert len(joined["vep"]["interocular"]) == len(page.request.get("/api/v1/queue").json()) == 1
    page.get_by_role("link", name=CHECK).click()
    expect(page.get_by_label("Eye of 1 in left.edf")).to_have_value("left")
    look(page, "signals-joined")
    choose(page, {"Stimulus": "pattern reversal"})
    page.get_by_label("Save these choices").check()
    page.get_by_label("Name of a new rig").fill("vep-2")
    press(page, "Make a new version")
    expect(page.get_by_role("alert")).to_contain_text("were not made the rig's default")

    pick(page, unnamed.write_csv(tmp_path / "bare.csv"), patient="SAMPLE-2")
    press(page, "Upload")
    page.get_by_role("link", name="bare.csv").click()
    expect(page.get_by_text("does not say its sampling rate")).to_be_visible()
    page.get_by_role("link", name=CHECK).click()
    choose(page, {"Electrode of Front": "Fz", "Electrode of Back": "Oz", "Unit": "mV"})
    choose(
        page, {"Electrode of Line": "Trigger", "Eye of 11": "Left eye", "Eye of 12": "Right eye"}
    )
    press(page, "Make a new version")
    expect(page.get_by_role("alert")).to_contain_text("does not say its sampling rate")
    look(page, "signals-no-rate")
    choose(page, {"Sampling rate": "250 Hz"})
    press(page, "Make a new version")
    mended = results(page, 2)
    assert p100s(mended) == pytest.approx(TRUE_MS, abs=4)
    assert mended["amplitude_unit"] == "uV"


@pytest.mark.long
def test_columns_of_averages_become_the_runs_of_each_eye(page, tmp_path):
    rng = np.random.default_rng(0)
    case = patients.KINDS["delayed"](rng)
    times_ms, traces = averaged(case, vep_visits.simulated_background(rng), rng)
    order = {"A": "OS 1", "B": "OD 1", "C": "OS 2", "D": "OD 2"}
    columns = {f"Trace {letter}": traces[title] for letter, title in order.items()}
    columns["Trace E"] = traces["OD 1"] - traces["OD 2"]
    pick(page, write_table(tmp_path / "table.csv", times_ms, columns, unit=""))
    press(page, "Upload")
    page.get_by_role("link", name=CHECK).click()
    for letter, title in order.items():
        eye = "Left eye" if "OS" in title else "Right eye"
        lists = {"Eye": eye, "Check size": "60′", "Electrode": "Oz", "Reference": "Fz"}
        choose(page, {f"{name} of Trace {letter}": label for name, label in lists.items()})
    choose(page, {"Eye of Trace E": "Leave out", "Unit": "µV", "Stimulus": "pattern reversal"})
    look(page, "signals-averages")
    press(page, "Make a new version")
    left, right = results(page, 2)["vep"]["responses"]
    assert (left["eye"], [run["name"] for run in left["runs"]]) == ("left", ["Trace A", "Trace C"])
    assert (right["eye"], right["noise_from"]) == ("right", "runs")
    assert left["p100_ms"] == pytest.approx(case.peak_ms, abs=4)
    assert right["p100_ms"] < left["p100_ms"] - 15
