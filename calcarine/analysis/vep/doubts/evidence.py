"""What a doubt's test may look at."""

from dataclasses import dataclass

from calcarine.analysis.vep.background import Background
from calcarine.analysis.vep.peaks import Peaks
from calcarine.analysis.vep.reading import Reading
from calcarine.analysis.vep.response import Averaged
from calcarine.results.vep import Response

Facts = dict[str, object]
"""What a test saw, by the names in its doubt's message."""


def facts_if(holds: object, **facts: object) -> Facts | None:
    return facts if holds else None


@dataclass(frozen=True)
class Read:
    """One condition as it was read, before any doubt."""

    response: Response
    averaged: Averaged
    peaks: Peaks | None
    may_have_looked_away: bool
    """Not where the stimulus needs no gaze, or the patient was seen to keep it."""

    @property
    def reading(self) -> Reading:
        return self.averaged.reading

    @property
    def background(self) -> Background | None:
        """None for an instrument's averages."""
        return self.averaged.source.background


@dataclass(frozen=True)
class Evidence:
    own: Read
    others: list[Read]
    """The study's other conditions."""

    @property
    def fellow(self) -> Read | None:
        """The other eye, tested alike."""
        alike = (r for r in self.others if r.response.is_fellow_of(self.own.response))
        return next(alike, None)
