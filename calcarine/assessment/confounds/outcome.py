"""What a check is given, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from calcarine.details.model import Details
from calcarine.results.document import Results
from calcarine.results.protocols import PROTOCOLS
from calcarine.results.vep import Response, Vep
from calcarine.settings import ConfoundSettings

Side = Literal["right", "left"]
SIDES: tuple[Side, ...] = ("right", "left")


@dataclass(frozen=True)
class Case:
    details: Details
    results: Results
    settings: ConfoundSettings

    @property
    def responses(self) -> list[Response]:
        return self.results.vep.responses if isinstance(self.results.vep, Vep) else []

    @property
    def is_vep(self) -> bool:
        kind = self.details.stimulus.kind
        return bool(self.responses) or kind in PROTOCOLS["vep"].kinds


@dataclass(frozen=True)
class Push:
    """What a confound does to one response."""

    latency: Literal["later", "earlier", "either"] | None
    smaller: bool = False
    most_ms: float | None = None
    """The most that the sources allow it, where they give a size."""
    strength: float = 1.0
    """In any measure, to tell whether it acts alike on both eyes."""
    spares: str | None = None
    """Why it would not act on this response after all."""
    comparable: bool = True
    """False if its strength is known for one eye only."""


@dataclass(frozen=True)
class Flagged:
    seen: str
    eyes: tuple[Side, ...] = ()
    push: Callable[[Response], Push | None] = lambda response: None
    mimics: dict[str, str] = field(default_factory=dict)
    """The codes of EEG findings that it could produce, each with a name for it."""
    unjudged: tuple[str, ...] = ()
    """What it could produce in responses that have no verdict for it to stand beside."""


@dataclass(frozen=True)
class Clear:
    seen: str


@dataclass(frozen=True)
class Unknown:
    missing: tuple[str, ...] = ()
    """Fields of the details."""
    reason: str | None = None


Outcome = Flagged | Clear | Unknown
NO_VEP = Unknown(reason="It applies only to a VEP.")
NOT_STATED = Unknown(reason="The details do not state it.")
"""It names no missing field, so that the summary does not ask for one in every study."""


def sides_of(response: Response) -> tuple[Side, ...]:
    return tuple(side for side in SIDES if response.eye in (side, "both", None))
