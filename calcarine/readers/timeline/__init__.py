"""The one builder of timelines: from what a file states to segments, and the times of events."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace

from calcarine.errors import InputError
from calcarine.fileio.text import duration
from calcarine.readers import limits
from calcarine.readers.timeline.epochs import as_epochs, holds_epochs
from calcarine.readers.timeline.stated import Piece, Stated
from calcarine.recording import Event, Recording, Segment
from calcarine.recording.epochs import Epoch

# Recorders write a closing mark or two a moment after the last sample.
_CLOSING_S, _CLOSING_MARKS = 1.0, 2
_ROUNDING_S = 1e-6
# A join this close to another edge marks that same edge. Writers differ by a sample.
_SAME_EDGE_SAMPLES = 1
_JOINED = "It is joined from"


def laid_out(recording: Recording, stated: Stated) -> Recording:
    """Give a recording its segments, and put its events on their clock."""
    if stated.count < 1:
        raise InputError("it holds no samples. Copy it again from the rig.")
    limits.check_duration(stated.count / stated.rate_hz)
    limits.check_events(len(recording.events))
    recording = _against_promise(recording, stated)
    if holds_epochs(stated):
        return as_epochs(recording, stated)
    recording = _with_segments(recording, segments_of(stated))
    if not stated.events_by_clock:
        recording = replace(recording, events=_on_the_clock(recording.events, recording.segments))
    return _with_events_inside(recording, may_be_cut=stated.promised is None)


def segments_of(stated: Stated) -> tuple[Segment, ...]:
    """A segment for each piece. One whose time leaves no gap follows on at once."""
    limits.check_events(len(stated.pieces))
    rate_hz, paused_s = stated.rate_hz, 0.0
    paused_before_s = {0: 0.0}
    last_first, last_is_join = 0, False
    for piece in sorted(stated.pieces, key=lambda piece: piece.first):
        if not 0 < piece.first < stated.count:
            continue
        pause_s = piece.pause_s
        if not math.isnan(piece.start_s):
            pause_s = piece.start_s - piece.first / rate_hz - paused_s
        is_join = pause_s <= _ROUNDING_S
        is_near = piece.first - last_first <= _SAME_EDGE_SAMPLES
        if is_join and (is_near or stated.count - piece.first <= _SAME_EDGE_SAMPLES):
            continue
        if is_near and last_is_join:
            del paused_before_s[last_first]
        if not is_join:
            paused_s += pause_s
        paused_before_s[piece.first] = paused_s
        last_first, last_is_join = piece.first, is_join
    ends = [*list(paused_before_s)[1:], stated.count]
    return tuple(
        Segment(first / rate_hz + before_s, first / rate_hz, (end - first) / rate_hz)
        for (first, before_s), end in zip(paused_before_s.items(), ends, strict=True)
    )


def first_sample_from(at_s: float, rate_hz: float) -> int:
    """The sample at or after a time, which may have been rounded."""
    return math.ceil(at_s * rate_hz - 1e-3)


def joined_at(recording: Recording, joins_s: Iterable[float]) -> Recording:
    """Add the joins that markers show, each before the first sample at or after its time."""
    times_s, segments = list(joins_s), recording.segments
    if not (times_s and recording.channels and segments) or isinstance(segments[0], Epoch):
        return recording
    rate_hz = max(channel.rate_hz for channel in recording.channels)
    starts_s = [segment.start_s for segment in segments]
    pieces = [Piece(s.samples(rate_hz).start, start_s=s.start_s) for s in segments]
    for at_s in times_s:
        segment = segments[max(0, bisect_right(starts_s, at_s) - 1)]
        span = segment.samples(rate_hz)
        if (first := span.start + first_sample_from(at_s - segment.start_s, rate_hz)) in span:
            pieces.append(Piece(first))
    joined = segments_of(Stated(segments[-1].samples(rate_hz).stop, rate_hz, pieces))
    if len(joined) == len(segments):
        return recording
    return _with_segments(recording, joined)


def _with_segments(recording: Recording, segments: tuple[Segment, ...]) -> Recording:
    """Joins are listed among the repairs. Gaps are not, since the report tells of them."""
    recording = replace(recording, segments=segments)
    if len(recording.gaps) == len(segments) - 1:
        return recording
    others = [repair for repair in recording.repairs if not repair.startswith(_JOINED)]
    repair = f"{_JOINED} {len(segments)} pieces; nothing is analysed across a join."
    return replace(recording, repairs=(*others, repair))


def _against_promise(recording: Recording, stated: Stated) -> Recording:
    if stated.promised is None or stated.promised == stated.count:
        return recording
    missing_s = max(0, stated.promised - stated.count) / stated.rate_hz
    outcome = f"{duration(missing_s)} is missing" if missing_s else "all were read"
    repair = f"It should hold {stated.promised} samples, and holds {stated.count}; {outcome}."
    return replace(recording, missing_s=missing_s, repairs=(*recording.repairs, repair))


def _on_the_clock(events: Sequence[Event], segments: Sequence[Segment]) -> tuple[Event, ...]:
    """Each event moves on by the gaps before its sample."""
    starts_s = [segment.stored_s - _ROUNDING_S for segment in segments]
    moved = []
    for event in events:
        segment = segments[max(0, bisect_right(starts_s, event.onset_s) - 1)]
        moved.append(replace(event, onset_s=event.onset_s + (segment.start_s - segment.stored_s)))
    return tuple(moved)


def _with_events_inside(recording: Recording, may_be_cut: bool) -> Recording:
    """Leave out the events that have no samples. Many after the end show a file cut short."""
    events, end_s = recording.events, recording.segments[-1].end_s
    kept = tuple(
        e for e in events if -e.duration_s - _ROUNDING_S <= e.onset_s <= end_s + _ROUNDING_S
    )
    if not (lost := len(events) - len(kept)):
        return recording
    lie, were = ("lies", "was") if lost == 1 else ("lie", "were")
    repair = f"{lost} of its {len(events)} markers {lie} outside its samples and {were} left out."
    late_s = [e.onset_s - end_s for e in events if e.onset_s > end_s + _ROUNDING_S]
    missing_s = recording.missing_s
    if may_be_cut and len(late_s) > _CLOSING_MARKS and max(late_s) > _CLOSING_S:
        missing_s = missing_s or max(late_s)
    return replace(
        recording, events=kept, repairs=(*recording.repairs, repair), missing_s=missing_s
    )
