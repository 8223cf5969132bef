"""From controls to an atlas."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from calcarine.assessment.atlas.controls import Control
from calcarine.assessment.atlas.fitting import (
    FEWEST_PEOPLE,
    Sample,
    fit_difference,
    fit_norm,
    maleness,
)
from calcarine.assessment.atlas.model import Atlas, Conditions, Norm, Point, StimulusNorms
from calcarine.errors import InputError
from calcarine.fileio.text import key_of, listed
from calcarine.numerics import robust_sd
from calcarine.results.protocols import PROTOCOLS
from calcarine.version import __version__

DEFAULT_SHARE = 0.01
ADVISED_PEOPLE = 20
OUTLIER_SDS = 3.5
LEAST_SD = {"latency": 0.3, "amplitude": 0.02}
"""In ms, and in logarithms: rounded values may show no scatter at all."""

Measure = Callable[[Control], float | None]


def latency(control: Control) -> float:
    return control.p100_ms


def log_amplitude(control: Control) -> float | None:
    return math.log(control.amplitude_uv) if control.amplitude_uv else None


OUTLIER_ADVICE = (
    "It widens the limits; remove it only if it is an error or the control is not healthy."
)


@dataclass(frozen=True)
class Outlier:
    subject: str
    measured: str


@dataclass(frozen=True)
class Built:
    atlas: Atlas
    remarks: list[str]
    outliers: list[Outlier]
    """For whoever builds it. They name controls, so they are not kept in the atlas."""


def build_atlas(controls: list[Control], name: str, share_outside: float = DEFAULT_SHARE) -> Built:
    remarks: list[str] = []
    outliers: list[Outlier] = []
    stimuli = []
    for (kind, check_arcmin, binocular), rows in by_stimulus(controls).items():
        if kind not in PROTOCOLS["vep"].kinds:
            raise InputError(f"An atlas holds VEPs, and '{kind}' is none.")
        if kind != "flash" and check_arcmin is None:
            raise InputError(
                f"The check size is missing for {rows[0].subject}. A table needs a column "
                "'check size', in minutes of arc."
            )
        if norms := _norms(rows, check_arcmin, binocular, remarks, outliers):
            stimuli.append(norms)
    if not stimuli:
        raise InputError(
            f"An atlas needs at least {FEWEST_PEOPLE} controls with the same stimulus."
        )
    atlas = Atlas(
        name=name[:200],
        built_with=__version__,
        simulated=any(control.simulated for control in controls),
        share_outside=share_outside,
        people=len(by_person(controls)),
        conditions=_conditions(controls, remarks),
        stimuli=stimuli,
    )
    return Built(atlas, remarks, outliers)


def point_age(age_years: float) -> float:
    """Rounded, so that a point does not give a birthday away."""
    return round(age_years, 0 if age_years >= 5 else 1)


def by_stimulus(controls: Iterable[Control]) -> dict[tuple[str, float | None, bool], list[Control]]:
    groups: dict[tuple[str, float | None, bool], list[Control]] = {}
    for c in sorted(controls, key=lambda c: (c.kind, -(c.check_arcmin or 0), c.eye == "both")):
        check_arcmin = None if c.kind == "flash" else c.check_arcmin
        groups.setdefault((c.kind, check_arcmin, c.eye == "both"), []).append(c)
    return groups


def by_person(controls: Iterable[Control]) -> list[list[Control]]:
    people: dict[str, list[Control]] = {}
    for control in controls:
        people.setdefault(" ".join(control.subject.casefold().split()), []).append(control)
    for rows in people.values():
        ages = [row.age_years for row in rows]
        if max(ages) - min(ages) > 3 or len({row.sex for row in rows} - {None}) > 1:
            raise InputError(
                f"The rows of {rows[0].subject} differ in age or sex. Give each person one id."
            )
    return [people[key] for key in sorted(people)]


def eyes_of(person: list[Control], measure: Measure) -> dict[str, float]:
    """A retest adds nothing: a patient is judged on one test, so the limits rest on first tests."""
    eyes: dict[str, float] = {}
    for row in person:
        if (value := measure(row)) is not None:
            eyes.setdefault(row.eye, value)
    return eyes


def samples_of(people: list[list[Control]], measure: Measure) -> list[Sample]:
    found = [(person[0], list(eyes_of(person, measure).values())) for person in people]
    return [Sample(first.age_years, first.sex, values) for first, values in found if values]


def differences_of(people: list[list[Control]], measure: Measure) -> list[float]:
    both = [eyes for person in people if len(eyes := eyes_of(person, measure)) == 2]
    return [eyes["left"] - eyes["right"] for eyes in both]


def _norms(
    rows: list[Control],
    check_arcmin: float | None,
    binocular: bool,
    remarks: list[str],
    outliers: list[Outlier],
) -> StimulusNorms | None:
    people = by_person(rows)
    latencies = fit_norm(samples_of(people, latency), LEAST_SD["latency"])
    what = rows[0].stimulus
    if latencies is None:
        remarks.append(
            f"Left out: {what} has only {len(people)} of the {FEWEST_PEOPLE} controls needed."
        )
        return None
    if len(people) < ADVISED_PEOPLE:
        remarks.append(f"{what} has only {len(people)} controls, so its limits are wide.")
    firsts = [
        next(r for r in person if r.eye == eye)
        for person in people
        for eye in eyes_of(person, latency)
    ]
    if len(firsts) < len(rows):
        remarks.append(f"Left out: {len(rows) - len(firsts)} repeated tests of an eye with {what}.")
    amplitudes = fit_norm(samples_of(people, log_amplitude), LEAST_SD["amplitude"])
    odd = {
        id(row): row
        for norm, measure in ((latencies, latency), (amplitudes, log_amplitude))
        if norm
        for row in _outliers(firsts, norm, measure)
    }
    for row in odd.values():
        amplitude = f", {row.amplitude_uv:g} µV" if row.amplitude_uv else ""
        measured = f"{row.eye} eye, {what}: {row.p100_ms:g} ms{amplitude}"
        outliers.append(Outlier(row.subject, measured))
    points = [
        Point(
            age_years=point_age(r.age_years),
            sex=r.sex,
            p100_ms=r.p100_ms,
            amplitude_uv=r.amplitude_uv,
            outlier=id(r) in odd,
        )
        for r in firsts
    ]
    return StimulusNorms(
        kind=rows[0].kind,
        check_arcmin=check_arcmin,
        binocular=binocular,
        age_years=_span(point.age_years for point in points) or (0, 0),
        latency_ms=latencies,
        log_amplitude_uv=amplitudes,
        latency_difference_ms=fit_difference(differences_of(people, latency), LEAST_SD["latency"]),
        log_amplitude_ratio=fit_difference(
            differences_of(people, log_amplitude), LEAST_SD["amplitude"]
        ),
        points=sorted(points, key=lambda point: (point.age_years, point.p100_ms, repr(point))),
    )


def _outliers(rows: list[Control], norm: Norm, measure: Measure) -> Iterator[Control]:
    measured = [(row, value) for row in rows if (value := measure(row)) is not None]
    residuals = np.array([v - norm.predict(r.age_years, maleness(r.sex))[0] for r, v in measured])
    bound = OUTLIER_SDS * max(float(robust_sd(residuals)), norm.sd / 4)
    for (row, _), away in zip(measured, np.abs(residuals - np.median(residuals)), strict=True):
        if away > bound:
            yield row


def _span(values: Iterable[float | None]) -> tuple[float, float] | None:
    known = [value for value in values if value is not None]
    return (min(known), max(known)) if known else None


def _distinct(names: Iterable[str | None]) -> list[str]:
    return sorted({key_of(name): name for name in filter(None, names)}.values())


def _conditions(controls: list[Control], remarks: list[str]) -> Conditions:
    rigs, zeros = _distinct(c.rig for c in controls), {c.time_zero for c in controls}
    if "marker" in zeros and (len(zeros) > 1 or len(rigs) > 1):
        raise InputError(
            "Some controls' latencies count from an uncalibrated marker, and cannot be pooled with "
            "other rigs' or with calibrated ones. Give 'stimulus.delay_ms' for all of them."
        )
    if zeros == {"marker"} and not rigs:
        remarks.append(
            "With no 'rig' and no 'delay_ms' in the controls' details, no latency can be compared."
        )
    if len(rigs) > 1:
        remarks.append(f"Controls of several rigs are pooled: {listed(rigs)}.")
    delays = [c.delay_ms for c in controls if c.delay_ms is not None]
    return Conditions(
        rigs=rigs,
        displays=_distinct(c.display and c.display.lower() for c in controls),
        luminance_cd_m2=_span(c.luminance_cd_m2 for c in controls),
        contrast_percent=_span(c.contrast_percent for c in controls),
        time_zero=zeros.pop() if len(zeros) == 1 else "unstated",
        delay_ms=round(float(np.median(delays)), 1) if delays else None,
    )
