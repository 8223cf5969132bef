"""Where a visit stands: which run is next, and whether the screen may show it."""

from dataclasses import dataclass
from typing import Literal

from calcarine_agent.stimulus.messages import Command
from calcarine_agent.stimulus.plan import Condition, Plan

State = Literal["waiting", "running", "asks_fast", "asks_finish", "finished"]


@dataclass
class Run:
    condition: Condition
    number: int
    """Among the runs of its condition, from 1."""
    shown: int = 0


class Progress:
    """Nothing is shown but in the state `running`, and only a person's command leads to that."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.runs: list[Run] = []
        """In the order of their making. `order` has their places as they are done."""
        self.order = [self._add(condition) for condition in plan.runs]
        self.step = 0
        self.state: State = "waiting"
        self.starts = 0
        self.remark = ""
        """Why it stopped, or why it cannot start."""

    @property
    def place(self) -> int | None:
        """Of the present run in `runs`. None once all are done."""
        return self.order[self.step] if self.step < len(self.order) else None

    def obey(self, command: Command, obstacle: str | None) -> None:
        """`obstacle` is why the screen could not show the present run, if it could not."""
        was = self.state
        if was == "finished" or (command == "stop" and was == "waiting"):
            return
        self.remark = ""
        if command == "stop" or (command == "toggle" and was != "waiting"):
            self.halt("Stopped." if command == "stop" and was == "running" else "")
        elif command == "toggle" or (command == "confirm" and was == "asks_fast"):
            self._start(obstacle, is_confirmed=command == "confirm")
        elif command == "confirm" and was == "asks_finish":
            self.state = "finished"
        elif command == "next" or (command == "done" and was == "running"):
            self.state, self.step = "waiting", min(self.step + 1, len(self.order))
        elif command == "repeat" and was == "waiting":
            self._repeat()
        elif command == "finish":
            self.state = "finished" if self.place is None else "asks_finish"

    def halt(self, remark: str) -> None:
        if self.state != "finished":
            self.state, self.remark = "waiting", remark

    def _start(self, obstacle: str | None, *, is_confirmed: bool) -> None:
        if self.place is None:
            return
        if obstacle:
            self.halt(obstacle)
        elif self.plan.is_fast and not is_confirmed:
            self.state = "asks_fast"
        else:
            self.state, self.starts = "running", self.starts + 1

    def _repeat(self) -> None:
        """One more run like the last that was shown comes next, before the eye is changed."""
        shown = [step for step, place in enumerate(self.order) if self.runs[place].shown]
        if shown:
            self.step = max(self.step, shown[-1] + 1)
            self.order.insert(self.step, self._add(self.runs[self.order[shown[-1]]].condition))

    def _add(self, condition: Condition) -> int:
        self.runs.append(Run(condition, 1 + sum(run.condition == condition for run in self.runs)))
        return len(self.runs) - 1
