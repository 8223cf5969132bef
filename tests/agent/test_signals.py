import io
import json
from datetime import datetime

import numpy as np
import pyedflib
import pytest

from calcarine_agent.errors import AgentError
from calcarine_agent.live.blinks import BlinkDetector
from calcarine_agent.live.quality import trouble_of
from calcarine_agent.live.watch import blink_watch
from calcarine_agent.record.hardware import SerialSetup, read_hardware
from calcarine_agent.record.header import Heading
from calcarine_agent.record.lines import LineParser
from calcarine_agent.record.recorder import Recorder
from calcarine_agent.record.rig import open_rig
from calcarine_agent.record.source import Block, DeviceLost, PacketCounter, Signal
from calcarine_agent.record.track import Track
from calcarine_agent.record.visit import gather
from calcarine_agent.record.writer import Annotation, Writer
from tests.support.agent import blinks

IR = {"label": "IR", "unit": "V", "sends": [0, 100], "means": [5, 0]}
SERIAL = {"port": "no such port", "rate_hz": 100, "columns": [IR]}
BOARD = {"name": "synthetic", "channels": ["Oz"]}
HEADING = Heading(datetime(2026, 1, 5), "test")
TIMES_S = np.arange(30 * 250) / 250


def parsed(*pieces, **setup):
    parser = LineParser(SerialSetup(**SERIAL | setup))
    blocks = filter(None, (parser.parse(piece, 0) for piece in pieces))
    return np.concatenate([block.values[0] for block in blocks])


def test_a_garbled_line_is_a_lost_sample_and_the_first_is_never_trusted():
    values = parsed(b"7\nbooting\n0\r\n2", b"0\r", b"\n# note\n4\xff\nnan\n1,2\n100,\n5")
    np.testing.assert_equal(values, [5, 4, np.nan, np.nan, np.nan, 0])


def test_a_counter_shows_lines_that_never_came():
    values = parsed(b"\n254 0\n255\t20\nnoise\n2; 100\n", counter_wraps_at=256)
    np.testing.assert_equal(values, [5, 4, np.nan, np.nan, 0])


def test_lines_of_the_wrong_width_are_quoted():
    with pytest.raises(DeviceLost, match="'1,2,3', where 1 numbers"):
        parsed(b"1,2,3\n" * 60)


@pytest.mark.parametrize(
    ("wraps_at", "step", "count", "after_s", "lost"),
    [
        (256, 1, 251, 2.0, 0),
        (256, 1, 4, 0.0, 9),
        (256, 1, 4, 522 / 250, 521),
        (256, 2, 0, 0.01, 2),
        (65536, 1, 0, 0.4, 99),
    ],
    ids=["late", "wrapped", "whole turns", "by twos", "restarted"],
)
def test_losses_are_counted(wraps_at, step, count, after_s, lost):
    counter = PacketCounter(250, wraps_at, step)
    counter.lost_before(250, 0)
    assert counter.lost_before(count, after_s) == lost


@pytest.mark.parametrize("drift", [-0.005, 0.0001, 0.005])
def test_drifting_devices_are_aligned_within_the_stated_uncertainty(tmp_path, drift):
    """Each simulated device sends the true time as its signal, late by a random amount."""
    rng, tracks, arrivals = np.random.default_rng(0), [], []
    for name, rate_hz, true_hz in (("a", 250, 250), ("b", 100, 100 * (1 + drift))):
        tracks.append(track := Track(name, (Signal(name, "s", rate_hz, (0, 100)),)))
        taken_s = (rng.random() / 10 + np.arange(40 * rate_hz) / true_hz).reshape(-1, 1, 5)
        late_s = taken_s[:, 0, -1] + rng.exponential(0.01, len(taken_s))
        blocks = map(Block, taken_s, np.maximum.accumulate(late_s))
        arrivals += [(block, track) for block in blocks]
    writer = Writer(tmp_path / "a.bdf", [track.signals[0] for track in tracks], HEADING)
    recorder = None
    for block, track in sorted(arrivals, key=lambda each: each[0].arrived_s):
        track.add(block)
        if 0.3 < block.arrived_s < 39:
            recorder = recorder or Recorder(tracks, writer)
            recorder.write_if_ready()
    writer.close()
    with pyedflib.EdfReader(str(tmp_path / "a.bdf")) as file:
        error_ms = 1000 * np.abs(file.readSignal(0)[::5] - file.readSignal(1)[::2])
    (note,) = recorder.notes()
    assert error_ms.max() <= int(note.split("±")[1].split()[0]) <= 25


def test_more_markers_than_a_record_holds_are_all_kept(tmp_path):
    writer = Writer(tmp_path / "a.edf", [Signal("Oz", "uV", 10, (-1, 1))], HEADING)
    texts = [f"marker {number} µ" for number in range(100)]
    writer.append([np.zeros(10)], [Annotation(0.5, text) for text in texts])
    while writer.has_waiting_annotations:
        writer.append([np.zeros(10)], [])
    writer.close()
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as file:
        assert list(file.readAnnotations()[2]) == texts


@pytest.mark.parametrize("height_uv", [120, -120, 900])
def test_blinks_of_any_size_and_sign_are_found_amid_mains_and_eye_movements(height_uv):
    peaks_s = [2, 5, 5.4, 12, 20]
    eeg = np.random.default_rng(0).normal(0, 10, len(TIMES_S)) + 30_000 + 20 * TIMES_S
    eeg += height_uv * (blinks(TIMES_S, peaks_s) + (np.abs(TIMES_S - 16) < 1))
    eeg += 300 * np.sin(2 * np.pi * 60 * TIMES_S)
    eeg[2000:2010] = np.nan
    found = BlinkDetector(250).feed(eeg.tolist())
    assert [blink.peak_s for blink in found] == pytest.approx(peaks_s, abs=0.04)


def test_infrared_is_preferred_for_blinks_and_judged_in_its_own_unit():
    eeg = Track("a", (Signal("Fp1", "uV", 250, (-1000, 1000)),))
    infrared = Track("b", (Signal("IR left", "V", 250, (0, 5)),))
    watch = blink_watch([eeg, infrared], (), needed=True)
    volts = np.random.default_rng(0).normal(3, 0.01, len(TIMES_S)) - 0.4 * blinks(TIMES_S, [3, 9])
    assert [press.event for press in watch.feed(Block(volts[None], 0))] == ["single", "single"]


def test_a_resting_marker_line_is_no_trouble_but_a_resting_sensor_is():
    troubles = [trouble_of(Signal(n, "V", 100, (0, 5)), np.zeros(200)) for n in ("Puff", "IR")]
    assert troubles == [None, "railed"]


@pytest.mark.parametrize(
    ("hardware", "cause"),
    [
        ({}, "needs a 'board' section"),
        ({"serial": SERIAL | {"buad": 9600}}, "serial.buad: no such field"),
        ({"serial": SERIAL | {"columns": [IR, IR]}}, "two channels are named IR"),
        ({"serial": SERIAL | {"columns": [IR | {"sends": [1, 1]}]}}, "columns.1.sends: the two"),
        ({"serial": SERIAL}, "no such port cannot be opened"),
        ({"board": BOARD, "format": "edf"}, "too coarse"),
        ({"board": BOARD | {"name": "cytn"}}, "It knows cyton"),
        ({"board": BOARD | {"channels": list("abcdefghijklmnopq")}}, "has 16 EEG inputs"),
        ({"board": BOARD | {"connection": {"port": "x"}}}, "no field 'port'"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*pkg_resources")
def test_a_fault_in_the_hardware_file_is_named(tmp_path, hardware, cause):
    (path := tmp_path / "hardware.yaml").write_text(json.dumps(hardware))
    with pytest.raises(AgentError, match=cause), open_rig(read_hardware(path)):
        pass


def test_piped_markers_are_never_taken_for_answers(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("R60\n"))
    with pytest.raises(AgentError, match="Give --patient, --lux;"):
        gather({}, {"--patient": None, "--glasses": "worn", "--lux": None}, False)


def test_a_new_patient_takes_nothing_from_the_last():
    last = {"patient": {"id": "SAMPLE-1", "name": "Sample 1"}, "rig": "vep-1"}
    flags = {"--patient": "SAMPLE-2", "--glasses": "unknown", "--lux": "50"}
    assert gather(last, flags, False) == {
        "patient": {"id": "SAMPLE-2"},
        "rig": "vep-1",
        "room_lux": 50,
    }
