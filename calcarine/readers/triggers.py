"""Events from trigger channels, whether they carry codes or an analogue pulse."""

from collections.abc import Iterator

import numpy as np

from calcarine.readers import limits
from calcarine.recording import Event, Floats, Ints, Kind, Recording, Segment

_BLOCK = 1_000_000
_MAX_CODES = 256
_SLOWEST_HZ = 10


def trigger_events(recording: Recording) -> list[Event]:
    """An event at the first sample of each pulse: its code, or `1` for an analogue pulse."""
    channels = [
        index
        for index in recording.usable(Kind.TRIGGER)
        if recording.channels[index].rate_hz >= _SLOWEST_HZ
    ]
    found = {index: _channel_events(recording, index) for index in channels}
    active = {index: events for index, events in found.items() if events}
    # The same code on two lines would otherwise be averaged as one stimulus.
    return [
        Event(e.onset_s, f"{recording.name_of(index)}/{e.text}") if len(active) > 1 else e
        for index, events in active.items()
        for e in events
    ]


def _blocks(recording: Recording, index: int) -> Iterator[tuple[Segment, int, Floats]]:
    """Each block with its segment, and its first sample's place in that segment."""
    for segment in recording.segments:
        span = segment.samples(recording.channels[index].rate_hz)
        for start in span[::_BLOCK]:
            values = recording.samples.read([index], start, min(start + _BLOCK, span.stop))[0]
            yield segment, start - span.start, np.nan_to_num(values)


def _channel_events(recording: Recording, index: int) -> list[Event]:
    low, high, medians, changes, total = np.inf, -np.inf, [], 0, 0
    levels: set[float] = set()
    for _, _, values in _blocks(recording, index):
        low, high = min(low, values.min()), max(high, values.max())
        medians.append(np.quantile(values, 0.5, method="lower"))
        changes += int(np.count_nonzero(np.diff(values)))
        total += len(values)
        if len(levels) <= _MAX_CODES:
            levels.update(np.unique(values)[: _MAX_CODES + 1].tolist())
    if not high > low:
        return []
    rest = float(np.quantile(medians, 0.5, method="lower"))
    coded = len(levels) <= _MAX_CODES and changes < total / 4
    if (coded and low >= -0.5 and round(low) == 0 and len(levels) > 2) or (
        coded and len(levels) == 2 and changes > 0 and _is_half_and_half(recording, index, low)
    ):
        rest = float(low)
    events: list[Event] = []
    rate_hz = recording.channels[index].rate_hz
    far = high if high - rest >= rest - low else low
    if not coded and not _has_pulses(recording, index, rest, far):
        return []
    previous = 0
    for segment, first, values in _blocks(recording, index):
        codes = _codes(values, rest, far) if coded else _pulses(values, rest, far, previous)
        before = np.concatenate([[previous if first else _opening(codes)], codes[:-1]])
        for place in np.flatnonzero((codes != before) & (codes != 0)).tolist():
            events.append(Event(segment.start_s + (first + place) / rate_hz, str(codes[place])))
        limits.check_events(len(events))
        previous = int(codes[-1])
    return events


def _has_pulses(recording: Recording, index: int, rest: float, far: float) -> bool:
    """Whether a line switches between rest and a level well clear of its noise."""
    for _, _, values in _blocks(recording, index):
        height = (values - rest) / (far - rest)
        between = np.count_nonzero((height > 0.25) & (height <= 0.5))
        resting = np.abs(height[height <= 0.25])
        if len(resting) and np.median(resting) > 0.06:
            return False
        if between > 2 * np.count_nonzero(height > 0.5) + 2:
            return False
    return True


def _is_half_and_half(recording: Recording, index: int, low: float) -> bool:
    """Whether a two-level line is low so often that being high cannot be its resting state."""
    shares = [np.mean(values == low) for _, _, values in _blocks(recording, index)]
    return bool(np.mean(shares) > 0.3)


def _opening(codes: Ints) -> int:
    """A line that is already high at the start shows no onset, unless the pulse is one sample."""
    return int(codes[0]) if len(codes) > 1 and codes[1] == codes[0] else 0


def _codes(values: Floats, rest: float, far: float) -> Ints:
    """Each sample's code, 0 at rest. A level that rounds to 0 and is not rest counts as 1."""
    active = np.abs(values - rest) > min(0.5, abs(far - rest) / 2)
    whole = np.rint(np.clip(values, -(2**31), 2**31)).astype(np.int64)
    return np.where(active, np.where(whole == 0, 1, whole), 0)


def _pulses(values: Floats, rest: float, far: float, previous: int) -> Ints:
    """1 from where a pulse passes half its height until it falls below a quarter."""
    height = (values - rest) / (far - rest)
    decided = np.concatenate([[True], (height > 0.5) | (height < 0.25)])
    state = np.concatenate([[previous], height > 0.5]).astype(np.int64)
    latest = np.maximum.accumulate(np.where(decided, np.arange(len(decided)), 0))
    return state[latest][1:]
