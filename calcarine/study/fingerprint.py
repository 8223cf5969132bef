"""Knowing a recording by its samples, whatever its header, format, unit or order of channels.

No two recordings share their noise. So each key holds 64 bits of one channel's noise: whether it
rose or fell at each of 64 moments in a stretch of about three seconds. A new export changes few of
those bits, and in most channels none.

Keys are stored for good. A change to how they are made needs a new `_VERSION`.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from calcarine.errors import InputError
from calcarine.recording import Floats, Kind, Recording

Fingerprint = tuple[str, ...]
"""Up to 16 keys. Each is the version, a letter for its stretch, and 16 hexadecimal digits."""

_VERSION = "a"
_BITS = 64
_STARTS_S = {"a": 32, "b": 96, "c": 12, "d": 4, "e": 0, "f": 300, "g": 900}
"""Where stretches are tried, in this order: calibration comes first in an EEG, so that is tried
late. All count from the first sample, because an export may pad the end."""
_TABLE = "t"
"""The letter for a table of averages, which is taken whole."""
_STRETCHES = 2
"""Padding can give a copy one stretch that its original lacks; the other is then still shared."""
_KEYS_PER_STRETCH = 8
"""The lowest are kept, which is a choice that no label or order of channels changes."""
_LAGS_PER_S = 10
"""A tenth of a second holds whole cycles of either mains, which so drops out of a rise."""
_LEAST_RATE_HZ = 20
"""Below it a lag has too few samples to be halved."""
_OF_THE_RIG = (Kind.TRIGGER, Kind.PHOTODIODE)
"""These are alike for every patient."""

_LEAST_STEPS = 1.0
"""A usual rise of fewer steps of the converter is rounding, which the next export does anew."""
_LEAST_SHARE = 1e-4
"""A usual rise under this share of the channel's SD is what arithmetic left of mains or a drift.
An EEG under 5 mV of mains still had nine times as much."""
_LEAST_TURNS = 12
"""EEG turns between rising and falling some 25 times; a drift or a single step hardly does."""
_MOST_LIKENESS = 0.85
"""A test signal correlates better than this with itself some cycles later."""
_LEAST_VALUES = 32
"""A trace with fewer different values may be a blank or a pulse, and so be anybody's."""

_MOST_FLIPS = 2
"""Coarser rounding flips up to this many of a channel's bits; another channel differs in half."""
_MOST_CHANGED = 1
"""One key may be spoilt, as by clipping. More are a different signal on the same noise."""


def fingerprint_of(recording: Recording) -> Fingerprint:
    """Keys for its samples. Empty if nothing tells them from others, or if the file has gone.

    It reads at most seven stretches of about three seconds, and usually two.
    """
    try:
        # Infinite or huge samples are passed over like missing ones.
        with np.errstate(all="ignore"):
            if recording.averaged_from_ms is not None:
                return _keys(_TABLE, sorted(_digests(recording)))
            return _keys_of_stretches(recording)
    except (InputError, OSError):
        return ()


def are_same_samples(one: Fingerprint, other: Fingerprint) -> bool:
    """Whether the channels of one are, in the stretches that both have, among the other's."""
    ours, theirs = _by_stretch(one), _by_stretch(other)
    shared = changed = 0
    for stretch in ours.keys() & theirs.keys():
        first, second = ours[stretch], theirs[stretch]
        shared += len(first) - len(_without_twin(first, second))
        # What only one side has was left out of the other. What each has alone was changed.
        changed += min(_count_lacking(first, second), _count_lacking(second, first))
    return shared > changed and changed <= _MOST_CHANGED


def _keys(stretch: str, ascending: Iterable[int]) -> Fingerprint:
    """The first patterns that differ, as keys."""
    keys = set()
    for pattern in ascending:
        keys.add(f"{_VERSION}{stretch}{pattern:016x}")
        if len(keys) == _KEYS_PER_STRETCH:
            break
    return tuple(sorted(keys))


def _keys_of_stretches(recording: Recording) -> Fingerprint:
    found = []
    for stretch, start_s in _STARTS_S.items():
        if keys := _keys(stretch, _of_noise(recording, start_s)):
            found.append(keys)
        if len(found) == _STRETCHES:
            break
    return tuple(key for keys in found for key in keys)


def _of_noise(recording: Recording, start_s: int) -> Iterator[int]:
    """The patterns of the channels that are like noise in the stretch, the lowest first."""
    for pattern, values, rises in sorted(_patterns(recording, start_s), key=lambda row: row[0]):
        if _is_like_noise(values, rises):
            yield pattern


def _patterns(recording: Recording, start_s: int) -> Iterator[tuple[int, Floats, Floats]]:
    """Each channel's bits, with its samples and its rises: means of its change over one lag."""
    for rate_hz, channels in _channels_by_rate(recording).items():
        # Not rounded at a half, where 125 Hz and a clock's 125.01 Hz would part.
        lag = int(rate_hz / _LAGS_PER_S + 0.25)
        start = start_s * _LAGS_PER_S * lag
        stop = start + lag + _BITS * (lag // 2)
        if rate_hz < _LEAST_RATE_HZ or stop > _sample_count(recording, rate_hz):
            continue
        values = recording.samples.read(channels, start, stop)
        rises = (values[:, lag:] - values[:, :-lag]).reshape(len(channels), _BITS, -1).mean(axis=2)
        rises -= rises.mean(axis=1, keepdims=True)
        patterns = np.packbits(rises > 0).view(">u8").tolist()
        yield from zip(patterns, values, rises, strict=True)


def _is_like_noise(values: Floats, rises: Floats) -> bool:
    """Not missing, flat, saturated, drifting or repeating itself."""
    steps = np.diff(np.sort(values))
    if not np.isfinite(steps).all() or not steps.any():
        return False
    ordered = np.sort(rises)
    usual = (ordered[3 * _BITS // 4] - ordered[_BITS // 4]) / 2
    return bool(
        usual >= _LEAST_STEPS * steps[steps > 0].min()
        and usual >= _LEAST_SHARE * values.std()
        and np.count_nonzero(np.diff(rises > 0)) >= _LEAST_TURNS
        and _likeness(rises) <= _MOST_LIKENESS
    )


def _likeness(rises: Floats) -> float:
    """The best correlation, of either sign, with itself up to half the stretch later."""
    half = _BITS // 2
    products = np.correlate(rises, rises, "full")[_BITS : _BITS + half]
    early = np.cumsum(rises**2)[-2 : -2 - half : -1]
    late = np.cumsum(rises[::-1] ** 2)[-2 : -2 - half : -1]
    return float(np.max(np.abs(products) / np.sqrt(early * late)))


def _digests(recording: Recording) -> Iterator[int]:
    """Averages are smooth and rise alike in everyone, so a trace is known by its exact values."""
    for index, channel in enumerate(recording.channels):
        values = recording.samples.read([index], 0, _sample_count(recording, channel.rate_hz))[0]
        values_nv = np.rint(values[np.isfinite(values)] * channel.to_uv * 1000).astype("<i8")
        if len(set(values_nv.tolist())) >= _LEAST_VALUES:
            yield int.from_bytes(hashlib.sha256(values_nv.tobytes()).digest()[: _BITS // 8], "big")


def _channels_by_rate(recording: Recording) -> dict[float, list[int]]:
    channels = defaultdict(list)
    for index, channel in enumerate(recording.channels):
        if channel.fault is None and channel.kind not in _OF_THE_RIG:
            channels[channel.rate_hz].append(index)
    return channels


def _sample_count(recording: Recording, rate_hz: float) -> int:
    if not recording.segments:
        return 0
    return recording.segments[-1].samples(rate_hz).stop


def _by_stretch(fingerprint: Fingerprint) -> dict[str, set[int]]:
    """Keys of another version say nothing."""
    patterns = defaultdict(set)
    for key in fingerprint:
        if key.startswith(_VERSION):
            patterns[key[1]].add(int(key[2:], 16))
    return patterns


def _without_twin(ours: set[int], theirs: set[int]) -> list[int]:
    return [a for a in ours if all((a ^ b).bit_count() > _MOST_FLIPS for b in theirs)]


def _count_lacking(ours: set[int], theirs: set[int]) -> int:
    """How many of ours they lack, of those that they would have had room for."""
    lacking = _without_twin(ours, theirs)
    if len(theirs) < _KEYS_PER_STRETCH:
        return len(lacking)
    return sum(pattern < max(theirs) for pattern in lacking)
