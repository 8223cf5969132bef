"""The atlas file. It holds limits, conditions and nameless points, and is plain JSON."""

import hashlib
import json
import math
import re
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationError, model_validator

from calcarine.details.form import explain
from calcarine.errors import InputError
from calcarine.fileio.decoding import decode
from calcarine.fileio.text import key_of
from calcarine.numerics import t_beyond
from calcarine.recording import Floats
from calcarine.results.base import Record

MAX_BYTES = 20_000_000
Term = Literal["age", "age_over_60", "male"]


def design_row(terms: list[Term], age_years: float, male: float) -> Floats:
    """Age counts in decades from 40."""
    values = {
        "age": (age_years - 40) / 10,
        "age_over_60": max(0, age_years - 60) / 10,
        "male": male,
    }
    return np.array([1.0, *(values[term] for term in terms)])


class Norm(Record):
    """How one measure is distributed over single eyes of healthy people."""

    people: int = Field(ge=1)
    terms: list[Term]
    coefficients: list[float]
    """The intercept, then one for each term."""
    covariance: list[list[float]]
    """Of the coefficients."""
    sd: float = Field(gt=0)
    degrees_of_freedom: float = Field(ge=1)

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        sizes = {len(self.coefficients), len(self.covariance), *map(len, self.covariance)}
        if sizes != {len(self.terms) + 1}:
            raise ValueError("terms, coefficients and covariance do not agree in size")
        return self

    def predict(self, age_years: float, male: float) -> tuple[float, float]:
        """A new eye's expected value, and its SD with the atlas's own uncertainty included."""
        row = design_row(self.terms, age_years, male)
        doubt = max(0.0, float(row @ np.array(self.covariance) @ row))
        return float(row @ self.coefficients), math.sqrt(self.sd**2 + doubt)

    def bounds(self, share: float, age_years: float, sex: str | None) -> tuple[float, float, float]:
        """Below, expected, above: `share` of healthy eyes lie beyond each bound.

        Where sex matters and is not known, the bounds take in both sexes.
        """
        t = t_beyond(self.degrees_of_freedom, share)
        sexes = {"F": [0.0], "M": [1.0]}.get(sex or "", [0.0, 1.0])
        found = [self.predict(age_years, male) for male in sexes]
        expected = sum(mean for mean, _ in found) / len(found)
        return min(m - t * sd for m, sd in found), expected, max(m + t * sd for m, sd in found)

    def largest_difference(self, share: float) -> float:
        """For a difference between the eyes: the size that `share` of people exceed, either way."""
        return self.bounds(share / 2, 40, None)[2]


class Point(Record):
    """One control's eye."""

    age_years: float
    sex: str | None
    p100_ms: float
    amplitude_uv: float | None
    outlier: bool


class StimulusNorms(Record):
    kind: Literal["pattern_reversal", "pattern_onset", "flash"]
    check_arcmin: float | None
    binocular: bool
    age_years: tuple[float, float]
    latency_ms: Norm
    log_amplitude_uv: Norm | None
    latency_difference_ms: Norm | None
    log_amplitude_ratio: Norm | None
    points: list[Point]

    @property
    def name(self) -> str:
        size = f", {self.check_arcmin:g}′" if self.check_arcmin else ""
        return self.kind.replace("_", " ") + size + (", both eyes" if self.binocular else "")

    def covers(self, age_years: float) -> bool:
        """Within the controls' ages, or a tenth beyond them."""
        return 0.9 * self.age_years[0] <= age_years <= 1.1 * self.age_years[1]


class Conditions(Record):
    rigs: list[str]
    displays: list[str]
    luminance_cd_m2: tuple[float, float] | None
    contrast_percent: tuple[float, float] | None
    time_zero: Literal["light", "marker", "unstated"]
    """What the controls' latencies count from. A table does not say."""
    delay_ms: float | None
    """From marker to light, where the latencies count from the light."""


class Atlas(Record):
    calcarine_atlas: Literal[1] = 1
    name: str = Field(max_length=200)
    built_with: str
    simulated: bool
    share_outside: float = Field(gt=0, lt=0.5)
    """The share of healthy eyes that each limit leaves outside."""
    people: int
    conditions: Conditions
    stimuli: list[StimulusNorms] = Field(min_length=1)
    _rig_names: tuple[str, ...] = PrivateAttr(())

    @property
    def only_rig(self) -> str | None:
        """The rig that tested all its controls, if it names exactly one."""
        if len(self.conditions.rigs) == 1:
            return self.conditions.rigs[0]
        return None

    def with_rig_names(self, names: list[str]) -> Self:
        """The same atlas and version, told what else its controls' rig is or was called."""
        told = self.model_copy()
        told._rig_names = tuple(names)
        return told

    def rigs_for(self, rig: str | None) -> list[str]:
        """Its controls' rigs, as a study of this rig calls them."""
        is_renamed = key_of(rig or "") != key_of(self.only_rig or "")
        if rig and is_renamed and key_of(rig) in map(key_of, self._rig_names):
            return [rig]
        return self.conditions.rigs

    @property
    def sha256(self) -> str:
        """Of the content, so that it is the same however the file is spaced or encoded."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()

    @property
    def version(self) -> str:
        return self.sha256[:12]

    def norms_for(
        self, kind: str, check_arcmin: float | None, binocular: bool
    ) -> StimulusNorms | None:
        """Check sizes within a tenth of each other are one stimulus."""

        def distance(norms: StimulusNorms) -> float:
            if kind == "flash" or (check_arcmin is None and norms.check_arcmin is None):
                return 0.0
            if not check_arcmin or not norms.check_arcmin:
                return math.inf
            return abs(math.log(check_arcmin / norms.check_arcmin))

        alike = [s for s in self.stimuli if (s.kind, s.binocular) == (kind, binocular)]
        return min((norms for norms in alike if distance(norms) < 0.1), key=distance, default=None)

    def to_json(self) -> str:
        text = json.dumps(self.model_dump(mode="json"), indent=2, ensure_ascii=False)
        # A point, or a row of numbers, reads best on one line.
        innermost = r'\{\n\s+"age_years": [\d.]+,[^{}]*\}|\[\n[-+\de.,\s]*\]'
        return re.sub(innermost, lambda match: " ".join(match[0].split()), text) + "\n"


def parse_atlas(content: bytes, source: str) -> Atlas:
    if len(content) > MAX_BYTES:
        raise InputError(f"{source} is too large for an atlas.")
    try:
        tree = json.loads(decode(content))
        format = tree["calcarine_atlas"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{source} is not an atlas. Make one with 'calcarine atlas build'."
        ) from None
    if format != 1:
        raise InputError(f"{source} is an atlas from a newer Calcarine.")
    try:
        return Atlas.model_validate(tree)
    except ValidationError as error:
        raise InputError(f"{source} is a damaged atlas: {explain(error)}") from None


def read_atlas(path: Path) -> Atlas:
    try:
        with Path(path).open("rb") as file:
            return parse_atlas(file.read(MAX_BYTES + 1), Path(path).name)
    except OSError as error:
        raise InputError(f"{Path(path).name} cannot be opened: {error.strerror}.") from None
