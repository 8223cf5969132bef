"""Checking an atlas against controls that it was not built from."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy import special

from calcarine.assessment.atlas.build import (
    ADVISED_PEOPLE,
    LEAST_SD,
    OUTLIER_SDS,
    by_person,
    by_stimulus,
    differences_of,
    eyes_of,
    latency,
    log_amplitude,
    point_age,
    samples_of,
)
from calcarine.assessment.atlas.controls import Control
from calcarine.assessment.atlas.fitting import Sample, fit_difference, fit_norm, maleness
from calcarine.assessment.atlas.model import Atlas, Conditions, Norm, StimulusNorms
from calcarine.numerics import robust_sd

_P = 0.005
"""For each of a stimulus's six tests, so that a sound atlas fails about one time in fifty."""
_STEPS = (-2, -1, 1, 2)
"""Each control's age or latency is moved so far, to see how often it fits a point by chance."""
_P_OWN = 0.0005
"""Small beside `_P`, so that chance hardly adds to a sound atlas's failures."""
_MOST_WIDTH_OF_LATENCY, _MOST_WIDTH = 2.0, 2.5
"""Of a limit's distance from the expected value, over that which the new controls would give it.

Our bounds. By chance, 20 sound controls give twice the SD of 20 others about one time in 500. The
other three measures get more room, so that together they hardly add to a sound atlas's failures.
"""

_TOO_FEW = f"controls are of an age that it covers; {ADVISED_PEOPLE} are needed"
"""A service keeps its checks, and those that it has kept are known by these words."""

Outcome = tuple[bool, str]
"""Whether a test passed, and what it found."""


@dataclass(frozen=True)
class Check:
    stimulus: str
    passed: bool
    message: str

    @property
    def has_too_few(self) -> bool:
        """Whether there were too few controls to tell. Then it has neither passed nor failed."""
        return self.message.endswith(_TOO_FEW)


def verify_atlas(atlas: Atlas, controls: list[Control]) -> list[Check]:
    """Too many controls outside a limit fails it. So do a shift and width, which hide disease."""
    checks = []
    controls = [_on_its_clock(control, atlas.conditions) for control in controls]
    for (kind, check_arcmin, binocular), rows in by_stimulus(controls).items():
        norms = atlas.norms_for(kind, check_arcmin, binocular)
        if norms is None:
            name = f"{kind.replace('_', ' ')}, {check_arcmin or 0:g}′"
            checks.append(Check(name, False, "the atlas has no such stimulus"))
        else:
            people = by_person(row for row in rows if norms.covers(row.age_years))
            checks += [
                Check(norms.name, *outcome)
                for outcome in _tests(norms, people, atlas.share_outside)
            ]
    return checks


def _on_its_clock(control: Control, conditions: Conditions) -> Control:
    """As a patient's latency is judged, where the screen's delay is known on one side only."""
    later_ms = {
        ("light", "marker"): control.delay_ms or 0,
        ("marker", "light"): -(conditions.delay_ms or 0),
    }.get((control.time_zero, conditions.time_zero), 0)
    return control.model_copy(update={"p100_ms": control.p100_ms + later_ms})


def _tests(norms: StimulusNorms, people: list[list[Control]], share: float) -> Iterator[Outcome]:
    if len(people) < ADVISED_PEOPLE:
        yield False, f"{len(people)} {_TOO_FEW}"
        return
    if own := _own_controls(norms, people):
        yield (
            False,
            f"{own} of {len(people)} controls have the ages and latencies of those that built "
            "the atlas. Only new controls can verify it",
        )
        return
    for name, norm, measure, sign in (
        ("latency", norms.latency_ms, latency, 1),
        ("amplitude", norms.log_amplitude_uv, log_amplitude, -1),
    ):
        if norm and len(samples := samples_of(people, measure)) > 2:
            outside = [
                any(
                    sign * (v - norm.bounds(share, s.age_years, s.sex)[1 + sign]) > 0
                    for v in s.values
                )
                for s in samples
            ]
            yield _count(name, outside, share * float(np.mean([len(s.values) for s in samples])))
            yield _shift(name, norm, samples)
            yield from _width(name, norm, samples, share)
    for name, norm, measure in (
        ("latency difference", norms.latency_difference_ms, latency),
        ("amplitude ratio", norms.log_amplitude_ratio, log_amplitude),
    ):
        if norm and (differences := differences_of(people, measure)):
            yield _count(
                name, [abs(d) > norm.largest_difference(share) for d in differences], share
            )
            yield from _width_between_eyes(name, norm, differences, share)


def _own_controls(norms: StimulusNorms, people: list[list[Control]]) -> int:
    """How many are among the atlas's nameless points, if chance does not explain it; else 0."""
    points = Counter((point.age_years, round(point.p100_ms, 1)) for point in norms.points)

    def points_of(
        person: list[Control], years: float = 0, ms: float = 0
    ) -> list[tuple[float, float]]:
        age_years = point_age(person[0].age_years + years)
        return [(age_years, round(own + ms, 1)) for own in eyes_of(person, latency).values()]

    def matches(years: float = 0, ms: float = 0) -> int:
        return sum(all(p in points for p in points_of(person, years, ms)) for person in people)

    # Coarse values match by chance too often to be told by their count, but not one for one.
    given = Counter(point for person in people for point in points_of(person))
    if given <= points and 2 * given.total() > points.total():
        return len(people)
    step_ms = float(min(np.diff(sorted({ms for _, ms in points})), default=1))
    by_age = sum(matches(years=n) for n in _STEPS)
    by_latency = sum(matches(ms=n * step_ms) for n in _STEPS)
    chance = (max(by_age, by_latency) + 1) / (len(_STEPS) * len(people) + 2)
    own = matches()
    return own if own and special.bdtrc(own - 1, len(people), chance) < _P_OWN else 0


def _count(name: str, outside: list[bool], chance: float) -> Outcome:
    count = len(outside)
    allowed = next(k for k in range(count + 1) if special.bdtrc(k, count, min(chance, 1)) < _P)
    return sum(
        outside
    ) <= allowed, f"{name}: {sum(outside)} of {count} people outside the limit; {allowed} may be"


def _shift(name: str, norm: Norm, samples: list[Sample]) -> Outcome:
    away = [np.mean(s.values) - norm.predict(s.age_years, maleness(s.sex))[0] for s in samples]
    error = np.sqrt(np.var(away, ddof=1) / len(away) + norm.sd**2 / norm.people)
    shift = float(np.mean(away))
    p_value = 2 * special.stdtr(len(away) + norm.people - 2, -abs(shift) / error)
    size = f"{shift:+.1f} ms" if name == "latency" else f"{np.expm1(shift):+.0%}"
    return bool(p_value >= _P), f"{name}: on average {size} from the atlas (p = {p_value:.2g})"


def _width(name: str, norm: Norm, samples: list[Sample], share: float) -> Iterator[Outcome]:
    away = [np.mean(s.values) - norm.predict(s.age_years, maleness(s.sex))[0] for s in samples]
    usual = list(compress(samples, _are_usual(away)))

    def margin(of: Norm) -> float:
        bounds = np.array([of.bounds(share, s.age_years, s.sex) for s in usual])
        return float(np.mean(bounds[:, 2] - bounds[:, 1]))

    if len(samples) >= ADVISED_PEOPLE and (theirs := fit_norm(usual, LEAST_SD[name])):
        yield _no_wider(name, margin(norm) / margin(theirs))


def _width_between_eyes(
    name: str, norm: Norm, differences: list[float], share: float
) -> Iterator[Outcome]:
    usual = list(compress(differences, _are_usual(differences)))
    theirs = fit_difference(usual, LEAST_SD[name.split()[0]])
    if len(differences) >= ADVISED_PEOPLE and theirs:
        yield _no_wider(name, norm.largest_difference(share) / theirs.largest_difference(share))


def _are_usual(values: Sequence[float]) -> list[bool]:
    """An outlier among the new controls must not excuse one among the old."""
    away = np.abs(np.array(values) - np.median(values))
    # Coarse values may have a robust SD of nothing.
    bound = OUTLIER_SDS * max(float(robust_sd(np.array(values))), float(np.std(values)) / 2)
    return [bool(each <= bound) for each in away]


def _no_wider(name: str, times: float) -> Outcome:
    width = f"{name}: the limit is {times:.1f} times as wide as these controls would make it"
    most = _MOST_WIDTH_OF_LATENCY if name == "latency" else _MOST_WIDTH
    if times <= most:
        return True, f"{width}; it may be {most:g}"
    return False, (
        f"{width}. That is too wide, and would call abnormal results normal. Look into the "
        "atlas's outliers, or build it from more controls"
    )
