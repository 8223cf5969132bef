"""A study's blinks: each one, their rate and kinds, and how they change over time."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from calcarine.analysis.quality import Quality
from calcarine.recording import Floats, Recording
from calcarine.results.base import NotAssessed
from calcarine.results.eeg import (
    Artifacts,
    Blink,
    BlinkPeriod,
    Blinks,
    Closure,
    little_is_usable,
)
from calcarine.settings import BlinkSettings
from calcarine.study.phases import STATES

_MOST_PERIODS = 60


def summarise_blinks(
    qualities: list[Quality], settings: BlinkSettings, artifacts: Artifacts | NotAssessed
) -> Blinks | NotAssessed:
    watched = {number: s for number, s in enumerate(qualities) if s.blinks}
    detections = [s.blinks for s in watched.values() if s.blinks]
    if not detections:
        return NotAssessed(reason="no sound channel near the eyes (Fp1, Fp2, EOG or infrared)")
    events = [blink for n, s in watched.items() for blink in _events(n, s, settings)]
    # An infrared sensor sees the lids whatever the EEG is like.
    if (
        little_is_usable(artifacts)
        and not events
        and all(found.sensors.in_microvolts for found in detections)
    ):
        return NotAssessed(reason="artifact fills the recording, and may hide them")
    intervals = [
        later.peak_s - earlier.peak_s
        for earlier, later in pairwise(events)
        if earlier.recording == later.recording
        and not _gap_between(qualities[later.recording].recording, earlier.peak_s, later.peak_s)
    ]
    closures = [
        Closure(recording=number, onset_s=onset_s, offset_s=offset_s)
        for number, detection in zip(watched, detections, strict=True)
        for onset_s, offset_s in detection.closures_s
    ]
    signs = [detection.sign for detection in detections if detection.sign]
    return Blinks(
        source=list(dict.fromkeys(d.active for found in detections for d in found.sensors.front)),
        polarity=("positive" if signs[0] > 0 else "negative") if signs else None,
        rate_per_min=_rate_per_min(list(watched.values())),
        singles=sum(blink.kind == "single" for blink in events),
        doubles=sum(blink.kind == "double" for blink in events) // 2,
        long_closures=len(closures) + sum(blink.kind == "long_closure" for blink in events),
        median_interval_s=_median(intervals),
        median_duration_s=_median([blink.offset_s - blink.onset_s for blink in events]),
        median_amplitude_uv=_median([b.amplitude_uv for b in events if b.amplitude_uv]),
        trend=_trend(watched, events),
        events=events,
        closures=closures,
    )


def _median(values: Sequence[float]) -> float | None:
    return float(np.median(values)) if len(values) else None


def _gap_between(recording: Recording, start_s: float, end_s: float) -> bool:
    return any(start_s < gap_s < end_s for gap_s, _ in recording.gaps)


def _events(number: int, quality: Quality, settings: BlinkSettings) -> list[Blink]:
    if quality.blinks is None:
        return []
    waves = quality.blinks.blinks
    kinds = ["long_closure" if w.width_s > settings.long_closure_s else "single" for w in waves]
    for i in range(1, len(waves)):
        close = waves[i].peak_s - waves[i - 1].peak_s <= settings.double_within_s
        if close and kinds[i - 1] == kinds[i] == "single":
            kinds[i - 1] = kinds[i] = "double"
    return [
        Blink.model_validate(
            {
                "recording": number,
                "onset_s": max(0.0, wave.onset_s),
                "peak_s": wave.peak_s,
                "offset_s": wave.offset_s,
                "amplitude_uv": wave.height if quality.blinks.sensors.in_microvolts else None,
                "kind": kind,
            }
        )
        for wave, kind in zip(waves, kinds, strict=True)
    ]


def _rate_per_min(qualities: list[Quality]) -> float:
    closed = STATES.index("closed")
    total_s = open_s = count = open_count = 0.0
    for quality in qualities:
        peaks = np.array([wave.peak_s for wave in quality.blinks.blinks] if quality.blinks else [])
        count += len(peaks)
        open_count += np.count_nonzero(quality.course.eyes_at(peaks) != closed)
        for segment in quality.recording.segments:
            times = np.linspace(segment.start_s, segment.end_s, int(segment.duration_s * 4) + 2)
            total_s += segment.duration_s
            open_s += segment.duration_s * float(np.mean(quality.course.eyes_at(times) != closed))
    return 60 * (open_count / open_s if open_s >= 10 else count / total_s)


def _recorded_s(recording: Recording, times_s: Floats) -> Floats:
    """Times with the gaps closed up."""
    clock = [t for s in recording.segments for t in (s.start_s, s.end_s)]
    stored = [t for s in recording.segments for t in (s.stored_s, s.stored_s + s.duration_s)]
    return np.interp(times_s, clock, stored)


def _trend(watched: dict[int, Quality], events: list[Blink]) -> list[BlinkPeriod]:
    total_s, times = 0.0, []
    for number, quality in watched.items():
        peaks = np.array([blink.peak_s for blink in events if blink.recording == number])
        times += (total_s + _recorded_s(quality.recording, peaks)).tolist()
        total_s += quality.recording.stored_s
    count = min(_MOST_PERIODS, max(1, round(total_s / 60)))
    step_s = total_s / count
    periods = np.minimum(np.array(times) // step_s, count - 1)
    durations = np.array([blink.offset_s - blink.onset_s for blink in events])
    return [
        BlinkPeriod(
            start_s=period * step_s,
            duration_s=step_s,
            rate_per_min=60 * np.count_nonzero(periods == period) / step_s,
            median_duration_s=_median(durations[periods == period].tolist()),
        )
        for period in range(count)
    ]
