"""Settling the scale from stored values to microvolts, and doubting it where that is due."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from calcarine.fileio.text import listed
from calcarine.recording import Channel, Floats, Kind, Recording
from calcarine.recording.units import MICROVOLTS_PER, voltage_unit

PLAUSIBLE_UV = (0.3, 1000.0)
"""Typical sizes of scalp EEG. Our bounds: wide enough to pass any patient, but no wrong prefix."""

_WORKING_UV = 12.0
_VOLTAGES = (Kind.EEG, Kind.EOG, Kind.EMG, Kind.ECG)


def calibrate(recording: Recording, unit: str | None) -> Recording:
    """Set each channel's `to_uv`, from `unit` if the details give one, else from the file.

    Where the EEG's unit is missing or implausible it gets a working scale, so that times and
    relative sizes can still be measured, and `unit_doubt` keeps amplitudes out of the results.
    """
    recording = _with_units(recording, unit)
    eeg = recording.usable(Kind.EEG)
    unknown = [i for i in eeg if recording.channels[i].unit not in MICROVOLTS_PER]
    if len(unknown) <= len(eeg) / 2:
        channels = [
            replace(c, fault="its unit is not given") if i in unknown else c
            for i, c in enumerate(recording.channels)
        ]
        recording, unknown = replace(recording, channels=tuple(channels)), []
    judged = unknown or recording.usable(Kind.EEG)
    size = _typical_size(recording, judged)
    if unknown:
        stated = recording.channels[unknown[0]].unit
        doubt = f"'{stated}' is not a unit of voltage" if stated else "the file gives no unit"
    elif size and not PLAUSIBLE_UV[0] <= size <= PLAUSIBLE_UV[1]:
        stated = recording.channels[judged[0]].unit
        doubt = (
            f"read in the unit {stated}, the EEG's amplitude would be an implausible {size:.2g} µV"
        )
    else:
        return recording
    alike = recording.channels[judged[0]].unit
    channels = [
        replace(c, to_uv=c.to_uv * _WORKING_UV / (size or _WORKING_UV))
        if i in judged or (c.kind in _VOLTAGES and c.unit == alike)
        else c
        for i, c in enumerate(recording.channels)
    ]
    return replace(recording, channels=tuple(channels), unit_doubt=doubt)


def _with_units(recording: Recording, unit: str | None) -> Recording:
    channels: list[Channel] = []
    overruled = []
    for channel in recording.channels:
        own = voltage_unit(channel.unit)
        stated = (
            unit if channel.kind is Kind.EEG or (channel.kind in _VOLTAGES and not own) else None
        )
        if stated and own and stated != own:
            overruled.append(own)
        settled = stated or own or channel.unit
        channels.append(replace(channel, unit=settled, to_uv=MICROVOLTS_PER.get(settled, 1.0)))
    conflicts = recording.conflicts
    if overruled:
        in_file = listed(sorted(set(overruled)))
        conflicts += (
            f"The details give the unit as {unit}, the file as {in_file}; {unit} was used.",
        )
    return replace(recording, channels=tuple(channels), conflicts=conflicts)


def _typical_size(recording: Recording, channels: list[int]) -> float:
    """The median, over channels and a spread of seconds, of the SD about a straight line."""
    if not channels or not recording.segments:
        return 0.0
    rate_hz = max(recording.channels[i].rate_hz for i in channels)
    fastest = [i for i in channels if recording.channels[i].rate_hz == rate_hz]
    to_uv = np.array([recording.channels[i].to_uv for i in fastest])
    total = recording.segments[-1].samples(rate_hz).stop
    length = min(total, max(8, round(rate_hz)))
    if length < 8:
        return 0.0
    starts = np.unique(np.linspace(0, total - length, 15).astype(int)).tolist()
    windows = [recording.samples.read(fastest, start, start + length) for start in starts]
    sizes = np.concatenate([_spread(window, rate_hz) * to_uv for window in windows])
    moving = sizes[np.isfinite(sizes) & (sizes > 0)]
    return float(np.median(moving)) if len(moving) else 0.0


@lru_cache(2)
def _line_and_hum(length: int, rate_hz: float) -> tuple[Floats, Floats]:
    """With their inverse. Strong mains is a fault of the recording, not of its unit."""
    times = np.arange(length) / rate_hz
    hum = [wave(2 * np.pi * hz * times) for hz in (50, 60) for wave in (np.sin, np.cos)]
    basis = np.array([np.ones_like(times), times, *hum]).T
    return basis, np.linalg.pinv(basis, rcond=1e-6)


def _spread(window: Floats, rate_hz: float) -> Floats:
    basis, inverse = _line_and_hum(window.shape[1], rate_hz)
    centred = window - window[:, :1]
    spread: Floats = (centred - centred @ inverse.T @ basis.T).std(axis=1)
    return spread
