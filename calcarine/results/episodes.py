"""What stands out in the EEG. These describe; they do not diagnose."""

from typing import Literal, get_args

from calcarine.results.base import Assessed, Figure, Record, Seconds, Tenths

EpisodeKind = Literal[
    "spike_and_wave", "periodic_discharges", "repeated_discharges", "rhythmic", "rhythmic_delta"
]
KINDS: tuple[EpisodeKind, ...] = get_args(EpisodeKind)
"""In the order in which they claim a reader's attention."""
_NAMES: dict[EpisodeKind, str] = {
    "spike_and_wave": "spike and wave",
    "periodic_discharges": "periodic discharges",
    "repeated_discharges": "repeated sharp waves",
    "rhythmic": "rhythmic activity",
    "rhythmic_delta": "rhythmic delta",
}


class Decision(Record):
    """A physician's word on an episode."""

    confirmed: bool
    reason: str
    by: str


class Episode(Record):
    recording: int
    kind: EpisodeKind
    start_s: Seconds
    end_s: Seconds
    channels: list[str]
    """Those that take part, the largest first."""
    frequency_hz: Tenths
    place: str | None
    amplitude_uv: Tenths | None
    evolves_hz: tuple[Tenths, Tenths] | None = None
    """The first and last frequency, where it moves steadily."""
    could_be: str | None = None
    """An artifact that it cannot be told from."""
    decision: Decision | None = None

    @property
    def dismissed(self) -> bool:
        return self.decision is not None and not self.decision.confirmed

    @property
    def doubt(self) -> str | None:
        """The artifact that it could be, until a physician has decided."""
        return None if self.decision else self.could_be

    @property
    def standing(self) -> str:
        """Its name, with the doubt or the decision."""
        if self.decision:
            return f"{self.name}, {'dismissed' if self.dismissed else 'confirmed'}"
        return self.name + f", or {self.could_be}" * bool(self.could_be)

    @property
    def name(self) -> str:
        return _NAMES[self.kind]

    @property
    def rank(self) -> tuple[bool, bool, bool, int, float]:
        """The most remarkable sorts first."""
        order = KINDS.index(self.kind)
        return (
            self.dismissed,
            self.decision is None,
            bool(self.doubt),
            min(order, 1) if self.evolves_hz else order,
            self.start_s - self.end_s,
        )


class Episodes(Assessed):
    searched: list[str]
    """The channels, or bipolar pairs."""
    whole_scalp: bool
    events: list[Episode]

    @property
    def called(self) -> str:
        """What to call the stretches that the search set aside."""
        all_dismissed = self.events and all(event.dismissed for event in self.events)
        return "dismissed stretches" if all_dismissed else "episodes"


class Voltage(Assessed):
    bipolar: bool
    """Else it is of the channels as recorded, which the customary limits fit less well."""
    usual_uv: Tenths
    """Peak to peak in half a second, outside any suppression."""
    suppressed_fraction: Figure
