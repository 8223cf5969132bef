"""The spans that MNE is to leave out, which it knows by a text that starts with BAD."""

from collections.abc import Iterable, Iterator

from calcarine.outputs.marks import episodes_of
from calcarine.readers.markers import OWN_BAD_SPANS
from calcarine.recording import Event
from calcarine.results.document import Results
from calcarine.results.eeg import Artifacts

Span = tuple[float, float]

_JOINED_WITHIN_S = 0.5
"""A clean stretch that is shorter holds no whole sweep, and would only cut an artifact in two."""


def bad_spans(results: Results, number: int, empty: list[Span]) -> Iterator[Event]:
    """Of one recording; no two overlap. `empty` are the spans that the copy had to fill in.

    Mains and the heartbeat cost no time. An episode is never bad, whatever else happens in it.
    """
    spans = results.artifacts.spans if isinstance(results.artifacts, Artifacts) else []
    spoilt = [
        (span.start_s, span.end_s)
        for span in spans
        if span.recording == number and span.kind not in ("mains", "heartbeat")
    ]
    standing = (listed.episode for listed in episodes_of(results) if listed.stands)
    episodes = [(one.start_s, one.end_s) for one in standing if one.recording == number]
    for start_s, end_s in _outside(_merged(spoilt), [*episodes, *empty]):
        yield Event(start_s, OWN_BAD_SPANS["artifact"], end_s - start_s)
    for start_s, end_s in empty:
        yield Event(start_s, OWN_BAD_SPANS["no data"], end_s - start_s)


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start_s, end_s in sorted(spans):
        if merged and start_s - merged[-1][1] < _JOINED_WITHIN_S:
            start_s, earlier_end_s = merged.pop()
            end_s = max(end_s, earlier_end_s)
        merged.append((start_s, end_s))
    return merged


def _outside(spans: list[Span], spared: list[Span]) -> list[Span]:
    """What is left of the spans once those `spared` are cut out."""
    for from_s, to_s in spared:
        before = [(start_s, min(end_s, from_s)) for start_s, end_s in spans if start_s < from_s]
        after = [(max(start_s, to_s), end_s) for start_s, end_s in spans if end_s > to_s]
        spans = before + after
    return spans
