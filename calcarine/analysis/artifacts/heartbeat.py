"""The heartbeat in the EEG, where there is an ECG lead to time it by."""

import numpy as np

from calcarine.analysis.signals.ecg import Span, Strip, clearest_strip, ecg_channels, spans_of
from calcarine.analysis.signals.leads import Leads
from calcarine.recording import Floats, Recording

_LONGEST_S = 120
_MOST_BEATS = 150
_FEWEST_BEATS = 15
_LEAST_UV = 5.0
_AROUND_S, _AT_A_BEAT_S = 5.0, 0.08
_BEYOND_S = 0.5
"""The lead is mirrored so far past a segment's ends, since no beat is found at a span's end."""


def channels_with_heartbeat(recording: Recording, sound: list[int]) -> list[int]:
    """Those whose average around the R wave is visible, and well clear of its own noise."""
    beats_s = first_beats_s(recording)
    if not len(beats_s):
        return []
    segment, leads = max(recording.segments, key=lambda s: s.duration_s), Leads(recording, sound)
    half = round(0.08 * leads.rate_hz)
    middles = np.rint(beats_s[: len(beats_s) // 2 * 2] * leads.rate_hz).astype(int).tolist()
    beats = np.array([leads.read(segment, at - half, at + half)[0] for at in middles])
    beats -= beats.mean(axis=2, keepdims=True)
    first, second = np.median(beats[::2], axis=0), np.median(beats[1::2], axis=0)
    size, noise = np.ptp(first + second, axis=1) / 2, np.ptp(first - second, axis=1) / 2
    return [
        index
        for index, seen in zip(sound, size > np.maximum(_LEAST_UV, 3 * noise), strict=True)
        if seen
    ]


def first_beats_s(recording: Recording) -> Floats:
    """From the start of the longest segment. None unless an ECG lead shows them plainly."""
    if not ecg_channels(recording):
        return np.empty(0)
    segment = max(recording.segments, key=lambda segment: segment.duration_s)
    beats_s: list[float] = []
    for span in spans_of(recording, segment):
        offset_s = span.start_s - segment.start_s
        if offset_s >= _LONGEST_S or len(beats_s) >= _MOST_BEATS:
            break
        if strip := _beating(span):
            beats_s.extend(offset_s + strip.beats.times_s[strip.beats.sure])
    if len(beats_s) < _FEWEST_BEATS:
        return np.empty(0)
    return np.array(beats_s[:_MOST_BEATS])


def is_at_a_beat(recording: Recording, time_s: float) -> bool:
    """A beat that looks like no other counts too, since a premature one reaches the scalp."""
    segment = recording.segment_at(time_s)
    if segment is None:
        return False
    first_s, last_s = segment.start_s - _BEYOND_S, segment.end_s + _BEYOND_S
    start_s = max(first_s, min(time_s - _AROUND_S, last_s - 2 * _AROUND_S))
    strip = _beating(Span(recording, segment, start_s, min(2 * _AROUND_S, last_s - first_s)))
    if strip is None:
        return False
    return bool((np.abs(start_s + strip.beats.times_s - time_s) < _AT_A_BEAT_S).any())


def _beating(span: Span) -> Strip | None:
    strip = clearest_strip(span)
    if strip is None or not len(strip.intervals_s):
        return None
    return strip
