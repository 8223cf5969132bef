"""Which waves are blinks, which long closures, and which sharp transients.

A blink is the lid closing quickly and opening again: a rounded wave of one sign, alike over both
eyes and fading backwards. The clear ones show what this patient's blinks are like; the doubtful
ones are then judged by their likeness to those.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from calcarine.analysis.blinks.spikes import Spike
from calcarine.analysis.blinks.waves import Wave

_NARROWEST_S = 0.07
"""At half height. No lid is quicker, and most sharp waves are."""
_BRISK_S = 0.25
_WIDEST_S = 1.3


@dataclass(frozen=True)
class Sorted:
    sign: int | None
    blinks: list[Wave]
    slow: list[Wave]
    """Waves of the lids that are far slower or longer than this patient's blinks."""
    transients: list[Spike]


@dataclass(frozen=True)
class _Habit:
    """What a patient's clear blinks are like."""

    size: float
    width_s: float
    longest_s: float
    slowest_closing_s: float
    count: int


def classify(waves: list[Wave], spikes: list[Spike], least: float) -> Sorted:
    """Both lists are in order of time. `least` is the smallest size of a blink."""
    pointed = _Pointed(spikes)
    possible = [w for w in waves if w.size >= least and _is_possible(w) and not pointed.precedes(w)]
    possible = _without_rhythms(possible, waves)
    clear = [
        wave for wave in possible if _is_clear(wave) and pointed.width_at(wave) >= _NARROWEST_S
    ]
    sign = _polarity(clear)
    clear = [wave for wave in clear if wave.sign == sign]
    blinks: list[Wave] = []
    slow: list[Wave] = []
    if _is_convincing(clear):
        habit = _habit(clear)
        # A point on one electrode alone is more likely a pop, and casts no doubt on blinks.
        narrowest_s = _narrowest_s(
            habit, [s for s in spikes if _is_listed(s) and len(s.sensors) >= len(clear[0].sides)]
        )
        for wave in possible:
            if wave.sign == sign and pointed.width_at(wave) >= narrowest_s and _fits(wave, habit):
                returns = 0.65 < wave.fall / wave.rise < 1.5
                quick = (
                    wave.closing_s <= habit.slowest_closing_s and wave.width_s < 3 * habit.width_s
                )
                usual = wave.width_s <= habit.longest_s and (quick or returns)
                (blinks if usual else slow).append(wave)
    lids = sorted([*blinks, *slow], key=lambda wave: wave.peak_s)
    peaks = [wave.peak_s for wave in lids]
    transients = [
        spike for spike in spikes if _is_listed(spike) and not _within(spike, lids, peaks)
    ]
    return Sorted(sign if lids else None, blinks, slow, transients)


class _Pointed:
    def __init__(self, spikes: list[Spike]) -> None:
        self._spikes, self._times = spikes, [spike.peak_s for spike in spikes]

    def _between(self, start_s: float, end_s: float) -> list[Spike]:
        return self._spikes[bisect_left(self._times, start_s) : bisect_left(self._times, end_s)]

    def width_at(self, wave: Wave) -> float:
        """The wave's width, or that of the point that makes up most of it."""
        near = self._between(wave.peak_s - 0.05, wave.peak_s + 0.05)
        points = [s.width_s for s in near if s.sign == wave.sign and s.height > 0.8 * wave.size]
        return min([wave.width_s, *points])

    def precedes(self, wave: Wave) -> bool:
        """A spike's undershoot, and the slow wave after it, look like blinks and are none."""
        return any(
            spike.over_neighbours > 1.5 and spike.height > wave.size * _needed(spike, wave)
            for spike in self._between(
                max(wave.peak_s - 0.4, wave.onset_s - 0.25), wave.peak_s + 0.1
            )
        )


def _needed(spike: Spike, wave: Wave) -> float:
    """How large, against a wave, a spike must be to account for it."""
    if spike.peak_s >= wave.peak_s - 0.05:
        return math.inf if spike.sign == wave.sign else 1.4
    if spike.sign != wave.sign and abs(spike.peak_s - wave.onset_s) < 0.04:
        return 0.9
    if spike.width_s < 0.045:
        return 0.5 if spike.sign == wave.sign else 1.0
    return 1.0 if spike.width_s < _NARROWEST_S else 1.4


def _is_listed(spike: Spike) -> bool:
    return spike.over_noise > 7.5 and spike.point > 4.5 and spike.over_neighbours > 2


def _is_possible(wave: Wave) -> bool:
    shape = wave.width_s <= _WIDEST_S and wave.closing_s <= 0.3 and wave.opening_s <= 0.35
    # Smoothing takes little off a blink, and much off a spike that rides on its slow wave.
    shape &= wave.height < 1.3 * wave.rise + 2 * wave.noise
    field = min(wave.sides) >= 0.3 and (wave.behind is None or wave.behind < 0.72)
    return shape and field and 0.3 <= wave.fall / wave.rise <= 3.5 and wave.size >= 5 * wave.noise


def _without_rhythms(possible: list[Wave], waves: list[Wave]) -> list[Wave]:
    """Rhythmic frontal delta is even-sided, and runs on: a trough, then another crest like it."""
    times = [wave.peak_s for wave in waves]

    def around(wave: Wave, reach_s: float) -> list[Wave]:
        return waves[
            bisect_left(times, wave.peak_s - reach_s) : bisect_left(times, wave.peak_s + reach_s)
        ]

    def is_rhythmic(wave: Wave) -> bool:
        if wave.closing_s < 0.085 or wave.opening_s > 1.4 * wave.closing_s or wave.width_s > 0.4:
            return False
        alike = [
            w
            for w in around(wave, 3.3 * wave.width_s)
            if min(w.rise, w.fall) > 0.45 * wave.size and 0.6 < w.width_s / wave.width_s < 1.6
        ]
        return len(alike) >= 3 and len({w.sign for w in alike}) == 2

    def ends_a_run(wave: Wave) -> bool:
        """The first and last waves of a run are lopsided, but no larger than the rest."""
        run = [w for w in around(wave, 1.1) if w.size > 0.85 * wave.size and is_rhythmic(w)]
        return len(run) >= 3 and any(abs(w.peak_s - wave.peak_s) < 1.6 * w.width_s for w in run)

    return [wave for wave in possible if not is_rhythmic(wave) and not ends_a_run(wave)]


def _is_brisk(wave: Wave) -> bool:
    return wave.width_s < _BRISK_S and wave.closing_s < 0.11


def _is_clear(wave: Wave) -> bool:
    # The background's own waves are slow, and reach back over the scalp.
    needed = (8 if _is_brisk(wave) else 11) - 2 * (wave.behind is not None and wave.behind < 0.55)
    balanced = 0.5 <= wave.fall / wave.rise <= 2 and min(wave.sides) >= 0.55
    return balanced and wave.size >= needed * wave.noise


def _polarity(clear: list[Wave]) -> int:
    """The sign with more evidence. A dip between two blinks is a wave too, but starts slowly."""

    def evidence(wave: Wave) -> float:
        closes_first = 1.0 if wave.closing_s < wave.opening_s else 0.4
        return min(wave.size / wave.noise, 30) * closes_first / max(wave.width_s, _BRISK_S)

    return 1 if sum(wave.sign * evidence(wave) for wave in clear) >= 0 else -1


def _is_convincing(clear: list[Wave]) -> bool:
    """In some minutes of background, a few waves pass for small blinks by chance."""
    return len(clear) >= 5 or any(wave.size > 11 * wave.noise for wave in clear)


def _habit(clear: list[Wave]) -> _Habit:
    weights = [min(wave.size / wave.noise, 25) ** 2 for wave in clear]

    def quantile(values: list[float], share: float) -> float:
        return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))

    widths = [wave.width_s for wave in clear]
    longest_s = max(0.3, 3.5 * quantile(widths, 0.5), 3 * quantile(widths, 0.8))
    closing_s = max(0.125, quantile(widths, 0.8), 1.5 * quantile([w.closing_s for w in clear], 0.8))
    return _Habit(
        quantile([w.size for w in clear], 0.5),
        quantile(widths, 0.5),
        longest_s,
        closing_s,
        len(clear),
    )


def _narrowest_s(habit: _Habit, listed: list[Spike]) -> float:
    """A blink and a broad sharp wave can look alike. Among sharp waves, the doubt goes to them."""
    pointed = sum(spike.width_s < 0.06 and spike.height > 0.7 * habit.size for spike in listed)
    if pointed >= max(2, habit.count / 2):
        return 0.12 if habit.count < 8 or habit.width_s < 0.12 else 0.09
    if pointed >= habit.count / 4:
        return max(_NARROWEST_S, 0.65 * min(habit.width_s, 0.15))
    return min(0.08, max(0.055, 0.5 * habit.width_s))


def _fits(wave: Wave, habit: _Habit) -> bool:
    """A glance up and back is smaller than a blink; a small blink is told from it by its speed."""
    share = wave.size / habit.size
    alike = 0.5 < wave.width_s / habit.width_s < 1.7 and wave.closing_s < 0.11
    if habit.count >= 5 and alike and 0.55 < share < 2.2:
        return True
    if not _is_clear(wave):
        # A blink that ends in a shift of gaze is lopsided, but of full size.
        return 0.7 < share < 3 and wave.size > 20 * wave.noise and wave.closing_s < wave.opening_s
    if not _is_brisk(wave):
        return share >= (0.45 if wave.width_s < _BRISK_S else 0.6)
    return share >= (
        0.3 if wave.closing_s < 0.85 * wave.opening_s and wave.size > 10.5 * wave.noise else 0.48
    )


def _within(spike: Spike, lids: list[Wave], peaks: list[float]) -> bool:
    place = bisect_left(peaks, spike.peak_s)
    near = lids[max(0, place - 1) : place + 1]
    return any(wave.onset_s - 0.1 <= spike.peak_s <= wave.offset_s + 0.1 for wave in near)
