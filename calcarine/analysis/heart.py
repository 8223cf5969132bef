"""The heart's mean rate, from an ECG lead. The rate is measured, and not judged."""

from collections import Counter

import numpy as np

from calcarine.analysis.signals.ecg import (
    SHORTEST_SPAN_S,
    SLOWEST_HZ,
    Span,
    Strip,
    clearest_strip,
    ecg_channels,
    spans_of,
)
from calcarine.recording import Kind, Recording
from calcarine.results.base import NotAssessed
from calcarine.results.heart import Heart
from calcarine.study.visit import Study

_MOST_SPANS = 240
"""An hour. A longer study is sampled evenly, so that it takes no longer."""
_ENOUGH_S, _ENOUGH_SHARE = 60.0, 0.4
"""Beats must be timed for this long, or in this share of a shorter study."""
_LEAST_SHARE = 0.1
"""And in this share of any study, since hours of noise hold some seconds that pass for beats."""


def measure_heart(study: Study) -> Heart | NotAssessed:
    """The count of intervals between plain beats, over their sum, in all the study's recordings."""
    recordings = [recording for recording in study.recordings if ecg_channels(recording)]
    if not recordings:
        return NotAssessed(reason=_why_no_lead(study))
    count, measured_s, searched_s = 0, 0.0, 0.0
    faults = Counter[str]()
    for strip in filter(None, map(clearest_strip, _spans(recordings))):
        count += len(strip.intervals_s)
        measured_s += float(strip.intervals_s.sum())
        searched_s += strip.span.length_s
        faults[_fault_of(strip)] += 1
    if not searched_s:
        return NotAssessed(reason=f"the ECG has no unbroken {SHORTEST_SPAN_S:g} s")
    needed_s = max(min(_ENOUGH_S, _ENOUGH_SHARE * searched_s), _LEAST_SHARE * searched_s)
    if measured_s < needed_s:
        return NotAssessed(reason=faults.most_common(1)[0][0])
    return Heart(rate_per_min=60 * count / measured_s, measured_fraction=measured_s / searched_s)


def _why_no_lead(study: Study) -> str:
    leads = [c for r in study.recordings for c in r.channels if c.kind is Kind.ECG]
    if not leads:
        return "there is no ECG lead"
    if leads[0].fault:
        return f"the ECG lead cannot be used: {leads[0].fault}"
    return f"the ECG is sampled at {leads[0].rate_hz:g} Hz, and beats need {SLOWEST_HZ} Hz"


def _spans(recordings: list[Recording]) -> list[Span]:
    spans = [span for r in recordings for segment in r.segments for span in spans_of(r, segment)]
    places = np.linspace(0, len(spans) - 1, min(len(spans), _MOST_SPANS))
    return [spans[round(place)] for place in places]


def _fault_of(strip: Strip) -> str:
    """What to say if this span is typical of a study in which too few beats were timed."""
    if strip.is_flat:
        return "the ECG lead is flat"
    if strip.echoes_the_eeg:
        return "the ECG lead shows the same waves as the EEG, which may not be the heart's"
    return "the ECG lead shows too few plain beats; it may be loose or noisy"
