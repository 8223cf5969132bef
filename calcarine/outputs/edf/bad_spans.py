"""The spans that MNE is to leave out, which it knows by a text that starts with BAD."""

from collections.abc import Iterator

from calcarine.outputs.marks import episodes_of
from calcarine.readers.markers import OWN_BAD_SPANS
from calcarine.recording import Event
from calcarine.recording.spans import merged, outside
from calcarine.results.document import Results
from calcarine.results.eeg import Artifacts

Span = tuple[float, float]

_JOINED_WITHIN_S = 0.499_999
"""A clean stretch of under 0.5 s holds no whole sweep, and would only cut an artifact in two."""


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
    for start_s, end_s in outside(merged(spoilt, _JOINED_WITHIN_S), [*episodes, *empty]):
        yield Event(start_s, OWN_BAD_SPANS["artifact"], end_s - start_s)
    for start_s, end_s in empty:
        yield Event(start_s, OWN_BAD_SPANS["no data"], end_s - start_s)
