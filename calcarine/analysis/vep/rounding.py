"""Markers whose times were rounded too coarsely to average by, as in a log of whole seconds."""

import numpy as np

from calcarine.recording import Floats, Kind, Mask, Recording
from calcarine.recording.epochs import Epoch

# The steps of clocks, tables and slow trigger lines. A finer one leaves most of a P100 standing.
_STEPS_S = (1.0, 0.5, 0.25, 0.2, 0.125, 0.1, 0.0625, 0.05, 0.04)
_MILLISECOND_S = 0.001
# Times that may lie farther from a step than this share of it would keep to it by chance.
_MOST_OF_A_STEP = 1 / 8
# A gap or a join may set the times after it off the steps of those before.
_NEARLY_ALL = 0.95
_FEWEST_MARKERS = 10  # fewer may keep to a step by chance
_SLOWEST_LINE_HZ = 1 / _STEPS_S[-1]


def rounded_to_s(recording: Recording, markers_s: Floats) -> float | None:
    """The step to which these markers were rounded, if it is coarse.

    A stimulator may keep exactly to such a step too, but then every interval is the same. Rounding
    makes some a step longer or shorter. Only whole seconds hide even that, since stimuli that come
    faster fall together.
    """
    if len(markers_s) < _FEWEST_MARKERS or isinstance(recording.segments[0], Epoch):
        return None
    intervals_s = np.diff(markers_s)
    sample_s = 1 / max(channel.rate_hz for channel in recording.channels)
    for step_s in _STEPS_S:
        on_a_step = _keep_to(intervals_s, step_s, sample_s)
        if on_a_step.mean() >= _NEARLY_ALL:
            break
    else:
        return None
    steps = np.rint(intervals_s[on_a_step] / step_s)
    slips = np.abs(steps - np.sort(steps)[len(steps) // 2]) == 1
    is_whole = step_s == 1 and _keep_to(markers_s, step_s, sample_s)[0]
    if (slips.any() or is_whole) and not _are_on_a_line(recording, markers_s[:_FEWEST_MARKERS]):
        return step_s
    return None


def _keep_to(times_s: Floats, step_s: float, sample_s: float) -> Mask:
    """A rounded time may have been rounded again, to a sample or a millisecond."""
    off_s = np.abs(times_s - step_s * np.rint(times_s / step_s))
    near: Mask = off_s <= min(sample_s + _MILLISECOND_S, _MOST_OF_A_STEP * step_s)
    return near


def _are_on_a_line(recording: Recording, markers_s: Floats) -> bool:
    """Whether a quick trigger line changes at each of them, which shows their times to be true."""
    return any(
        recording.channels[index].rate_hz > _SLOWEST_LINE_HZ
        and all(_changes_at(recording, index, at_s) for at_s in markers_s.tolist())
        for index in recording.usable(Kind.TRIGGER)
    )


def _changes_at(recording: Recording, index: int, at_s: float) -> bool:
    rate_hz = recording.channels[index].rate_hz
    if (segment := recording.segment_at(at_s)) is None:
        return False
    span = segment.samples(rate_hz)
    place = span.start + round((at_s - segment.start_s) * rate_hz)
    if place == span.start:
        return True  # No earlier sample could show the change.
    return bool(np.ptp(recording.samples.read([index], place - 1, min(span.stop, place + 2))))
