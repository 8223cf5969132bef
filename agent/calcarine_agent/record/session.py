"""The loops behind `record` and `monitor`."""

import secrets
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from calcarine_agent.errors import AgentError
from calcarine_agent.live.view import View, live_view
from calcarine_agent.live.watch import blink_watch
from calcarine_agent.record.board import model_of
from calcarine_agent.record.conductor import Conductor
from calcarine_agent.record.hardware import Hardware
from calcarine_agent.record.header import Heading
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
    hardware: Hardware,
    folder: Path,
    details: Details,
    seconds: int | None,
    events: bool,
    conductor: Conductor | None = None,
) -> Recorded:
    conductor = conductor or Conductor()
    if hardware.board is not None and model_of(hardware.board) == "synthetic":
        details, equipment = details | {"simulated": True}, _SIMULATOR
    else:
        equipment = "calcarine-agent"
    conductor.meet(details)
    with open_rig(hardware) as rig, _stop_requests() as stop:
        watch = blink_watch(rig.tracks, hardware.blink_channels, events)
        with (
            conductor.conducting(rig, watch),
            live_view(rig.tracks, watch, events, conductor.hint) as view,
        ):
            session = _Session(rig, view, conductor, stop)
            session.wait_to_begin()
            heading = Heading(datetime.now(), equipment, header_id(details))
            name = f"{heading.started:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}.{hardware.format}"
            return session.record(folder / name, heading, details, seconds)


@dataclass(frozen=True)
class _Session:
    rig: Rig
    view: View
    conductor: Conductor
    stop: threading.Event

    def wait_to_begin(self) -> None:
        while not self.conductor.may_begin():
            if fault := self._fault() or (self._is_stopping and "It was stopped before its start."):
                raise AgentError(f"{fault} Nothing was recorded.")
            self._poll()

    def record(
        self, path: Path, heading: Heading, details: Details, seconds: int | None
    ) -> Recorded:
        beside, tracks = DetailsFile(path), self.rig.tracks
        try:
            beside.save(self.conductor.completed(details), [], None)
            signals = [signal for track in tracks for signal in track.signals]
            with closing(Writer(path, signals, heading)) as writer:
                recorder = Recorder(tracks, writer)
                print(f"Recording {path.name}.", file=sys.stderr, flush=True)
                self._run(recorder, lambda: self._save(beside, details, recorder), seconds)
            self._save(beside, details, recorder)
        except OSError as error:
            raise AgentError(
                f"{path} cannot be written: {error.strerror or error}. "
                "The seconds before this are kept."
            ) from None
        if not writer.seconds:
            path.unlink()
            beside.path.unlink()
            raise AgentError(f"{self._fault()} Nothing was recorded.")
        complete = not any(track.fault for track in tracks)
        return Recorded(path, writer.seconds, self._notes(recorder), complete, writer.wrong_rate)

    def _run(self, recorder: Recorder, save: Callable[[], None], seconds: int | None) -> None:
        """A request to stop takes effect at the end of the second, so that nothing is padded."""
        done = False
        while not done and not self._fault():
            self._poll()
            if self.stop.is_set():
                self.conductor.stopping()
            self.conductor.step(recorder)
            while not done and recorder.write_if_ready():
                done = recorder.writer.seconds == seconds
                save()
                done = done or (self._is_stopping and not recorder.has_whole_second)
        if not done:
            recorder.write_rest()
        recorder.write_waiting_annotations()

    def _poll(self) -> None:
        time.sleep(POLL_S)
        self.view.update(self.rig.poll())

    def _save(self, beside: DetailsFile, details: Details, recorder: Recorder) -> None:
        beside.save(self.conductor.completed(details), self._notes(recorder), recorder.room_lux)

    def _notes(self, recorder: Recorder) -> list[str]:
        return [*recorder.notes(), *self.conductor.notes()]

    @property
    def _is_stopping(self) -> bool:
        return self.stop.is_set() or self.conductor.is_done

    def _fault(self) -> str | None:
        """That of a device which the recording cannot do without."""
        needed = self.rig.tracks if self.conductor.is_needed_whole else self.rig.tracks[:1]
        return next((track.fault for track in needed if track.fault), None)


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


@contextmanager
def _stop_requests() -> Iterator[threading.Event]:
    stop = threading.Event()
    before = {n: signal.signal(n, lambda *_: stop.set()) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
