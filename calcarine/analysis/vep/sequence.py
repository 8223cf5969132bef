"""Fitting the sequence of components: which waves could the patient's true response be?

Every latency and breadth is a reading of the average. Under each, the components' heights
and places are free within their spread, and so is a smooth remainder, since no patient follows the
textbook. All of that is Gaussian, so each reading's evidence is exact. Where the average is clean
the likely waves are the average itself; the shape helps only as far as there is noise.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from calcarine.analysis.vep.noise import NoiseModel
from calcarine.analysis.vep.shapes import Shape
from calcarine.analysis.vep.sweeps import STEP_MS, TIMES_MS
from calcarine.numerics import log_sum_exp, softmax
from calcarine.recording import Floats, Mask

_STRETCHES = (0.8, 1.0, 1.25, 1.55, 1.9, 2.3)
_LATENCY_STEP_MS = 4.0
_BROADENING, _BROADENING_SD = 0.6, 0.28
"""The stretch grows as this power of the latency, give or take this much in its logarithm."""
_SIZE_SD = 0.35
_SHIFT_SD = 0.3
"""How far a component strays from its place, as a share of its own width."""
_SLOW_SD, _SLOW_MS, _QUICK_MS = 0.15, 25.0, 8.0
"""The remainder has a slow and a quick part. SDs are shares of the main peak."""
_AFTER_WAVE = np.interp(TIMES_MS, (150, 250, 310, 500), (0, 1, 1, 0.3))
"""The course of the slow positive wave that follows many people's response."""
_AFTER_WAVE_SD, _AFTER_WAVE_MS = 0.6, 45.0
"""It varies by this share of its usual size, in parts that are about this broad."""
_DRAWS = 400


@dataclass(frozen=True)
class Remainder:
    """How far a response departs from its components. SDs are shares of the main peak."""

    quick_sd: float
    after_wave: float
    log_prior: float


REMAINDERS = (
    Remainder(0.05, 0, 0),  # near the textbook's
    Remainder(0.2, 0, -1),  # notched or ragged
    Remainder(0.12, 1.5, -1),  # followed by a slow wave
)


@dataclass(frozen=True)
class Readings:
    """Every latency and stretch that is considered."""

    peak_ms: Floats
    stretch: Floats
    log_prior: Floats
    curves: Floats
    """Readings × (each lobe, and then each lobe's shift by its own width) × `TIMES_MS`."""


@lru_cache(4)
def readings_of(shape: Shape, latest_ms: float) -> Readings:
    peak_ms, stretch = np.array(
        [
            (ms, stretch)
            for stretch in _STRETCHES
            for ms in np.arange(shape.earliest_ms, latest_ms + 1, _LATENCY_STEP_MS * stretch)
        ]
    ).T
    # Every latency is as likely as any other. Nothing here knows what is normal.
    unusual = np.log(stretch) - _BROADENING * np.log(peak_ms / shape.usual_ms)
    log_prior = np.log(stretch) - 0.5 * (unusual / _BROADENING_SD) ** 2
    curves = [_curves_of(shape, peak_ms[stretch == own], own) for own in _STRETCHES]
    return Readings(peak_ms, stretch, log_prior - log_sum_exp(log_prior), np.concatenate(curves))


def _curves_of(shape: Shape, peak_ms: Floats, stretch: float) -> Floats:
    """`Readings.curves` for one stretch."""
    lobes = shape.curves(peak_ms, np.full(len(peak_ms), stretch))
    widths_ms = stretch * np.array([lobe.sd_ms for lobe in shape.lobes])
    shifts = np.gradient(lobes, STEP_MS, axis=2) * widths_ms[:, None]
    return np.concatenate([lobes, shifts], axis=1, dtype=np.float32)


@cache
def _remainder_basis(remainder: Remainder) -> Floats:
    """Smooth curves whose sum, under independent unit weights, is a remainder."""
    parts: list[tuple[float | Floats, float]] = [
        (remainder.quick_sd, _QUICK_MS),
        (_SLOW_SD, _SLOW_MS),
    ]
    if remainder.after_wave:
        parts.append((_AFTER_WAVE_SD * remainder.after_wave * _AFTER_WAVE, _AFTER_WAVE_MS))
    bases = []
    for sd, scale_ms in parts:
        centres_ms = np.arange(TIMES_MS[0] - scale_ms, TIMES_MS[-1] + scale_ms, 0.7 * scale_ms)
        curves = np.exp(-np.square((TIMES_MS - centres_ms[:, None]) / scale_ms).clip(max=80))
        bases.append(sd * curves / np.linalg.norm(curves, axis=0))
    return np.vstack(bases)


@dataclass(frozen=True)
class Likely:
    """Waves that the response could be, each with the reading that it was drawn under."""

    waves: Floats
    smooth: Floats
    """The same without the random part: their mean is the best estimate."""
    peak_ms: Floats
    stretch: Floats
    in_after_wave: Mask
    """The times of the slow wave after the response, if the fit has one."""


@dataclass(frozen=True)
class Fit:
    model: NoiseModel
    """Of one derivation."""
    shape: Shape
    readings: Readings
    height_uv: float
    """Roughly, of the main peak: it only sets the scale of what is expected."""
    remainder: Remainder

    @property
    def log_odds(self) -> Floats:
        """Of each reading, with this fit's own prior."""
        return self.upright.log_odds + self.remainder.log_prior

    @property
    def inverted_log_odds(self) -> Floats:
        return self.upright.inverted_log_odds + self.remainder.log_prior

    @cached_property
    def _after_wave(self) -> Floats:
        wave: Floats = self.remainder.after_wave * self.height_uv * _AFTER_WAVE
        return wave

    @cached_property
    def upright(self) -> "Weights":
        return self.weights_given(self.shape.heights)

    @cached_property
    def _remainder(self) -> Floats:
        return self.height_uv * _remainder_basis(self.remainder)

    @cached_property
    def _root(self) -> Floats:
        remainder = self._remainder @ self.model.slopes
        return np.linalg.cholesky(self.model.covariance + remainder.T @ remainder)

    @cached_property
    def _whitening(self) -> Floats:
        """`waves @ _whitening` has noise and remainder together of unit size, and independent."""
        return np.linalg.solve(self._root, self.model.slopes.T).T

    def _data(self, sign: int = 1) -> Floats:
        data: Floats = (sign * self.model.average.waves[0] - self._after_wave) @ self._whitening
        return data

    def _curves(self) -> Floats:
        """Whitened. They are not kept, since a study has many fits and each is some megabytes."""
        curves = self.readings.curves
        flat = curves.reshape(-1, curves.shape[2]) @ self._whitening.astype(np.float32)
        return flat.reshape(*curves.shape[:2], -1).astype(float)

    def weights_given(self, heights: Floats) -> "Weights":
        """How much of each curve the average holds, where these heights are expected."""
        sds = np.array([lobe.height_sd for lobe in self.shape.lobes])
        usual = np.concatenate([heights, np.zeros_like(heights)]) * self.height_uv
        spreads = np.concatenate([sds, _SHIFT_SD * np.hypot(heights, sds)]) * self.height_uv
        freedom = np.vstack([np.diag(spreads), _SIZE_SD * usual])
        curves = self._curves()
        design = freedom @ curves
        precision = design @ design.transpose(0, 2, 1) + np.eye(len(freedom))
        root = np.linalg.cholesky(precision)
        # The average upside down has the same noise, so both ways up share all of the above.
        misfit = np.array([self._data(1), self._data(-1)]) - (usual @ curves)[:, None]
        pull = design @ misfit.swapaxes(1, 2)
        best = np.linalg.solve(precision, pull)
        unexplained = np.square(misfit).sum(axis=2) - (pull * best).sum(axis=1)
        log_evidence = -0.5 * unexplained.T - np.log(np.diagonal(root, 0, 1, 2)).sum(axis=1)
        log_weights = log_evidence - np.log(np.diag(self._root)).sum() + self.readings.log_prior
        return Weights(usual + best[:, :, 0] @ freedom, root, freedom, *log_weights)

    def explained(self) -> float:
        """The score of the best reading's components, without the remainder, in the noise alone."""
        curves = self.readings.curves[self.upright.log_odds.argmax()] @ self.model.whitening
        data = self.model.average.waves[0] @ self.model.whitening
        return float(np.linalg.norm(curves.T @ np.linalg.lstsq(curves.T, data)[0]))

    def likely(self, weights: "Weights", log_odds: Floats) -> Likely:
        """`log_odds` has an entry for each reading."""
        rng = np.random.default_rng(0)
        shares = (np.arange(_DRAWS) + 0.5) / _DRAWS
        chosen = np.searchsorted(np.cumsum(softmax(log_odds)), shares)
        chance = rng.standard_normal((_DRAWS, len(weights.freedom), 1))
        strays = np.linalg.solve(weights.root[chosen].transpose(0, 2, 1), chance)[:, :, 0]
        best = weights.best[chosen]
        sums = best + strays @ weights.freedom
        # Most draws share their reading with others, and without the random part they are alike.
        readings, firsts, which = np.unique(chosen, return_index=True, return_inverse=True)
        smooth, waves = np.empty((len(readings), len(TIMES_MS))), np.empty((_DRAWS, len(TIMES_MS)))
        for place, own in enumerate(map(slice, firsts, [*firsts[1:], _DRAWS])):
            curves = self.readings.curves[readings[place]].astype(float)
            smooth[place], waves[own] = best[own.start] @ curves, sums[own] @ curves
        # What the components leave unexplained is shared between the remainder and the noise.
        seen = self._remainder @ self._whitening
        share = seen.T @ self._remainder
        for part in (smooth, waves):
            part += (self._data() - part @ self._whitening) @ share + self._after_wave
        doubt = np.linalg.cholesky((1 + 1e-9) * np.eye(len(seen)) - seen @ seen.T)
        waves += rng.standard_normal((_DRAWS, len(seen))) @ (doubt.T @ self._remainder)
        return Likely(
            waves,
            smooth[which],
            self.readings.peak_ms[chosen],
            self.readings.stretch[chosen],
            self._after_wave > 0,
        )


@dataclass(frozen=True)
class Weights:
    best: Floats
    """Readings × curves, in µV."""
    root: Floats
    """For each reading, the Cholesky factor of the precision of `freedom`'s weights."""
    freedom: Floats
    """The ways in which the curves' weights may depart from the usual, each by one SD."""
    log_odds: Floats
    """Of each reading: its evidence and its prior."""
    inverted_log_odds: Floats
    """The same for the average upside down."""
