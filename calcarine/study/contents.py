"""What a study's files hold, and what each part is now taken for, for a person to check."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from calcarine.details.model import Condition
from calcarine.fileio.text import key_of
from calcarine.readers.labels import channels_named
from calcarine.recording import Channel, Kind, Recording
from calcarine.recording.electrodes import site_named
from calcarine.study.stimuli.traces import stated_traces
from calcarine.study.visit import Study

Use = Literal["right", "left", "both", "stimulus", "none"]
"""A stimulus to that eye, one whose eye is not given, or no stimulus."""

_MOST_MARKERS, _LONGEST_MARKER = 64, 300
"""The details can name no more markers than this, and none with more characters."""
_GLIMPSE_AT = 0.4
"""Of the way through. Pauses between runs, with no trigger, lie at a half, a third or a quarter."""
_MOST_POINTS = 500
"""Of a glimpse: about two to a pixel of its picture."""


@dataclass(frozen=True)
class Glimpse:
    """A second of a channel, or the whole of an average, as it is stored."""

    file: str
    unit: str
    values: list[float | None]


@dataclass(frozen=True)
class Signal:
    """The channels that one name in the details means, in whichever files have it."""

    key: str
    label: str
    role: str
    """As `channels` in the details would say it."""
    stated: bool
    """Whether the details say so, and not the label."""
    glimpses: list[Glimpse] = field(default_factory=list)


@dataclass(frozen=True)
class Source:
    """A marker, or a column of a table of averages: what a condition is made from."""

    file: str
    key: str
    label: str
    use: Use | None
    """None until the details say. It is never read from a name here."""
    check_arcmin: float | None
    stated: Condition | None
    count: int | None = None
    """Of a marker."""
    signal: Signal | None = None
    """Of a column."""


@dataclass(frozen=True)
class Contents:
    channels: list[Signal]
    markers: list[Source]
    columns: list[Source]
    markers_not_shown: int

    @property
    def sources(self) -> list[Source]:
        return [*self.markers, *self.columns]

    @property
    def signals(self) -> list[Signal]:
        return [*self.channels, *(column.signal for column in self.columns if column.signal)]


def contents_of(study: Study) -> Contents:
    markers = [source for r in study.recordings for source in _markers(study, r.file)]
    hidden = len(study.stimuli.markers) - len(markers)
    return Contents(_channels(study), markers, list(_columns(study)), hidden)


def _channels(study: Study) -> list[Signal]:
    found: dict[str, Signal] = {}
    for recording in (r for r in study.recordings if r.averaged_from_ms is None):
        stated = {i for n in study.details.channels for i in channels_named(recording.channels, n)}
        for index, channel in enumerate(recording.channels):
            key = _key(recording, index, channel.number or index + 1)
            signal = Signal(key, channel.label, _role(channel), index in stated)
            found.setdefault(key, signal).glimpses.append(_glimpse(recording, index))
    return list(found.values())


def _markers(study: Study, file: str) -> list[Source]:
    own = [marker for marker in study.stimuli.markers if marker.file == file]
    own = [marker for marker in own if len(marker.text) <= _LONGEST_MARKER]
    own.sort(key=lambda marker: (not marker.stated, -marker.count))
    # Conditions that fit no marker, as another rig's, decide nothing about these.
    is_decided = any(marker.stated for marker in own)
    return [
        Source(
            file,
            marker.text,
            marker.text,
            _use(marker.stated, is_decided or not marker.repeats),
            marker.stated.check_arcmin if marker.stated else None,
            marker.stated,
            marker.count,
        )
        for marker in sorted(own[:_MOST_MARKERS], key=lambda m: (not m.repeats, m.text))
    ]


def _columns(study: Study) -> Iterator[Source]:
    conditions = stated_traces(study.recordings, study.details)
    named = set(map(key_of, study.details.channels))
    for number, recording in enumerate(study.recordings):
        if recording.averaged_from_ms is None:
            continue
        is_decided = any(table == number for table, _ in conditions)
        for index, channel in enumerate(recording.channels):
            label, stated = channel.label, conditions.get((number, index))
            glimpses = [_glimpse(recording, index)]
            yield Source(
                recording.file,
                _key(recording, index, index + 1),
                label,
                _use(stated, is_decided),
                stated.check_arcmin if stated else None,
                stated,
                signal=Signal(label, label, _role(channel), key_of(label) in named, glimpses),
            )


def _use(stated: Condition | None, is_decided: bool) -> Use | None:
    if stated:
        return stated.eye or "stimulus"
    return "none" if is_decided else None


def _key(recording: Recording, index: int, number: int) -> str:
    """Its label, or its number where the label does not single it out."""
    keys = [key_of(channel.label) for channel in recording.channels]
    is_own = keys[index] and keys.count(keys[index]) == 1
    return recording.channels[index].label if is_own else str(number)


def _role(channel: Channel) -> str:
    if channel.site is None:
        return str(channel.kind or Kind.OTHER)
    return "-".join(filter(None, (channel.site, site_named(channel.reference or ""))))


def _glimpse(recording: Recording, index: int) -> Glimpse:
    channel = recording.channels[index]
    longest = max(recording.segments, key=lambda segment: segment.duration_s, default=None)
    span = longest.samples(channel.rate_hz) if longest else range(0)
    if recording.averaged_from_ms is None:
        length = round(channel.rate_hz)
        span = span[max(0, round((len(span) - length) * _GLIMPSE_AT)) :][:length]
    if not span or channel.fault:
        return Glimpse(recording.file, channel.unit, [])
    values = recording.samples.read([index], span.start, span.stop)[0]
    if len(values) > _MOST_POINTS:
        # Each stretch keeps its extremes, so that a brief trigger still shows.
        stretches = np.array_split(values, _MOST_POINTS // 2)
        values = np.concatenate([s[sorted((s.argmin(), s.argmax()))] for s in stretches])
    shown = [float(f"{value:.7g}") if np.isfinite(value) else None for value in values]
    return Glimpse(recording.file, channel.unit, shown)
