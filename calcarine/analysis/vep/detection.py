"""Is there a response? Matched filters for every latency and width, on whitened averages."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from calcarine.analysis.vep.noise import NoiseModel
from calcarine.analysis.vep.shapes import Shape
from calcarine.numerics import normal_quantile, t_tail
from calcarine.recording import Floats

_STRETCHES = (0.85, 1.3, 2.0)
_STEP_MS = 5.0
"""Between latencies, for a stretch of 1. A response between two loses under 3% of its score."""
_SIDE_SHARES = (0.55, 0.7, 0.85)
"""How large the response may be beside the midline, where that was recorded."""
_BROAD = 1.5
_CHANCE_DRAWS = 300
_LEAST_CHANCE, _MOST_CHANCE = 1e-200, 1 - 1e-12
"""A chance of 0 or 1 has no normal quantile."""
_FLATTERY = 3.5
"""Set on real EEG with no response, so that the p-value holds from 10 sweeps up."""


@dataclass(frozen=True)
class Templates:
    peak_ms: Floats
    stretch: Floats
    waves: Floats


@lru_cache(64)
def templates(shape: Shape, from_ms: float, to_ms: float) -> Templates:
    """No latency is favoured: a blind eye's noise must not pass more easily at the normal time."""
    grid = [(ms, s) for s in _STRETCHES for ms in np.arange(from_ms, to_ms + 1, _STEP_MS * s)]
    peak_ms, stretch = np.array(grid).T
    return Templates(peak_ms, stretch, shape.waves(peak_ms, stretch))


@dataclass(frozen=True)
class Match:
    template: int
    peak_ms: float
    stretch: float
    size_uv: float
    score: float
    """The size in standard errors."""


@dataclass(frozen=True)
class Detector:
    """The average has one derivation, or two: the midline, and the mean of its two sides.

    The sides share most of the midline's EEG but less of its response, so they cancel noise.
    """

    model: NoiseModel
    templates: Templates

    @cached_property
    def _filters(self) -> Floats:
        """Each gives the size of its template in the average, with the least noise."""
        fields = [[1, s] for s in _SIDE_SHARES] if len(self.model.average.waves) > 1 else [[1]]
        shapes = np.kron(fields, self.templates.waves @ self.model.slopes)
        filters = np.linalg.solve(self.model.covariance, shapes.T).T
        scaled: Floats = filters / (filters * shapes).sum(axis=1, keepdims=True)
        return scaled

    @cached_property
    def _sizes_uv(self) -> Floats:
        return self._filters @ self.model.seen(self.model.average.waves)

    @cached_property
    def _from_noise(self) -> Floats:
        """Filters × independent sources of noise. It is measured, not taken from the model."""
        noise = self.model.seen(self.model.average.noise)
        # The filters were fitted to this very noise, and so flatter it.
        flattery = np.exp(_FLATTERY * len(self.model.average.waves) / len(noise))
        sources = np.vstack([noise * np.sqrt(flattery / len(noise)), self.model.locked_rhythm])
        return self._filters @ sources.T

    @cached_property
    def _errors_uv(self) -> Floats:
        errors: Floats = np.linalg.norm(self._from_noise, axis=1) + 1e-6
        return errors

    def best(self, either_way: bool = False) -> Match:
        scores = self._sizes_uv / self._errors_uv
        index = int((np.abs(scores) if either_way else scores).argmax())
        place = index % len(self.templates.waves)
        peak_ms, stretch = self.templates.peak_ms[place], self.templates.stretch[place]
        return Match(place, peak_ms, stretch, float(self._sizes_uv[index]), float(scores[index]))

    def score_of(self, match: Match) -> float:
        """The score here of the template that another detector found best."""
        return float(self._sizes_uv[match.template] / self._errors_uv[match.template])

    def p_value(self, either_way: bool = False) -> float:
        """The chance that noise alone gives any filter such a score.

        It is one filter's chance, times their number, over how many pass together. That last is
        counted in noise which is drawn on condition that one of them passes.
        """
        score = abs(self.best(True).score) if either_way else self.best().score
        chance = min(max(t_tail(len(self.model.average.noise), score), _LEAST_CHANCE), _MOST_CHANCE)
        rng, filters = np.random.default_rng(0), self._from_noise / self._errors_uv[:, None]
        passing = filters[np.linspace(0, len(filters) - 1, _CHANCE_DRAWS).astype(int)]
        noise = rng.standard_normal(passing.shape)
        scores = -np.vectorize(normal_quantile)(chance * rng.uniform(size=_CHANCE_DRAWS))
        noise += passing * (scores - (noise * passing).sum(axis=1))[:, None]
        together = np.maximum(1, (noise @ filters.T > -normal_quantile(chance)).sum(axis=1))
        return min(1.0, (1 + either_way) * chance * len(filters) * float(np.mean(1 / together)))

    def ruled_out_uv(self) -> float:
        """The smallest response that is ruled out at every latency, at 95%, either way up.

        A broad one hides among the slow waves of the EEG, and is ruled out at twice that size.
        """
        bounds = np.abs(self._sizes_uv) + normal_quantile(0.95) * self._errors_uv
        broad = np.resize(self.templates.stretch > _BROAD, len(bounds))
        return float((bounds / (1 + broad)).max())
