"""Results of visual evoked potentials."""

from typing import Literal

import numpy as np
from pydantic import Field

from calcarine.results.base import Assessed, Figure, Hundredths, OnlyInView, Record, Seconds, Tenths

Verdict = Literal["within_limits", "borderline", "outside_limits", "not_compared"]
Presence = Literal["present", "absent", "inconclusive"]
TimeZero = Literal["photodiode", "marker_plus_delay", "marker"]
PEAK_NAMES = {"pattern_reversal": "P100", "pattern_onset": "C1", "flash": "P2"}
"""The peak that the atlas judges, for each kind of stimulus."""
_TROUGH_NAMES = {
    "pattern_reversal": ("N75", "N135"),
    "pattern_onset": (None, "C2"),
    "flash": ("N2", "N3"),
}
_WELL_INSIDE_MS, _WELL_INSIDE_RATIO = 2.0, 1.1
"""About a third of the SD of healthy latencies and amplitudes."""


def _well_early(ms: float | None, limit_ms: float | None) -> bool:
    return ms is not None and limit_ms is not None and ms + _WELL_INSIDE_MS <= limit_ms


def _well_under(less: float | None, more: float | None) -> bool:
    return bool(less and more and less * _WELL_INSIDE_RATIO <= more)


def _only_imprecise(*measures: tuple[Verdict, bool]) -> bool:
    return {imprecise for verdict, imprecise in measures if verdict == "borderline"} == {True}


class Trace(Record):
    """Averages in `amplitude_unit`, positive at the active electrode upward."""

    start_ms: float
    step_ms: float
    average: list[Hundredths]
    replicates: list[list[Hundredths]]
    replicates_are: Literal["runs", "halves", "alternate_sweeps"] = "alternate_sweeps"
    sides: list[list[Hundredths]] = Field(default_factory=list)
    """Left and right of the midline, where both were recorded."""
    side_names: list[str] = Field(default_factory=list)

    @property
    def times_ms(self) -> list[float]:
        return [self.start_ms + n * self.step_ms for n in range(len(self.average))]

    def level_at(self, ms: float) -> float:
        return float(np.interp(ms, self.times_ms, self.average))


class Doubt(Record):
    """Why a response gets no verdict: its test may have failed, or its peak be the wrong one."""

    code: str
    message: str
    """What was seen, and then a sentence on what to do."""
    lasting: bool = False
    """No marker can end it, since the traces themselves are false. Only a new test can."""

    @property
    def seen(self) -> str:
        return self.message.partition(". ")[0]

    @property
    def advice(self) -> str:
        return self.message.partition(". ")[2]


class Component(Record):
    name: str
    ms: Tenths
    uv: Hundredths | None
    """The height of the trace there."""


class Rival(Record):
    """Another top that could be the main peak, with its own troughs."""

    ms: Tenths
    amplitude_uv: Hundredths | None
    n75_ms: Tenths | None
    n135_ms: Tenths | None


class Run(Record):
    """One of the trace's replicates."""

    name: str
    sweeps: int
    p100_ms: Tenths | None
    amplitude_uv: Hundredths | None


class FilterShift(Record):
    """A filter that the recording states, and about how far it moves the main peak."""

    kind: Literal["high-pass", "low-pass"]
    hz: Figure
    shift_ms: Tenths


class Stage(Record):
    test: str
    unit: Literal["channels", "sweeps"]
    tested: int
    rejected: int
    quality_factor: Figure


MARKED_BAD = "marked as bad"
"""The reason of a sweep that lies in a span which the recording marks as bad."""


class Rejection(Record):
    recording: int
    onset_s: Seconds
    reason: str


class Lateral(Record):
    left: str
    right: str
    left_uv: Hundredths | None
    right_uv: Hundredths | None
    left_to_right: Figure | None
    weaker: Literal["left", "right"] | None = None
    """Set only where the asymmetry is large, and more than noise explains."""
    faulty: Literal["left", "right"] | None = None
    """Set instead of `weaker` where that side's electrode seems to be off the skin, or bridged."""


class Move(Record):
    """A marker that a physician set by hand."""

    peak: Literal["n75", "p100", "n135"]
    automatic_ms: Tenths | None
    to_ms: Tenths
    reason: str
    by: str
    doubts_ended: list[Doubt] = Field(default_factory=list)


class Response(Record):
    name: str
    eye: Literal["right", "left", "both"] | None
    check_arcmin: float | None
    glasses_worn: bool | None
    luminance_cd_m2: float | None
    inferred: str | None = None
    """What the eye was read from, where the details do not give it."""
    derivation: str
    time_zero: TimeZero
    delay_ms: Tenths | None
    """From marker to light: as the details state it, or as the photodiode measured it."""
    photodiode_unused: str | None = None
    """Why a photodiode that was recorded does not give time zero."""
    stimuli_per_s: Hundredths | None
    response: Presence
    reason: str | None = None
    """Why there is no peak to report."""
    p_value: Figure | None = None
    n75_ms: Tenths | None = None
    p100_ms: Tenths | None = None
    p100_interval_ms: tuple[Tenths, Tenths] | None = None
    n135_ms: Tenths | None = None
    amplitude_uv: Hundredths | None = None
    amplitude_interval_uv: tuple[Hundredths, Hundredths] | None = None
    absent_below_uv: Hundredths | None = None
    """For an absent response: one of this amplitude or more is ruled out."""
    components: list[Component] = Field(default_factory=list)
    rivals: list[Rival] = Field(default_factory=list)
    doubts: list[Doubt] = Field(default_factory=list)
    amplitude_doubts: list[Doubt] = Field(default_factory=list)
    """Those that cannot account for so late a peak. Its latency is judged, and not its size."""
    second_peak_ms: Tenths | None = None
    w_shaped: bool = False
    """Whether the main peak and a rival are two tops of one hill."""
    polarity_reversed: bool = False
    runs: list[Run] = Field(default_factory=list)
    replicate_correlation: Hundredths | None = None
    replicate_p100_ms: tuple[Tenths, Tenths] | None = None
    residual_noise_uv: Hundredths | None = None
    noise_from: Literal["sweeps", "runs", "baseline", "nothing"] = "sweeps"
    """Any but the first is for an instrument's averages, whose sweeps are not known and count 0."""
    sweeps_total: int
    sweeps_used: int
    more_sweeps_needed: int | None = None
    stages: list[Stage]
    rejections: list[Rejection]
    lateral: Lateral | None = None
    trace: Trace | None = None
    moves: list[Move] = Field(default_factory=list)
    expected_ms: Tenths | None = None
    normal_range_ms: tuple[Tenths, Tenths] | None = None
    """A peak after the upper end is late, and one before the lower end is doubted."""
    amplitude_limit_uv: Hundredths | None = None
    latency_verdict: Verdict = "not_compared"
    amplitude_verdict: Verdict = "not_compared"
    verdict: Verdict = "not_compared"
    """The graver of the two, if the latency could be compared."""
    verdict_reason: str | None = None
    struck: OnlyInView[tuple[str, ...]] = ()
    """What the physician's strikes leave without a verdict: presence, latency or amplitude."""

    @property
    def setting(self) -> tuple[float | None, bool | None, float | None]:
        """What two eyes must share to be compared."""
        return self.check_arcmin, self.glasses_worn, self.luminance_cd_m2

    @property
    def is_exported(self) -> bool:
        return self.noise_from != "sweeps"

    @property
    def is_settled(self) -> bool:
        """Whether a physician has placed or confirmed the main peak's marker."""
        return any(move.peak == "p100" for move in self.moves)

    @property
    def latency_imprecise(self) -> bool:
        """Borderline only by its interval: the value itself is well inside the limit."""
        limit_ms = self.normal_range_ms[1] if self.normal_range_ms else None
        return self.latency_verdict == "borderline" and _well_early(self.p100_ms, limit_ms)

    @property
    def amplitude_imprecise(self) -> bool:
        well_inside = _well_under(self.amplitude_limit_uv, self.amplitude_uv)
        return self.amplitude_verdict == "borderline" and well_inside

    @property
    def imprecise(self) -> bool:
        return self.verdict == "borderline" and _only_imprecise(
            (self.latency_verdict, self.latency_imprecise),
            (self.amplitude_verdict, self.amplitude_imprecise),
        )

    def is_fellow_of(self, other: "Response") -> bool:
        """Whether the two are a patient's two eyes, tested alike."""
        return {self.eye, other.eye} == {"right", "left"} and self.setting == other.setting

    @property
    def at_oz(self) -> bool:
        """Amplitudes fall off away from Oz, so only those measured there are compared."""
        return self.derivation.startswith("Oz")


class Interocular(Record):
    right: str
    left: str
    check_arcmin: float | None
    latency_difference_ms: Tenths
    """Left minus right."""
    latency_interval_ms: tuple[Tenths, Tenths]
    amplitude_ratio: Hundredths | None
    """Left over right."""
    ratio_interval: tuple[Hundredths, Hundredths] | None
    latency_limit_ms: Tenths | None = None
    ratio_limit: Hundredths | None = None
    latency_verdict: Verdict = "not_compared"
    ratio_verdict: Verdict = "not_compared"
    verdict: Verdict = "not_compared"
    struck: OnlyInView[tuple[str, ...]] = ()
    """What the physician's strikes leave without a verdict: latency or ratio."""

    @property
    def latency_imprecise(self) -> bool:
        well_inside = _well_early(abs(self.latency_difference_ms), self.latency_limit_ms)
        return self.latency_verdict == "borderline" and well_inside

    @property
    def ratio_imprecise(self) -> bool:
        ratio = self.amplitude_ratio and max(self.amplitude_ratio, 1 / self.amplitude_ratio)
        return self.ratio_verdict == "borderline" and _well_under(ratio, self.ratio_limit)

    @property
    def imprecise(self) -> bool:
        return self.verdict == "borderline" and _only_imprecise(
            (self.latency_verdict, self.latency_imprecise),
            (self.ratio_verdict, self.ratio_imprecise),
        )


class Contrast(Record):
    """One eye under two conditions: the second minus, or over, the first."""

    varies: Literal["glasses", "luminance"]
    first: str
    second: str
    latency_difference_ms: Tenths
    latency_interval_ms: tuple[Tenths, Tenths]
    amplitude_ratio: Hundredths | None
    ratio_interval: tuple[Hundredths, Hundredths] | None


class Vep(Assessed):
    stimulus: Literal["pattern_reversal", "pattern_onset", "flash"]
    stimulus_assumed: bool
    peak_name: str
    """The proper name of the peak that `p100_ms` holds."""
    responses: list[Response]
    interocular: list[Interocular]
    contrasts: list[Contrast]
    departures: list[str]
    """From the customary test."""
    filter_shifts: list[FilterShift] = Field(default_factory=list)

    def other_components(self, response: Response) -> list[tuple[str, float, bool]]:
        """The name and time of each beside the main peak, and whether it points up."""
        troughs = zip(
            _TROUGH_NAMES[self.stimulus], (response.n75_ms, response.n135_ms), strict=True
        )
        # Results of release 0.1.0 have only the two troughs.
        found: list[tuple[str | None, float | None]] = [
            (c.name, c.ms) for c in response.components
        ] or list(troughs)
        return [
            (name, ms, name.startswith("P") or name == "C3")
            for name, ms in found
            if name and ms is not None and name != self.peak_name
        ]

    def is_doubted(self, *names: str) -> bool:
        """Whether any of these responses is, so that their difference means nothing yet."""
        return any(response.doubts for response in self.responses if response.name in names)
