"""Results of the background EEG. `recording` is a place in `recordings`, counted from 0."""

from typing import Literal

from pydantic import Field

from calcarine.results.base import (
    Assessed,
    Figure,
    Hundredths,
    NotAssessed,
    OnlyInView,
    Record,
    Seconds,
    Tenths,
)

PAGE_S = 10
CLEAR_RHYTHM, VERY_CLEAR_RHYTHM = 3, 4
"""Times the 1/f background. Only a clear rhythm is judged; an unexpected one must be very clear."""
Eyes = Literal["open", "closed", "unknown"]
SpanKind = Literal[
    "blink", "eye_movement", "muscle", "pop", "movement", "clipping", "dropout",
    "mains", "heartbeat"
]  # fmt: skip

SPOILT_BELOW = 0.2
"""The usable share below which nothing is said of the background, or of a lack of blinks."""


class Blink(Record):
    recording: int
    onset_s: Seconds
    peak_s: Seconds
    offset_s: Seconds
    amplitude_uv: Tenths | None
    kind: Literal["single", "double", "long_closure"]


class Closure(Record):
    recording: int
    onset_s: Seconds
    offset_s: Seconds


class BlinkPeriod(Record):
    """One step of the trend; `start_s` runs on through the study's recordings."""

    start_s: Seconds
    duration_s: Seconds
    rate_per_min: Tenths
    median_duration_s: Seconds | None


class Blinks(Assessed):
    source: list[str]
    polarity: Literal["positive", "negative"] | None
    rate_per_min: Tenths
    """Over the time in which the eyes were not marked as closed, where there is any."""
    singles: int
    doubles: int
    """Pairs; each is two events."""
    long_closures: int
    median_interval_s: Seconds | None
    median_duration_s: Seconds | None
    median_amplitude_uv: Tenths | None
    trend: list[BlinkPeriod]
    events: list[Blink]
    closures: list[Closure]
    """Long closures that are unlike this patient's blinks, and so not among the events."""


class SharpTransient(Record):
    """A pointed wave that is no blink. It is for the physician, and is never removed."""

    recording: int
    peak_s: Seconds
    width_ms: Tenths
    """At half height."""
    prominence: Tenths
    """Its height over the swing of the fast waves around it."""
    amplitude_uv: Tenths | None
    channels: list[str]
    """Its field: those with at least half of its height, the largest first."""
    place: str | None = None
    one_electrode: bool = False
    """Whether a single electrode could have made it."""
    rank: int | None = None
    """1 for the study's clearest."""
    could_be: str | None = None
    """An artifact that is there at the same moment and place."""
    alike: int | None = None
    """How many have its shape and field with no such artifact, itself included."""
    convincing: bool | None = None
    """Whether those are clear enough for a warning. Null in results of 0.2.0 and earlier."""


class Span(Record):
    recording: int
    kind: SpanKind
    start_s: Seconds
    end_s: Seconds
    channels: list[str]
    reason: str


class ChannelFault(Record):
    recording: int
    channel: str
    fault: Literal["flat", "railed", "noisy", "bridged", "unreadable"]
    reason: str


class Artifacts(Assessed):
    usable_fraction: Figure
    mains_hz: float | None
    mains_detected_hz: float | None
    bad_channels: list[str]
    channel_faults: list[ChannelFault]
    spans: list[Span]
    sharp_transients: list[SharpTransient]

    @property
    def usable_percent(self) -> int:
        """Rounded, but never up to 100."""
        if self.usable_fraction == 1:
            return 100
        return min(99, round(100 * self.usable_fraction))


class BandPower(Record):
    power_uv2: Figure | None
    relative: Figure | None
    """The share of the bands that could be assessed."""


class Rhythm(Record):
    frequency_hz: Hundredths
    above_background: Figure
    """How many times the 1/f background the peak's density is."""
    amplitude_uv: Tenths | None
    """RMS within 1.5 Hz of the peak."""


class BandState(Record):
    """The clean stretches with the eyes in one state."""

    eyes: Eyes
    clean_s: Tenths
    """The median over the channels, or over the posterior pairs of the bipolar montage."""
    regions: dict[str, dict[str, BandPower]]
    channels: dict[str, dict[str, BandPower]]
    slow_to_fast: dict[str, Figure]
    """(delta + theta) / (alpha + beta), by region."""
    theta_to_alpha: dict[str, Figure]
    slow_power: dict[str, Figure]
    """By channel, from 1.5 to 7 Hz, which leaves out drift; in the square of `amplitude_unit`."""
    channel_slow_to_fast: dict[str, Figure]
    """`slow_power` over the power from 8 to 30 Hz."""
    slow_rhythm: Rhythm | None
    """A peak below 7.5 Hz in the median spectrum of all channels."""
    posterior_rhythm: Rhythm | None
    frontal_rhythm: Rhythm | None
    spectrum_step_hz: Figure
    spectra: dict[str, list[Figure]]
    """Power density by region, from 0 Hz, in the square of `amplitude_unit` per hertz."""
    posterior_theta_ratio: Figure | None = None
    """theta / (alpha + beta), where the posterior rhythm is read."""


class UsualPower(Record):
    """In the median clean window, in the square of `amplitude_unit`."""

    slow: Figure
    """From 1.5 to 7 Hz."""
    fast: Figure
    """From 8 to 30 Hz."""


class PageStart(Record):
    recording: int
    start_s: Seconds


class Symmetry(Record):
    left: str
    right: str
    left_hz: Hundredths | None
    right_hz: Hundredths | None
    left_to_right: Figure
    """The ratio of the rhythm's amplitudes."""


class Spectrogram(Record):
    channels: list[str]
    step_s: Figure
    step_hz: Figure
    decibels: list[list[int] | None]
    """A column for each step of recorded time, from 0 Hz; null where nothing was clean."""


class Bands(Assessed):
    reference: str
    """Of `regions` and `states`."""
    eyes: Eyes
    """The state that `regions` and the posterior rhythm are taken from: closed if there is any."""
    posterior_rhythm_hz: Hundredths | None
    """The rhythm of `judged`, timed on the channels as recorded if they show the same peak."""
    posterior_rhythm_note: str | None
    symmetry: Symmetry | None
    """It, the reactivity and the course over time are read on the same rows as `judged`."""
    reactivity: Figure | None
    """Power at the posterior rhythm with the eyes closed, over that with them open."""
    regions: dict[str, dict[str, BandPower]]
    bands_not_assessed: dict[str, str]
    states: list[BandState]
    sites: dict[str, str]
    """The electrode of each channel that has one."""
    alpha_lost_s: Tenths | None
    """For how long alpha gives way to theta; null if there is too little alpha or time to tell."""
    spectrogram: Spectrogram | None
    includes_episodes: bool = False
    """Where they leave too little else. The figures are then no background."""
    bipolar_states: list[BandState] = Field(default_factory=list)
    """As `states`, for the pairs of the longitudinal bipolar montage, where it can be derived."""
    usual_powers: dict[str, UsualPower] = Field(default_factory=dict)
    """Of each of those pairs that has enough clean EEG."""
    typical_pages: list[PageStart] = Field(default_factory=list)
    """The pages that are most like the measured background, the most typical first."""
    no_verdict: OnlyInView[str | None] = None
    """Why nothing is said of the background, after what the physician decided."""

    @property
    def main(self) -> BandState:
        return next(state for state in self.states if state.eyes == self.eyes)

    @property
    def judged(self) -> BandState:
        """What the findings rest on: the bipolar montage, or else the channels as recorded."""
        return next((state for state in self.bipolar_states if state.eyes == self.eyes), self.main)


class EcgTrace(Record):
    """The ECG lead under a page, at the page's rate."""

    name: str
    values: list[int]
    """Fitted to −100 to 100, so they give no voltage."""


class Excerpt(Record):
    """A page of EEG, filtered for display, in whole units of `amplitude_unit`."""

    recording: int
    reason: Literal["cleanest", "artifacts", "sharp_transient", "episode", "note"]
    start_s: Seconds
    rate_hz: float
    bipolar: bool
    rows: dict[str, list[int]]
    typical: bool = False
    """Whether the `cleanest` page was chosen for being most like the measured background."""
    ecg: EcgTrace | None = None


def little_is_usable(artifacts: Artifacts | NotAssessed) -> bool:
    return isinstance(artifacts, Artifacts) and artifacts.usable_fraction < SPOILT_BELOW
