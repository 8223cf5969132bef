import math
import signal

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from calcarine import analyse, load_study
from tests.agent.stimulus.bench import COLUMNS, P100_MS, SCREEN, changes, opened, pixels, stimulus
from tests.support.agent import contents
from tests.support.browser import look
from tests.support.reading import pages_of


def markers(agent):
    return [(at_s, text) for at_s, _, text in contents(agent.recording)[1] if "BAD" not in text]


def finish(page, process, agent):
    page.keyboard.press("f")
    page.keyboard.press("y")
    assert process.wait(60) == 0, agent.said


def stays_still(page):
    count = len(changes(page))
    page.wait_for_timeout(1300)
    return len(changes(page)) == count and page.locator("#panel").is_visible()


@pytest.mark.parametrize("window", [1, 1.5], indirect=True)
def test_checks_have_their_size_and_a_reversal_inverts_every_one(agent, window):
    with stimulus(agent, window, "--check-arcmin", 50, "--rate", 0.4) as (page, *_):
        expect(page.get_by_text("can provoke seizures")).to_be_visible()
        look(page, "stimulus-start")
        page.keyboard.press("Space")
        changes(page, 1)
        before = pixels(page)
        look(page, "stimulus-checks")
        for _ in range(20):
            if (after := pixels(page))[-2, 2, 0] != before[-2, 2, 0]:
                break
            changes(page, len(changes(page)) + 1)
    height, width = before.shape[:2]
    wanted = 2 * 100 * math.tan(math.radians(50 / 60) / 2) / 40 * width
    for line in (before[height // 5, :, 1], before[:, 3 * width // 4, 1]):
        sizes = np.diff(np.flatnonzero(np.diff(line)))
        assert len(sizes) > 10
        assert np.abs(sizes - wanted).max() <= 0.5
    is_the_mark = before[..., 0] != before[..., 1]
    assert is_the_mark[height // 2, width // 2]
    assert is_the_mark.mean() < 0.001
    assert (after == 255 - before)[~is_the_mark].all()
    beside_the_patch = before[width // 16 : -(width // 16), :, 1]
    assert (beside_the_patch == 255).mean() == pytest.approx(0.5, abs=0.001)


@pytest.mark.long
def test_escape_stops_at_once_and_so_does_losing_the_agent(agent, window):
    with stimulus(agent, window, "--rate", 3) as (page, process, _):
        page.keyboard.press("Space")
        changes(page, 2)
        process.send_signal(signal.SIGSTOP)
        page.keyboard.press("Escape")
        assert page.evaluate("document.body.className") == "screen"
        process.send_signal(signal.SIGCONT)
        assert stays_still(page)
        page.keyboard.press("Space")
        changes(page, len(changes(page)) + 2)
        process.send_signal(signal.SIGSTOP)
        expect(page.locator("#remark")).to_contain_text("does not answer")
        process.send_signal(signal.SIGCONT)
        expect(page.locator("#remark")).to_contain_text("did not answer in time")
        assert stays_still(page)


@pytest.mark.long
def test_fast_flashes_need_a_second_confirmation_and_fall_on_whole_frames(agent, window):
    options = ("--kind", "flash", "--rate", 10, "--sweeps", 40)
    with stimulus(agent, window, *options) as (page, process, _):
        page.keyboard.press("Space")
        expect(page.locator("#keys")).to_contain_text("10 times a second")
        assert stays_still(page)
        page.keyboard.press("Space")
        expect(page.locator("#keys")).to_contain_text("Space starts")
        page.keyboard.press("Space")
        page.keyboard.press("y")
        changes(page, 8)
        page.evaluate("{ const end = performance.now() + 200; while (performance.now() < end); }")
        expect(page.locator("#title")).to_have_text("All runs are done")
        finish(page, process, agent)
    steps_s = np.diff([at_s for at_s, _ in markers(agent)])
    assert len(steps_s) == 39
    assert np.median(steps_s) == pytest.approx(0.1, abs=0.004)
    dropped = int(agent.details["notes"].split(" of ")[-2].split()[-1])
    assert dropped >= 10
    assert agent.details["stimulus"]["kind"] == "photic"
    assert analyse(load_study([agent.recording])).photic.status == "assessed"


@pytest.mark.long
def test_colours_are_shown_and_marked_with_their_length(agent, window):
    with stimulus(agent, window, "--kind", "colour", "--sweeps", 1) as (page, process, _):
        for colour in ("red", "green", "blue"):
            expect(page.locator("#title")).to_contain_text(colour)
            page.keyboard.press("Space")
        expect(page.locator("#title")).to_have_text("All runs are done")
        lit = [change["field"] for change in changes(page) if change["patch"]]
        finish(page, process, agent)
    assert lit == (255 * np.eye(3)).tolist()
    found = load_study([agent.recording]).stimuli.colours
    assert [light.colour for light in found] == ["red", "green", "blue"]
    assert [light.periods[0].duration_s for light in found] == pytest.approx([1, 1, 1], abs=0.2)


@pytest.mark.long
def test_pattern_onset_comes_from_grey_and_keeps_its_markers_when_the_board_is_unplugged(
    agent, window
):
    columns = [*COLUMNS[:2], COLUMNS[2] | {"label": "Aux"}]
    with stimulus(agent, window, "--kind", "onset", columns=columns) as (page, process, unplug):
        page.keyboard.press("Space")
        seen = changes(page, 24)
        unplug()
        assert process.wait(60) == 1
        expect(page.locator("#panel")).to_be_visible()
    assert {tuple(change["field"]) for change in seen if not change["patch"]} == {(188, 188, 188)}
    assert np.median(np.diff([c["timeMs"] for c in seen])[::2]) == pytest.approx(200, abs=20)
    assert len(markers(agent)) >= 11
    assert "its port is gone" in agent.details["notes"]
    assert "no latency verdict" in agent.said
    (response,) = analyse(load_study([agent.recording])).vep.responses
    assert (response.eye, response.time_zero) == ("right", "marker")


@pytest.mark.long
def test_a_visit_goes_from_the_page_to_a_report_with_the_true_p100(rig, service, window):
    options = ("--check-arcmin", 60, "--sweeps", 20, "--patient", "SAMPLE-32", "--glasses", "none")
    with stimulus(rig, window, *options, "--server", service.url) as (page, process, _):
        address = page.url
        mine = opened(window, f"{address}technician")
        expect(mine.locator("#instruction")).to_contain_text("Cover the left eye")
        expect(mine.locator("#channels tr").first).to_contain_text("Ozgood12 µV")
        assert rig.recording is None

        # The page is closed in the middle of the first run, and opened again.
        mine.get_by_role("button", name="Start").click()
        changes(page, 6)
        page.close()
        expect(mine.locator("#remark")).to_contain_text("page was closed")
        page = opened(window, address)
        expect(page.locator("#keys")).to_contain_text("Space goes on")
        for title in ("Right eye, 60′ checks, run 2", "Left eye, 60′ checks, run 1"):
            mine.keyboard.press("Space")
            expect(mine.locator("#title")).to_have_text(title)
        expect(mine.locator("article").first).to_contain_text("The runs agree.")
        expect(mine.locator("article").first).to_contain_text("Run 2: 20 kept, 0 rejected")
        expect(mine.locator("#timing")).to_contain_text("of the last 20 stimuli")
        expect(mine.locator("#timing")).not_to_have_class("trouble")
        mine.reload()
        expect(mine.locator("#instruction")).to_contain_text("Cover the right eye")
        mine.set_viewport_size({"width": 1280, "height": 720})
        look(mine, "stimulus-technician")
        finish(mine, process, rig)

    assert [text for _, text in markers(rig)] == ["R60"] * 40
    assert rig.details["conditions"] == [{"marker": "R60", "eye": "right", "check_arcmin": 60}]
    listed = service.client.post("/api/v1/studies/search", json={}, headers=service.technician)
    (study,) = [s for s in listed.json()["studies"] if s["patient_id"] == "SAMPLE-32"]
    assert service.ended(study["id"])["state"] == "done"
    (response,) = service.get(f"{study['id']}/results.json").json()["vep"]["responses"]
    assert response["time_zero"] == "photodiode"
    assert response["p100_ms"] == pytest.approx(P100_MS, abs=2)
    text = " ".join(" ".join(pages_of(service.get(f"{study['id']}/report.pdf").content)).split())
    for words in (
        f"P100 at {response['p100_ms']} ms",
        "SAMPLE-32",
        "100 cm",
        "40 cm and 960 pixels",
    ):
        assert words in text


@pytest.mark.long
def test_the_technicians_keys_reach_the_agent_in_their_order(agent, window):
    with stimulus(agent, window) as (page, *_):
        mine, held = opened(window, f"{page.url}technician"), []
        mine.route("**/command", lambda route: held.append(route), times=1)
        mine.keyboard.press("f")
        mine.keyboard.press("y")
        mine.wait_for_timeout(200)
        held[0].continue_()
        expect(mine.locator("#title")).to_have_text("The recording has ended", timeout=15_000)


def test_another_site_can_neither_start_it_nor_read_the_eeg(agent, window):
    with stimulus(agent, window) as (page, *_), httpx.Client(trust_env=False) as client:
        start, elsewhere = {"command": "toggle"}, {"Origin": "http://other.invalid"}
        refused = [
            client.post(f"{page.url}command", json=start, headers=elsewhere),
            client.post(f"{page.url}command", content='{"command": "toggle"}'),
            client.get(f"{page.url}view", headers={"Host": "other.invalid:80"}),
        ]
        assert [answer.status_code for answer in refused] == [403] * 3
        assert client.post(f"{page.url}command", json={"command": "x"}).status_code == 400
        assert client.get(f"{page.url}view").json()["state"] == "waiting"


@pytest.mark.long
def test_a_page_left_open_gives_the_next_patient_nothing_of_the_last(agent, window):
    with stimulus(agent, window, "--rate", 3, "--patient", "FIRST") as (page, process, _):
        page.keyboard.press("Space")
        changes(page, 2)
        process.send_signal(signal.SIGSTOP)
        expect(page.locator("#remark")).to_contain_text("does not answer")
        process.kill()
        process.wait()
    hardware = agent.hardware(board={"name": "synthetic", "channels": ["Oz"]}, screen=SCREEN)
    port = httpx.URL(page.url).port
    agent.start("stimulus", agent.folder, *hardware, "--port", port, "--patient", "SECOND")
    expect(page.locator("#step")).to_contain_text("SECOND")
    expect(page.locator("#step")).to_have_text("Patient SECOND · run 1 of 8 · 0 of 100 shown")
    page.keyboard.press("Space")
    changes(page, 2)


@pytest.mark.long
def test_a_change_of_size_stops_the_run_and_the_smaller_field_is_reported(agent, window):
    with stimulus(agent, window, "--rate", 3) as (page, process, _):
        mine = opened(window, f"{page.url}technician")
        mine.keyboard.press("Space")
        changes(page, 2)
        page.set_viewport_size({"width": 960, "height": 300})
        expect(mine.locator("#remark")).to_contain_text("size or zoom changed")
        assert stays_still(page)
        for height in (300, 600):
            page.set_viewport_size({"width": 960, "height": height})
            mine.keyboard.press("Space")
            changes(page, len(changes(page)) + 2)
            mine.keyboard.press("Escape")
            expect(page.locator("#panel")).to_be_visible()
        finish(mine, process, agent)
    assert agent.details["stimulus"]["field_deg"] == [22.6, 7.2]
    assert "its field was 22.6° by 14.3° and 22.6° by 7.2°" in agent.details["notes"]


def test_enter_held_on_the_start_button_starts_once_and_makes_no_flicker(agent, window):
    with stimulus(agent, window) as (page, *_), httpx.Client(trust_env=False) as client:
        mine = opened(window, f"{page.url}technician")
        mine.get_by_role("button", name="Start").focus()
        for _ in range(6):
            mine.keyboard.down("Enter")
            mine.wait_for_timeout(50)
        changes(page, 1)
        assert client.get(f"{page.url}view").json()["starts"] == 1
