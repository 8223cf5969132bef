"""A calibration signal, found from the samples: one wave on every channel, and no EEG."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calcarine.numerics import median
from calcarine.recording import Floats, Kind, Mask, Recording, Segment
from calcarine.recording.spans import Spans, merged, runs_of

LONGEST_NOTED_S = 120.0
"""A calibration is not searched, so a note must not be able to hide much."""
_EPOCH_S = 0.5
_FEWEST_CHANNELS, _MOST_CHANNELS = 3, 5
"""A few, spread over the head, tell as much as all."""
_BLOCK_SAMPLES = 30_000
_LARGEST_UV = 1e9
"""Only a damaged file holds more."""
_NOISE_UV, _MISMATCH = 3.0, 0.03
"""By how much the channels of an amplifier may differ, as RMS and as a share of the wave."""
_UNLIKE_THE_EEG = 0.5
"""The channels must differ by less than this share of what they do in the recording's EEG."""
_MOSTLY_EEG = 0.8
_OVER_THE_LEAST = 2.5
"""EEG of low voltage may adjoin it, and is told by being so much further from alike."""
_SHORTEST_S, _SLIP_S = 3.0, 1.0
"""The wave's size or shape may be switched, which leaves a moment that fits neither."""
_LEAST_UV, _OVER_NOISE, _IDENTICAL = 5.0, 6.0, 40.0
"""The wave's RMS, and that over the channels' differences. With the second it must repeat exactly;
with the third it may have any course, as when one derivation is put on every channel."""
_ROUNDING_UV = 0.3
_REPEATS = 0.9
_JUDGED_S = 20.0
_AT_A_NOTE_S = 3.0
_MOST_STRETCHES = 4
"""More are the flat stretches of a suppressed EEG, with an artifact of the reference in them."""


@dataclass(frozen=True)
class _Channels:
    recording: Recording
    indices: list[int]
    rate_hz: float

    def read(self, segment: Segment, start: int, stop: int) -> Floats:
        """In µV, counted from the segment's first sample."""
        origin = segment.samples(self.rate_hz).start
        values = self.recording.samples.read(self.indices, origin + start, origin + stop)
        to_uv = [[self.recording.channels[index].to_uv] for index in self.indices]
        with np.errstate(over="ignore", invalid="ignore"):
            values = values * to_uv
        if not -_LARGEST_UV <= values.min(initial=0) <= values.max(initial=0) <= _LARGEST_UV:
            values = np.nan_to_num(values).clip(-_LARGEST_UV, _LARGEST_UV)
        return values


def find_calibration(recording: Recording, noted_s: Sequence[float] = ()) -> Spans:
    """Whatever its shape, and wherever it lies. A recording with no EEG beside it has none.

    Where a note says that one begins, it is enough that the channels become alike: a bipolar
    montage leaves nothing of the wave.
    """
    channels = _some_channels(recording)
    segments = [s for s in recording.segments if s.duration_s >= _SHORTEST_S]
    if channels is None or not segments:
        return []
    sizes = [np.concatenate(list(_sizes(channels, segment)), axis=1) for segment in segments]
    usual_uv = np.quantile(np.concatenate([apart for _, apart in sizes]), _MOSTLY_EEG)
    step_s = _epoch(channels) / channels.rate_hz
    found: Spans = []
    for segment, (shared, apart) in zip(segments, sizes, strict=True):
        most_uv = np.minimum(_NOISE_UV + _MISMATCH * shared, _UNLIKE_THE_EEG * usual_uv)
        for start_s, end_s in _alike_s(apart, most_uv, step_s):
            is_noted = any(abs(segment.start_s + start_s - s) <= _AT_A_NOTE_S for s in noted_s)
            is_noted &= end_s - start_s <= LONGEST_NOTED_S
            if is_noted or _is_a_test_signal(channels, segment, start_s, end_s):
                found.append((segment.start_s + start_s, segment.start_s + end_s))
    return found if len(found) <= _MOST_STRETCHES else []


def unlike_a_calibration(recording: Recording) -> Spans:
    """The long stretches in which the channels differ as EEG does, whatever a note says of them."""
    channels = _some_channels(recording)
    if channels is None:
        return []
    step_s = _epoch(channels) / channels.rate_hz
    found: Spans = []
    for segment in (s for s in recording.segments if s.duration_s >= _SHORTEST_S):
        shared, apart = np.concatenate(list(_sizes(channels, segment)), axis=1)
        runs = _runs(apart >= _NOISE_UV + _MISMATCH * shared, round(_SHORTEST_S / step_s), step_s)
        found += [(segment.start_s + a * step_s, segment.start_s + b * step_s) for a, b in runs]
    return merged(found, _SHORTEST_S)


def _alike_s(apart_uv: Floats, most_uv: Floats, step_s: float) -> Iterator[tuple[float, float]]:
    """The long stretches in which the channels differ by less than `most_uv`, and about evenly."""
    count = round(_SHORTEST_S / step_s)
    for first, stop in _runs(apart_uv < most_uv, count, step_s):
        own_uv = apart_uv[first:stop]
        least_uv = np.lib.stride_tricks.sliding_window_view(own_uv, count).max(axis=1).min()
        for low, high in _runs(own_uv <= _OVER_THE_LEAST * least_uv + _ROUNDING_UV, count, step_s):
            yield (first + low) * step_s, (first + high) * step_s


def _runs(mask: Mask, least: int, step_s: float) -> list[tuple[int, int]]:
    """Those of at least so many epochs, with slips bridged."""
    slip = round(_SLIP_S / step_s)
    joined = merged(((first, stop) for first, stop in runs_of(mask) if stop - first > slip), slip)
    return [(int(first), int(stop)) for first, stop in joined if stop - first >= least]


def _some_channels(recording: Recording) -> _Channels | None:
    eeg = recording.usable(Kind.EEG)
    if len(eeg) < _FEWEST_CHANNELS or recording.averaged_from_ms is not None:
        return None
    rate_hz = Counter(recording.channels[index].rate_hz for index in eeg).most_common(1)[0][0]
    eeg = [index for index in eeg if recording.channels[index].rate_hz == rate_hz]
    if len(eeg) < _FEWEST_CHANNELS or rate_hz * _EPOCH_S < 8:
        return None
    places = np.unique(np.linspace(0, len(eeg) - 1, _MOST_CHANNELS).round().astype(int))
    return _Channels(recording, [eeg[place] for place in places], rate_hz)


def _epoch(channels: _Channels) -> int:
    return round(_EPOCH_S * channels.rate_hz)


def _sizes(channels: _Channels, segment: Segment) -> Iterator[Floats]:
    """Block by block, the two RMS of `_shared_and_apart` in each epoch."""
    epoch = _epoch(channels)
    length, block = len(segment.samples(channels.rate_hz)) // epoch * epoch, _BLOCK_SAMPLES
    block = max(1, block // epoch) * epoch
    for start in range(0, length, block):
        values = channels.read(segment, start, min(length, start + block))
        yield _shared_and_apart(values.reshape(len(values), -1, epoch))


def _shared_and_apart(values: Floats) -> Floats:
    """Of channels × epochs × samples: the RMS of the usual channel, and of the usual difference
    between two that their gains do not explain. One dead or loose channel changes neither."""
    values = values - values.mean(axis=2, keepdims=True)
    products = np.einsum("aet,bet->abe", values, values) / values.shape[2]
    powers = np.einsum("aae->ae", products)
    first, second = np.triu_indices(len(values), 1)
    apart = np.sqrt(powers[first] * powers[second]) - products[first, second]
    return np.array([np.sqrt(median(powers, 0)), np.sqrt(median(apart, 0).clip(0))])


def _is_a_test_signal(channels: _Channels, segment: Segment, start_s: float, end_s: float) -> bool:
    """The wave is large beside the channels' differences, and the same from period to period."""
    start, stop = (round(s * channels.rate_hz) for s in (start_s, min(end_s, start_s + _JUDGED_S)))
    values = channels.read(segment, start, min(stop, len(segment.samples(channels.rate_hz))))
    values -= values.mean(axis=1, keepdims=True)
    wave = np.median(values, axis=0)
    if (size_uv := float(wave.std())) < _LEAST_UV:
        return False
    gains = values @ wave / (wave @ wave)
    noise_uv = float(np.median((values - np.outer(gains, wave)).std(axis=1)))
    if size_uv > _IDENTICAL * noise_uv:
        return True
    return size_uv > _OVER_NOISE * noise_uv and _repeats(wave)


def _repeats(wave: Floats) -> bool:
    """Whether it is like itself again after it has once been unlike, within half its length."""
    count = len(wave)
    power = np.abs(np.fft.rfft(wave, 2 * count)) ** 2
    likeness = np.fft.irfft(power)[: count // 2 + 1] / np.arange(count, count - count // 2 - 1, -1)
    unlike = np.flatnonzero(likeness < 0)
    return bool(len(unlike) and likeness[unlike[0] :].max() > _REPEATS * likeness[0])
