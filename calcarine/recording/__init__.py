"""A recording as every reader delivers it: channels, events, and samples read on demand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from calcarine.recording.electrodes import EARS

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


class Kind(StrEnum):
    EEG = "EEG"
    EOG = "EOG"
    EMG = "EMG"
    ECG = "ECG"
    IR = "IR"
    TRIGGER = "TRIGGER"
    PHOTODIODE = "PHOTODIODE"
    OTHER = "OTHER"


@dataclass(frozen=True)
class Channel:
    """One signal. A reader fills in what the file says; `read_recording` works out the rest."""

    label: str
    rate_hz: float
    unit: str = ""
    kind: Kind | None = None
    site: str | None = None
    reference: str | None = None
    number: int | None = None
    """Its column in a text file, counted from 1."""
    rails: tuple[float, float] | None = None
    """The lowest and highest value that the file can hold, in `unit`."""
    highpass_hz: float | None = None
    lowpass_hz: float | None = None
    fault: str | None = None
    """Why the samples cannot be used at all."""
    to_uv: float = 1.0
    """From stored values to µV; only a working scale where the recording is not calibrated."""
    eye: str | None = None
    """For a trace of a table of averages: the eye that the file gives it."""
    eye_from: str | None = None
    """Where the file gives that eye, in words."""
    check_arcmin: float | None = None
    """For such a trace: the check size that the file gives it."""


@dataclass(frozen=True, order=True)
class Event:
    onset_s: float
    text: str
    duration_s: float = 0.0
    channels: tuple[str, ...] = ()
    """The labels of the channels that it is tied to. With none, it concerns them all."""


@dataclass(frozen=True)
class Segment:
    """An unbroken stretch. `start_s` counts gaps; `stored_s` is its place among the samples."""

    start_s: float
    stored_s: float
    duration_s: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    def samples(self, rate_hz: float) -> range:
        return range(
            round(self.stored_s * rate_hz), round((self.stored_s + self.duration_s) * rate_hz)
        )


class Samples(Protocol):
    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        """Stored samples `start:stop` of channels that share a rate, each in its own unit.

        The result is a new float64 array of channels × samples, with NaN for a missing sample.
        A forked process may call this too, so the two must share no open file.
        """


@runtime_checkable
class Counted(Protocol):
    """Samples that are whole numbers of at most 24 bits, none missing: a quicker way to them."""

    def counts(self, channels: Sequence[int], start: int, stop: int) -> tuple[Floats, Floats]:
        """A new float32 array of channels × samples, and each channel's units per count."""


@dataclass(frozen=True)
class Identity:
    """Who a file's header says the patient is."""

    id: str | None = None
    name: str | None = None
    birth_date: date | None = None
    sex: str | None = None


@dataclass(frozen=True)
class Recording:
    """Times are in seconds from the first sample, gaps included."""

    file: str
    format: str
    channels: tuple[Channel, ...]
    segments: tuple[Segment, ...]
    samples: Samples = field(repr=False)
    events: tuple[Event, ...] = ()
    repairs: tuple[str, ...] = ()
    started: datetime | None = None
    patient: Identity = Identity()
    missing_s: float = 0.0
    """How much the header promises and the file lacks."""
    simulated: bool = False
    wrong_rate: bool = False
    """The rig's clock contradicted the rate that the file states."""
    unit_doubt: str | None = None
    """Why amplitudes cannot be stated in µV."""
    conflicts: tuple[str, ...] = ()
    """Where the details and the file disagree."""
    hashes: tuple[tuple[str, str], ...] = ()
    """The name and SHA-256 of each file that was read."""
    dicom: Mapping[str, Any] | None = None
    """The identifiers of a DICOM recording, as `DicomSource` names them."""
    averaged_from_ms: float | None = None
    """For a table of averages, each a channel: the time of its first row, from the stimulus."""
    keeps: object = field(default=None, repr=False)
    """What must last as long as the recording, such as the folder that it was unpacked to."""

    @property
    def duration_s(self) -> float:
        return sum(segment.duration_s for segment in self.segments)

    @property
    def stored_s(self) -> float:
        """Where the last segment ends among the samples: `duration_s`, unless some are left out."""
        return max((s.stored_s + s.duration_s for s in self.segments), default=0.0)

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The start and length of each gap."""
        pairs = zip(self.segments, self.segments[1:], strict=False)
        return [(a.end_s, b.start_s - a.end_s) for a, b in pairs if b.start_s - a.end_s > 1e-9]

    def segment_at(self, time_s: float) -> Segment | None:
        return next((s for s in self.segments if s.start_s <= time_s < s.end_s), None)

    def usable(self, *kinds: Kind) -> list[int]:
        """The indices of the sound channels of these kinds."""
        return [i for i, c in enumerate(self.channels) if c.kind in kinds and c.fault is None]

    def name_of(self, index: int) -> str:
        """What reports call a channel: its electrode, or its label where that says too little."""
        return name_among(self.channels, index)

    def is_bipolar(self, index: int) -> bool:
        """Whether a channel runs between two scalp electrodes rather than to a shared reference."""
        return _is_bipolar(self.channels, index)


def name_among(channels: Sequence[Channel], index: int) -> str:
    """As `Recording.name_of`, for where only the channels are known."""
    channel = channels[index]
    if channel.site and sum(c.site == channel.site for c in channels) == 1:
        return (
            f"{channel.site}-{channel.reference}" if _is_bipolar(channels, index) else channel.site
        )
    if sum(c.label == channel.label for c in channels) == 1 and channel.label:
        return channel.label
    return f"{channel.label} (#{index + 1})".strip()


def _is_bipolar(channels: Sequence[Channel], index: int) -> bool:
    reference = channels[index].reference
    if reference in (None, *EARS, "ears", "average"):
        return False
    return sum(c.reference == reference for c in channels) <= 3


def unbroken(duration_s: float) -> tuple[Segment, ...]:
    return (Segment(0.0, 0.0, duration_s),) if duration_s > 0 else ()
