"""Trigger lines that carry no stimulus: they tick like a clock, or flicker with noise."""

import re
from collections.abc import Sequence

import numpy as np

from calcarine.readers.markers import LEAST_REPEATS, by_text, is_from_the_patient, onsets_of
from calcarine.recording import Event, Floats, Segment

_MICROMED = re.compile(r"MKR\d?\b", re.IGNORECASE)
# A clock's ticks are even but for the sample that each is rounded to, and for a few glitches.
_ROUNDING_SAMPLES, _EVEN_SHARE = 1.5, 0.9
# A square wave is high for half of the time, and a stimulator's pulse for far less.
_SQUARE_SHARE = 0.4
# Only flashes come faster than this, and they come evenly. Noise is even only by chance.
_FLICKER_S, _FLICKER_EVEN_SHARE = 0.1, 0.6


def is_micromeds(label: str) -> bool:
    """Micromed's marker channel ticks whenever the amplifier runs."""
    return _MICROMED.search(label) is not None


def ticks_among(pulses: list[Event], segments: Sequence[Segment], rate_hz: float) -> list[Event]:
    """The pulses of a square wave, or of a tick each second, that runs from start to end."""
    pulses = [pulse for pulse in pulses if not is_from_the_patient(pulse.text)]
    slack_s = _ROUNDING_SAMPLES / rate_hz
    period_s = _period_s(pulses, segments, slack_s)
    if period_s and (_is_square(pulses, period_s) or abs(period_s - 1) < slack_s / len(pulses)):
        return pulses
    ticks: list[Event] = []
    for alike in by_text(pulses).values():
        period_s = _period_s(alike, segments, slack_s)
        if period_s and _is_square(alike, period_s):
            ticks += alike
    return ticks


def is_noise(pulses: list[Event], rate_hz: float) -> bool:
    """Whether a line's pulses come quickly and at random, as when its last bit flickers."""
    steps_s = np.diff(np.sort(onsets_of(pulses)))
    if len(steps_s) < LEAST_REPEATS or np.median(steps_s) > _FLICKER_S:
        return False
    even = np.abs(np.diff(steps_s)) < _ROUNDING_SAMPLES / rate_hz
    return bool(even.mean() < _FLICKER_EVEN_SHARE)


def _is_square(pulses: list[Event], period_s: float) -> bool:
    return bool(np.median([pulse.duration_s for pulse in pulses]) >= _SQUARE_SHARE * period_s)


def _period_s(pulses: list[Event], segments: Sequence[Segment], slack_s: float) -> float | None:
    """The time between pulses, if they come evenly and never pause."""
    if len(pulses) < LEAST_REPEATS:
        return None
    onsets_s: Floats = np.sort(onsets_of(pulses))
    steps_s = np.diff(onsets_s)
    usual_s = float(np.median(steps_s))
    even = np.abs(steps_s - usual_s) < slack_s
    if even.mean() < _EVEN_SHARE:
        return None
    for segment in segments:
        inside_s = onsets_s[(segment.start_s <= onsets_s) & (onsets_s < segment.end_s)]
        if np.diff([segment.start_s, *inside_s, segment.end_s]).max() > usual_s + slack_s:
            return None
    return float(steps_s[even].mean())
