"""Finding the blinks of one recording, and the channels that they reach."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from calcarine.analysis.blinks.classify import classify
from calcarine.analysis.blinks.sensors import Sensors, choose_sensors
from calcarine.analysis.blinks.waves import Wave, eye_traces, find_waves
from calcarine.analysis.leads import Leads, segment_at
from calcarine.recording import Floats, Recording
from calcarine.settings import BlinkSettings

_REACHES_UV = 15.0
_FIELD_BLINKS = 40


@dataclass(frozen=True)
class Detection:
    sensors: Sensors
    sign: int | None
    blinks: list[Wave]
    transients: list[Wave]


def detect_blinks(
    recording: Recording, avoid: Collection[int], settings: BlinkSettings
) -> Detection | None:
    """None if no sound channel lies near the eyes."""
    sensors = choose_sensors(recording, avoid)
    if sensors is None or not recording.segments:
        return None
    least = settings.least_uv if sensors.in_microvolts else 0.0
    if recording.unit_doubt:
        least /= 2
    waves = [w for traces in eye_traces(recording, sensors) for w in find_waves(traces, least / 3)]
    found = classify(waves, least)
    transients = found.transients if sensors.on_scalp else []
    return Detection(sensors, found.sign, found.blinks, transients)


def reached_channels(leads: Leads, detection: Detection) -> tuple[int, ...]:
    """The channels on which the patient's usual blink is large enough to matter."""
    blinks = detection.blinks[:: max(1, len(detection.blinks) // _FIELD_BLINKS)]
    heights = [h for blink in blinks if (h := _height(leads, blink)) is not None]
    if len(heights) < 3:
        return tuple(leads.channels)
    field = np.abs(np.median(heights, axis=0))
    front = {index for derivation in detection.sensors.front for index in derivation.weights}
    return tuple(
        index
        for index, size in zip(leads.channels, field, strict=True)
        if size > _REACHES_UV or index in front
    )


def _height(leads: Leads, blink: Wave) -> Floats | None:
    segment = segment_at(leads.recording, blink.peak_s)
    if segment is None:
        return None
    # A tenth of a second holds whole cycles of 50 Hz, 60 Hz and most of the alpha rhythm.
    half = max(1, round(0.05 * leads.rate_hz))
    onset, peak, offset = (
        round((time_s - segment.start_s) * leads.rate_hz)
        for time_s in (blink.onset_s - 0.05, blink.peak_s, blink.offset_s + 0.05)
    )
    values, _ = leads.read(segment, onset - half, offset + half)
    before, at, after = (
        values[:, place - onset : place - onset + 2 * half].mean(axis=1)
        for place in (onset, peak, offset)
    )
    height: Floats = at - (before + after) / 2
    return height
