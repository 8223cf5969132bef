"""A study's stimuli. Each kind is found once, when it is first asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from calcarine.details.model import Details
from calcarine.recording import Recording
from calcarine.recording.spans import Spans
from calcarine.results.protocols import ProtocolKey, protocol_of
from calcarine.study.stimuli.conditions import Marker, Train, find_markers, find_trains
from calcarine.study.stimuli.lights import (
    Light,
    Period,
    even_runs,
    find_colours,
    find_flashes,
)
from calcarine.study.stimuli.photodiode import Photodiode, read_photodiodes
from calcarine.study.stimuli.trials import Trials, find_trials

_BEFORE_S, _AFTER_S = 0.1, 1.0
_UNKNOWN_LENGTH_S = 60.0
_TRIAL_S = 1.5


@dataclass(frozen=True)
class Stimuli:
    recordings: Sequence[Recording]
    details: Details

    @cached_property
    def trains(self) -> list[Train]:
        """The markers of each condition. The other kinds of stimuli are read from these."""
        return find_trains(self.recordings, self.details, lambda n: self.photodiodes[n])

    @cached_property
    def markers(self) -> list[Marker]:
        return list(find_markers(self.recordings, self.details, lambda n: self.photodiodes[n]))

    @cached_property
    def photodiodes(self) -> list[list[Photodiode]]:
        """Of each recording."""
        return [read_photodiodes(recording) for recording in self.recordings]

    @cached_property
    def flashes(self) -> list[Light]:
        return find_flashes(self.recordings, self.trains, bool(self.details.conditions))

    @cached_property
    def colours(self) -> list[Light]:
        return find_colours(self.recordings, self.trains, bool(self.details.conditions))

    @cached_property
    def reflex(self) -> Trials:
        return find_trials(self.recordings, self.details, self.trains)

    def markers_s(self, recording: int) -> list[list[float]]:
        """Each condition's marked stimuli in one recording, in order."""
        return [sorted({e.onset_s for e in t.events.get(recording, [])}) for t in self.trains]

    def paced(self, recording: int) -> list[Period]:
        """The stretches in which stimuli come at a known rate."""
        periods = [*_lit(self.flashes), *(run for train in self.trains for run in even_runs(train))]
        once = {
            (round(p.start_s), round(p.frequency_hz or 0, 1)): p
            for p in periods
            if p.recording == recording
        }
        return [period for period in once.values() if period.frequency_hz]

    @cached_property
    def stimulated_s(self) -> list[Spans]:
        """Each recording's stretches in which its protocol stimulates, and that are not rest.

        Where a protocol's stimuli cannot be found, none of the recording counts as rest.
        """
        own_periods = PERIODS[protocol_of(self.details.stimulus.kind)]
        if own_periods is None:
            return [[] for _ in self.recordings]
        if periods := own_periods(self):
            return _as_spans(periods, len(self.recordings))
        return [[(s.start_s, s.end_s) for s in r.segments] for r in self.recordings]


def _lit(lights: list[Light]) -> list[Period]:
    return [period for light in lights for period in light.periods]


PERIODS: dict[ProtocolKey, Callable[[Stimuli], list[Period]] | None] = {
    "vep": None,  # Its stimuli fill the recording, and the background is read through them.
    "photic": lambda stimuli: _lit(stimuli.flashes),
    "reflex": lambda stimuli: [
        Period(trial.recording, trial.at_s, (trial.puff_after_s or 0) + _TRIAL_S)
        for trial in stimuli.reflex.trials
    ],
    "colour": lambda stimuli: _lit(stimuli.colours),
}
"""When each protocol stimulates."""


def _as_spans(periods: list[Period], recordings: int) -> list[Spans]:
    known = {(p.recording, round(p.start_s)) for p in periods if p.duration_s}
    spans: list[Spans] = [[] for _ in range(recordings)]
    for period in periods:
        if period.duration_s or (period.recording, round(period.start_s)) not in known:
            end_s = period.start_s + (period.duration_s or _UNKNOWN_LENGTH_S) + _AFTER_S
            spans[period.recording].append((period.start_s - _BEFORE_S, end_s))
    return [sorted(found) for found in spans]
