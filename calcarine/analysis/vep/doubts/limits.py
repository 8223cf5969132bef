"""The signs that depend on the normal limits: a rival that matters, and a peak too early."""

from bisect import bisect
from dataclasses import dataclass

from calcarine.analysis.vep.doubts.evidence import Facts, facts_if
from calcarine.results.vep import Response

Range = tuple[float, float]
_EARLIEST_MS = {"P100": 80.0, "P2": 85.0, "C1": 55.0}
"""Ours, and lenient. They serve where the atlas gives no lower limit, or a uselessly wide one."""


@dataclass(frozen=True)
class Limited:
    """A response's peak, beside its limits."""

    response: Response
    peak: str
    ms: float
    normal_ms: Range | None
    beside_fellow_ms: Range | None
    """What would be normal beside the other eye."""


def too_early(limited: Limited) -> Facts | None:
    earliest_ms = max(_EARLIEST_MS[limited.peak], limited.normal_ms[0] if limited.normal_ms else 0)
    return facts_if(
        limited.ms < earliest_ms, peak=limited.peak, ms=limited.ms, earliest_ms=earliest_ms
    )


def rival_that_matters(limited: Limited) -> Facts | None:
    """One on the other side of a limit. With no limits, any."""
    response, ranges = limited.response, (limited.normal_ms or (), limited.beside_fellow_ms or ())
    for rival in response.rivals:
        parted = any(bisect(ends, rival.ms) != bisect(ends, limited.ms) for ends in ranges)
        if parted or limited.normal_ms is None:
            first_ms, second_ms = sorted((limited.ms, rival.ms))
            shape = "the response is W-shaped, and " if response.w_shaped else ""
            return {"shape": shape, "peak": limited.peak, "first": first_ms, "second": second_ms}
    return None
