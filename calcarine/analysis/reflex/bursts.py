"""Blinks in raw EMG, where each is a burst."""

import numpy as np

from calcarine.analysis.reflex.closures import Blink, Reading, noise_range, smoothed
from calcarine.analysis.reflex.traces import Trace, running_mean
from calcarine.numerics import robust_sd
from calcarine.recording import Floats, Mask
from calcarine.recording.spans import runs_of

_ENVELOPE_S = 0.025
_NOISE_TIMES = 4.0
_ACTIVE_TIMES = 2.5
_PAUSE_S = 0.03
_RAW_RATIO = 0.3
"""Fast power over slow. An integrated signal has next to none."""
_BURST_POWER, _LOUDEST_POWER = 5, 25
"""Times the noise's. A louder sample than the first speaks for a burst; the second caps what one
sample can say."""


def is_raw(traces: list[Trace]) -> bool:
    """Raw EMG swings both ways and fast; what a rig has integrated is slow and one-sided."""
    slow, fast = 0.0, 0.0
    for trace in traces:
        wave = smoothed(trace)
        rough = (trace.values - wave) ** 2
        fast += float(np.maximum(rough - np.median(rough), 0).sum())
        slow += float(((wave - running_mean(wave, trace.samples(0.25))) ** 2).sum())
    return fast > _RAW_RATIO * slow


def read_bursts(traces: list[Trace], least_share: float) -> list[Reading]:
    # A difference takes the drift out without letting the burst leak back in time.
    changes = [np.diff(trace.values, prepend=trace.values[0]) for trace in traces]
    before = [c[: trace.between(0, 0).start] for trace, c in zip(traces, changes, strict=True)]
    usual = float(robust_sd(np.concatenate(before)))
    count = max(3, traces[0].samples(_ENVELOPE_S))
    envelopes = [np.sqrt(np.maximum(running_mean(change**2, count), 0)) for change in changes]
    typical = float(np.quantile([envelope.max() for envelope in envelopes], 0.75))
    readings = []
    for trace, change, quiet, envelope in zip(traces, changes, before, envelopes, strict=True):
        noise = max(usual, float(robust_sd(quiet)), 0.01 * typical)
        least = max(_NOISE_TIMES * noise, least_share * typical)
        rectified = np.abs(trace.values - running_mean(trace.values, trace.samples(0.08)))
        blinks = [
            _blink(trace, change / noise, rectified, envelope, start, stop)
            for start, stop in _active(envelope > _ACTIVE_TIMES * noise, trace.samples(_PAUSE_S))
            if envelope[start:stop].max() > least
        ]
        readings.append(Reading(blinks, rectified, noise_range(trace, rectified)))
    return readings


def _active(loud: Mask, pause: int) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for start, stop in runs_of(loud):
        if joined and start - joined[-1][1] < pause:
            start = joined.pop()[0]
        joined.append((start, stop))
    return joined


def _blink(
    trace: Trace, scaled: Floats, rectified: Floats, envelope: Floats, start: int, stop: int
) -> Blink:
    """The ends are the likeliest points for the variance to have changed."""
    top, reach = start + int(envelope[start:stop].argmax()), trace.samples(_PAUSE_S)
    first, last = max(0, start - reach), min(len(scaled), stop + reach)
    evidence = np.cumsum(np.minimum(scaled[first:last] ** 2, _LOUDEST_POWER) - _BURST_POWER)
    evidence = np.concatenate([[0], evidence])
    onset = first + int(evidence[: top - first + 1].argmin())
    offset = top + int(evidence[top - first + 1 :].argmax())
    times_s = trace.times_s
    return Blink(
        float(times_s[onset]) - 0.5 / trace.rate_hz,
        float(times_s[top]),
        float(times_s[offset]) if stop < len(scaled) else None,
        float(rectified[onset : offset + 1].max()),
    )
