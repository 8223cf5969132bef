"""Laying phases over each other, so that each moment has one."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from calcarine.recording import Recording
from calcarine.recording.spans import Spans, merged, outside
from calcarine.results.phases import Phase

_SHORTEST_S = 0.25
"""Less is what is left between two notes of one moment."""


def spans_of(phases: Iterable[Phase]) -> Spans:
    return [(phase.start_s, phase.end_s) for phase in phases]


def without(phases: Iterable[Phase], holes: Spans) -> list[Phase]:
    """Each phase's parts outside the holes."""
    holes = merged(holes)
    return [
        between(phase, start_s, end_s)
        for phase in phases
        for start_s, end_s in outside(spans_of([phase]), holes)
    ]


def laid(under: Iterable[Phase], over: Sequence[Phase]) -> list[Phase]:
    """In order. The phases of `over` must be apart from each other."""
    return sorted([*without(under, spans_of(over)), *over], key=lambda phase: phase.start_s)


def between(phase: Phase, start_s: float, end_s: float) -> Phase:
    """The same phase with other times. An end that something else sets is not assumed."""
    changes = {"start_s": round(start_s, 4), "end_s": round(end_s, 4)}
    return phase.model_copy(
        update=changes | {"end_assumed": phase.end_assumed and end_s >= phase.end_s}
    )


def joined(phases: Iterable[Phase], within_s: float = _SHORTEST_S) -> list[Phase]:
    """In order, with neighbours of one kind made one."""
    kept: list[Phase] = []
    for phase in sorted(phases, key=lambda phase: phase.start_s):
        if not kept or kept[-1].kind != phase.kind or phase.start_s > kept[-1].end_s + within_s:
            kept.append(phase)
        elif phase.end_s > kept[-1].end_s:
            kept[-1] = phase.model_copy(update={"start_s": kept[-1].start_s})
    return kept


def within(phases: Iterable[Phase], end_s: float) -> list[Phase]:
    """As far as they lie in a recording that ends then, and without slivers."""
    cut = (between(phase, max(0, phase.start_s), min(end_s, phase.end_s)) for phase in phases)
    return joined(phase for phase in cut if phase.end_s - phase.start_s >= _SHORTEST_S)


def cut_out(recording: Recording, holes: Spans) -> Recording:
    """The recording with gaps in place of these stretches."""
    if not holes:
        return recording
    segments = [
        replace(
            segment,
            start_s=start_s,
            stored_s=segment.stored_s + start_s - segment.start_s,
            duration_s=end_s - start_s,
        )
        for segment in recording.segments
        for start_s, end_s in outside([(segment.start_s, segment.end_s)], holes)
        if end_s - start_s >= min(1, segment.duration_s - 1e-6)
    ]
    return replace(recording, segments=tuple(segments))
