"""The last seconds of each channel, as the technician's window shows them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from calcarine_agent.live.quality import ADVICE, WINDOW_S, mains_of, trouble_of
from calcarine_agent.record.source import Floats, Signal
from calcarine_agent.record.track import Track
from calcarine_agent.stimulus.averages import Lead

TRACE_S = 5
_MOST_POINTS = 1000
_ALPHA_HZ, _EEG_HZ = (8, 13), (4, 30)
_MUCH_ALPHA = 0.6
"""Of the power from 4 to 30 Hz. Eyes that watch a pattern seldom leave so much; our judgement."""


def channels_of(tracks: Sequence[Track]) -> list[dict[str, Any]]:
    return [
        _channel(track, signal, values)
        for track in tracks
        for signal, values in zip(track.signals, track.latest(TRACE_S), strict=True)
    ]


def _channel(track: Track, signal: Signal, values: Floats) -> dict[str, Any]:
    recent = values[-WINDOW_S * signal.rate_hz :]
    state, hum_uv = "starting", None
    if track.fault:
        state = "silent"
    elif len(recent) >= max(signal.rate_hz, 2):
        state = trouble_of(signal, recent) or "good"
        if signal.unit == "uV" and state != "losing samples":
            hum_uv = round(mains_of(signal, recent))
    step = -(-TRACE_S * signal.rate_hz // _MOST_POINTS)
    points = values[: len(values) // step * step].reshape(-1, step).mean(axis=1)
    if (held := ~np.isnan(points)).any():
        points = points - np.median(points[held])
    return {
        "label": signal.label,
        "unit": signal.unit,
        "state": state,
        "advice": ADVICE.get(state, ""),
        "hum_uv": hum_uv,
        "step_s": step / signal.rate_hz,
        "trace": [None if np.isnan(point) else point for point in points.round(2).tolist()],
    }


def alpha_of(lead: Lead | None) -> dict[str, Any] | None:
    """Its RMS over the last seconds, and whether it fills the EEG as it does with closed eyes."""
    if lead is None:
        return None
    values = lead.latest(WINDOW_S)
    if len(values) < WINDOW_S * lead.track.rate_hz or np.isnan(values).any():
        return None
    taper = np.hanning(len(values))
    power = np.abs(np.fft.rfft((values - values.mean()) * taper)) ** 2
    power *= 2 / (len(values) * (taper @ taper))
    hz = np.fft.rfftfreq(len(values), 1 / lead.track.rate_hz)
    alpha, eeg = (power[(hz >= low) & (hz <= high)].sum() for low, high in (_ALPHA_HZ, _EEG_HZ))
    return {"uv": round(float(alpha**0.5), 1), "is_much": bool(alpha > _MUCH_ALPHA * eeg)}
