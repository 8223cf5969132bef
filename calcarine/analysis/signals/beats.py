"""Finding the heart's beats in some seconds of one lead, whatever its polarity and unit.

Every burst of steep waves is a candidate. A beat is one that is brief, both rises and falls, and
looks like others near it. The thresholds are our own, set on simulated and real leads.
"""

from dataclasses import dataclass

import numpy as np

from calcarine.analysis.signals.dsp import band_pass, local_maxima
from calcarine.recording import Floats, Ints, Mask

RATE_HZ = 250
"""Leads are brought to this rate, at which a QRS complex has some twenty samples."""
QRS_BAND_HZ = (8.0, 30.0)
"""T waves and wander lie below it, and most of muscle above."""
_QRS_S = 0.1
_SHAPE_S = 0.12
"""Shapes are compared this far on each side, which takes in a wide complex."""
_SHORTEST_INTERVAL_S = 0.2
_LONGEST_INTERVAL_S = 4.0
"""The pause after a premature beat at 30 a minute. A longer one is taken for a loose lead."""
_HOLDS_A_BEAT_S = 2.0
_CANDIDATE_SHARE, _BEAT_SHARE = 0.04, 0.2
"""Of the usual beat's strength. A wide premature beat has little in the band, and a T wave less."""
_MAY_HIDE_A_BEAT, _AS_TALL = 0.5, 0.8
"""A candidate that is no beat casts doubt if it has this share of their strength, or height."""
_T_WAVE_S, _T_WAVE_SHARE = 0.36, 0.5
"""A candidate so soon after one of twice its strength is that one's T wave."""
_QUIET_S = 0.2
_STANDS_OUT = 3.0
"""A beat is so many times as strong as the quietest moment on each side, and a rhythm is not."""
_TWO_SIDED = 0.25
"""The lesser of a beat's rise and fall, over the greater. A calibration's step has only one."""
_ALIKE = 0.9
"""The correlation of two beats of one kind."""
_MIRRORED = -0.97
"""The correlation of a square wave's two edges, however the amplifier has rounded them."""
_LEAST_TIMED = 0.25
"""Unless the intervals between beats fill this share of the time, they are alike by chance."""
_FEWEST_BEATS = 3
_CLICK_SHRINKS = 2.0
"""A click is so many times as tall with what lies above the band. Real beats reached 1.44."""


@dataclass(frozen=True)
class Beats:
    """Times are from the first sample."""

    times_s: Floats
    sure: Mask
    """The others are as large as a beat, but may be artifacts."""

    @classmethod
    def none(cls) -> "Beats":
        return cls(np.empty(0), np.empty(0, bool))

    @property
    def intervals_s(self) -> Floats:
        """From each sure beat to the next, where nothing doubtful lies between."""
        intervals_s = np.diff(self.times_s)[self.sure[1:] & self.sure[:-1]]
        return intervals_s[intervals_s <= _LONGEST_INTERVAL_S]


def find_beats(ecg: Floats) -> Beats:
    """`ecg` is at `RATE_HZ`, without mains and wander. What shows no plain heartbeat has none."""
    if len(ecg) < _samples(_HOLDS_A_BEAT_S):
        return Beats.none()
    sharp = band_pass(ecg, RATE_HZ, *QRS_BAND_HZ)
    strength = _strength(sharp)
    usual = _usual_strength(strength)
    peaks = _candidates(strength, _CANDIDATE_SHARE * usual)
    if len(peaks) < _FEWEST_BEATS:
        return Beats.none()
    shapes, shares = _around(ecg, peaks, _SHAPE_S), strength[peaks] / usual
    correlations = np.atleast_2d(np.corrcoef(shapes))
    sure = (shares > _BEAT_SHARE) & _stand_out(strength, peaks) & _rise_and_fall(ecg, peaks)
    sure &= _have_their_like(correlations, sure)
    if sure.sum() < _FEWEST_BEATS or _alternate(correlations[sure][:, sure]):
        return Beats.none()
    heights = np.ptp(shapes, axis=1)
    kept = sure | (shares > _MAY_HIDE_A_BEAT) | (heights > _AS_TALL * np.median(heights[sure]))
    beats = Beats(_tips(sharp, peaks, sure)[kept] / RATE_HZ, sure[kept])
    if beats.intervals_s.sum() < _LEAST_TIMED * len(ecg) / RATE_HZ:
        return Beats.none()
    return beats


def are_clicks(times_s: Floats, ecg: Floats, unsmoothed: Floats) -> bool:
    """Whether these beats lost much of their height to the filter, as no QRS complex does."""
    peaks = np.rint(times_s * RATE_HZ).astype(int)
    before, after = (np.ptp(_around(wave, peaks, _QRS_S / 2), axis=1) for wave in (unsmoothed, ecg))
    return bool(np.median(before / after) > _CLICK_SHRINKS)


def _samples(seconds: float) -> int:
    return round(seconds * RATE_HZ)


def _around(values: Floats, peaks: Ints, reach_s: float) -> Floats:
    """A row for each peak."""
    offsets = np.arange(-_samples(reach_s), _samples(reach_s) + 1)
    return np.asarray(np.take(values, peaks[:, None] + offsets, mode="clip"))


def _strength(sharp: Floats) -> Floats:
    """The root mean square over the length of a QRS complex."""
    weights = np.hanning(_samples(_QRS_S))
    power: Floats = np.convolve(np.square(sharp, dtype=float), weights / weights.sum(), "same")
    return np.sqrt(power)


def _usual_strength(strength: Floats) -> float:
    """The median of the highest points of stretches that each hold a beat."""
    parts = np.array_split(strength, len(strength) // _samples(_HOLDS_A_BEAT_S))
    return float(np.median([part.max() for part in parts]))


def _candidates(strength: Floats, least: float) -> Ints:
    """The peaks that are neither beside a higher one, nor its T wave, nor cut by an end."""
    peaks = local_maxima(strength)
    peaks = peaks[strength[peaks] > least]
    heights, after_s = strength[peaks], (peaks[:, None] - peaks) / RATE_HZ
    beside = (np.abs(after_s) < _SHORTEST_INTERVAL_S) & (heights[:, None] < heights)
    t_wave = (after_s > 0) & (after_s < _T_WAVE_S) & (heights[:, None] < _T_WAVE_SHARE * heights)
    whole = (peaks > _samples(_T_WAVE_S)) & (peaks < len(strength) - _samples(_QUIET_S))
    return np.asarray(peaks[whole & ~(beside | t_wave).any(axis=1)])


def _stand_out(strength: Floats, peaks: Ints) -> Mask:
    before, after = np.array_split(_around(strength, peaks, _QUIET_S), 2, axis=1)
    quiet = np.maximum(before.min(axis=1), after.min(axis=1))
    return np.asarray(strength[peaks] > _STANDS_OUT * quiet)


def _rise_and_fall(ecg: Floats, peaks: Ints) -> Mask:
    slopes = np.diff(_around(ecg, peaks, _QRS_S))
    rise, fall = slopes.max(axis=1), -slopes.min(axis=1)
    return np.asarray(np.minimum(rise, fall) > _TWO_SIDED * np.maximum(rise, fall))


def _tips(sharp: Floats, peaks: Ints, sure: Mask) -> Ints:
    """On the side where most beats are larger, so that none is timed by R and the next by S."""
    waves = _around(sharp, peaks, _QRS_S / 2)
    if np.median(waves[sure].max(axis=1) + waves[sure].min(axis=1)) < 0:
        waves = -waves
    return np.asarray(peaks + waves.argmax(axis=1) - _samples(_QRS_S / 2))


def _have_their_like(correlations: Floats, among: Mask) -> Mask:
    """Each must be like two others, since one twin may be chance."""
    others = among & ~np.eye(len(among), dtype=bool)
    return np.asarray(((correlations > _ALIKE) & others).sum(axis=1) >= 2)


def _alternate(correlations: Floats) -> bool:
    """Whether each is the one before it turned over."""
    return bool(np.median(np.diagonal(correlations, 1)) < _MIRRORED)
