"""Leading a recording from the stimulus page and the technician's window."""

import secrets
import sys
import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import contextmanager

from calcarine_agent.live.watch import BlinkWatch
from calcarine_agent.record.conductor import Conductor
from calcarine_agent.record.hardware import Screen
from calcarine_agent.record.recorder import Recorder
from calcarine_agent.record.rig import Rig
from calcarine_agent.record.visit import Details, id_in
from calcarine_agent.stimulus.details import screen_notes, with_stimulus
from calcarine_agent.stimulus.guide import Guide
from calcarine_agent.stimulus.messages import Command, Display, FromScreen, FromTechnician
from calcarine_agent.stimulus.plan import FAST_PER_S, Condition, Plan
from calcarine_agent.stimulus.progress import Progress
from calcarine_agent.stimulus.screens import SILENT_S, Page, check_px, why_no_checks
from calcarine_agent.stimulus.server import Answer, serving

_PATCH_CM = 2.0
"""The side of the light sensor's patch."""
_AFTER_THE_LAST_S = 1.0
"""The recording goes on for the last stimulus's response, and for the pages to hear of the end."""


class Stimulation(Conductor):
    """The pages are answered in threads of their own, so all that they share is under one lock."""

    hint = "Space on either page starts and pauses. Ctrl-C stops."
    needs_answers = False

    def __init__(self, plan: Plan, screen: Screen, port: int) -> None:
        self._plan, self._screen, self._port = plan, screen, port
        self._progress, self._lock = Progress(plan), threading.Lock()
        self._pages: dict[str, Page] = defaultdict(Page)
        self._chosen: str | None = None
        """The page that is the patient's screen."""
        self._used: dict[tuple[int, int, int], Display] = {}
        """What the screen was whenever it showed a stimulus, by its sizes."""
        self._last_shown: tuple[int, tuple[int, int, int]] | None = None
        """The start in which the last stimulus came, and the screen's sizes then."""
        self._visit = secrets.token_hex(8)
        self._markers: deque[tuple[str, float, float]] = deque()
        self._finished_s: float | None = None
        self._patient = ""

    def meet(self, details: Details) -> None:
        self._patient = str(id_in(details) or "")

    @contextmanager
    def conducting(self, rig: Rig, watch: BlinkWatch | None) -> Iterator[None]:
        self._guide = Guide(rig.tracks, watch)
        with serving(self, self._port) as address:
            print(address, flush=True)
            told = f"Open that on the patient's screen, and {address}technician on your own."
            print(told, self._guide.timing, sep="\n", file=sys.stderr, flush=True)
            try:
                yield
            finally:
                with self._lock:
                    self._progress.state = "finished"

    def may_begin(self) -> bool:
        with self._lock:
            self._keep_up()
            return self._progress.starts > 0

    def step(self, recorder: Recorder) -> None:
        with self._lock:
            self._keep_up()
            while self._markers:
                recorder.mark(*self._markers.popleft())

    def stopping(self) -> None:
        with self._lock:
            self._progress.state = "finished"

    @property
    def is_done(self) -> bool:
        return time.perf_counter() > (self._finished_s or float("inf")) + _AFTER_THE_LAST_S

    def completed(self, details: Details) -> Details:
        with self._lock:
            if not self._used:
                return details
            used = list(self._used.values())
            details = with_stimulus(details, self._plan, self._shown(), self._screen, used)
            return self._guide.without_a_false_clock(details)

    def notes(self) -> list[str]:
        with self._lock:
            if not self._used:
                return []
            used, pages = list(self._used.values()), list(self._pages.values())
            return screen_notes(self._plan, self._shown(), self._screen, used, pages)

    def hear_screen(self, message: FromScreen, arrived_s: float) -> Answer:
        with self._lock:
            if message.visit not in (None, self._visit):
                return self._state()
            progress, page = self._progress, self._pages[message.page]
            is_new, drawn_for = page.heard_s == 0, page.display
            for shown, time_s in page.hear(message, arrived_s):
                if shown.run < len(progress.runs) and drawn_for:
                    self._note(shown.run, time_s, shown.length_ms / 1000, drawn_for)
            if message.stopped and message.stopped[0] == progress.starts and self._is_running:
                progress.halt(message.stopped[1])
            if self._is_running and (trouble := self._change_of_size() or self._obstacle()):
                progress.halt(trouble)
            wants_it = is_new or "toggle" in message.commands or not self._is_open(self._chosen)
            if wants_it and not page.is_hidden and not self._is_running:
                self._chosen = message.page
            for command in message.commands:
                self._obey(command)
            return self._state() | {"is_the_screen": self._chosen == message.page}

    def hear_technician(self, message: FromTechnician) -> Answer:
        with self._lock:
            if message.visit in (None, self._visit):
                self._obey(message.command)
            return self._state()

    def view(self) -> Answer:
        with self._lock:
            pages = self._pages.values()
            frames = {
                "frames": sum(p.frames for p in pages),
                "dropped": sum(p.dropped for p in pages),
            }
            return self._state() | frames | self._guide.view(self._progress)

    @property
    def _is_running(self) -> bool:
        return self._progress.state == "running"

    def _shown(self) -> list[Condition]:
        return [run.condition for run in self._progress.runs if run.shown]

    def _note(self, place: int, time_s: float, length_s: float, display: Display) -> None:
        run = self._progress.runs[place]
        run.shown += 1
        self._used[display.sizes_px] = display
        self._last_shown = (self._progress.starts, display.sizes_px)
        self._markers.append((run.condition.marker, time_s, length_s))
        self._guide.expect(place, time_s)

    def _obey(self, command: Command) -> None:
        self._progress.obey(command, self._obstacle())

    def _keep_up(self) -> None:
        if self._is_running and not self._is_open(self._chosen):
            self._progress.halt("The stimulus page was closed. Open it again to go on.")
        if self._progress.state == "finished" and self._finished_s is None:
            self._finished_s = time.perf_counter()
        self._guide.keep_up()

    def _is_open(self, name: str | None) -> bool:
        if name is None or self._pages[name].is_hidden:
            return False
        return time.perf_counter() - self._pages[name].heard_s < SILENT_S

    def _display(self) -> Display | None:
        if self._chosen and self._is_open(self._chosen):
            return self._pages[self._chosen].display
        return None

    def _change_of_size(self) -> str | None:
        """One before a start's first stimulus is only the page going to full screen."""
        display = self._display()
        if display and self._last_shown:
            start, sizes_px = self._last_shown
            if start == self._progress.starts and sizes_px != display.sizes_px:
                return "Stopped, because the stimulus page's size or zoom changed."
        return None

    def _obstacle(self) -> str | None:
        display, place = self._display(), self._progress.place
        if display is None:
            return "Open the stimulus page on the patient's screen, and keep it in view."
        if place is not None and (arcmin := self._progress.runs[place].condition.check_arcmin):
            return why_no_checks(arcmin, self._screen, display)
        return None

    def _state(self) -> Answer:
        progress, plan = self._progress, self._plan
        return {
            "visit": self._visit,
            "state": progress.state,
            "starts": progress.starts,
            "remark": progress.remark,
            "patient": self._patient,
            "distance_cm": self._screen.distance_cm,
            "kind": plan.kind,
            "period_ms": 1000 * plan.period_s,
            "shortest_ms": 0 if plan.is_fast else 1000 / FAST_PER_S,
            "on_ms": 1000 * plan.on_s,
            "patch_share": _PATCH_CM / self._screen.width_cm,
            "run": self._run(),
        }

    def _run(self) -> Answer | None:
        progress, display = self._progress, self._display()
        if progress.place is None:
            return None
        run = progress.runs[progress.place]
        arcmin = run.condition.check_arcmin
        return {
            "place": progress.place,
            "title": f"{run.condition.name}, run {run.number}",
            "step": [progress.step + 1, len(progress.order)],
            "instruction": run.condition.instruction,
            "shown": run.shown,
            "count": self._plan.count,
            "colour": run.condition.colour,
            "check_px": check_px(arcmin, self._screen, display) if arcmin and display else None,
        }
