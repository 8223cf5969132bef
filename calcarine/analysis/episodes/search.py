"""Searching one recording, before anything in it is rejected as artifact."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from calcarine.analysis.episodes.candidates import (
    NOTHING,
    candidate_features,
    candidates_in,
    changed_before_s,
    odds_of,
    only_striking,
    plain_after_s,
)
from calcarine.analysis.episodes.decision import shipped_model
from calcarine.analysis.episodes.explanations import Circumstances, explained
from calcarine.analysis.episodes.pattern import Pattern, describe
from calcarine.analysis.episodes.provoked import may_be_a_seizure
from calcarine.analysis.episodes.scan import ScalpScan
from calcarine.analysis.episodes.transients import Transient
from calcarine.analysis.episodes.voltage import Swings
from calcarine.analysis.signals.scalp import Scalp
from calcarine.recording import Floats, Mask
from calcarine.results.episodes import Explanation
from calcarine.settings import EpisodeSettings

_LEAST_ODDS = -1.0
"""About one chance in four, since a miss is worse than a false episode."""
_LOOKS = 4
"""How often a stretch is searched again, without what has been explained in it."""
_SHORTEST_STRIKING_S = 6
_OF_PHASES: tuple[Explanation, ...] = ("overbreathing", "sleep")


@dataclass(frozen=True)
class Judged:
    """A candidate, and what became of it."""

    pattern: Pattern
    seconds: slice
    odds: float
    """The fitted log odds that it is a pattern of the brain."""
    rejected_as: Explanation | None
    """None for an episode."""


@dataclass(frozen=True)
class Search:
    scalp: Scalp
    episodes: list[Pattern]
    """In order, and apart from each other."""
    rejected: list[Judged]
    swings: Swings
    transients: list[Transient] = field(default_factory=list)

    @property
    def of_phases(self) -> list[Pattern]:
        """The slow waves of overbreathing and sleep. They are the brain's, and so no artifact."""
        return [one.pattern for one in self.rejected if one.rejected_as in _OF_PHASES]


def overlapping(episodes: list[Pattern], start_s: Floats, end_s: Floats) -> Mask:
    """Which of the stretches touch an episode."""
    begun = np.searchsorted(sorted(episode.start_s for episode in episodes), end_s)
    ended = np.searchsorted(sorted(episode.end_s for episode in episodes), start_s)
    touched: Mask = begun > ended
    return touched


def search(scan: ScalpScan, known: Circumstances, settings: EpisodeSettings) -> Search:
    """Score each second, gather candidates, and keep those that nothing else explains."""
    model = shipped_model()
    odds = odds_of(scan, model.seconds, settings)

    def fitted(within: slice, looks: int) -> Iterator[Judged]:
        earliest = within.start
        for seconds in candidates_in(odds, within):
            features = candidate_features(odds, seconds, scan.scalp.bipolar)
            decided = float(model.candidates.odds(features)[0, 0])
            pattern, own = describe(scan, odds, seconds)
            is_clear = decided >= _LEAST_ODDS and pattern.field.size_uv >= settings.least_uv
            pattern, rejected_as = explained(pattern, known, is_clear)
            if is_clear and rejected_as and looks > 1:
                # An artifact must not hide a seizure that comes while it lasts.
                if rejected_as in _OF_PHASES:
                    own = ~may_be_a_seizure(scan, seconds, odds.discharges[:, seconds] > 0)
                odds.pattern[:, seconds][own] = NOTHING
                yield from fitted(seconds, looks - 1)
            # On a few rows ordinary EEG has too high odds for a change to be told from it.
            if not rejected_as and pattern.may_set_in_slowly and scan.scalp.bipolar:
                sooner_s = changed_before_s(odds, seconds, earliest)
                lead_in_s = sooner_s + plain_after_s(odds, seconds)
                pattern = replace(pattern, start_s=pattern.start_s - sooner_s, lead_in_s=lead_in_s)
            earliest = seconds.stop
            yield Judged(pattern, seconds, decided, rejected_as)

    edges_s = [(segment.start_s, segment.end_s) for segment in known.recording.segments]
    segments = [slice(*edges) for edges in np.searchsorted(scan.levels.times_s, edges_s).tolist()]
    judged = [one for segment in segments for one in fitted(segment, _LOOKS)]
    rest = only_striking(odds, [one.seconds for one in judged])
    for seconds in (found for segment in segments for found in candidates_in(rest, segment)):
        if seconds.stop - seconds.start >= _SHORTEST_STRIKING_S:
            pattern, rejected_as = explained(describe(scan, rest, seconds)[0], known, False)
            judged.append(Judged(pattern, seconds, NOTHING, rejected_as))
    judged.sort(key=lambda one: one.pattern.start_s)
    episodes = [one.pattern for one in judged if not one.rejected_as]
    return Search(scan.scalp, episodes, [one for one in judged if one.rejected_as], scan.swings)
