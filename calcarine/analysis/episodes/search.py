"""Searching one recording, before anything in it is rejected as artifact."""

from dataclasses import dataclass, replace

import numpy as np

from calcarine.analysis.episodes.mimics import Mimics
from calcarine.analysis.episodes.pattern import Pattern
from calcarine.analysis.episodes.periodic import periodic_patterns
from calcarine.analysis.episodes.rhythms import rhythmic_patterns
from calcarine.analysis.episodes.scan import ScalpScan
from calcarine.analysis.episodes.transients import Transient, find_transients
from calcarine.analysis.episodes.voltage import Swings
from calcarine.analysis.signals.scalp import Scalp
from calcarine.recording import Floats, Mask
from calcarine.results.episodes import KINDS
from calcarine.settings import EpisodeSettings

_PAUSE_S = 2.5
"""Patterns closer than this are one episode."""
_NAMES_IT = 0.25
"""The gravest kind names an episode, if it fills this share of it."""
_SAME_FREQUENCY = 0.35


@dataclass(frozen=True)
class Search:
    scalp: Scalp
    episodes: list[Pattern]
    """In order, and apart from each other."""
    transients: list[Transient]
    """Outside the episodes."""
    swings: Swings


def overlapping(episodes: list[Pattern], start_s: Floats, end_s: Floats) -> Mask:
    begun = np.searchsorted([episode.start_s for episode in episodes], end_s)
    touched: Mask = begun > np.searchsorted([episode.end_s for episode in episodes], start_s)
    return touched


def search(scan: ScalpScan, mimics: Mimics, settings: EpisodeSettings) -> Search:
    scalp = scan.scalp
    patterns = [*rhythmic_patterns(scan, settings), *periodic_patterns(scan, settings)]
    groups: list[list[Pattern]] = []
    end_s = -np.inf
    for pattern in sorted(filter(None, map(mimics.sifted, patterns)), key=lambda p: p.start_s):
        if pattern.start_s > end_s + _PAUSE_S:
            groups.append([])
        groups[-1].append(pattern)
        end_s = max(end_s, pattern.end_s)
    episodes = [_episode(group, scalp.recording.segments[-1].end_s) for group in groups]
    found = mimics.unexplained(find_transients(scan, settings))
    peaks_s = np.array([transient.peak_s for transient in found])
    apart = ~overlapping(episodes, peaks_s, peaks_s)
    return Search(scalp, episodes, [found[n] for n in np.flatnonzero(apart)], scan.swings)


def _episode(patterns: list[Pattern], last_s: float) -> Pattern:
    start_s, end_s = patterns[0].start_s, max(pattern.end_s for pattern in patterns)

    def rank(pattern: Pattern) -> tuple[bool, bool, int, float]:
        filled_s = sum(other.length_s for other in patterns if other.kind == pattern.kind)
        fills = filled_s >= _NAMES_IT * (end_s - start_s)
        weight = pattern.length_s * pattern.field.size_uv
        return fills, not pattern.could_be, -KINDS.index(pattern.kind), weight

    main = max(patterns[:200], key=rank)
    return replace(
        main,
        start_s=max(0.0, start_s),
        end_s=min(last_s, end_s),
        discharges_s=tuple(sorted(at_s for pattern in patterns for at_s in pattern.discharges_s)),
        evolves_hz=_evolution(patterns) or main.evolves_hz,
    )


def _evolution(patterns: list[Pattern]) -> tuple[float, float] | None:
    """A rhythm that slows or quickens can pass from one range of frequencies to the next."""
    rhythms = [pattern for pattern in patterns if not pattern.discharges_s]
    if len(rhythms) < 2 or not any(pattern.evolves_hz for pattern in rhythms):
        return None
    first, last = rhythms[0], max(rhythms, key=lambda pattern: pattern.end_s)
    if last.start_s < first.end_s - _PAUSE_S:
        return None
    from_hz = first.evolves_hz[0] if first.evolves_hz else first.frequency_hz
    to_hz = last.evolves_hz[1] if last.evolves_hz else last.frequency_hz
    return (from_hz, to_hz) if abs(np.log(to_hz / from_hz)) > _SAME_FREQUENCY else None
