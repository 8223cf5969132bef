"""Reading a recording's ECG leads, and choosing the one that shows the beats best."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from calcarine.analysis.signals.beats import QRS_BAND_HZ, RATE_HZ, Beats, are_clicks, find_beats
from calcarine.analysis.signals.dsp import Spectrum, band_gain, without_mains
from calcarine.analysis.signals.leads import Leads
from calcarine.numerics import fast_length
from calcarine.recording import Floats, Kind, Mask, Recording, Segment
from calcarine.recording.units import MICROVOLTS_PER

SLOWEST_HZ = 60
"""Sampled more slowly, a QRS complex can fall between two samples."""
_SPAN_S = 15.0
"""It holds several beats at 30 a minute, and a lead seldom changes within it."""
SHORTEST_SPAN_S = 5.0
_BAND_HZ = (2.0, 35.0)
"""Without wander, and with the shape of a QRS complex."""
_UNSMOOTHED_HZ = (2.0, 125.0)
_MARGIN_S = 1.0
_MOST_LEADS, _MOST_COMPARED = 4, 32
"""Of the ECG and of the EEG. More would only take longer."""
_CLEAR_ENOUGH = 0.8
"""Where a lead's intervals cover this share of the time, no other lead is tried."""
_SAME_WAVES, _NEARER_THE_HEART = 0.6, 3.0
"""A lead that correlates so with an EEG channel must be so many times its size to be the source."""
_SAME_SIGNAL, _SAME_SIZE = 0.98, 0.05
"""A test signal is on most EEG channels at one size. The heart's field differs between them."""


@dataclass(frozen=True)
class Span:
    """Part of a segment. `start_s` is a time in the recording."""

    recording: Recording
    segment: Segment
    start_s: float
    length_s: float

    def read(self, channels: list[int], band_hz: tuple[float, float]) -> tuple[Floats, Mask]:
        """The channels without mains at the detector's rate, and the moments that any has lost."""
        leads = Leads(self.recording, channels)
        rate_hz = leads.rate_hz
        offset_s = self.start_s - self.segment.start_s
        first = math.floor((offset_s - _MARGIN_S) * rate_hz)
        count = fast_length(math.ceil((self.length_s + 2 * _MARGIN_S) * rate_hz))
        values, missing = leads.read(self.segment, first, first + count)
        waves = Spectrum.of(values, rate_hz).filtered(_gain(count, rate_hz, band_hz))
        times_s = offset_s + np.arange(math.ceil(self.length_s * RATE_HZ)) / RATE_HZ
        places = times_s * rate_hz - first
        before = places.astype(int)
        lost = np.zeros(len(places), bool)
        if missing is not None:
            lost = np.asarray(missing[:, before].any(axis=0))
        # As np.interp does, but for all rows at once.
        left, right = waves.take(before, axis=1), waves.take(before + 1, axis=1)
        return left + (right - left) * (places - before).astype(waves.dtype), lost


@lru_cache(16)
def _gain(count: int, rate_hz: float, band_hz: tuple[float, float]) -> Floats:
    """A segment's spans are all of one length, so they share it."""
    hz = np.fft.rfftfreq(count, 1 / rate_hz)
    return band_gain(hz, *band_hz) * without_mains(hz, rate_hz)


@dataclass(frozen=True)
class Strip:
    """One lead over a span: a channel, or the first of two less the second."""

    span: Span
    channels: list[int]

    @property
    def name(self) -> str:
        return "-".join(map(self.span.recording.name_of, self.channels))

    def wave(self, band_hz: tuple[float, float]) -> tuple[Floats, Mask]:
        """Its samples at the detector's rate, and which of them were lost."""
        waves, lost = self.span.read(self.channels, band_hz)
        return (waves[0] - waves[1:].sum(axis=0)).astype(float), lost

    @cached_property
    def _read(self) -> tuple[Floats, Mask]:
        return self.wave(_BAND_HZ)

    @property
    def is_flat(self) -> bool:
        return not self._read[0].any()

    @cached_property
    def beats(self) -> Beats:
        """Lost samples may hide a beat, so the one after them is not sure."""
        wave, lost = self._read
        beats = find_beats(wave)
        if not beats.sure.any():
            return beats
        if are_clicks(beats.times_s[beats.sure], wave, self.wave(_UNSMOOTHED_HZ)[0]):
            return Beats.none()
        lost_so_far = np.cumsum(lost)[np.rint(beats.times_s * RATE_HZ).astype(int)]
        return Beats(beats.times_s, beats.sure & (np.diff(lost_so_far, prepend=0) == 0))

    @cached_property
    def echoes_the_eeg(self) -> bool:
        """Whether its beats are the EEG's own waves, as in a lead that is not on the chest."""
        recording = self.span.recording
        eeg = recording.usable(Kind.EEG)
        if not eeg or not len(self.beats.times_s):
            return False
        eeg = eeg[:: math.ceil(len(eeg) / _MOST_COMPARED)]
        lead, scalp = self.wave(QRS_BAND_HZ)[0], self.span.read(eeg, QRS_BAND_HZ)[0]
        size, sizes = np.linalg.norm(lead), np.linalg.norm(scalp, axis=1)
        shared = np.abs(scalp @ lead)[sizes > 0] / size
        likeness = shared / sizes[sizes > 0]
        same_size = np.isclose(sizes[sizes > 0], np.median(sizes), rtol=_SAME_SIZE)
        if np.sum(same_size & (likeness > _SAME_SIGNAL)) > len(eeg) / 2:
            return True
        alike = likeness > _SAME_WAVES
        units = {recording.channels[index].unit for index in (eeg[0], *self.channels)}
        if len(units) == 1 or units <= set(MICROVOLTS_PER):
            alike &= size < _NEARER_THE_HEART * shared
        return bool(alike.any())

    @property
    def intervals_s(self) -> Floats:
        """Those between beats that are surely the heart's."""
        if self.echoes_the_eeg:
            return np.empty(0)
        return self.beats.intervals_s


def ecg_channels(recording: Recording) -> list[int]:
    """Those that can be searched for beats."""
    usable = recording.usable(Kind.ECG)
    return [i for i in usable if recording.channels[i].rate_hz >= SLOWEST_HZ][:_MOST_LEADS]


def spans_of(recording: Recording, segment: Segment) -> list[Span]:
    """The segment in equal parts, so that no short end is left over."""
    if segment.duration_s < SHORTEST_SPAN_S:
        return []
    parts = max(1, round(segment.duration_s / _SPAN_S))
    length_s = segment.duration_s / parts
    return [
        Span(recording, segment, segment.start_s + n * length_s, length_s) for n in range(parts)
    ]


def _strips_of(span: Span) -> Iterator[Strip]:
    """Each lead, and then the first two against each other, which cancels a noisy reference."""
    channels = ecg_channels(span.recording)
    for index in channels:
        yield Strip(span, [index])
    if len(channels) > 1:
        yield Strip(span, channels[:2])


def clearest_strip(span: Span) -> Strip | None:
    """The lead that times most of the span's beats. None if the recording has no lead."""
    tried = []
    for strip in _strips_of(span):
        if strip.intervals_s.sum() >= _CLEAR_ENOUGH * span.length_s:
            return strip
        tried.append(strip)
    return max(tried, key=lambda strip: (strip.intervals_s.sum(), not strip.is_flat), default=None)
