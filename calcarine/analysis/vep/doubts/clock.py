"""The signs of a markers' clock that is too coarse, or drifts against the amplifier's."""

from itertools import combinations, starmap

import numpy as np

from calcarine.analysis.vep.doubts.evidence import Evidence, Facts, Read, facts_if
from calcarine.analysis.vep.doubts.trace import replicates_disagree
from calcarine.analysis.vep.drift import DRIFTS_MS_PER_S
from calcarine.analysis.vep.gathering import Gathered

_CLEAR_LOG_ODDS, _LIKELY_LOG_ODDS = 7.0, 1.5
"""For any drift, and for the one drift that would explain why the eyes differ."""
_SMEARED_LOG_ODDS = 20.0
"""Where nothing responds until the drift is taken out. Strong alpha can reach the lower bar."""
_LEAST_MS = 6.0
"""A tiring patient's peak moves by less."""
_LEAST_SHARE = 0.4
"""Of the difference between the eyes that a drift predicts."""
_WIPES_OUT_S = 0.25
"""No response survives rounding to this, so one that shows was timed by a true clock."""


def coarse_markers(evidence: Evidence) -> Facts | None:
    if not (step_s := _rounded_to_s(evidence.own)):
        return None
    alike = [read for read in (evidence.own, *evidence.others) if _rounded_to_s(read) == step_s]
    are_true = step_s >= _WIPES_OUT_S and any(read.averaged.has_response for read in alike)
    return facts_if(not are_true, step_s=step_s)


def _rounded_to_s(read: Read) -> float | None:
    source = read.averaged.source
    return source.rounded_to_s if isinstance(source, Gathered) else None


def drifting_clock(evidence: Evidence) -> Facts | None:
    """One clock serves the whole study, so every condition is evidence for every other."""
    if not isinstance(evidence.own.averaged.source, Gathered):
        return None
    reads = [evidence.own, *evidence.others]
    sources = [r.averaged.source for r in reads if isinstance(r.averaged.source, Gathered)]
    log_odds = np.sum([read.averaged.drift_log_odds for read in reads], axis=0)
    ms_per_s = float(DRIFTS_MS_PER_S[log_odds.argmax()])
    moved_ms = abs(ms_per_s) * max(np.ptp(source.onsets_s) for source in sources)
    responds = any(read.averaged.responds_either_way for read in reads)
    least = _CLEAR_LOG_ODDS if responds else _SMEARED_LOG_ODDS
    is_clear = log_odds.max() > least and moved_ms >= _LEAST_MS
    eyes = list(filter(None, starmap(_eyes_apart, combinations(reads, 2))))
    explains_a_difference = any(
        abs(ms) >= _LEAST_MS and np.interp(ms / s, DRIFTS_MS_PER_S, log_odds) > _LIKELY_LOG_ODDS
        for ms, s in eyes
    )
    # A clock that drifted so would have parted the eyes too. Runs that disagree say it better.
    spares_the_eyes = any(abs(ms) < _LEAST_SHARE * abs(ms_per_s * s) for ms, s in eyes)
    if is_clear and spares_the_eyes and any(replicates_disagree(Evidence(r, [])) for r in reads):
        return None
    return facts_if(
        is_clear or explains_a_difference,
        ms=abs(60 * ms_per_s),
        way="later" if ms_per_s > 0 else "earlier",
    )


def _eyes_apart(first: Read, second: Read) -> tuple[float, float] | None:
    """For two eyes in one recording: the ms between their peaks, and the s between their tests."""
    ours, theirs = first.averaged.source, second.averaged.source
    if not (first.peaks and second.peaks and first.response.is_fellow_of(second.response)):
        return None
    if not (isinstance(ours, Gathered) and isinstance(theirs, Gathered)):
        return None
    apart_ms = second.peaks.main.top_ms - first.peaks.main.top_ms
    apart_s = float(theirs.onsets_s.mean() - ours.onsets_s.mean())
    on_one_clock = len({*ours.recordings.tolist(), *theirs.recordings.tolist()}) == 1
    if not on_one_clock or not apart_s:
        return None
    return apart_ms, apart_s
