"""Reading one average: first whether there is a response, and only then its peaks."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calcarine.analysis.vep.average import Average
from calcarine.analysis.vep.detection import Detector, Match, templates
from calcarine.analysis.vep.hills import Hill
from calcarine.analysis.vep.noise import NoiseModel, one_cycle
from calcarine.analysis.vep.peaks import LATE_WAVE_MS, Peaks, read_peaks
from calcarine.analysis.vep.sequence import REMAINDERS, Fit, Remainder, Weights, readings_of
from calcarine.analysis.vep.shapes import Shape
from calcarine.analysis.vep.sweeps import TIMES_MS, between
from calcarine.numerics import log_sum_exp, softmax
from calcarine.recording import Floats, Mask
from calcarine.settings import VepSettings

WHOLE_MS = (float(TIMES_MS[0]), 500.0)
_FALL_MS = 20.0
"""A peak needs this much trace after it."""
_LATE_MS = (250.0, 440.0)
_MAIN_SHARE = 0.65
"""Of the rise into a typical main peak, this much is above the baseline."""
_BEFORE_A_SLOW_WAVE = 1.4
"""Times the usual latency."""
_CLEAR = 0.9
"""A reading is evidence for the others if this share of its likely waves agree."""
_REVERSED_LOG_ODDS = 0.5
"""Leads are seldom swapped, so an average must fit this much better upside down."""
_VERY_LATE, _RARER_EVERY_MS = 1.5, 3.5
"""Beyond this many times the usual latency, a reading upside down soon counts for nothing. Swapped
leads and so long a delay seldom meet, and the peak that is marked in its place is late too."""
_MOST_BORROWED_LOG_ODDS = 2.0
"""What the patient's other responses can add: enough to settle a close call, and no more."""
_OWN_P = 0.05
"""For the marked peak by itself: what was detected may have been something else."""
_EARLIER_P, _EARLIER_SHARE = 0.002, 0.16
"""An earlier response is a rival from this share of the peak's size, beyond what is usual there."""
_CLEAR_OF_TROUGH_MS = 10.0
_SAME_PEAK_MS, _NEAR_MS = 15.0, 35.0


@dataclass(frozen=True)
class Reading:
    """One condition's average, by itself."""

    average: Average
    """The measured derivation, and then the mean of its two sides if they were recorded."""
    interval_ms: float | None
    shape: Shape
    settings: VepSettings
    span_ms: tuple[float, float] = WHOLE_MS
    """What was recorded. Beyond it the average is only filled in."""
    remainders: tuple[Remainder, ...] = REMAINDERS

    @property
    def known(self) -> Mask:
        return between(*self.span_ms)

    @property
    def latest_ms(self) -> float:
        return min(self.settings.latest_peak_ms, round(self.interval_ms or 1e3), self._last_ms)

    @property
    def _last_ms(self) -> float:
        return (self.span_ms[1] - _FALL_MS) // 5 * 5

    @cached_property
    def model(self) -> NoiseModel:
        return NoiseModel(
            self.average.only(0), one_cycle(self.interval_ms) & self.known, self.known
        )

    def detector_of(self, average: Average, near_ms: float | None = None) -> Detector:
        """For another average of the same stimuli: at all latencies, or only near one."""
        sought = self.detector.templates
        if near_ms:
            sought = templates(self.shape, near_ms // 5 * 5 - _NEAR_MS, near_ms // 5 * 5 + _NEAR_MS)
        return Detector(replace(self.model, average=average), sought)

    @cached_property
    def detector(self) -> Detector:
        return Detector(self.model, templates(self.shape, self.shape.earliest_ms, self.latest_ms))

    @cached_property
    def _with_sides(self) -> tuple[float, Match] | None:
        """The test that the sides help, if they were recorded and the midline agrees with it."""
        if len(self.average.waves) < 2:
            return None
        detector = self.detector_of(self.average)
        match = detector.best()
        return (detector.p_value(), match) if self.detector.score_of(match) > 1.645 else None

    @cached_property
    def _alone(self) -> float:
        return self.detector.p_value()

    @cached_property
    def p_value(self) -> float:
        """Where there are two tests, each has half of the allowance."""
        helped = self._with_sides[0] if self._with_sides else 1.0
        return min(1.0, len(self.average.waves) * min(self._alone, helped))

    @property
    def found(self) -> bool:
        return self.p_value < self.settings.significance

    @cached_property
    def found_either_way(self) -> bool:
        """Whether something follows the stimulus, be it upside down."""
        return self.found or self.detector.p_value(either_way=True) < self.settings.significance

    @cached_property
    def strongest(self) -> Match:
        """The template that the average is most like, either way up."""
        return self.detector.best(either_way=True)

    def comes_too_late(self) -> bool:
        if self._last_ms <= _LATE_MS[0]:
            return False
        sought = templates(self.shape, _LATE_MS[0], min(_LATE_MS[1], self._last_ms))
        late = Detector(self.model, sought)
        return late.p_value(either_way=True) < self.settings.significance

    @cached_property
    def _strongest_before_a_slow_wave(self) -> Match:
        until_ms = min(self.latest_ms, _BEFORE_A_SLOW_WAVE * self.shape.usual_ms)
        early = Detector(self.model, templates(self.shape, self.shape.earliest_ms, until_ms))
        return early.best(either_way=True)

    def _fit_with(self, remainder: Remainder) -> Fit:
        readings = readings_of(self.shape, self.latest_ms)
        match = self._strongest_before_a_slow_wave if remainder.after_wave else self.strongest
        return Fit(self.model, self.shape, readings, _MAIN_SHARE * abs(match.size_uv), remainder)

    @cached_property
    def _fitted(self) -> tuple[Fit, list[Floats]]:
        """The best fit, and each fit's log odds upside down. The others are too large to keep."""
        fits = list(map(self._fit_with, self.remainders))
        best = max(fits, key=lambda fit: log_sum_exp(fit.log_odds))
        return best, [fit.inverted_log_odds for fit in fits]

    @property
    def fit(self) -> Fit:
        """With the kind of remainder that the average calls for."""
        return self._fitted[0]

    @cached_property
    def reversal_log_odds(self) -> float:
        """How much better the average fits upside down."""
        beyond_ms = np.maximum(0, self.fit.readings.peak_ms - _VERY_LATE * self.shape.usual_ms)
        rarer = beyond_ms / _RARER_EVERY_MS
        log_odds = max(log_sum_exp(inverted - rarer) for inverted in self._fitted[1])
        return log_odds - log_sum_exp(self.fit.log_odds)

    def looks_reversed(self, same_leads: list["Reading"]) -> bool:
        borrowed = np.mean([other.reversal_log_odds for other in same_leads] or [0])
        borrowed = np.clip(borrowed, -_MOST_BORROWED_LOG_ODDS, _MOST_BORROWED_LOG_ODDS)
        return bool(self.reversal_log_odds + borrowed > _REVERSED_LOG_ODDS)

    @cached_property
    def peaks(self) -> Peaks | None:
        return self._peaks(self.fit.upright)

    @property
    def is_clear(self) -> bool:
        peaks = self.peaks if self.found else None
        return bool(peaks and peaks.support >= _CLEAR and not self.looks_reversed([]))

    def peaks_beside(self, other_eye: "Reading | None", same_eye: list["Reading"]) -> Peaks | None:
        """The peaks, with the patient's other clear responses as evidence.

        The other eye tells the shape of this patient's response, but never its time: a difference
        between the eyes is the finding. The same eye with other checks tells which rival to mark.
        """
        weights, peaks = self.fit.upright, self.peaks
        if other_eye:
            weights = self.fit.weights_given((self.shape.heights + other_eye._heights) / 2)
            peaks = self._peaks(weights)
        if peaks is None or not self._stands(peaks.main):
            return None
        peaks = self._with_earlier_rival(peaks)
        if times_ms := [other.peaks.main.top_ms for other in same_eye if other.peaks]:
            usual_ms = float(np.median(times_ms))
            nearest = min([peaks.main, *peaks.rivals], key=lambda hill: abs(hill.top_ms - usual_ms))
            if nearest is not peaks.main and abs(nearest.top_ms - usual_ms) < _SAME_PEAK_MS:
                peaks = peaks.marking(nearest)
        return peaks

    def _stands(self, peak: Hill) -> bool:
        averages = [self.average.only(0), *[self.average] * (len(self.average.waves) > 1)]
        return peak.rise_uv > 0 and any(
            self.detector_of(a, peak.top_ms).p_value() < _OWN_P for a in averages
        )

    def _with_earlier_rival(self, peaks: Peaks) -> Peaks:
        """A large late wave can take the fit from a lesser response before it. So the time before
        a late peak is searched again, by itself and with the sides' help."""
        until_ms = (peaks.main.before_ms or 0) - _CLEAR_OF_TROUGH_MS
        latest_ms = min(until_ms - _CLEAR_OF_TROUGH_MS, peaks.main.top_ms - LATE_WAVE_MS) // 5 * 5
        if latest_ms < self.shape.usual_ms - _SAME_PEAK_MS or any(
            r.top_ms < until_ms for r in peaks.rivals
        ):
            return peaks
        model = NoiseModel(self.average, self.model.window & (until_ms > TIMES_MS), self.known)
        detector = Detector(model, templates(self.shape, self.shape.earliest_ms, latest_ms))
        match = detector.best()
        least_uv = (_EARLIER_SHARE + self.shape.height_before) * peaks.main.rise_uv
        if match.size_uv < least_uv or detector.p_value() > _EARLIER_P:
            return peaks
        rival = Hill(
            None, match.peak_ms, peaks.main.before_ms, match.size_uv, match.size_uv / match.score
        )
        return peaks.with_rival(rival)

    @property
    def _heights(self) -> Floats:
        heights = softmax(self.fit.upright.log_odds) @ self.fit.upright.best
        shares: Floats = heights[: len(self.shape.lobes)] / heights[self.shape.main]
        return shares

    def _peaks(self, weights: Weights) -> Peaks | None:
        log_odds = weights.log_odds.copy()
        if self._with_sides and self._alone > self.settings.significance > self._with_sides[0]:
            # The midline alone is too noisy to say where the response is. The sides said it.
            surer = math.log(self._alone / self._with_sides[0])
            log_odds += surer * self._near(self._with_sides[1].peak_ms)
        return read_peaks(
            self.fit.likely(weights, log_odds), self.average.only(0), self.shape, self.latest_ms
        )

    def _near(self, ms: float) -> Floats:
        """For each reading, from 1 at this time to 0 far from it."""
        near: Floats = np.exp(-0.5 * ((self.fit.readings.peak_ms - ms) / _SAME_PEAK_MS) ** 2)
        return near
