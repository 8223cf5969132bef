"""Stretches of time, each as its start and end."""

from collections.abc import Iterable

import numpy as np

from calcarine.recording import Mask

Spans = list[tuple[float, float]]


def runs_of(mask: Mask) -> list[tuple[int, int]]:
    """The start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def merged(spans: Iterable[tuple[float, float]], within_s: float = 0) -> Spans:
    """In order, with those joined that lie no further apart than this."""
    joined: Spans = []
    for start_s, end_s in sorted(spans):
        if joined and start_s <= joined[-1][1] + within_s:
            joined[-1] = (joined[-1][0], max(end_s, joined[-1][1]))
        else:
            joined.append((start_s, end_s))
    return joined


def outside(spans: Iterable[tuple[float, float]], holes: Spans) -> Spans:
    """What is left of the spans without the holes."""
    left: Spans = []
    holes = merged(holes)
    for start_s, end_s in spans:
        for low_s, high_s in holes:
            if low_s < end_s and high_s > start_s:
                left.append((start_s, low_s))
                start_s = high_s
        left.append((start_s, end_s))
    return [(start_s, end_s) for start_s, end_s in left if end_s > start_s]
