"""Gathering a condition's sweeps from its recordings, and screening them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calcarine.analysis.quality import Quality
from calcarine.analysis.signals.montage import Derivation
from calcarine.analysis.vep.average import Average, smoothing
from calcarine.analysis.vep.background import Background, band_sizes_uv
from calcarine.analysis.vep.derivations import Chosen, Role
from calcarine.analysis.vep.reading import WHOLE_MS, Reading
from calcarine.analysis.vep.rounding import rounded_to_s
from calcarine.analysis.vep.runs import Replicates, run_starts
from calcarine.analysis.vep.screening import Screening, screen_as_published, screen_with_guards
from calcarine.analysis.vep.sweeps import PEAKS_MS, TIMES_MS, Sweeps, cut_sweeps
from calcarine.analysis.vep.timing import Timing, time_stimuli
from calcarine.recording import Floats, Ints, Mask
from calcarine.recording.epochs import Epoch
from calcarine.results.vep import MARKED_BAD, Rejection
from calcarine.settings import VepSettings
from calcarine.study.bad_spans import marked_bad
from calcarine.study.stimuli.conditions import Train
from calcarine.study.visit import Study

_MOST_SWEEPS = 5000
_LEAST_EEG_UV = 1.0
_SCREENED: tuple[Role, ...] = ("main", "left", "right")
"""The other derivations only bear witness, and cost no sweep."""


@dataclass(frozen=True)
class Gathered:
    derivations: dict[Role, Derivation]
    """Those that are sound, the measured one first."""
    sweeps: Floats
    """The same derivations × the kept sweeps × `TIMES_MS`."""
    timings: list[Timing]
    screening: Screening
    recordings: Ints
    markers_s: Floats
    """With `recordings`, where each stimulus is, kept or not."""

    span_ms: tuple[float, float]
    """What every sweep holds. Beyond an epoch's ends its samples are only mirrored."""
    hum_uv: Floats
    """Of each kept sweep."""
    blinks: int | None
    """During the stimuli; None where no channel shows them."""
    rounded_to_s: float | None
    """The coarse step to which the times of its stimuli were rounded, if they were."""
    had_spike = False

    @property
    def onsets_s(self) -> Floats:
        """Of the kept sweeps, each on its recording's clock."""
        return self.markers_s[self.screening.sweeps]

    @cached_property
    def background(self) -> Background:
        hum_uv = float(np.median(self.hum_uv))
        return Background(band_sizes_uv(self.sweeps[0]), hum_uv, self.blinks, len(self.markers_s))

    @cached_property
    def average(self) -> Average:
        return Average.of(self.sweeps)

    @property
    def sweep_count(self) -> int:
        return int(self.sweeps.shape[1])

    @property
    def is_dead(self) -> bool:
        return bool(np.median((self.sweeps[0] @ smoothing()).std(axis=1)) < _LEAST_EEG_UV)

    def replicates(self, whole: Reading) -> Replicates:
        starts = run_starts(self.recordings, self.markers_s, np.flatnonzero(self.screening.sweeps))
        return Replicates.of(self.sweeps[:1], starts, whole)

    @cached_property
    def rejections(self) -> list[Rejection]:
        found = zip(
            self.recordings.tolist(), self.markers_s.tolist(), self.screening.reasons, strict=True
        )
        return [
            Rejection(recording=n, onset_s=s, reason=reason) for n, s, reason in found if reason
        ]


@dataclass(frozen=True)
class _Part:
    """What one recording adds to a condition."""

    number: int
    markers_s: Floats
    timing: Timing
    sweeps: Sweeps
    blinking: Mask | None
    """None where no channel shows the blinks."""
    silent: Mask
    marked_bad: Mask


def gather(
    train: Train,
    study: Study,
    qualities: list[Quality],
    usable: dict[int, Chosen],
    settings: VepSettings,
) -> Gathered:
    first = next(iter(usable.values()))
    roles = [
        role
        for role, derivation in first.items()
        if role == "main"
        or all(role in c and c[role].name == derivation.name for c in usable.values())
    ]
    parts = [
        _part(train, number, study, qualities[number], [chosen[role] for role in roles])
        for number, chosen in usable.items()
    ]
    ensemble = np.concatenate([part.sweeps.values for part in parts], axis=1)
    screened = sum(role in _SCREENED for role in roles)
    names = [chosen["main"].name for chosen in usable.values()]
    state = _screened(ensemble[:screened], parts, names, settings)
    sound = [row for row in range(len(roles)) if not 0 < row < screened or state.channels[row]]
    return Gathered(
        {roles[row]: first[roles[row]] for row in sound},
        ensemble[np.ix_(sound, np.flatnonzero(state.sweeps).tolist())],
        [part.timing for part in parts],
        state,
        np.concatenate([np.full(len(part.markers_s), part.number) for part in parts]),
        np.concatenate([part.markers_s for part in parts]),
        _span_ms(parts, qualities),
        np.concatenate([part.sweeps.hum_uv for part in parts])[state.sweeps],
        _blinks(parts, qualities),
        _rounded_to_s(parts, study),
    )


def _blinks(parts: list[_Part], qualities: list[Quality]) -> int | None:
    """How many come within a sweep's length of a stimulus."""
    count = 0
    for part in parts:
        if (detection := qualities[part.number].blinks) is None:
            return None
        peaks_s = np.array([blink.peak_s for blink in detection.blinks])
        until_s = np.append(part.markers_s, np.inf)[np.searchsorted(part.markers_s, peaks_s)]
        count += int((until_s - peaks_s < np.ptp(TIMES_MS) / 1000).sum())
    return count


def _rounded_to_s(parts: list[_Part], study: Study) -> float | None:
    """A photodiode gives its own times, whatever the markers'."""
    marked = [part for part in parts if part.timing.source != "photodiode"]
    steps_s = (rounded_to_s(study.recordings[part.number], part.markers_s) for part in marked)
    return max(filter(None, steps_s), default=None)


def _span_ms(parts: list[_Part], qualities: list[Quality]) -> tuple[float, float]:
    first_ms, last_ms = WHOLE_MS
    for part in parts:
        for onset_s in part.timing.onsets_s[part.sweeps.whole][:1].tolist():
            if isinstance(epoch := qualities[part.number].recording.segment_at(onset_s), Epoch):
                first_ms = max(first_ms, 1000 * (epoch.start_s - onset_s))
                last_ms = min(last_ms, 1000 * (epoch.end_s - onset_s))
    return first_ms, last_ms


def timed_markers(train: Train, number: int, study: Study) -> tuple[Floats, Timing]:
    """A condition's markers in one recording, and when the light changed at each."""
    markers_s = np.array([event.onset_s for event in train.events[number][:_MOST_SWEEPS]])
    photodiodes, delay_ms = study.stimuli.photodiodes[number], study.details.stimulus.delay_ms
    return markers_s, time_stimuli(photodiodes, markers_s, delay_ms)


def _part(
    train: Train, number: int, study: Study, quality: Quality, derivations: list[Derivation]
) -> _Part:
    markers_s, timing = timed_markers(train, number, study)
    sweeps = cut_sweeps(quality.recording, derivations, timing.onsets_s)
    # A lid that is moving at the stimulus hides it; one that moves soon after swamps the response.
    blinks = quality.blinks.blinks if quality.blinks else []
    begun = np.searchsorted([blink.onset_s for blink in blinks], timing.onsets_s + 0.2)
    ended = np.searchsorted([blink.offset_s for blink in blinks], timing.onsets_s)
    silent = quality.silent(
        list(derivations[0].weights), markers_s, markers_s + TIMES_MS[-1] / 1000
    )
    bad = _in_spans(markers_s, marked_bad(quality.recording, derivations[0].weights))
    return _Part(
        number, markers_s, timing, sweeps, begun > ended if quality.blinks else None, silent, bad
    )


def _in_spans(markers_s: Floats, spans_s: list[tuple[float, float]]) -> Mask:
    """Which sweeps have a part of some span between their stimulus and their last peak."""
    begun = np.searchsorted([start_s for start_s, _ in spans_s], markers_s + PEAKS_MS[1] / 1000)
    ended = np.searchsorted([end_s for _, end_s in spans_s], markers_s)
    return begun > ended


def _screened(
    ensemble: Floats, parts: list[_Part], names: list[str], settings: VepSettings
) -> Screening:
    state = Screening.of(ensemble)
    unlike = [
        np.full(
            len(part.markers_s), (name, part.timing.source) != (names[0], parts[0].timing.source)
        )
        for part, name in zip(parts, names, strict=True)
    ]
    blinking = [np.zeros_like(p.silent) if p.blinking is None else p.blinking for p in parts]
    for test, failed, always in (
        (MARKED_BAD, [part.marked_bad for part in parts], False),
        ("other derivation or timing", unlike, False),
        ("no change of light", [np.isnan(part.timing.onsets_s) for part in parts], False),
        ("incomplete", [~part.sweeps.whole for part in parts], False),
        ("electrode without signal", [part.silent for part in parts], False),
        ("blink at the stimulus", blinking, any(part.blinking is not None for part in parts)),
    ):
        still_in = np.concatenate(failed)[state.sweeps]
        if always or still_in.any():
            state.drop_sweeps(test, still_in)
    if settings.screening == "published":
        extremes = np.concatenate([part.sweeps.extremes for part in parts], axis=1)
        screen_as_published(state, ensemble, extremes[: len(ensemble)])
    else:
        clipped = np.concatenate([part.sweeps.clipped for part in parts], axis=1)
        screen_with_guards(state, ensemble, clipped[: len(ensemble)])
    return state
