"""The terminal view. It goes to standard error, and leaves standard output to `--events`."""

import json
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from calcarine_agent.live.quality import ADVICE, WINDOW_S, trouble_of
from calcarine_agent.live.switch import Press
from calcarine_agent.live.watch import BlinkWatch
from calcarine_agent.record.source import Block
from calcarine_agent.record.track import Track

_JUDGE_EVERY_S = 0.5


class View:
    """Drawn by a thread of its own, so that a stalled terminal does not stall the recording."""

    def __init__(self, tracks: Sequence[Track], watch: BlinkWatch | None, events: bool) -> None:
        self.console = Console(stderr=True, highlight=False, markup=False)
        self._tracks, self._watch, self._events = tracks, watch, events
        self._first = tracks[0].count
        self._troubles: dict[str, str | None] = {}
        self._judged_s = 0.0
        self._wrong_rate: str | None = None

    def update(self, arrived: Sequence[tuple[Track, Block]]) -> None:
        for track, block in arrived:
            if self._watch and track is self._watch.track:
                self.announce(self._watch.feed(block))
        if time.monotonic() - self._judged_s > _JUDGE_EVERY_S:
            self._judged_s = time.monotonic()
            self._judge()

    def announce(self, presses: list[Press]) -> None:
        for press in presses if self._events else ():
            try:
                print(json.dumps({"event": press.event, "time_s": round(press.time_s, 3)}))
                sys.stdout.flush()
            except OSError:
                # The program that read the events has gone; the recording goes on without it.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def _judge(self) -> None:
        troubles: dict[str, str | None] = {}
        for track in self._tracks:
            if track.count >= max(track.rate_hz, 2):
                for signal, values in zip(track.signals, track.latest(WINDOW_S), strict=True):
                    troubles[signal.label] = "silent" if track.fault else trouble_of(signal, values)
        wrong_rate = self._tracks[0].wrong_rate
        if not self.console.is_terminal:
            if wrong_rate and not self._wrong_rate:
                print(wrong_rate, file=sys.stderr)
            for label, trouble in troubles.items():
                if trouble != self._troubles.get(label):
                    print(f"{label}: {_described(trouble)}", file=sys.stderr)
        self._troubles, self._wrong_rate = troubles, wrong_rate

    def __rich__(self) -> Group:
        lead, table = self._tracks[0], Table(box=None, show_header=False)
        minutes, seconds = divmod((lead.count - self._first) // lead.rate_hz, 60)
        for label, trouble in self._troubles.items():
            table.add_row(
                Text(label), Text(_described(trouble), "bold red" if trouble else "green")
            )
        links = [
            Text(t.fault, "bold red") if t.fault else Text(f"{t.name}: {t.lost} samples lost")
            for t in self._tracks
        ]
        if self._wrong_rate:
            links.append(Text(self._wrong_rate, "bold red"))
        return Group(Text(f"{minutes}:{seconds:02}"), self._lamp(), table, *links)

    def _lamp(self) -> Text:
        if not (watch := self._watch):
            return Text("No channel shows blinks.", "dim")
        lamp = Text(" BLINK ", "black on yellow") if watch.lit else Text("   -   ", "dim")
        return Text.assemble(lamp, f" {watch.count} blinks on {', '.join(watch.labels)}")


def _described(trouble: str | None) -> str:
    return f"{trouble}: {ADVICE[trouble]}" if trouble in ADVICE else trouble or "good"


@contextmanager
def live_view(
    tracks: Sequence[Track], watch: BlinkWatch | None, events: bool, title: str
) -> Iterator[View]:
    view = View(tracks, watch, events)
    print(title, file=sys.stderr, flush=True)
    if view.console.is_terminal:
        with Live(view, console=view.console, refresh_per_second=10, redirect_stdout=False):
            yield view
    else:
        yield view
    view.announce(watch.finish() if watch else [])
