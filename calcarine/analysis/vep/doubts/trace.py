"""Signs that a trace is upside down, does not repeat, or repeats too soon."""

from itertools import combinations

import numpy as np

from calcarine.analysis.vep.average import Average
from calcarine.analysis.vep.doubts.evidence import Evidence, Facts, facts_if
from calcarine.analysis.vep.hills import Hill
from calcarine.analysis.vep.repeats import repeat_ms
from calcarine.analysis.vep.runs import Replicate
from calcarine.analysis.vep.sweeps import TIMES_MS

_P = 0.002
"""Shared among a condition's comparisons."""
_MATERIAL = 0.7
"""Two replicates disagree if their difference is this large beside the response. That takes a
shift of about 8 ms, or one twice the size of the other: ordinary tiring does less."""
_SAME_TIME_MS = 5.0
_NEAR_MS, _APART_SHARE = 40.0, 0.14
"""The second is of the latency: a late peak is broad, and noise moves its top further."""


def upside_down(evidence: Evidence) -> Facts | None:
    return facts_if(evidence.own.response.polarity_reversed)


def untested(evidence: Evidence) -> Facts | None:
    return facts_if(evidence.own.peaks and evidence.own.response.noise_from == "nothing")


def repeats_itself(evidence: Evidence) -> Facts | None:
    period_ms = evidence.own.peaks and repeat_ms(evidence.own.reading)
    return facts_if(period_ms, ms=period_ms)


def replicates_disagree(evidence: Evidence) -> Facts | None:
    """Any two runs, or the two halves of any run."""
    replicates, peaks = evidence.own.averaged.replicates, evidence.own.peaks
    if peaks is None:
        return None
    pairs = [list(pair) for pair in combinations(replicates.parts, 2)]
    if replicates.kind == "runs":
        pairs += filter(None, (run.halves() for run in replicates.parts))
    for first, second in pairs:
        if isinstance(first.sweeps, Average):
            # Their noise is judged from their difference, which therefore cannot be tested.
            disagree = _peak_apart(first, second, peaks.main)
        else:
            disagree = _differ(first, second, peaks.main, _P / len(pairs))
        if disagree:
            times_ms = first.result.p100_ms, second.result.p100_ms
            is_on_time = None not in times_ms and np.ptp(np.array(times_ms)) < _SAME_TIME_MS
            return {
                "first": _told(first),
                "second": _told(second),
                "how": " in size" if is_on_time else "",
            }
    return None


def _differ(first: Replicate, second: Replicate, peak: Hill, significance: float) -> bool:
    apart = first.reading.average.minus(second.reading.average)
    difference = first.whole.detector_of(apart, peak.top_ms)
    match = difference.best(either_way=True)
    # Less one standard error: the best of many templates is flattered by the noise.
    size_uv = abs(match.size_uv) * (1 - 1 / max(1, abs(match.score)))
    return size_uv > _MATERIAL * peak.rise_uv and difference.p_value(True) < significance


def _peak_apart(first: Replicate, second: Replicate, peak: Hill) -> bool:
    """Whether two runs have their highest points near the peak at plainly different times."""
    near = np.abs(TIMES_MS - peak.top_ms) <= _NEAR_MS
    first_ms, second_ms = (
        TIMES_MS[near][part.reading.average.shown[near].argmax()] for part in (first, second)
    )
    return bool(abs(first_ms - second_ms) > _APART_SHARE * peak.top_ms)


def _told(part: Replicate) -> str:
    if part.result.p100_ms is None:
        return f"{part.name} (no peak)"
    return f"{part.name} ({part.result.p100_ms:.0f} ms)"
