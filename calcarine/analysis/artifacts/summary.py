"""A study's artifacts and bad channels, and the share of it that is usable."""

import numpy as np

from calcarine.analysis.artifacts.marks import REASONS
from calcarine.analysis.survey import Survey, no_eeg_reason
from calcarine.results.base import NotAssessed
from calcarine.results.eeg import Artifacts, ChannelFault, SharpTransient, Span

_STEP_S = 0.25
_SPOILED_SHARE = 0.1


def summarise_artifacts(surveys: list[Survey], mains_hz: float | None) -> Artifacts | NotAssessed:
    if not any(survey.sound or survey.faults for survey in surveys):
        return NotAssessed(reason=no_eeg_reason(surveys))
    faults = [
        ChannelFault(
            recording=number,
            channel=survey.recording.name_of(fault.channel),
            fault=fault.kind,
            reason=fault.reason,
        )
        for number, survey in enumerate(surveys)
        for fault in survey.faults
    ]
    detected = next(filter(None, (survey.mains_detected_hz for survey in surveys)), None)
    total_s = sum(survey.recording.duration_s for survey in surveys)
    return Artifacts(
        usable_fraction=sum(map(_usable_s, surveys)) / total_s if total_s else 0.0,
        mains_hz=mains_hz or detected,
        mains_detected_hz=detected,
        bad_channels=list(dict.fromkeys(fault.channel for fault in faults)),
        channel_faults=faults,
        spans=[span for number, survey in enumerate(surveys) for span in _spans(number, survey)],
        sharp_transients=[
            SharpTransient(
                recording=number,
                peak_s=wave.peak_s,
                width_ms=1000 * wave.width_s,
                amplitude_uv=wave.height,
                prominence=min(wave.over_neighbours, 999),
                channels=[survey.blinks.sensors.front[sensor].active for sensor in wave.sensors],
            )
            for number, survey in enumerate(surveys)
            if survey.blinks
            for wave in survey.blinks.transients
        ],
    )


def _spans(number: int, survey: Survey) -> list[Span]:
    names = [survey.recording.name_of(i) for i in range(len(survey.recording.channels))]
    return [
        Span(
            recording=number,
            kind=mark.kind,
            start_s=mark.start_s,
            end_s=mark.end_s,
            channels=[names[index] for index in mark.channels],
            reason=REASONS[mark.kind],
        )
        for mark in survey.marks
    ]


def _usable_s(survey: Survey) -> float:
    """The time in which artifacts touch less than a tenth of the sound channels."""
    if not survey.sound:
        return 0.0
    segments = survey.recording.segments
    starts = [np.arange(segment.start_s, segment.end_s, _STEP_S) for segment in segments]
    middles = np.concatenate(starts) + _STEP_S / 2
    spoiled = survey.spoiled(survey.sound, middles - 1e-3, middles + 1e-3)
    usable = np.count_nonzero(spoiled, axis=0) < _SPOILED_SHARE * len(survey.sound)
    return survey.recording.duration_s * float(usable.mean())
