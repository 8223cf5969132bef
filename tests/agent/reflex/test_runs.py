"""The real `calcarine-agent reflex` against the real sketch, on a simulated chip and eye."""

import io
import json
import re
import signal

import numpy as np
import pypdf
import pytest

from calcarine import analyse, load_study
from tests.agent.reflex.chip import TONE, VALVE
from tests.agent.reflex.device import Eye, simulated_device
from tests.support.agent import UNASKED, contents, lost_samples, serial_device

QUICKLY = ("--interval-s", 3, 3.2)


def command(agent, device, *options, **sections):
    details = agent.home / "details.json"
    details.write_text(json.dumps({"simulated": True}))
    hardware = agent.hardware(serial={"port": device.port}, **sections)
    return "reflex", agent.folder, *hardware, *UNASKED, "--details", details, *QUICKLY, *options


def reflex_in(agent):
    return analyse(load_study([agent.recording])).reflex


def infrared_trials(reflex):
    return [(row.stimulus, row.outcome) for row in reflex.trials if row.sensor == "IR"]


def has_sounded_for(chip, tone, seconds):
    """Whether the tone of this number, each of 500 ms or more, has come so far."""
    return len(chip.edges_s[TONE]) > 1600 * (0.501 * (tone - 1) + seconds)


@pytest.mark.long
def test_a_conditioning_run_reaches_its_report_with_the_eyes_latencies(built, rig, service):
    options = ("--protocol", "delay", "--trials", 4, "--server", service.url)
    with simulated_device(built) as device:
        rig.run(*command(rig, device, *options))
    assert (len(device.chip.tones), len(device.chip.puffs)) == (4, 3)
    study_id = re.search(r"as study (\w+)", rig.said)[1]
    assert service.ended(study_id)["state"] == "done"

    reflex = service.get(f"{study_id}/results.json").json()["reflex"]
    assert reflex["conditioning"]["paradigm"] == "delay"
    assert reflex["conditioning"]["tone_to_puff_ms"] == 450
    naive, learnt = {"unconditioned": 510}, {"conditioned": 200, "unconditioned": 510}
    expected = [naive, learnt, {"conditioned": 200}, learnt]
    for sensor in ("IR", "EMG"):
        rows = [row for row in reflex["trials"] if row["sensor"] == sensor]
        assert [row["stimulus"] for row in rows] == ["paired", "paired", "tone", "paired"]
        assert [row["responses_ms"] for row in rows] == [pytest.approx(e, abs=10) for e in expected]

    pages = pypdf.PdfReader(io.BytesIO(service.get(f"{study_id}/report.pdf").content)).pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    assert "SAMPLE-01" in text
    assert "Delay conditioning, with the puff 450 ms after the tone begins" in text
    assert "IR: a conditioned response in 3 of 4 trials" in text
    assert "The device gave 4 of 4 trials." in text


@pytest.mark.long
def test_unplugging_in_mid_trial_keeps_every_sample_and_the_trial_before(built, agent):
    with simulated_device(built) as device:
        chip = device.chip
        device.once(lambda: has_sounded_for(chip, 2, 0.3), device.unplug)
        agent.run(*command(agent, device, "--protocol", "trace"), status=1)
    assert "Check the cable" in agent.details["notes"]
    assert "gave 1 of 30 trials. Cut short or not confirmed: trial 2." in agent.details["notes"]

    signals, annotations = contents(agent.recording)
    columns = [signals["IR"], signals["EMG"], signals["Tone"] / 5, signals["Puff"] / 5]
    kept = np.delete(np.rint(columns).T, lost_samples(annotations, 100), axis=0)
    sent = np.array(chip.samples)[:, 1:]
    first = sent[:, 2].argmax() - kept[:, 2].argmax()
    np.testing.assert_array_equal(kept, sent[first:])

    reflex = reflex_in(agent)
    assert infrared_trials(reflex) == [("paired", "blink"), ("tone", "unreadable")]
    assert (reflex.conditioning.paradigm, reflex.conditioning.tone_to_puff_ms) == ("trace", 1000)


@pytest.mark.long
def test_one_puff_is_scored_beside_an_eeg_board_and_a_grounded_emg_shows_no_blink(built, agent):
    board = {"name": "synthetic", "channels": ["Oz"]}
    with simulated_device(built, Eye(after_puff_s=0.09, has_emg=False)) as device:
        agent.run(*command(agent, device, "--trials", 1, board=board))
    assert (len(device.chip.tones), len(device.chip.puffs)) == (0, 1)
    reflex = reflex_in(agent)
    assert reflex.conditioning is None
    (blink,) = [row for row in reflex.trials if row.outcome != "unreadable"]
    assert (blink.sensor, blink.stimulus) == ("IR", "puff")
    assert blink.onset_ms == pytest.approx(90, abs=10)


@pytest.mark.long
def test_a_trial_that_a_frozen_agent_cut_short_is_marked_and_not_counted(built, agent):
    options = ("--protocol", "trace", "--gap-ms", 1000, "--trials", 1)
    with simulated_device(built) as device:
        chip, process = device.chip, agent.start(*command(agent, device, *options))
        device.once(lambda: chip.edges_s[TONE], lambda: process.send_signal(signal.SIGSTOP))
        device.once(
            lambda: chip.now_s > chip.edges_s[TONE][0] + 1.6,
            lambda: process.send_signal(signal.SIGCONT),
        )
        assert process.wait(60) == 0, agent.said
    assert (len(chip.tones), len(chip.puffs)) == (1, 0)
    assert "gave 0 of 1 trials. Cut short or not confirmed: trial 1." in agent.details["notes"]
    signals, ((onset_s, length_s, text),) = contents(agent.recording)
    assert text == "BAD_trial"
    assert onset_s < signals["Tone"].argmax() / 100 < onset_s + length_s


@pytest.mark.long
def test_ctrl_c_ends_the_tone_at_once_and_its_puff_never_comes(built, agent):
    with simulated_device(built) as device:
        options = ("--protocol", "delay", "--tone-ms", 2000)
        chip, process = device.chip, agent.start(*command(agent, device, *options))
        device.once(lambda: chip.edges_s[TONE], lambda: process.send_signal(signal.SIGINT))
        assert process.wait(60) == 0, agent.said
    # Silence alone would have ended it after a second.
    assert np.diff(chip.tones[0]) < 0.9
    assert not chip.puffs
    assert "gave 0 of 30 trials. Cut short or not confirmed: trial 1." in agent.details["notes"]


@pytest.mark.long
@pytest.mark.parametrize("protocol", ["reflex", "delay"])
def test_a_run_that_is_stopped_before_its_first_trial_says_that_no_puff_came(
    built, agent, protocol
):
    with simulated_device(built) as device:
        options = ("--protocol", protocol, "--interval-s", 60, 60)
        process = agent.start(*command(agent, device, *options))
        device.once(lambda: device.chip.now_s > 3 and agent.recording, process.terminate)
        assert process.wait(60) == 0, agent.said
    assert reflex_in(agent).reason == "the recording has no markers of air puffs"


@pytest.mark.long
def test_a_reset_ends_the_run_and_keeps_the_recording(built, agent):
    with simulated_device(built) as device:
        chip = device.chip
        device.once(lambda: chip.is_high(VALVE), chip.reset)
        agent.run(*command(agent, device), status=1)
    assert len(chip.puffs) == 1
    assert agent.recorded_s() >= 3
    assert "it was reset" in agent.details["notes"]
    assert "gave 0 of 30 trials" in agent.details["notes"]


@pytest.mark.long
def test_a_device_that_hears_nothing_is_refused_before_anything_is_recorded(built, agent):
    with simulated_device(built) as device:
        device.is_deaf = True
        agent.run(*command(agent, device), status=1)
    assert "does not answer" in agent.said
    assert not agent.recording


def test_a_device_with_another_sketch_is_refused_though_its_lines_fit(agent):
    with serial_device(lambda number: f"{number},512,512,0,0") as (port, _):
        agent.run(
            "reflex", agent.folder, *agent.hardware(serial={"port": port}), *UNASKED, status=1
        )
    assert "does not run this agent's sketch" in agent.said
    assert "--save-sketch" in agent.said
    assert not agent.recording
