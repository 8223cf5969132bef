"""What overbreathing does to the slow waves: their build-up, its sides, and how soon it settles."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calcarine.analysis.episodes.search import overlapping
from calcarine.analysis.quality import Quality, no_eeg_reason
from calcarine.analysis.signals.dsp import band_gain
from calcarine.analysis.signals.scalp import Scalp
from calcarine.recording import Floats, Mask
from calcarine.results.phases import Hyperventilation, Phase
from calcarine.settings import BandSettings

_SLOW_HZ = (1.5, 7.0)
_EPOCH_S, _PAGE_EPOCHS = 2.0, 30
_BEFORE_S, _AFTER_S = 120.0, 180.0
_HEIGHT_EPOCHS, _SETTLED_EPOCHS, _FEWEST_EPOCHS = 10, 5, 4
"""Each level is a median of so many, which a blink or a movement does not reach."""
_BUILDS_UP, _SETTLED = 1.6, 1.4
"""Times the amplitude at rest. docs/validation.md says how often rest alone goes so far."""
_LARGEST = 0.75
"""The build-up is of a quarter of the rows: in adults it is frontal, and in children posterior."""
_OWN_GROWTH = 2.0
"""Times its own amplitude at rest, for a row to count as slowed."""


@dataclass(frozen=True)
class _Levels:
    """The RMS of the slow waves, as rows × epochs."""

    scalp: Scalp
    times_s: Floats
    """The middle of each epoch."""
    uv: Floats

    def between(self, start_s: float, end_s: float) -> "_Levels":
        return self.where((self.times_s >= start_s) & (self.times_s < end_s))

    def where(self, kept: Mask) -> "_Levels":
        return _Levels(self.scalp, self.times_s[kept], self.uv[:, kept])

    def running(self, count: int) -> "_Levels":
        """The medians of each so many epochs in a row, at the middle one's time."""
        count = min(count, len(self.times_s))
        uv = np.median(np.lib.stride_tricks.sliding_window_view(self.uv, count, axis=1), axis=2)
        return _Levels(self.scalp, self.times_s[count // 2 :][: uv.shape[1]], uv)


def measure_hyperventilation(
    qualities: list[Quality], settings: BandSettings
) -> list[Hyperventilation]:
    """One for each period of overbreathing."""
    return [
        Hyperventilation(
            recording=number,
            start_s=phase.start_s,
            end_s=phase.end_s,
            end_assumed=phase.end_assumed,
            **_measured(quality, phase, settings),
        )
        for number, quality in enumerate(qualities)
        for phase in quality.course.of_kind("hyperventilation")
    ]


def _measured(quality: Quality, phase: Phase, settings: BandSettings) -> dict[str, Any]:
    if not quality.sound:
        return {"reason": no_eeg_reason([quality])}
    levels = _levels(quality, phase.start_s - _BEFORE_S, _watched_until_s(quality, phase))
    during = levels.between(phase.start_s, phase.end_s)
    if len(during.times_s) < _FEWEST_EPOCHS:
        return {"reason": "too little of it is free of discharges and of lost signal"}
    rest_uv = _at_rest(quality, levels, phase)
    heights = during.running(_HEIGHT_EPOCHS)
    growth = _growth(heights, rest_uv)
    after = levels.between(phase.end_s, np.inf)
    builds_up = bool(growth.max() >= _BUILDS_UP)
    sides = _left_to_right(levels.scalp, heights.uv[:, growth.argmax()])
    slower = _slower_side(heights, rest_uv, settings.asymmetry_ratio)
    return {
        "times_rest": growth.max(),
        "builds_up": builds_up,
        "left_to_right": sides,
        "is_symmetric": sides and not slower and max(sides, 1 / sides) < settings.asymmetry_ratio,
        **slower,
        "settled_s": _settled_s(after, rest_uv, phase) if builds_up else None,
        "watched_s": after.times_s.max(initial=phase.end_s) - phase.end_s,
    }


def _watched_until_s(quality: Quality, phase: Phase) -> float:
    """Flashes, drowsiness and more overbreathing make slow waves of their own."""
    others = quality.course.of_kind("hyperventilation", "photic", "drowsy", "sleep")
    starts_s = [other.start_s for other in others if other.start_s >= phase.end_s]
    return min([phase.end_s + _AFTER_S, *starts_s])


def _levels(quality: Quality, start_s: float, end_s: float) -> _Levels:
    """Without the epochs that hold discharges, or in which the signal is lost."""
    scalp = Scalp.of(quality.recording, quality.sound)
    leads, times, levels = scalp.leads, [np.zeros(0)], [np.zeros((len(scalp.rows), 0))]
    for segment in quality.recording.segments:
        low_s, high_s = max(start_s, segment.start_s), min(end_s, segment.end_s)
        starts_s = np.arange(low_s, high_s - _EPOCH_S + 1e-6, _EPOCH_S)
        for first in range(0, len(starts_s), _PAGE_EPOCHS):
            own_s = starts_s[first : first + _PAGE_EPOCHS]
            offset = round((own_s[0] - segment.start_s) * leads.rate_hz)
            count = round(len(own_s) * _EPOCH_S * leads.rate_hz)
            page = scalp.page(leads.around(segment, offset, count))
            slow = page.filtered(band_gain(page.hz, *_SLOW_HZ))[:, page.core]
            epochs = np.array_split(slow, len(own_s), axis=1)
            levels.append(np.array([epoch.std(axis=1) for epoch in epochs]).T)
            times.append(own_s + _EPOCH_S / 2)
    found = _Levels(scalp, np.concatenate(times), np.concatenate(levels, axis=1) + 1e-3)
    epochs_s = found.times_s - _EPOCH_S / 2, found.times_s + _EPOCH_S / 2
    discharges = [episode for episode in quality.episodes if len(episode.peaks_s)]
    lost = quality.silent(quality.sound, *epochs_s)
    return found.where(~lost & ~overlapping(discharges, *epochs_s))


def _at_rest(quality: Quality, levels: _Levels, phase: Phase) -> Floats:
    """Of each row, before the overbreathing. Failing rest there, its first seconds serve."""
    resting = levels.times_s < phase.start_s
    for low_s, high_s in quality.not_resting_s:
        resting &= (levels.times_s < low_s) | (levels.times_s > high_s)
    if resting.sum() >= _FEWEST_EPOCHS:
        return np.asarray(np.median(levels.uv[:, resting], axis=1))
    first = levels.between(phase.start_s, phase.end_s).uv[:, :_FEWEST_EPOCHS]
    return np.asarray(np.median(first, axis=1))


def _judged(scalp: Scalp) -> Mask:
    """The rows away from the frontal pole, where blinks would pass for a build-up."""
    away = np.array([not {"Fp1", "Fp2", "Fpz"} & {*sites} for sites in scalp.sites])
    return away if away.any() else ~away


def _growth(levels: _Levels, rest_uv: Floats) -> Floats:
    """In each epoch, over rest."""
    ratios = (levels.uv / rest_uv[:, None])[_judged(levels.scalp)]
    return np.asarray(np.quantile(ratios, _LARGEST, axis=0))


def _side_rows(scalp: Scalp, side: str) -> list[int]:
    """Those on this side that have a row on the other."""
    own = np.flatnonzero(scalp.sides[side == "right"]).tolist()
    return [row for row in own if scalp.mirrors[row] != row]


def _left_to_right(scalp: Scalp, uv: Floats) -> float | None:
    left = [row for row in _side_rows(scalp, "left") if _judged(scalp)[row]]
    if not left:
        return None
    return float(uv[left].mean() / uv[[scalp.mirrors[row] for row in left]].mean())


def _slower_side(heights: _Levels, rest_uv: Floats, ratio: float) -> dict[str, Any]:
    """The side, if any, with rows that have grown and are far larger than the other side's.

    It is taken at the moment when most rows are so.
    """
    scalp = heights.scalp
    grown = heights.uv >= _OWN_GROWTH * rest_uv[:, None]
    slower = grown & (heights.uv >= ratio * heights.uv[scalp.mirrors])
    found = {}
    for side in ("left", "right"):
        rows = np.array(_side_rows(scalp, side), int)
        found[side] = rows[slower[rows, slower[rows].sum(axis=0).argmax()]].tolist()
    side = max(found, key=lambda side: len(found[side]))
    if not found[side]:
        return {}
    return {
        "slower_side": side,
        "slower_channels": [scalp.rows[row].name for row in found[side]],
        "one_electrode": bool(set.intersection(*({*scalp.sites[row]} for row in found[side]))),
    }


def _settled_s(after: _Levels, rest_uv: Floats, phase: Phase) -> float | None:
    if len(after.times_s) < _FEWEST_EPOCHS:
        return None
    levels = after.running(_SETTLED_EPOCHS)
    settled_s = levels.times_s[_growth(levels, rest_uv) <= _SETTLED]
    return float(settled_s[0] - phase.end_s) if len(settled_s) else None
