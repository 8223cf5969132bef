"""The runs of one visit, in the order in which the technician is led through them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from calcarine_agent.errors import AgentError

FAST_PER_S = 3.0
"""Faster changes are the likeliest to provoke a seizure, and need a second confirmation."""
_RATES_PER_S = (0.2, 30.0)
_CHECKS_ARCMIN = (60.0, 15.0)
_COLOURS = ("red", "green", "blue")


class Kind(StrEnum):
    REVERSAL = "reversal"
    ONSET = "onset"
    FLASH = "flash"
    COLOUR = "colour"
    STEADY_COLOUR = "steady-colour"


class Eye(StrEnum):
    RIGHT = "right"
    LEFT = "left"
    BOTH = "both"


@dataclass(frozen=True)
class _Usual:
    reported_as: str
    """The details' `stimulus.kind`."""
    period_s: float
    on_s: float
    """A reversal has none, and a flash lasts one frame."""
    count: int


_USUAL = {
    # At exactly two a second, mains would keep step with the sweeps and stay in their average.
    Kind.REVERSAL: _Usual("pattern_reversal", 1 / 1.95, 0, 100),
    Kind.ONSET: _Usual("pattern_onset", 0.617, 0.2, 100),
    Kind.FLASH: _Usual("flash", 1.017, 0, 100),
    # The lengths of light are those of Bjørge & Emaus (2017).
    Kind.COLOUR: _Usual("colour", 3.5, 1.0, 20),
    Kind.STEADY_COLOUR: _Usual("colour", 80.0, 60.0, 1),
}


@dataclass(frozen=True)
class Condition:
    """The stimuli that are averaged together."""

    eye: Eye
    check_arcmin: float | None = None
    colour: str | None = None

    @property
    def marker(self) -> str:
        """Such as `R60`, or `OU red`."""
        if self.check_arcmin:
            return f"{_SHORT[self.eye]}{self.check_arcmin:g}"
        return f"{_SHORT[self.eye]} {self.colour or 'flash'}"

    @property
    def name(self) -> str:
        parts = ["both eyes" if self.eye is Eye.BOTH else f"{self.eye} eye", self.colour]
        if self.check_arcmin:
            parts.append(f"{self.check_arcmin:g}′ checks")
        return ", ".join(filter(None, parts)).capitalize()

    @property
    def instruction(self) -> str:
        return _INSTRUCTIONS[self.eye]


_SHORT = {Eye.RIGHT: "R", Eye.LEFT: "L", Eye.BOTH: "OU"}
_INSTRUCTIONS = {
    Eye.RIGHT: "Cover the left eye. The right eye looks at the mark in the middle.",
    Eye.LEFT: "Cover the right eye. The left eye looks at the mark in the middle.",
    Eye.BOTH: "Cover neither eye. Both look at the mark in the middle.",
}


@dataclass(frozen=True)
class Plan:
    kind: Kind
    period_s: float
    count: int
    """Of the stimuli in a run."""
    runs: tuple[Condition, ...]

    @property
    def on_s(self) -> float:
        return min(
            _USUAL[self.kind].on_s, self.period_s / 3 if self.kind is Kind.ONSET else math.inf
        )

    @property
    def is_fast(self) -> bool:
        return 1 / self.period_s > FAST_PER_S + 1e-9

    @property
    def reported_as(self) -> str:
        """The responses to fast flashes run together, and are tested as driving."""
        if self.kind is Kind.FLASH and self.is_fast:
            return "photic"
        return _USUAL[self.kind].reported_as

    @property
    def is_averaged(self) -> bool:
        return self.reported_as not in ("photic", "colour")


def plan_of(
    kind: Kind,
    checks_arcmin: Sequence[float] = (),
    eyes: Sequence[Eye] = (),
    runs: int | None = None,
    sweeps: int | None = None,
    rate_per_s: float | None = None,
) -> Plan:
    """What is left out takes its customary value. An eye has all its runs before the next."""
    usual, is_pattern = _USUAL[kind], kind in (Kind.REVERSAL, Kind.ONSET)
    is_colour = usual.reported_as == "colour"
    if checks_arcmin and not is_pattern:
        raise AgentError(f"--check-arcmin is for patterns, and not for --kind {kind}.")
    if not all(1 <= size <= 600 for size in checks_arcmin):
        raise AgentError("--check-arcmin should be from 1 to 600 minutes of arc.")
    if rate_per_s is not None and is_colour:
        raise AgentError(f"--kind {kind} has a pace of its own, and takes no --rate.")
    if rate_per_s is not None and not _RATES_PER_S[0] <= rate_per_s <= _RATES_PER_S[1]:
        raise AgentError("--rate should be from {:g} to {:g} a second.".format(*_RATES_PER_S))
    period_s = 1 / rate_per_s if rate_per_s else usual.period_s
    bare = Plan(kind, period_s, sweeps or usual.count, ())
    eyes = eyes or ((Eye.RIGHT, Eye.LEFT) if bare.is_averaged else (Eye.BOTH,))
    conditions = [
        Condition(eye, size, colour)
        for eye in dict.fromkeys(eyes)
        for size in (dict.fromkeys(checks_arcmin or _CHECKS_ARCMIN) if is_pattern else [None])
        for colour in (_COLOURS if is_colour else [None])
    ]
    repeats = runs or (2 if bare.is_averaged else 1)
    return Plan(kind, period_s, bare.count, tuple(c for c in conditions for _ in range(repeats)))
