"""The blink reflex and its conditioning."""

from typing import Literal

from calcarine.results.base import Assessed, Figure, Hundredths, Record, Seconds, Tenths

Outcome = Literal["blink", "no_blink", "under_way", "unreadable"]
ResponseKind = Literal["startle", "conditioned", "unconditioned"]


AVERAGE_START_MS, AVERAGE_STEP_MS = -200, 10
"""The times of a sensor's `average`."""


class ReflexTrial(Record):
    """One stimulus on one sensor, and the first blink after it. Times count from the stimulus."""

    trial: int
    """From 1; the sensors' rows of one trial share it."""
    recording: int
    stimulus_s: Seconds
    """The tone if there is one, else the puff."""
    stimulus: Literal["puff", "paired", "tone"]
    sensor: str
    outcome: Outcome
    onset_ms: Tenths | None = None
    """The latency."""
    peak_ms: Tenths | None = None
    offset_ms: Tenths | None = None
    duration_ms: Tenths | None = None
    size: Figure | None = None
    """From onset to peak, in the sensor's `unit`."""
    snr: Tenths | None = None
    """The amplitude over the range of the noise before the stimulus."""
    saturated: bool = False
    """If so, the peak, amplitude (`size`) and signal-to-noise are null."""
    responses_ms: dict[ResponseKind, Tenths]
    """The onset of each kind of response in the trial."""


class ReflexSensor(Record):
    name: str
    kind: Literal["IR", "EMG", "EOG"]
    unit: str | None
    polarity: Literal["up", "down"] | None
    """Null for raw EMG, and where there was no blink."""
    trials_scored: int
    blinks: int
    latency_ms: Tenths | None
    """From the puff. Like the next two, a median over the blinks that a puff began."""
    duration_ms: Tenths | None
    snr: Tenths | None
    mains_to_blink: Hundredths | None
    """Mains from trough to peak, before its removal, over the amplitude of a typical blink."""
    size_changes_at_trial: int | None
    """Infrared only: where the blinks abruptly halve or double, as when the glasses slip."""
    average: list[Hundredths]
    """The mean trace, closing upward with its peak at 1, every 10 ms from −200 ms."""


class PairedDifference(Record):
    """The second sensor minus the first, by Student's paired t."""

    pairs: int
    mean: Tenths
    interval: tuple[Tenths, Tenths]
    """95%."""
    p_value: Figure | None


class SensorComparison(Record):
    """Over the trials scored on both. A trial that both miss counts as no blink."""

    first: str
    second: str
    both: int
    only_first: int
    only_second: int
    neither: int
    first_missed_percent: Hundredths | None
    second_missed_percent: Hundredths | None
    latency_ms: PairedDifference | None
    duration_ms: PairedDifference | None
    snr: PairedDifference | None


class Tally(Record):
    """Of some trials with a tone: how many were scored, and how many held each response."""

    trials_scored: int
    startle: int
    conditioned: int
    unconditioned: int
    conditioned_percent: Tenths | None


class Learning(Record):
    sensor: str
    blocks: list[Tally]
    """Each of `block_trials` tones, paired or not."""
    paired: Tally
    tone_only: Tally


class Conditioning(Record):
    paradigm: Literal["delay", "trace"] | None
    """Null where the tone's length is unknown, or no puff follows a tone."""
    tone_to_puff_ms: Tenths | None
    startle_until_ms: float
    block_trials: int
    learning: list[Learning]


class Confirmation(Record):
    """The blinks found in the EEG, looked for in the infrared."""

    eeg_blinks: int
    confirmed: int
    infrared_only: int


class Reflex(Assessed):
    sensors: list[ReflexSensor]
    trials: list[ReflexTrial]
    comparisons: list[SensorComparison]
    conditioning: Conditioning | None
    confirmation: Confirmation | None
