"""The trials of a run, and the waits between them."""

import random
from dataclasses import dataclass

from calcarine_agent.errors import AgentError
from calcarine_agent.reflex.sketch import LONGEST_PUFF_MS, LONGEST_TRIAL_MS, SAMPLE_MS

PROTOCOLS = ("reflex", "delay", "trace")
SHORTEST_WAIT_S = 3
"""The service takes a puff within 3 s of a tone for its pair. The sketch's own rest is shorter."""
LONGEST_WAIT_S = 600
MOST_TRIALS = 1000
"""Like the longest wait, this only catches a slip of the keyboard."""
SHORTEST_TONE_MS = 200
"""A blink in the first 120 ms is a startle, so a much shorter tone leaves no room for learning."""
SHORTEST_GAP_MS = 30
"""The service calls a gap of up to 20 ms delay conditioning."""
BLOCK_TRIALS = 10
"""The learning curve's block. Each has one tone without a puff."""


@dataclass(frozen=True)
class Trial:
    wait_s: float
    """From the end of the trial before, or from the start of the recording."""
    tone_ms: int
    puff_at_ms: int
    puff_ms: int

    @property
    def length_s(self) -> float:
        return max(self.tone_ms, self.puff_at_ms + self.puff_ms) / 1000


@dataclass(frozen=True)
class Schedule:
    """The defaults are those of Patel (2002), apart from the gap, which is ours."""

    protocol: str = "reflex"
    trials: int = 30
    interval_s: tuple[float, float] = (15, 25)
    tone_ms: int = 500
    gap_ms: int = 500
    puff_ms: int = 50
    seed: int = 1

    def __post_init__(self) -> None:
        if self.protocol not in PROTOCOLS:
            raise AgentError(f"--protocol should be reflex, delay or trace, not '{self.protocol}'.")
        if not 1 <= self.trials <= MOST_TRIALS:
            raise AgentError(f"--trials should be 1 to {MOST_TRIALS}, not {self.trials}.")
        least_s, most_s = self.interval_s
        if not SHORTEST_WAIT_S <= least_s <= most_s <= LONGEST_WAIT_S:
            raise AgentError(
                f"--interval-s should be two times from {SHORTEST_WAIT_S} to {LONGEST_WAIT_S}, "
                f"the shorter first, not {least_s:g} {most_s:g}."
            )
        if not self.has_tones and self.tone_ms != Schedule.tone_ms:
            raise AgentError("--tone-ms needs --protocol delay or trace.")
        if self.protocol != "trace" and self.gap_ms != Schedule.gap_ms:
            raise AgentError("--gap-ms needs --protocol trace.")
        _check_time("--puff-ms", self.puff_ms, SAMPLE_MS, LONGEST_PUFF_MS)
        _check_time("--tone-ms", self.tone_ms, SHORTEST_TONE_MS, LONGEST_TRIAL_MS)
        _check_time("--gap-ms", self.gap_ms, SHORTEST_GAP_MS, LONGEST_TRIAL_MS)
        if (length_ms := self._puff_at_ms + self.puff_ms) > LONGEST_TRIAL_MS:
            raise AgentError(
                f"The tone, gap and puff last {length_ms} ms together, and the device gives no "
                f"trial of over {LONGEST_TRIAL_MS} ms."
            )

    @property
    def has_tones(self) -> bool:
        return self.protocol != "reflex"

    @property
    def _puff_at_ms(self) -> int:
        if self.protocol == "delay":
            return self.tone_ms - self.puff_ms
        if self.protocol == "trace":
            return self.tone_ms + self.gap_ms
        return 0

    def drawn(self) -> list[Trial]:
        """The same for the same seed: Python keeps `random()` alike in every version."""
        draw = random.Random(self.seed).random
        least_s, most_s = self.interval_s
        trials = []
        for place in range(self.trials):
            if place % BLOCK_TRIALS == 0:
                # Never a block's first, so that no run begins with one and no two come together.
                tone_only = place + 1 + int(draw() * (BLOCK_TRIALS - 1))
            wait_s = least_s + draw() * (most_s - least_s)
            if not self.has_tones:
                trials.append(Trial(wait_s, 0, 0, self.puff_ms))
            elif place == tone_only:
                trials.append(Trial(wait_s, self.tone_ms, 0, 0))
            else:
                trials.append(Trial(wait_s, self.tone_ms, self._puff_at_ms, self.puff_ms))
        return trials

    def described(self) -> str:
        """What was asked for, in enough detail to ask for it again."""
        stimuli = f"a {self.puff_ms} ms puff"
        if self.has_tones:
            stimuli = (
                f"a {self.tone_ms} ms tone and {stimuli} {self._puff_at_ms} ms after its start "
                f"(one tone in {BLOCK_TRIALS} alone)"
            )
        least_s, most_s = self.interval_s
        return (
            f"Scheduled: {stimuli}, at intervals of {least_s:g} to {most_s:g} s, seed {self.seed}."
        )


def _check_time(flag: str, time_ms: int, least_ms: int, most_ms: int) -> None:
    if not least_ms <= time_ms <= most_ms or time_ms % SAMPLE_MS:
        raise AgentError(
            f"{flag} should be {least_ms} to {most_ms}, in steps of {SAMPLE_MS}, not {time_ms}."
        )
