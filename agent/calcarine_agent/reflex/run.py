"""A run's progress: what to tell the sketch next, and what it has confirmed."""

import math
from collections.abc import Sequence

from calcarine_agent.reflex.schedule import Trial
from calcarine_agent.reflex.sketch import NUMBERS_WRAP_AT, Status

ANSWER_WITHIN_S = 3.0
"""Beyond a trial's own length. The sketch says its state ten times a second."""
TAIL_S = 2.0
"""The service reads 1.7 s after a puff."""


class Run:
    """A trial counts as given only when the sketch says that it ran to its end."""

    def __init__(self, trials: Sequence[Trial], run_number: int) -> None:
        self.given = self.puffs = 0
        self.broken: list[int] = []
        """The trials, from 1, that were asked for and not confirmed whole."""
        self.fault: str | None = None
        self.asked_at_s: float | None = None
        """Set while a trial is awaited."""
        self._trials, self._run_number = trials, run_number
        self._asked = 0
        self._idle_since_s = math.inf
        self._is_stopped = False

    def start(self, now_s: float) -> None:
        """The wait for the first trial begins."""
        self._idle_since_s = now_s

    def follow(self, status: Status | None, now_s: float) -> None:
        """Take in the sketch's latest word."""
        if status and status.state == "reset":
            self._fail("it was reset. Check its power, and the valve's driver")
        if self.asked_at_s is None:
            return
        state = None
        if status and status.number == self._number:
            state = status.state
        if state == "done":
            self.given += 1
            self.puffs += self._trial.puff_ms > 0
            self.asked_at_s, self._idle_since_s = None, now_s
        elif state == "cut":
            self.broken.append(self._asked)
            self.asked_at_s, self._idle_since_s = None, now_s
        elif state == "refused":
            self._fail(f"it refused trial {self._asked}. Check that its sketch is unchanged")
        elif now_s > self.asked_at_s + self._trial.length_s + ANSWER_WITHIN_S:
            self._fail(f"it did not confirm trial {self._asked}. Check the cable")

    def command(self, now_s: float) -> str:
        """What to send now. A trial is repeated until it has ended; the sketch takes it once."""
        if self._is_stopped:
            return "stop"
        if self.asked_at_s is None:
            if self._asked == len(self._trials):
                return "here"
            if now_s < self._idle_since_s + self._trials[self._asked].wait_s:
                return "here"
            self._asked, self.asked_at_s = self._asked + 1, now_s
        trial = self._trial
        return f"trial {self._number} {trial.tone_ms} {trial.puff_at_ms} {trial.puff_ms}"

    def stop(self) -> None:
        """Ask for no more trials, and give up the one that is awaited."""
        self._is_stopped = True
        if self.asked_at_s is not None:
            self.broken.append(self._asked)
            self.asked_at_s = None

    def is_over(self, now_s: float) -> bool:
        """Whether every trial has ended, and the last blink has had its time."""
        has_ended = self._asked == len(self._trials) and self.asked_at_s is None
        return has_ended and now_s >= self._idle_since_s + TAIL_S

    def account(self) -> str:
        """What happened so far. It is true at any moment, since the agent may be killed."""
        told = f"The device gave {self.given} of {len(self._trials)} trials."
        doubtful = list(self.broken)
        if self.asked_at_s is not None:
            doubtful.append(self._asked)
        if doubtful:
            told += f" Cut short or not confirmed: trial {', '.join(map(str, doubtful))}."
        return told

    @property
    def _trial(self) -> Trial:
        return self._trials[self._asked - 1]

    @property
    def _number(self) -> int:
        return (self._run_number + self._asked) % NUMBERS_WRAP_AT

    def _fail(self, cause: str) -> None:
        self.fault = self.fault or cause
        self.stop()
