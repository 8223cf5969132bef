"""A recording that has a channel for the very electrode that it states as its reference."""

from dataclasses import replace

import numpy as np

from calcarine.recording import Floats, Kind, Recording

_GLIMPSE_S = 10
# A channel, or the channels' mean, that is this much smaller than the EEG is only rounding.
_SILENT_SHARE = 0.05


def with_references_checked(recording: Recording) -> Recording:
    """An electrode against itself is flat. Where it is not, the statement is incomplete or stale.

    It is stale if the channels sum to zero, since they were then referred to their average.
    Otherwise the other channels keep their stated reference, so that it is not subtracted twice.
    """
    for index in recording.usable(Kind.EEG):
        channel = recording.channels[index]
        if channel.site and channel.site == channel.reference:
            recording = _checked(recording, index)
    return recording


def _checked(recording: Recording, index: int) -> Recording:
    own, channels = recording.channels[index], list(recording.channels)
    group = [
        i
        for i in recording.usable(Kind.EEG)
        if (channels[i].reference, channels[i].rate_hz) == (own.site, own.rate_hz)
    ]
    values = _glimpse(recording, group)
    silent_uv = _SILENT_SHARE * np.median(values.std(axis=1))
    channels[index] = replace(own, reference=None)
    if len(group) == 1 or values[group.index(index)].std() <= silent_uv:
        return replace(recording, channels=tuple(channels))
    if values.mean(axis=0).std() <= silent_uv:
        for member in group:
            channels[member] = replace(channels[member], reference="average")
        repair = f"Its reference is stated as {own.site}, but its samples are against the average."
        return replace(recording, channels=tuple(channels), repairs=(*recording.repairs, repair))
    conflict = (
        f"Its reference is stated as {own.site}, yet the channel '{own.label}' has a signal. The "
        f"others were taken to be against {own.site} already. Say what the channels are against "
        f"under 'channels' in the details, as in '{own.site}-A1'."
    )
    return replace(recording, channels=tuple(channels), conflicts=(*recording.conflicts, conflict))


def _glimpse(recording: Recording, group: list[int]) -> Floats:
    """Channels × samples in µV, from the middle of the longest segment."""
    rate_hz = recording.channels[group[0]].rate_hz
    span = max(recording.segments, key=lambda segment: segment.duration_s).samples(rate_hz)
    span = span[len(span) // 2 :][: round(_GLIMPSE_S * rate_hz)]
    scales = np.array([recording.channels[index].to_uv for index in group])
    values: Floats = recording.samples.read(group, span.start, span.stop) * scales[:, None]
    return np.nan_to_num(values)
