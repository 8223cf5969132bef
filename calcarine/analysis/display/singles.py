"""The single sweeps behind a response, cut again from the recording."""

from collections.abc import Collection, Sequence

from calcarine.analysis.vep.average import smoothing
from calcarine.analysis.vep.derivations import derivation_named
from calcarine.analysis.vep.gathering import timed_markers
from calcarine.analysis.vep.sweeps import STEP_MS, TIMES_MS, cut_sweeps, from_rest
from calcarine.errors import InputError
from calcarine.results.base import Record, Seconds
from calcarine.results.vep import Response
from calcarine.study.visit import Study

_EVERY = 2
"""Every second value is enough to draw what is left after smoothing."""


class Single(Record):
    recording: int
    marker_s: Seconds
    rejected: str | None
    """Why it is not in the average."""
    values: list[float]
    """Smoothed as the average is. Empty if the recording does not hold all of the sweep."""


class Singles(Record):
    start_ms: float
    step_ms: float
    sweeps: list[Single]


def single_sweeps(study: Study, response: Response, bad: Sequence[Collection[int]]) -> Singles:
    """`bad` has the channels that were left out, for each recording."""
    if response.is_exported:
        raise InputError("The instrument exported only its averages, and no single sweeps.")
    reasons = {(r.recording, r.onset_s): r.reason for r in response.rejections}
    parts = [(t, n) for t in study.stimuli.trains if t.name == response.name for n in t.events]
    sweeps = []
    for train, number in parts:
        recording = study.recordings[number]
        if derivation := derivation_named(recording, response.derivation, bad[number]):
            markers_s, timing = timed_markers(train, number, study)
            cut = cut_sweeps(recording, [derivation], timing.onsets_s)
            waves = cut.values[0] @ smoothing()
            waves = from_rest(waves)
            sweeps += [
                Single(
                    recording=number,
                    marker_s=at_s,
                    rejected=reasons.get((number, round(at_s, 4))),
                    values=wave[::_EVERY].round(1).tolist() if whole else [],
                )
                for at_s, wave, whole in zip(markers_s.tolist(), waves, cut.whole, strict=True)
            ]
    if sum(not sweep.rejected for sweep in sweeps) != response.sweeps_used:
        raise InputError(
            "The recording no longer gives the sweeps that this report was made from, as can "
            "happen after an upgrade. Report it again to see them."
        )
    return Singles(start_ms=TIMES_MS[0], step_ms=_EVERY * STEP_MS, sweeps=sweeps)
