"""Reading the main peak, its rivals and the other components.

The fit says which hill is the main one. The trace says where its top is.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from calcarine.analysis.signals.dsp import local_maxima
from calcarine.analysis.vep.average import Average, at
from calcarine.analysis.vep.hills import Hill, feet_of, time_of, turns
from calcarine.analysis.vep.sequence import Likely
from calcarine.analysis.vep.shapes import Shape
from calcarine.analysis.vep.sweeps import STEP_MS, TIMES_MS, between, from_rest
from calcarine.numerics import Z_95
from calcarine.recording import Floats, Mask

LATE_WAVE_MS = 75.0
"""A wave that comes this long after the main peak is the slow wave that follows many a P100."""
_APART_MS = 16.0
"""Two tops that are nearer are one peak."""
_CROWN_MS = 45.0
"""The trace's top is sought this far from the fit's."""
_LEAST_PULL_MS, _PULL_MS = 0.75, 120.0
"""Noise moves the trace's top, so the marker may leave it for the fit's: by the first, or by the
second times the peak's stretch and the square of the noise's share of the amplitude. That is under
1 ms in a clean trace, and a few ms on a small, broad peak in noise."""
_LEAST_HEIGHT = 1 / 3
"""Of the highest top's, for a top to be marked as the main peak."""
_RIVAL_SUPPORT = 0.12
"""A top is a rival if this share of the likely waves have their main peak there."""
_RIVAL_HEIGHT = 0.55
"""It is also one if it is this high beside the main peak, as in a W or with a large P50."""
_W_HEIGHT, _AS_HIGH = 0.5, 0.85
"""Of the main peak: a lower top on its hill is a ripple, and a higher one looks its equal."""
_OVER_NOISE = 2.0
"""A lower top is the noise's own."""
_NOTCH_SHARE, _NOTCH_SDS = 0.05, 1.0
"""Unless the trace dips this far before it, by the amplitude and by the noise, it is a shoulder."""
_W_NOTCH = 0.15
"""The notch of a W stays this share of the amplitude above the troughs on both sides."""
_COMPONENT_SDS = 3.0
"""An outer component must be within this many of its widths of its place."""
_SMOOTHING_MS = 0.4
"""What smoothing can do to a lopsided peak, as an SD. It is added to the noise's share."""


@dataclass(frozen=True)
class Peaks:
    main: Hill
    support: float
    interval_ms: tuple[float, float]
    """It spans the rivals too."""
    rivals: list[Hill]
    wave: Floats
    """The best estimate of the response, which rests at zero."""
    stretch: float

    def with_rival(self, rival: Hill) -> "Peaks":
        if any(abs(hill.top_ms - rival.top_ms) < _APART_MS for hill in (self.main, *self.rivals)):
            return self
        ends_ms = (*self.interval_ms, rival.top_ms)
        rivals = sorted([*self.rivals, rival], key=lambda hill: hill.top_ms)
        return replace(self, rivals=rivals, interval_ms=(min(ends_ms), max(ends_ms)))

    def marking(self, rival: Hill) -> "Peaks":
        """With this rival as the main peak, and the main peak as a rival."""
        others = [hill for hill in self.rivals if hill is not rival]
        return replace(self, main=rival, rivals=others).with_rival(self.main)

    def forms_a_w(self, rival: Hill, shown: Floats) -> bool:
        """Whether the two tops stand on one hill of the trace, with only a notch between them."""
        first_ms, last_ms = sorted((self.main.top_ms, rival.top_ms))
        if last_ms - first_ms > LATE_WAVE_MS:
            return False
        before, notch, after = (
            shown[between(*span_ms)].min()
            for span_ms in pairwise((first_ms - _CROWN_MS, first_ms, last_ms, last_ms + _CROWN_MS))
        )
        return bool(notch > max(before, after) + _W_NOTCH * self.main.rise_uv)

    def components(self, shape: Shape) -> dict[str, float]:
        """The main peak and its troughs, and then outward turn by turn while the sequence holds."""
        turns_ms = [time_of(self.wave, turn) for turn in turns(self.wave)]
        found = {shape.main: self.main.top_ms}
        for direction, trough_ms in ((-1, self.main.before_ms), (1, self.main.after_ms)):
            if trough_ms is None:
                continue
            found[shape.main + direction] = trough_ms
            beyond = [ms for ms in turns_ms[::direction] if direction * (ms - trough_ms) > STEP_MS]
            end = len(shape.lobes) if direction > 0 else -1
            outer = range(shape.main + 2 * direction, end, direction)
            for place, ms in zip(outer, beyond, strict=False):
                lobe, after_ms = shape.lobes[place], (ms - self.main.top_ms) / self.stretch
                if abs(after_ms - lobe.after_ms) > _COMPONENT_SDS * lobe.sd_ms:
                    break
                found[place] = ms
        return {name: found[place] for place in sorted(found) if (name := shape.lobes[place].name)}


def read_peaks(likely: Likely, average: Average, shape: Shape, latest_ms: float) -> Peaks | None:
    """None if no top lies where the main peak could be."""
    allowed = (shape.earliest_ms <= TIMES_MS) & (latest_ms >= TIMES_MS)
    overall = from_rest(likely.smooth.mean(axis=0))
    tops = [top for top in turns(overall) if overall[top] > overall[top - 1] and allowed[top]]
    if not tops:
        return None
    votes = np.abs(likely.peak_ms[:, None] - TIMES_MS[tops]).argmin(axis=1)
    support = np.bincount(votes, minlength=len(tops)) / len(votes)
    chosen = int(support.argmax())
    own = votes == chosen
    heights = np.where(likely.in_after_wave, 0, overall + from_rest(average.shown))[tops]
    if not likely.in_after_wave[tops[chosen]] and heights[chosen] < _LEAST_HEIGHT * heights.max():
        # A sequence that needs so slight a main peak is no surer than the plain reading.
        chosen, own = int(heights.argmax()), np.ones_like(own)
        support = np.eye(len(tops))[chosen] * support[chosen]
    fitted = _Fitted(
        from_rest(likely.smooth[own].mean(axis=0)), float(np.median(likely.stretch[own])), average
    )
    crown = fitted.crown(tops[chosen])
    main = fitted.hill(crown)
    if not shape.earliest_ms <= main.top_ms <= latest_ms:
        return None
    interval_ms = _interval_ms(likely.waves[own], crown, main.top_ms)
    on_the_crown = float(support[crown[tops]].sum())
    peaks = Peaks(main, on_the_crown, interval_ms, [], fitted.wave, fitted.stretch)
    for top in local_maxima(average.shown).tolist():
        if allowed[top] and fitted.is_second_top(top, main, shape):
            peaks = peaks.with_rival(fitted.hill(np.arange(len(TIMES_MS)) == top))
    mixed = replace(fitted, wave=overall)
    for top, share in zip(tops, support, strict=True):
        if share >= _RIVAL_SUPPORT and not crown[top]:
            peaks = peaks.with_rival(mixed.hill(mixed.crown(top)))
    return peaks


@dataclass(frozen=True)
class _Fitted:
    """An average beside the wave that was fitted to it."""

    wave: Floats
    stretch: float
    average: Average

    def crown(self, top: int) -> Mask:
        """The upper half of the hill that has this top."""
        before, after = feet_of(self.wave, top, self.stretch)
        halfway = (self.wave[top] + self.wave[[before, after]].max()) / 2
        inside = (TIMES_MS[before] <= TIMES_MS) & (TIMES_MS[after] >= TIMES_MS)
        near = np.abs(TIMES_MS - TIMES_MS[top]) <= _CROWN_MS
        crown: Mask = inside & near & (self.wave >= min(halfway, self.wave[top]))
        return crown

    def hill(self, crown: Mask) -> Hill:
        """With its marker on the highest point that the trace has there."""
        shown = self.average.shown
        top, fitted_top = (int(np.where(crown, w, -np.inf).argmax()) for w in (shown, self.wave))
        feet, seen_ms = feet_of(self.wave, fitted_top, self.stretch), time_of(shown, top)
        noise_uv = self.average.noise_uv
        noise_share = noise_uv / max(shown[top] - shown[feet[0]], _OVER_NOISE * noise_uv, 1e-6)
        pull_ms = max(_LEAST_PULL_MS, _PULL_MS * self.stretch * noise_share**2)
        astray_ms = time_of(self.wave, fitted_top) - seen_ms
        top_ms = seen_ms + float(np.clip(astray_ms, -pull_ms, pull_ms))
        return Hill.of(self.wave, feet, top_ms, self.average)

    def is_second_top(self, top: int, main: Hill, shape: Shape) -> bool:
        """Whether this top of the trace is high beside the main one, and parted from it."""
        after_ms = TIMES_MS[top] - main.top_ms
        if not (after_ms <= -_APART_MS or _APART_MS <= after_ms <= LATE_WAVE_MS):
            return False
        shown = from_rest(self.average.shown)
        if not self._is_high(top, main, shape, shown):
            return False
        inside = between(*sorted((main.top_ms, float(TIMES_MS[top]))))
        notch_ms = TIMES_MS[inside][shown[inside].argmin()]
        (dip_uv,), (error_uv,) = self.average.measure(at(TIMES_MS[top]) - at(notch_ms))
        return bool(dip_uv >= max(_NOTCH_SHARE * main.rise_uv, _NOTCH_SDS * error_uv))

    def _is_high(self, top: int, main: Hill, shape: Shape, shown: Floats) -> bool:
        """Heights count from rest, and on the main peak's own hill from its foot too."""
        main_uv = float(np.interp(main.top_ms, TIMES_MS, shown))
        if main.foot_ms < TIMES_MS[top] < (main.after_ms or main.top_ms + _CROWN_MS):
            drop_uv, height_uv = main_uv - shown[top], max(main_uv, main.rise_uv / 2)
            is_over_the_foot = drop_uv <= (1 - _RIVAL_HEIGHT) * main.rise_uv
            return bool(is_over_the_foot and drop_uv <= (1 - _W_HEIGHT) * height_uv)
        least = _RIVAL_HEIGHT
        if TIMES_MS[top] < main.top_ms:
            # A flash's P1 is expected, so it must be that much higher.
            least += shape.height_before * (1 - shape.height_before)
            # However weak both are, a person would not pass over a first top that is as high.
            if shown[top] >= _AS_HIGH * max(main_uv, main.rise_uv):
                return True
        # The fit plays down what it does not expect, and the trace has noise: heights lie between.
        heights = (self.wave + shown) / 2
        main_uv = max(float(np.interp(main.top_ms, TIMES_MS, heights)), main.rise_uv / 2)
        return bool(heights[top] >= max(least * main_uv, _OVER_NOISE * self.average.noise_uv))


def _interval_ms(waves: Floats, crown: Mask, top_ms: float) -> tuple[float, float]:
    """Where 95% of the likely waves have their top."""
    tops = np.where(crown, waves, -np.inf).argmax(axis=1).clip(1, len(TIMES_MS) - 2)
    before, top, after = (waves[np.arange(len(waves)), tops + step] for step in (-1, 0, 1))
    shifts = (before - after) / (2 * np.minimum(before - 2 * top + after, -1e-9))
    tops_ms = TIMES_MS[tops] + STEP_MS * shifts.clip(-0.5, 0.5)
    low, high = np.quantile(tops_ms, [0.025, 0.975]) - top_ms
    return (
        top_ms - float(np.hypot(min(0, low), Z_95 * _SMOOTHING_MS)),
        top_ms + float(np.hypot(max(0, high), Z_95 * _SMOOTHING_MS)),
    )
