"""Reading channels in µV at one rate, block by block, so that memory does not grow with length."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from calcarine.analysis.signals.dsp import Spectrum, extended
from calcarine.cores import in_order
from calcarine.numerics import fast_length
from calcarine.recording import Counted, Floats, Mask, Recording, Segment

NEVER_EEG_UV = 1500.0
"""Peak to peak. Not even a seizure is this large at the scalp."""
_BLOCK_SAMPLES = 1_000_000
_MARGIN_S = 4
_WORKING_HZ = 125
_LARGEST_UV = 1e9
"""Only a damaged file holds more, and its square must fit a float32."""
_MOST_COUNTS = 2**25
"""More than a converter of 24 bits spans."""
R = TypeVar("R")


@dataclass(frozen=True)
class Block:
    """Part of a segment, with margins on both sides for filters to settle in."""

    segment: Segment
    first: int
    """The core's first sample, counted from the segment's start."""
    core: slice
    values: Floats
    missing: Mask | None
    rate_hz: float
    channels: Sequence[int]

    @property
    def start_s(self) -> float:
        return self.segment.start_s + self.first / self.rate_hz

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum.of(self.values, self.rate_hz)


@dataclass(frozen=True)
class Leads:
    """Some channels of a recording. Slower ones are interpolated to the fastest one's rate."""

    recording: Recording
    channels: Sequence[int]

    @cached_property
    def _rates(self) -> list[float]:
        return [self.recording.channels[index].rate_hz for index in self.channels]

    @cached_property
    def rate_hz(self) -> float:
        return max(self._rates)

    @cached_property
    def step(self) -> int:
        """How far the samples can be thinned with all that lies below 45 Hz kept."""
        step = max(1, int(self.rate_hz // _WORKING_HZ))
        return next(s for s in range(step, 0, -1) if fast_length(s) == s)

    @cached_property
    def second(self) -> int:
        """The multiple of `step` samples that is nearest to one second."""
        return max(1, round(self.rate_hz / self.step)) * self.step

    def length_of(self, segment: Segment) -> int:
        return len(segment.samples(self.rate_hz))

    def read(self, segment: Segment, start: int, stop: int) -> tuple[Floats, Mask | None]:
        """Samples of a segment in µV less their offset, mirrored beyond its ends.

        Missing samples are bridged by straight lines, and marked in the mask.
        """
        length = self.length_of(segment)
        low = min(max(0, start), length - 1)
        high = max(min(length, stop), low + 1)
        values, to_uv = self._unscaled(segment, low, high)
        missing = None
        if not self._are_counts and not (known := np.isfinite(values)).all():
            holes = ~known
            _bridge(values, holes)
            missing = np.pad(holes, [(0, 0), (low - start, max(0, stop - high))])
        with np.errstate(over="ignore"):
            # Offsets can be thousands of times the EEG, which would use up float32's digits.
            values -= values[:, :1].copy()
            values *= to_uv.clip(-_LARGEST_UV, _LARGEST_UV).astype(values.dtype)
        if not (self._are_counts and np.abs(to_uv).max() < _LARGEST_UV / _MOST_COUNTS):
            values.clip(-_LARGEST_UV, _LARGEST_UV, out=values)
        single = values.astype(np.float32, copy=False)
        return extended(single, low - start, max(0, stop - high)), missing

    @cached_property
    def _are_counts(self) -> bool:
        """Whether the samples come as whole numbers, of which none can be missing."""
        return isinstance(self.recording.samples, Counted) and min(self._rates) == self.rate_hz

    @cached_property
    def _to_uv(self) -> Floats:
        return np.array([[self.recording.channels[index].to_uv] for index in self.channels])

    def around(self, segment: Segment, first: int, count: int) -> Block:
        """A block whose core is `count` samples from `first`, and whose length suits the FFT."""
        margin = _MARGIN_S * self.second
        steps = -(-(count + 2 * margin) // self.step)
        total = fast_length(steps) * self.step
        values, missing = self.read(segment, first - margin, first - margin + total)
        return Block(
            segment,
            first,
            slice(margin, margin + count),
            values,
            missing,
            self.rate_hz,
            self.channels,
        )

    @cached_property
    def block_s(self) -> int:
        return min(600, max(8, _BLOCK_SAMPLES // (self.second * len(self.channels))))

    def each_block(self, work: Callable[[Block], R]) -> Iterator[R]:
        """In order, for blocks of whole seconds that cover the recording; none crosses a gap."""
        places = [
            (segment, first, min(self.block_s, -((first - length) // self.second)) * self.second)
            for segment in self.recording.segments
            for length in [self.length_of(segment)]
            for first in range(0, length, self.block_s * self.second)
        ]
        return in_order(lambda place: work(self.around(*place)), places)

    def _unscaled(self, segment: Segment, start: int, stop: int) -> tuple[Floats, Floats]:
        """The samples, and what makes µV of each row."""
        samples, origin = self.recording.samples, segment.samples(self.rate_hz).start
        if min(self._rates) < self.rate_hz:
            return self._interpolated(segment, start, stop), self._to_uv
        if self._are_counts:
            counted = cast(Counted, samples)
            counts, gains = counted.counts(self.channels, origin + start, origin + stop)
            return counts, gains[:, None] * self._to_uv
        return samples.read(self.channels, origin + start, origin + stop), self._to_uv

    def _interpolated(self, segment: Segment, start: int, stop: int) -> Floats:
        rates = self._rates
        values = np.full((len(rates), stop - start), np.nan)
        for row, index, rate_hz in zip(values, self.channels, rates, strict=True):
            span = segment.samples(rate_hz)
            places = np.arange(start, stop) * (rate_hz / self.rate_hz)
            low, high = int(places[0]), min(len(span), int(places[-1]) + 2)
            if high > low:
                own = self.recording.samples.read([index], span.start + low, span.start + high)
                row[:] = np.interp(places, np.arange(low, high), own[0])
        return values


def _bridge(values: Floats, missing: Mask) -> None:
    for row, holes in zip(values, missing, strict=True):
        known = np.flatnonzero(~holes)
        row[holes] = np.interp(np.flatnonzero(holes), known, row[known]) if len(known) else 0.0
