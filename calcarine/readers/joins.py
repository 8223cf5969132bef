"""Joins: where a recording was paused or cut, and the file does not say for how long."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from calcarine.recording import Event, Recording, Segment

# Exporters carry these marks from one format into another. EEGLAB's numeric boundary is -99.
_MARK = re.compile(r"(.*/)?((BAD |EDGE )?boundary|-99(\.0*)?|New Segment(/.*)?)", re.IGNORECASE)
SKIP = "bad_acq_skip"


def marks_a_join(event: Event) -> bool:
    """A skip that states its length is a loss of samples instead."""
    is_skip = event.text.casefold() == SKIP and not event.duration_s
    return is_skip or _MARK.fullmatch(event.text) is not None


def first_sample_from(at_s: float, rate_hz: float) -> int:
    """The sample at or after a time, which may have been rounded."""
    return math.ceil(at_s * rate_hz - 1e-3)


def joined_repair(pieces: int) -> str:
    return f"It is joined from {pieces} pieces; nothing is analysed across a join."


def joined_at(recording: Recording, joins_s: Iterable[float]) -> Recording:
    """Split the segments before the first sample at or after each time, where they are not yet."""
    times_s = sorted(joins_s)
    if not times_s or not recording.channels:
        return recording
    rate_hz = max(channel.rate_hz for channel in recording.channels)
    pieces = [piece for whole in recording.segments for piece in _split(whole, times_s, rate_hz)]
    if len(pieces) == len(recording.segments):
        return recording
    repair = joined_repair(len(pieces))
    return replace(recording, segments=tuple(pieces), repairs=(*recording.repairs, repair))


def _split(whole: Segment, times_s: list[float], rate_hz: float) -> list[Segment]:
    count = len(whole.samples(rate_hz))
    places = {first_sample_from(at_s - whole.start_s, rate_hz) for at_s in times_s}
    inner_s = [place / rate_hz for place in sorted(places) if 1 < place < count - 1]
    return [
        Segment(whole.start_s + from_s, whole.stored_s + from_s, to_s - from_s)
        for from_s, to_s in pairwise([0.0, *inner_s, whole.duration_s])
    ]
