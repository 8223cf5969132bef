"""A file that is already cut into epochs: each is a segment, with its stimulus at time zero."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import NoReturn

from calcarine.errors import InputError
from calcarine.readers.labels import kind_in_label
from calcarine.readers.markers import marks_bad_data
from calcarine.readers.timeline.stated import Piece, Stated
from calcarine.recording import Event, Kind, Recording
from calcarine.recording.epochs import Epoch

# Our bounds: a baseline, and the 300 ms in which peaks are sought with room for a display's delay.
_LEAST_BEFORE_MS, _LEAST_AFTER_MS = 40, 340
# Faster stimuli give no separate peaks, and the spacing of the epochs would hide that.
_FASTEST_MS = 240
# Ours: a single epoch that is longer is a stretch of the recording, and no average.
_LONGEST_AVERAGE_S = 2.5
# Ours: longer pieces are runs of a recording, unless the header calls them epochs.
LONGEST_EPOCH_S = 10.0
AT_ZERO_SAMPLES = 1 + 1e-6
"""How far from time zero its event may lie. Cutting rounds an event's time to a sample."""
_UNNAMED = "Time 0"


@dataclass(frozen=True)
class _Cut:
    """One epoch, in stored samples."""

    first: int
    length: int
    zero: float | None
    name: str

    @property
    def before(self) -> float:
        return self.zero or 0.0


def refuse_epochs(cause: str) -> NoReturn:
    raise InputError(f"it is already cut into epochs, {cause}. Export the continuous recording.")


def refuse_average() -> NoReturn:
    raise InputError(
        "it is already cut into epochs and holds only one, or their average. Export the "
        "continuous recording, or the average as a table with a column of times in ms."
    )


def holds_epochs(stated: Stated) -> bool:
    """By the header's word, or by a time zero in most of its pieces."""
    if not stated.is_epoched and all(piece.zero is None for piece in stated.pieces):
        return False
    cuts = _cuts(stated)
    usual_s = median(cut.length for cut in cuts) / stated.rate_hz
    if len(cuts) == 1:
        return usual_s <= _LONGEST_AVERAGE_S and (stated.is_epoched or cuts[0].before > 0)
    with_zero = sum(cut.zero is not None for cut in cuts)
    return stated.is_epoched or (usual_s <= LONGEST_EPOCH_S and with_zero > len(cuts) / 2)


def as_epochs(recording: Recording, stated: Stated) -> Recording:
    """The recording's events are timed among the stored samples."""
    cuts, rate_hz, missing_s = _cuts(stated), stated.rate_hz, recording.missing_s
    if len(cuts) > 1 and cuts[-1].length < min(cut.length for cut in cuts[:-1]):
        missing_s += cuts.pop().length / rate_hz
    if len(cuts) < 2:
        refuse_average()
    bad = [event for event in recording.events if marks_bad_data(event.text)]
    events = [event for event in recording.events if not marks_bad_data(event.text)]
    cuts = _each_with_a_zero(cuts, events, rate_hz)
    before_ms = 1000 * min(cut.before for cut in cuts) / rate_hz
    after_ms = 1000 * min(cut.length - cut.before for cut in cuts) / rate_hz
    span = f"from {-before_ms:.0f} to {after_ms:.0f} ms"
    if before_ms < _LEAST_BEFORE_MS or after_ms < _LEAST_AFTER_MS:
        refuse_epochs(
            f"which run {span}, and a sweep needs -{_LEAST_BEFORE_MS} to {_LEAST_AFTER_MS} ms"
        )
    stimuli, others = _stimuli(cuts, events, rate_hz)
    repairs = [
        f"It is already cut into {len(cuts)} epochs {span}. Each is one sweep, and nothing "
        "outside that span was measured. Their spacing does not show the true stimulus rate."
    ]
    if others:
        repairs.append(f"Markers away from the epochs' time zero were left out ({others}).")
    return replace(
        recording,
        # A trigger line would bring back the stimuli of the neighbouring epochs.
        channels=tuple(
            replace(c, kind=Kind.OTHER) if Kind.TRIGGER in (c.kind, kind_in_label(c.label)) else c
            for c in recording.channels
        ),
        segments=tuple(
            Epoch(cut.first / rate_hz, cut.first / rate_hz, cut.length / rate_hz) for cut in cuts
        ),
        events=(*stimuli, *bad),
        repairs=(*recording.repairs, *repairs),
        missing_s=missing_s,
    )


def _cuts(stated: Stated) -> list[_Cut]:
    by_first = {p.first: p for p in (Piece(0), *stated.pieces) if 0 <= p.first < stated.count}
    firsts = sorted(by_first)
    return [
        _Cut(first, end - first, by_first[first].zero, by_first[first].name)
        for first, end in zip(firsts, [*firsts[1:], stated.count], strict=True)
    ]


def _placed(
    cuts: list[_Cut], events: Sequence[Event], rate_hz: float
) -> Iterator[tuple[Event, int, float]]:
    """Each event, the epoch that holds it or is nearest, and its samples from that one's start."""
    firsts = [cut.first for cut in cuts]
    for event in events:
        number = max(0, bisect_right(firsts, round(event.onset_s * rate_hz)) - 1)
        yield event, number, event.onset_s * rate_hz - firsts[number]


def _each_with_a_zero(cuts: list[_Cut], events: Sequence[Event], rate_hz: float) -> list[_Cut]:
    """An epoch with no time zero has the others'. If none has one, it is where each is marked."""
    if all(cut.zero is not None for cut in cuts):
        return cuts
    zeros = {cut.zero for cut in cuts if cut.zero is not None}
    if not zeros:
        marked = {(number, round(place)) for _, number, place in _placed(cuts, events, rate_hz)}
        counts = Counter(place for _, place in marked)
        zeros = {place for place, count in counts.items() if count == len(cuts)}
        # A mark at every epoch's first sample may only say that it begins.
        zeros = zeros - {0} or zeros
    if len(zeros) != 1:
        refuse_epochs("and its markers do not give them one time zero")
    (zero,) = zeros
    return [replace(cut, zero=zero) for cut in cuts]


def _stimuli(
    cuts: list[_Cut], events: Sequence[Event], rate_hz: float
) -> tuple[tuple[Event, ...], int]:
    """The events at time zero, and how many others there are.

    Epochs may overlap, so an event elsewhere in one may be the time zero of another.
    """
    zeros_s = [(cut.first + cut.before) / rate_hz for cut in cuts]
    at_zero = {n: [Event(zeros_s[n], cut.name)] for n, cut in enumerate(cuts) if cut.name}
    others: list[tuple[str, int, float]] = []
    for event, number, place in _placed(cuts, events, rate_hz):
        away = abs(place - cuts[number].before)
        if away <= AT_ZERO_SAMPLES:
            at_zero.setdefault(number, []).append(replace(event, duration_s=0.0))
        else:
            others.append((event.text, number, 1000 * away / rate_hz))
    # Markers on another clock meet a few zeros by chance, and the rest would be averaged as one.
    if len(others) >= len(cuts) / 2 > len(at_zero):
        lie = "few of its markers lie" if at_zero else "none of its markers lies"
        refuse_epochs(f"and {lie} at their time zero")
    names = {event.text for found in at_zero.values() for event in found}
    nearest_ms = [float("inf")] * len(cuts)
    for text, number, away_ms in others:
        if text in names:
            nearest_ms[number] = min(nearest_ms[number], away_ms)
    if median(nearest_ms) < _FASTEST_MS:
        refuse_epochs(f"and its stimuli come only {median(nearest_ms):.0f} ms apart")
    stimuli = (at_zero.get(n) or [Event(zero_s, _UNNAMED)] for n, zero_s in enumerate(zeros_s))
    return tuple(event for found in stimuli for event in found), len(others)
