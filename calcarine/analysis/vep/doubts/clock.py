"""The sign of a markers' clock that drifts against the amplifier's."""

from itertools import combinations

import numpy as np

from calcarine.analysis.vep.doubts.evidence import Evidence, Facts, Read, facts_if
from calcarine.analysis.vep.drift import DRIFTS_MS_PER_S
from calcarine.analysis.vep.gathering import Gathered

_CLEAR_LOG_ODDS, _LIKELY_LOG_ODDS = 7.0, 1.5
"""For any drift, and for the one drift that would explain why the eyes differ."""
_LEAST_MS = 6.0
"""A tiring patient's peak moves by less."""


def drifting_clock(evidence: Evidence) -> Facts | None:
    """One clock serves the whole study, so every condition is evidence for every other."""
    if not isinstance(evidence.own.averaged.source, Gathered):
        return None
    reads = [evidence.own, *evidence.others]
    sources = [r.averaged.source for r in reads if isinstance(r.averaged.source, Gathered)]
    log_odds = np.sum([read.averaged.drift_log_odds for read in reads], axis=0)
    ms_per_s = float(DRIFTS_MS_PER_S[log_odds.argmax()])
    moved_ms = abs(ms_per_s) * max(np.ptp(source.onsets_s) for source in sources)
    is_clear = log_odds.max() > _CLEAR_LOG_ODDS and moved_ms >= _LEAST_MS
    explains_a_difference = any(
        np.interp(_explaining_ms_per_s(*pair), DRIFTS_MS_PER_S, log_odds) > _LIKELY_LOG_ODDS
        for pair in combinations(reads, 2)
    )
    return facts_if(
        is_clear or explains_a_difference,
        ms=abs(60 * ms_per_s),
        way="later" if ms_per_s > 0 else "earlier",
    )


def _explaining_ms_per_s(first: Read, second: Read) -> float:
    """The drift that would make two eyes differ as they do. 0 where there is nothing to explain."""
    ours, theirs = first.averaged.source, second.averaged.source
    if not (first.peaks and second.peaks and first.response.is_fellow_of(second.response)):
        return 0.0
    if not (isinstance(ours, Gathered) and isinstance(theirs, Gathered)):
        return 0.0
    apart_ms = second.peaks.main.top_ms - first.peaks.main.top_ms
    apart_s = float(theirs.onsets_s.mean() - ours.onsets_s.mean())
    on_one_clock = len({*ours.recordings.tolist(), *theirs.recordings.tolist()}) == 1
    if not on_one_clock or abs(apart_ms) < _LEAST_MS or not apart_s:
        return 0.0
    return apart_ms / apart_s
