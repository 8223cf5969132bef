"""What a rig on Windows needs, as far as it can be tried elsewhere."""

import os
from datetime import datetime

import numpy as np
import pyedflib
import pytest

from calcarine_agent.record.header import Heading
from calcarine_agent.record.markers import typed_markers
from calcarine_agent.record.source import Signal
from calcarine_agent.record.writer import Writer
from tests.support.agent import UNASKED, contents


@pytest.mark.parametrize(
    ("text", "console", "sent_as"),
    [
        ("Augen geöffnet", "cp850", "cp850"),
        ("глаза закрыты", "cp866", "cp866"),
        ("閉眼", "cp932", "cp932"),
        ("yeux fermés", "cp65001", "utf-8"),
        ("yeux fermés", None, "utf-8"),
        ("yeux fermés", None, "utf-8-sig"),
        ("yeux fermés", None, "cp1252"),
    ],
)
def test_a_marker_is_read_in_the_encoding_of_its_console_or_pipe(
    monkeypatch, text, console, sent_as
):
    monkeypatch.setattr("os.device_encoding", lambda _: console)
    monkeypatch.setattr("locale.getencoding", lambda: "cp1252")
    source, keyboard = os.pipe()
    os.write(keyboard, f"{text}\r\n".encode(sent_as))
    os.close(keyboard)
    assert typed_markers(source).get(timeout=10)[0] == text


def test_recording_needs_no_pyedflib(agent):
    (agent.home / "pyedflib.py").write_text("raise ImportError('no wheel')")
    path = os.pathsep.join(filter(None, [str(agent.home), os.environ.get("PYTHONPATH")]))
    hardware = agent.hardware(board={"name": "synthetic", "channels": ["Oz"]})
    agent.run("record", agent.folder, *hardware, *UNASKED, "--seconds", 1, PYTHONPATH=path)
    assert len(contents(agent.recording)[0]["Oz"]) == 250


@pytest.mark.parametrize(("suffix", "bits", "patient"), [("edf", 16, ""), ("bdf", 24, "SAMPLE-1")])
def test_the_header_is_the_one_that_pyedflib_makes(tmp_path, suffix, bits, patient):
    signals = [Signal("Oz", "uV", 250, (-187_500, 187_500)), Signal("IR left", "V", 7, (-0.25, 5))]
    started, ours, theirs = datetime(2026, 3, 4, 5, 6, 7), tmp_path / f"a.{suffix}", tmp_path / "b"
    writer = Writer(ours, signals, Heading(started, "test", patient))
    writer.append([np.zeros(signal.rate_hz) for signal in signals], [])
    writer.close()
    kind = pyedflib.FILETYPE_BDFPLUS if bits == 24 else pyedflib.FILETYPE_EDFPLUS
    digital, header = (
        (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1),
        pyedflib.highlevel.make_signal_header,
    )
    with pyedflib.EdfWriter(str(theirs), 2, kind) as file:
        file.setSignalHeaders(
            [header(s.label, s.unit, s.rate_hz, *s.rails, *digital) for s in signals]
        )
        file.set_number_of_annotation_signals(8)
        file.setStartdatetime(started)
        file.setEquipment("test")
        file.setPatientCode(patient)
        file.writeSamples([np.zeros(signal.rate_hz) for signal in signals])
    assert ours.read_bytes()[: 256 * 11] == theirs.read_bytes()[: 256 * 11]
    assert ours.stat().st_size == theirs.stat().st_size
