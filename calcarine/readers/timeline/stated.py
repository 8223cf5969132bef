"""What a file states of the order and the times of its samples."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from calcarine.readers import limits
from calcarine.recording import Floats


@dataclass(frozen=True)
class Piece:
    """Samples that were recorded without a break. Unless a time is given, a join comes before."""

    first: int
    """Its first stored sample. It lasts until the next piece begins."""
    pause_s: float = 0.0
    """The time since the piece before it ended."""
    start_s: float = math.nan
    """Its start by the file's clock, counted from the first sample."""
    zero: float | None = None
    """Its time zero, in samples from its first."""
    name: str = ""
    """What the file calls the stimulus at its time zero."""


@dataclass(frozen=True)
class Stated:
    """A reader fills this in, and `laid_out` makes the timeline from it."""

    count: int
    """The samples that the file holds."""
    rate_hz: float
    pieces: Sequence[Piece] = ()
    """In any order. The one at the first sample may be left out."""
    promised: int | None = None
    """The samples that it should hold. If that is not known, late events show it cut short."""
    is_epoched: bool = False
    """Whether its header calls the pieces epochs."""
    events_by_clock: bool = False
    """Whether the events' times count the gaps. Most files time them among the stored samples."""


def pieces_with_zeros(firsts: Iterable[int], zeros: Iterable[int]) -> list[Piece]:
    """For a file that marks starts and time zero by sample. A piece with several zeros has none."""
    starts = sorted({0, *firsts})
    marked: dict[int, list[int]] = {first: [] for first in starts}
    for zero in set(zeros):
        first = starts[bisect_right(starts, zero) - 1]
        marked[first].append(zero - first)
    return [Piece(first, zero=own[0] if len(own) == 1 else None) for first, own in marked.items()]


def pieces_after_losses(lost: Floats, rate_hz: float) -> list[Piece]:
    """`lost` is the number of samples that are missing after each sample but the last."""
    places = np.flatnonzero(lost).tolist()
    limits.check_events(len(places))
    return [Piece(place + 1, pause_s=float(lost[place]) / rate_hz) for place in places]
