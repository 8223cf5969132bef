"""A study's episodes, and its voltage and continuity."""

from typing import Any

import numpy as np

from calcarine.analysis.episodes.pattern import Pattern
from calcarine.analysis.episodes.search import Judged, Search, overlapping
from calcarine.analysis.episodes.voltage import Continuity, continuity_of
from calcarine.analysis.quality import Quality, no_eeg_reason
from calcarine.results.base import NotAssessed
from calcarine.results.episodes import Episode, Episodes, Rejected, Voltage
from calcarine.results.phases import OVERBREATHING

_FEWEST_ROWS = 4
_SHORTEST_S = 10.0
_MOST_REJECTED = 1000
"""Of one recording, so that a day's results stay small."""


def summarise_episodes(qualities: list[Quality]) -> Episodes | NotAssessed:
    searched = {number: q.search for number, q in enumerate(qualities) if q.search}
    if not searched:
        too_slow = any(quality.sound for quality in qualities)
        return NotAssessed(
            reason="the EEG is sampled too slowly" if too_slow else no_eeg_reason(qualities)
        )
    rows = [row.name for search in searched.values() for row in search.scalp.rows]
    return Episodes(
        searched=list(dict.fromkeys(rows)),
        whole_scalp=all(search.scalp.bipolar for search in searched.values()),
        events=[
            Episode(
                **_described(number, episode),
                evolves_hz=episode.evolves_hz,
                seizure_like=episode.seizure_like,
                lead_in_s=episode.lead_in_s,
            )
            for number, search in searched.items()
            for episode in search.episodes
        ],
        rejected=[
            Rejected(**_described(number, one.pattern), reason=one.rejected_as)
            for number, search in searched.items()
            for one in _strongest(search.rejected)
            if one.rejected_as
        ],
    )


def _strongest(rejected: list[Judged]) -> list[Judged]:
    kept = sorted(rejected, key=lambda one: -one.odds)[:_MOST_REJECTED]
    return sorted(kept, key=lambda one: one.pattern.start_s)


def _described(number: int, pattern: Pattern) -> dict[str, Any]:
    return {
        "recording": number,
        "kind": pattern.kind,
        "start_s": pattern.start_s,
        "end_s": pattern.end_s,
        "channels": pattern.field.names,
        "frequency_hz": pattern.frequency_hz,
        "place": pattern.field.place,
        "amplitude_uv": pattern.field.size_uv,
        "could_be": pattern.could_be,
    }


def summarise_voltage(qualities: list[Quality]) -> Voltage | NotAssessed:
    if any(quality.recording.unit_doubt for quality in qualities):
        return NotAssessed(reason="the unit is in doubt")
    found, bipolar = [], True
    for quality in qualities:
        if (search := quality.search) and len(search.scalp.rows) >= _FEWEST_ROWS:
            found.append(_continuity(quality, search))
            bipolar &= search.scalp.bipolar
    if not found:
        return NotAssessed(reason=f"it needs {_FEWEST_ROWS} channels of scalp EEG")
    levels = list(filter(None, found))
    if (measured_s := sum(level.measured_s for level in levels)) < _SHORTEST_S:
        return NotAssessed(reason=f"it needs {_SHORTEST_S:.0f} s of signal")
    return Voltage(
        bipolar=bipolar,
        usual_uv=float(
            np.average([x.usual_uv for x in levels], weights=[x.measured_s for x in levels])
        ),
        suppressed_fraction=sum(level.suppressed_s for level in levels) / measured_s,
        attenuated_fraction=sum(level.attenuated_s for level in levels) / measured_s,
    )


def _continuity(quality: Quality, search: Search) -> Continuity | None:
    epochs_s = search.swings.times_s - 0.25, search.swings.times_s + 0.25
    silent = quality.dropouts(quality.sound, *epochs_s)
    spoiled = quality.spoiled(quality.sound, *epochs_s)
    if search.scalp.bipolar:
        spoiled = quality.spoiled_sites(sorted(set().union(*search.scalp.sites)), *epochs_s)
    no_bursts = overlapping(search.episodes, *epochs_s) | (2 * spoiled.sum(axis=0) > len(spoiled))
    lost = 2 * silent.sum(axis=0) > len(silent)
    provoked = np.zeros(len(lost), bool)
    for phase in quality.course.of_kind(*OVERBREATHING):
        provoked |= (epochs_s[1] > phase.start_s) & (epochs_s[0] < phase.end_s)
    # Beside a large build-up the rest would pass for suppressed.
    if not (lost | provoked).all():
        lost |= provoked
    no_bursts |= overlapping(search.of_phases, *epochs_s)
    return continuity_of(search.swings, lost, no_bursts)
