"""What stands out in the EEG. These describe; they do not diagnose."""

from typing import Literal, get_args

from pydantic import Field

from calcarine.results.base import Assessed, Figure, Record, Seconds, Tenths

EpisodeKind = Literal[
    "spike_and_wave", "periodic_discharges", "repeated_discharges", "rhythmic", "rhythmic_delta"
]
KINDS: tuple[EpisodeKind, ...] = get_args(EpisodeKind)
"""The search's kinds, in the order in which they claim a reader's attention."""
AnyKind = Literal[EpisodeKind, "added"]
"""`added` is the kind of an episode that a physician added, and of no other."""
_NAMES: dict[AnyKind, str] = {
    "added": "a marked stretch",
    "spike_and_wave": "spike and wave",
    "periodic_discharges": "periodic discharges",
    "repeated_discharges": "repeated sharp waves",
    "rhythmic": "rhythmic activity",
    "rhythmic_delta": "rhythmic delta",
}
Explanation = Literal[
    "stimulus",
    "mains",
    "heart",
    "electrode",
    "eyes",
    "chewing",
    "movement",
    "waking_rhythm",
    "overbreathing",
    "sleep",
    "unclear",
]


class Decision(Record):
    """A physician's word on an episode."""

    confirmed: bool
    reason: str
    by: str


class AsFound(Record):
    """What the search said of an episode, before a physician changed it."""

    kind: EpisodeKind
    start_s: Seconds
    end_s: Seconds
    seizure_like: bool = False

    @property
    def name(self) -> str:
        """The search's name for it."""
        return _NAMES[self.kind]


class Stretch(Record):
    """A stretch with a pattern in it."""

    recording: int
    kind: AnyKind
    start_s: Seconds
    end_s: Seconds
    channels: list[str]
    """Those that take part, the largest first."""
    frequency_hz: Tenths | None
    """None only for an episode that a physician added."""
    place: str | None
    amplitude_uv: Tenths | None
    could_be: str | None = None
    """An artifact that it cannot be told from."""

    @property
    def name(self) -> str:
        return _NAMES[self.kind]


class Rejected(Stretch):
    """A candidate that is no episode."""

    kind: EpisodeKind
    frequency_hz: Tenths
    reason: Explanation
    """What else explains it; or `unclear`, if it is too small, brief or unlike the brain's."""

    @property
    def standing(self) -> str:
        """Its name, with why it is no episode."""
        why = "not clear enough" if self.reason == "unclear" else self.could_be
        return f"{self.name}, set aside as {why}"


class Episode(Stretch):
    evolves_hz: tuple[Tenths, Tenths] | None = None
    """The first and last frequency, where it moves steadily."""
    seizure_like: bool = False
    """It evolves, is spike and wave, or is like the seizures that the search was fitted on."""
    lead_in_s: Seconds = 0.0
    """For how long after its start the EEG has changed, but the pattern is not yet plain."""
    decision: Decision | None = None
    added: bool = False
    """A physician added it. Nothing is measured of it."""
    label: str | None = None
    """The physician's own name for it."""
    as_found: AsFound | None = None
    """Set once a physician has changed it. Its measurements are of the stretch as found."""

    @property
    def name(self) -> str:
        """The physician's name for it, or else the search's."""
        return self.label or _NAMES[self.kind]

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
        if self.dismissed:
            return f"{self.name}, dismissed"
        if self.added:
            return f"{self.name}, added by the physician"
        if self.as_found:
            return f"{self.name}, changed by the physician"
        if self.decision:
            return f"{self.name}, confirmed"
        return self.name + f", or {self.could_be}" * bool(self.could_be)

    @property
    def rank(self) -> tuple[bool, bool, bool, bool, int, float]:
        """The most remarkable sorts first."""
        order = 0
        if self.kind != "added":
            order = KINDS.index(self.kind)
        return (
            self.dismissed,
            not self.seizure_like,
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
    rejected: list[Rejected] = Field(default_factory=list)

    @property
    def called(self) -> str:
        """What to call the stretches that the search set aside."""
        found = [event for event in self.events if not event.added]
        all_dismissed = found and all(event.dismissed for event in found)
        return "dismissed stretches" if all_dismissed else "episodes"


class Voltage(Assessed):
    bipolar: bool
    """Else it is of the channels as recorded, which the customary limits fit less well."""
    usual_uv: Tenths
    """Peak to peak in half a second, outside any suppression."""
    suppressed_fraction: Figure
    attenuated_fraction: Figure = 0.0
    """Between bursts and under half their voltage, but not suppressed."""
