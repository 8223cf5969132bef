"""`record` and `monitor` through the real drivers, on simulated devices."""

import io
import json
import re
import signal
import subprocess

import numpy as np
import pypdf
import pytest

from calcarine.readers import read_recording
from calcarine.recording import Kind
from tests.support.agent import (
    UNASKED,
    blinks,
    contents,
    lost_samples,
    playback,
    serial_device,
    terminal,
)

SYNTHETIC = {"name": "synthetic", "channels": ["Fp1", "-", "Oz"]}
COLUMNS = [
    {"label": "IR", "unit": "V", "sends": [0, 1000], "means": [0, 5]},
    {"label": "Puff", "unit": "V", "sends": [0, 1], "means": [0, 5]},
    {"label": "Light", "unit": "lux", "sends": [0, 1000], "means": [0, 2000]},
]


def glasses_line(number):
    return f"{number % 256},{number % 1000},{int(number % 50 < 5)},160"


def glasses(port):
    return {"port": port, "rate_hz": 100, "counter_wraps_at": 256, "columns": COLUMNS}


@pytest.mark.long
def test_board_and_serial_device_reach_a_pdf_through_the_service(rig, service):
    with serial_device(glasses_line) as (port, _), terminal() as (keyboard, stdin):
        keyboard.write(b"SAMPLE-77\nsometimes\nnot worn\n")
        hardware = rig.hardware(board=SYNTHETIC, serial=glasses(port))
        rig.run(
            "record", rig.folder, *hardware, "--seconds", 3, "--server", service.url, stdin=stdin
        )
    assert "not 'sometimes'" in rig.said
    assert rig.details["glasses"] == {"prescribed": True, "worn": False}
    assert rig.details["room_lux"] == 320
    recording = read_recording(rig.recording)
    assert [(c.site or c.kind, c.rate_hz) for c in recording.channels] == [
        ("Fp1", 250),
        ("Oz", 250),
        (Kind.IR, 100),
        (Kind.TRIGGER, 100),
        (Kind.OTHER, 100),
    ]
    assert recording.simulated
    assert len([event for event in recording.events if event.text == "5"]) >= 5

    study_id = re.search(r"as study (\w+)", rig.said)[1]
    assert service.ended(study_id)["state"] == "done"
    pages = pypdf.PdfReader(io.BytesIO(service.get(f"{study_id}/report.pdf").content)).pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    assert "SAMPLE-77" in text
    assert re.search(r"aligned to the EEG board to about ±\d+ ms", text)


def test_lost_packets_keep_their_place_and_a_silent_board_ends_the_recording(agent):
    ramp, lost = np.arange(2600.0)[None], range(2010, 2030)
    board = playback(agent.home / "board.tsv", ramp, ["Oz"], {2100: 7}, lost, speed=4)
    agent.run("record", agent.folder, *agent.hardware(board=board), *UNASKED, status=1)
    assert "no sample came" in agent.said
    signals, annotations = contents(agent.recording)
    first = round(signals["Oz"][0])
    expected = np.minimum(first + np.arange(len(signals["Oz"])), 2599)
    expected[np.isin(expected, lost)] = 2009
    assert expected[-1] == 2599
    np.testing.assert_allclose(signals["Oz"], expected, atol=0.02)
    marked = [first + sample for sample in lost_samples(annotations, 250)]
    assert marked == [*lost, *range(2600, first + len(expected))]
    events = read_recording(agent.recording).events
    assert [first + round(e.onset_s * 250) for e in events if e.text == "7"] == [2100]
    assert "samples are missing" in agent.details["notes"]


def test_kill_leaves_a_whole_file_with_its_markers_and_details(agent):
    hardware = agent.hardware(board=SYNTHETIC)
    process = agent.start("record", agent.folder, *hardware, *UNASKED, stdin=subprocess.PIPE)
    print("eyes closed", file=process.stdin, flush=True)
    agent.until(lambda: agent.recorded_s() >= 2)
    process.kill()
    process.wait()
    assert read_recording(agent.recording).duration_s >= 2
    assert [text for _, _, text in contents(agent.recording)[1]] == ["eyes closed"]
    assert agent.details["patient"] == {"id": "SAMPLE-01"}


def test_a_pulled_cable_leaves_every_calibrated_sample(agent):
    with serial_device(glasses_line) as (port, pull):
        hardware = agent.hardware(serial=glasses(port), format="edf")
        process = agent.start("record", agent.folder, *hardware, *UNASKED)
        agent.until(lambda: agent.recorded_s() >= 1)
        pull()
        assert process.wait(60) == 1
    assert "Check the cable" in agent.said
    signals, annotations = contents(agent.recording)
    end = round(annotations[0][0] * 100) if annotations else len(signals["IR"])
    assert end >= 100
    assert set(np.diff(np.rint(signals["IR"][:end] * 200)) % 1000) == {1}


def test_the_eeg_goes_on_without_the_serial_device_until_it_is_stopped(agent):
    with serial_device(glasses_line) as (port, pull):
        hardware = agent.hardware(board=SYNTHETIC, serial=glasses(port))
        process = agent.start("record", agent.folder, *hardware, *UNASKED)
        agent.until(lambda: agent.recording)
        pull()
        agent.until(lambda: agent.recorded_s() >= 1)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 1
    assert {text for _, _, text in contents(agent.recording)[1]} == {"BAD_serial_device"}
    assert "serial device failed" in agent.details["notes"]


def test_monitor_shows_troubles_and_prints_blinks_as_events(agent):
    times_s = np.arange(60 * 250) / 250
    eeg = np.random.default_rng(0).normal(0, 8, (5, len(times_s)))
    eeg[:2] -= 200 * blinks(times_s, [8, 11, 11.4, 14])
    eeg[2], eeg[3] = 12, 187_500
    eeg[4] += 60 * np.sin(2 * np.pi * 50 * times_s)
    board = playback(agent.home / "board.tsv", eeg, ["Fp1", "Fp2", "C3", "C4", "Oz"], speed=8)
    hardware = agent.hardware(board=board)
    output = agent.run("monitor", *hardware, "--events", "--seconds", 16, TTY_COMPATIBLE="1")
    events = [json.loads(line) for line in output.splitlines()]
    assert [event["event"] for event in events] == ["single", "double", "single"]
    assert np.diff([event["time_s"] for event in events]) == pytest.approx([3, 3], abs=0.05)
    screen = re.sub(r"\x1b\[[\d;?]*\w", "", agent.said)
    for line in ("Fp1 +good", "C3 +flat", "C4 +railed", "Oz +mains", "4 blinks on Fp1, Fp2"):
        assert re.search(line, screen)
    assert not list(agent.folder.iterdir())
