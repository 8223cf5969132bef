"""The loops behind `record` and `monitor`."""

import secrets
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from calcarine_agent.errors import AgentError
from calcarine_agent.live.view import View, live_view
from calcarine_agent.live.watch import blink_watch
from calcarine_agent.record.board import model_of
from calcarine_agent.record.hardware import Hardware
from calcarine_agent.record.header import Heading
from calcarine_agent.record.markers import typed_markers
from calcarine_agent.record.recorder import Recorder
from calcarine_agent.record.rig import POLL_S, Rig, open_rig
from calcarine_agent.record.visit import Details, DetailsFile, header_id
from calcarine_agent.record.writer import Writer

_SIMULATOR = "calcarine-simulator"
"""The equipment name by which Calcarine knows a simulated file."""


@dataclass(frozen=True)
class Recorded:
    path: Path
    seconds: int
    notes: list[str]
    complete: bool
    """False if a device failed."""
    wrong_rate: bool


def record(
    hardware: Hardware, folder: Path, details: Details, seconds: int | None, events: bool
) -> Recorded:
    simulated = hardware.board is not None and model_of(hardware.board) == "synthetic"
    with open_rig(hardware) as rig, _stop_requests() as stop:
        watch, started = blink_watch(rig.tracks, hardware.blink_channels, events), datetime.now()
        path = folder / f"{started:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}.{hardware.format}"
        heading = Heading(
            started, _SIMULATOR if simulated else "calcarine-agent", header_id(details)
        )
        beside = DetailsFile(path, details | ({"simulated": True} if simulated else {}))
        signals = [signal for track in rig.tracks for signal in track.signals]
        try:
            beside.save([], None)
            with closing(Writer(path, signals, heading)) as writer:
                recorder = Recorder(rig.tracks, writer)
                title = f"Recording {path.name}. A typed line is a marker. Ctrl-C stops."
                with live_view(rig.tracks, watch, events, title) as view:
                    _run(rig, recorder, beside, view, seconds, stop)
            beside.save(recorder.notes(), recorder.room_lux)
        except OSError as error:
            raise AgentError(
                f"{path} cannot be written: {error.strerror or error}. "
                "The seconds before this are kept."
            ) from None
    complete = not any(track.fault for track in rig.tracks)
    if not writer.seconds:
        path.unlink()
        beside.path.unlink()
        raise AgentError(f"{rig.tracks[0].fault} Nothing was recorded.")
    return Recorded(path, writer.seconds, recorder.notes(), complete, writer.wrong_rate)


def monitor(hardware: Hardware, seconds: int | None, events: bool) -> None:
    with open_rig(hardware) as rig, _stop_requests() as stop:
        lead = rig.tracks[0]
        end = lead.count + seconds * lead.rate_hz if seconds else float("inf")
        watch = blink_watch(rig.tracks, hardware.blink_channels, events)
        with live_view(
            rig.tracks, watch, events, "Monitoring; nothing is saved. Ctrl-C stops."
        ) as view:
            while lead.count < end and not stop.is_set():
                time.sleep(POLL_S)
                view.update(rig.poll())
                if faults := [track.fault for track in rig.tracks if track.fault]:
                    raise AgentError(faults[0])


def _run(
    rig: Rig,
    recorder: Recorder,
    beside: DetailsFile,
    view: View,
    seconds: int | None,
    stop: threading.Event,
) -> None:
    """A request to stop takes effect at the end of the second, so that nothing is padded."""
    markers, done = typed_markers(), False
    while not done and not rig.tracks[0].fault:
        time.sleep(POLL_S)
        view.update(rig.poll())
        for _ in range(markers.qsize()):
            recorder.mark(*markers.get())
        while not done and recorder.write_if_ready():
            done = recorder.writer.seconds == seconds
            beside.save(recorder.notes(), recorder.room_lux)
            done = done or (stop.is_set() and not recorder.has_whole_second)
    if not done:
        recorder.write_rest()
    recorder.write_waiting_annotations()


@contextmanager
def _stop_requests() -> Iterator[threading.Event]:
    stop = threading.Event()
    before = {n: signal.signal(n, lambda *_: stop.set()) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
