"""Replicates: a condition's runs, or else the halves of its one run."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from calcarine.analysis.vep.average import Average
from calcarine.analysis.vep.reading import Reading
from calcarine.recording import Floats, Ints
from calcarine.results.vep import Run

_PAUSE = 2.2
"""In intervals between stimuli. A short pause that keeps in step with them is lost markers."""
_MOST_LOST, _IN_STEP = 2, 0.02
_LEAST_SWEEPS = 15
_MOST_RUNS = 8
"""Beyond this many, neighbouring runs are joined."""
_PART_P = 0.05
"""The whole has shown that there is a response, so a part needs less to be timed."""


def run_starts(recordings: Ints, onsets_s: Floats, kept: Ints) -> list[int]:
    """Where each run begins among the kept sweeps. A few sweeps alone join their neighbours."""
    steps_s = np.diff(onsets_s)
    steps = steps_s / np.median(np.abs(steps_s))
    lost_markers = (steps < _MOST_LOST + 1.5) & (np.abs(steps - np.rint(steps)) < _IN_STEP)
    apart = (np.diff(recordings) != 0) | ((steps > _PAUSE) & ~lost_markers)
    least = (
        _LEAST_SWEEPS if apart.sum() < _MOST_RUNS else max(_LEAST_SWEEPS, len(kept) // _MOST_RUNS)
    )
    starts = [0]
    for start in np.searchsorted(kept, np.flatnonzero(apart) + 1).tolist():
        if min(start - starts[-1], len(kept) - start) >= least:
            starts.append(start)
    return starts


@dataclass(frozen=True)
class Replicate:
    name: str
    sweeps: Floats | Average
    """Of the measured derivation alone. An instrument gives only their average."""
    whole: Reading

    @cached_property
    def reading(self) -> Reading:
        own = self.sweeps if isinstance(self.sweeps, Average) else Average.of(self.sweeps)
        return replace(self.whole, average=own)

    def halves(self) -> list["Replicate"]:
        if isinstance(self.sweeps, Average):
            return []
        of = f" of {self.name}" if self.name else ""
        first, second = np.array_split(self.sweeps, 2, axis=1)
        return [
            Replicate(f"the first half{of}", first, self.whole),
            Replicate(f"the second half{of}", second, self.whole),
        ]

    @cached_property
    def result(self) -> Run:
        peaks = None
        if self.whole.found and self.reading.p_value < _PART_P:
            # A copy, since its fit is large and is needed only here.
            peaks = replace(self.reading, remainders=(self.whole.fit.remainder,)).peaks
        return Run(
            name=self.name.removeprefix("the "),
            sweeps=0 if isinstance(self.sweeps, Average) else self.sweeps.shape[1],
            p100_ms=peaks.main.top_ms if peaks else None,
            amplitude_uv=peaks.main.rise_uv if peaks else None,
        )


@dataclass(frozen=True)
class Replicates:
    kind: Literal["runs", "halves"]
    parts: list[Replicate]

    @classmethod
    def of(cls, sweeps: Floats, starts: list[int], whole: Reading) -> "Replicates":
        if len(starts) == 1:
            return cls("halves", Replicate("", sweeps, whole).halves())
        spans = enumerate(pairwise([*starts, sweeps.shape[1]]), 1)
        return cls("runs", [Replicate(f"run {n}", sweeps[:, a:b], whole) for n, (a, b) in spans])
