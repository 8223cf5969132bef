"""Leading a recording through a schedule of tones and puffs."""

import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from calcarine_agent.errors import AgentError
from calcarine_agent.live.watch import BlinkWatch
from calcarine_agent.record.conductor import Conductor
from calcarine_agent.record.hardware import Hardware
from calcarine_agent.record.recorder import Recorder
from calcarine_agent.record.rig import Rig
from calcarine_agent.record.visit import Details, key_of
from calcarine_agent.reflex.run import ANSWER_WITHIN_S, Run
from calcarine_agent.reflex.schedule import Schedule
from calcarine_agent.reflex.sketch import NUMBERS_WRAP_AT, Status, framed, status_in

BROKEN_TRIAL = "BAD_trial"
"""The service scores no trial that begins under this annotation."""

_CALL_EVERY_S = 0.1
"""The sketch turns its outputs off when ten calls in a row are missing."""
_MARK_MARGIN_S = 1.0
"""More than a link's delay, and less than the wait between two trials."""
_PUFF_MARKER = "Puff/5"
"""The service's name for the pulses of 5 V in the column `Puff`."""


class ReflexConductor(Conductor):
    """The recording's own loop calls the sketch, so an agent that hangs goes silent too."""

    is_needed_whole = True

    def __init__(self, hardware: Hardware, schedule: Schedule) -> None:
        if hardware.serial is None or not hardware.serial.is_sketch:
            raise AgentError(
                "The hardware file should name the infrared device by its port alone, as in "
                "'serial: {port: COM4}'. Only the agent's own sketch can give the trials."
            )
        self._schedule, trials = schedule, schedule.drawn()
        minutes = sum(trial.wait_s + trial.length_s for trial in trials) / 60
        self.hint = f"{schedule.described()} It takes about {minutes:.1f} min. Ctrl-C stops."
        # Not seeded: it tells this run's answers from those of the run before.
        self._run_number = secrets.randbelow(NUMBERS_WRAP_AT)
        self._run = Run(trials, self._run_number)
        self._is_stopping = False
        self._sent, self._sent_s = "", 0.0

    @contextmanager
    def conducting(self, rig: Rig, watch: BlinkWatch | None) -> Iterator[None]:
        self._tracks = rig.tracks
        self._device, self._track = rig.serial()
        self._opened_s = time.perf_counter()
        try:
            yield
        finally:
            self._device.send(framed("stop"))

    def may_begin(self) -> bool:
        now_s = time.perf_counter()
        if status_in(self._device.comment) == Status(self._run_number, "ready"):
            self._run.start(now_s)
            return True
        if now_s > self._opened_s + ANSWER_WITHIN_S:
            raise AgentError(
                "The infrared device sends samples, but does not answer. Check that nothing is "
                "wired to its pins 0 and 1. Nothing was recorded."
            )
        self._say(f"begin {self._run_number}", now_s)
        return False

    def step(self, recorder: Recorder) -> None:
        run, now_s = self._run, time.perf_counter()
        asked_at_s, broken, given = run.asked_at_s, len(run.broken), run.given
        run.follow(status_in(self._device.comment), now_s)
        if run.fault:
            self._track.fault = self._track.fault or f"The infrared device failed: {run.fault}."
        if self._is_stopping or any(track.fault for track in self._tracks):
            run.stop()
        self._say(run.command(now_s), now_s)
        if asked_at_s is not None and len(run.broken) > broken:
            length_s = now_s - asked_at_s + 2 * _MARK_MARGIN_S
            recorder.mark(BROKEN_TRIAL, asked_at_s - _MARK_MARGIN_S, length_s)
        if (len(run.broken), run.given) != (broken, given):
            print(run.account(), file=sys.stderr, flush=True)

    def stopping(self) -> None:
        self._is_stopping = True

    @property
    def is_done(self) -> bool:
        return self._run.is_over(time.perf_counter())

    def completed(self, details: Details) -> Details:
        """The kind and the conditions are the run's. The rest of `stimulus` is the lab's."""
        stimulus, rest = {}, {}
        for field, value in details.items():
            if key_of(field) == "stimulus" and isinstance(value, dict):
                stimulus = {f: v for f, v in value.items() if key_of(f) not in ("kind", "type")}
            elif key_of(field) not in ("stimulus", "conditions"):
                rest[field] = value
        stimulus["kind"] = "air_puff"
        if self._schedule.has_tones:
            stimulus["kind"] = "conditioning"
        if self._run.puffs:
            # Unless it is named, the service takes no marker that comes only twice for the puff.
            rest["conditions"] = [{"name": "puff", "marker": _PUFF_MARKER}]
        return rest | {"stimulus": stimulus}

    def notes(self) -> list[str]:
        return [f"{self._run.account()} {self._schedule.described()}"]

    def _say(self, command: str, now_s: float) -> None:
        if command != self._sent or now_s >= self._sent_s + _CALL_EVERY_S:
            self._device.send(framed(command))
            self._sent, self._sent_s = command, now_s
