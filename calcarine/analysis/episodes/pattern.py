"""A stretch in which one pattern stands out."""

from dataclasses import dataclass

from calcarine.analysis.episodes.field import Field
from calcarine.analysis.signals.leads import NEVER_EEG_UV
from calcarine.results.episodes import EpisodeKind

FEWEST_CYCLES = 6
"""What makes a pattern rhythmic or periodic; customary."""
_SWAY_HZ, _SWAY_UV = 1.3, 300.0
SHARP_S = 0.07
"""At half height. No lid is so quick."""


def could_be_movement(hz: float, field: Field) -> bool:
    return field.size_uv > (_SWAY_UV if hz < _SWAY_HZ else NEVER_EEG_UV)


@dataclass(frozen=True)
class Pattern:
    kind: EpisodeKind
    start_s: float
    end_s: float
    frequency_hz: float
    field: Field
    sharp: bool = False
    discharges_s: tuple[float, ...] = ()
    whole_waves: Field | None = None
    """Of the discharges from end to end, where `field` is of their sharpest moment."""
    evolves_hz: tuple[float, float] | None = None
    could_be: str | None = None
    """An artifact that it cannot be told from."""

    @property
    def could_be_the_eyes(self) -> bool:
        return self.field.could_be_the_eyes and (self.whole_waves or self.field).could_be_the_eyes

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s
