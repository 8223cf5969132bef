"""The heartbeat in the EEG, where there is an ECG lead to time it by."""

import numpy as np

from calcarine.analysis.signals.dsp import band_pass, local_maxima
from calcarine.analysis.signals.leads import Leads
from calcarine.numerics import robust_sd
from calcarine.recording import Floats, Kind, Recording

_LONGEST_S = 120
_MOST_BEATS = 150
_FEWEST_BEATS = 15
_LEAST_UV = 5.0
_AROUND_S, _AT_A_BEAT_S = 3.0, 0.08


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


def _heart(recording: Recording) -> Leads | None:
    ecg = [i for i in recording.usable(Kind.ECG) if recording.channels[i].rate_hz >= 90]
    return Leads(recording, ecg[:1]) if ecg else None


def first_beats_s(recording: Recording) -> Floats:
    """From the start of the longest segment. None unless an ECG lead shows them plainly."""
    if (heart := _heart(recording)) is None:
        return np.empty(0)
    segment = max(recording.segments, key=lambda segment: segment.duration_s)
    count = min(heart.length_of(segment), round(_LONGEST_S * heart.rate_hz))
    beats_s = _beats_s(heart.read(segment, 0, count)[0][0], heart.rate_hz)[:_MOST_BEATS]
    return beats_s if len(beats_s) >= _FEWEST_BEATS else np.empty(0)


def is_at_a_beat(recording: Recording, time_s: float) -> bool:
    heart, segment = _heart(recording), recording.segment_at(time_s)
    if heart is None or segment is None:
        return False
    start, stop = (
        round((time_s + s - segment.start_s) * heart.rate_hz) for s in (-_AROUND_S, _AROUND_S)
    )
    beats_s = _beats_s(heart.read(segment, start, stop)[0][0], heart.rate_hz)
    return bool((np.abs(beats_s - _AROUND_S) < _AT_A_BEAT_S).any())


def _beats_s(ecg: Floats, rate_hz: float) -> Floats:
    sharp = band_pass(ecg, rate_hz, 8, 35)
    low, high = np.quantile(sharp, [0.005, 0.995])
    upright, top = (sharp, high) if high > -low else (-sharp, -low)
    if top <= 4 * robust_sd(sharp):
        return np.array([])
    peaks = local_maxima(upright)
    times_s = peaks[upright[peaks] > 0.6 * top] / rate_hz
    beats: Floats = times_s[np.diff(times_s, prepend=-1) > 0.3]
    return beats
