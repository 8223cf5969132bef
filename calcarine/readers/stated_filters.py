"""Filters that a header states, and that its samples cannot have passed through."""

from dataclasses import replace

import numpy as np

from calcarine.fileio.text import listed
from calcarine.readers.labels import kind_in_label
from calcarine.recording import Kind, Recording

# Nobody records EEG through these. Where one stands alone, its partner may have been "DC" or "off".
_ODD_HIGHPASS_HZ, _ODD_LOWPASS_HZ = 15, 2
# Even a gentle filter leaves only a small share of the power this many times beyond its corner.
_BEYOND_TIMES, _MOST_SHARE = 4, 0.3
_GLIMPSE_S = 10


def without_impossible_filters(recording: Recording) -> Recording:
    """The two corners are probably swapped, but no latency is to be corrected on such a guess."""
    stating: dict[tuple[float | None, float | None], list[int]] = {}
    for index, channel in enumerate(recording.channels):
        # An EMG's envelope is rectified between its high-pass and a far lower low-pass.
        if kind_in_label(channel.label) is not Kind.EMG:
            stating.setdefault((channel.highpass_hz, channel.lowpass_hz), []).append(index)
    channels, repairs = list(recording.channels), list(recording.repairs)
    for (highpass_hz, lowpass_hz), indices in stating.items():
        if not _is_impossible(recording, indices[0]):
            continue
        for index in indices:
            channels[index] = replace(channels[index], highpass_hz=None, lowpass_hz=None)
        corners = (("high-pass", highpass_hz), ("low-pass", lowpass_hz))
        stated = listed(f"a {kind} at {hz:g} Hz" for kind, hz in corners if hz)
        repairs.append(
            f"It states {stated}, which cannot be. The filters may be swapped, and were ignored."
        )
    return replace(recording, channels=tuple(channels), repairs=tuple(repairs))


def _is_impossible(recording: Recording, index: int) -> bool:
    channel = recording.channels[index]
    highpass_hz, lowpass_hz = channel.highpass_hz or 0, channel.lowpass_hz or np.inf
    if highpass_hz >= lowpass_hz:
        return True
    if kind_in_label(channel.label) or (channel.highpass_hz and channel.lowpass_hz):
        return False
    if highpass_hz < _ODD_HIGHPASS_HZ and lowpass_hz > _ODD_LOWPASS_HZ:
        return False
    band_hz = (highpass_hz / _BEYOND_TIMES, lowpass_hz * _BEYOND_TIMES)
    return _share_outside(recording, index, *band_hz) > _MOST_SHARE


def _share_outside(recording: Recording, index: int, low_hz: float, high_hz: float) -> float:
    """Of the power in a glimpse of the channel."""
    rate_hz = recording.channels[index].rate_hz
    span = max((segment.samples(rate_hz) for segment in recording.segments), key=len)
    span = span[len(span) // 2 :][: round(_GLIMPSE_S * rate_hz)]
    if not span:
        return 0.0
    values = np.nan_to_num(recording.samples.read([index], span.start, span.stop)[0])
    power = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values)))) ** 2
    hz = np.fft.rfftfreq(len(values), 1 / rate_hz)
    return float(power[(hz < low_hz) | (hz > high_hz)].sum() / (power.sum() or 1))
