"""The real recordings on which episodes are fitted and scored, and each person's group."""

import json
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise

import numpy as np

from calcarine.analysis.signals.scalp import LONGITUDINAL
from calcarine.readers import read_recording
from tests.support.public import HOSPITAL, public_data
from tests.support.theta_limit import paths_of

FOLDS = 5
HEALTHY = ("children", "adults", "old people", "few channels")
CHILD_ONSET_S = 70
PAIRS = [pair for sites in LONGITUDINAL for pair in pairwise(sites.split())]


@dataclass(frozen=True)
class Span:
    name: str
    start_s: float
    end_s: float
    hz: float | None = None
    real: bool = True


@dataclass(frozen=True)
class Case:
    group: str
    name: str
    signals: dict
    rate_hz: float
    spans: list = field(default_factory=list)
    """The patterns in it. The rest has none."""
    events: tuple = ()
    details: dict | None = None

    @property
    def person(self):
        return person_of(self.name)

    @property
    def length_s(self):
        return len(next(iter(self.signals.values()))) / self.rate_hz


def person_of(name):
    if name.startswith(("PN", "S00")):
        return name[:4]
    if name.startswith("chb"):
        return name[:5]
    return name.removesuffix("_bi")


def read(group, path, spans=()):
    recording = read_recording(path)
    rows = [index for index, channel in enumerate(recording.channels) if channel.site]
    rate_hz = recording.channels[rows[0]].rate_hz
    values = recording.samples.read(rows, 0, int(recording.duration_s * rate_hz))
    signals = {
        recording.name_of(index)
        if recording.is_bipolar(index)
        else recording.channels[index].site: (row * recording.channels[index].to_uv).astype(
            np.float32
        )
        for index, row in zip(rows, values, strict=True)
        if not recording.is_bipolar(index) or len(rows) == 2
    }
    if len(signals) > len(PAIRS):
        signals = {site: signals[site] for site in dict.fromkeys(np.ravel(PAIRS).tolist())}
    beside = path.with_suffix(".study.json")
    details = json.loads(beside.read_text(encoding="utf-8")) if beside.exists() else None
    return Case(group, path.stem, signals, rate_hz, list(spans), recording.events, details)


def folder(group, pattern):
    return [read(group, path) for path in paths_of(f"{pattern}.edf")]


@cache
def backgrounds():
    """Whole scalps with no pattern in them."""
    return [
        *folder("children", "clinic/children/*"),
        *folder("adults", "healthy/Subject*"),
        *folder("adults", "resting/*"),
        *folder("old people", "clinic/elderly/*"),
        *folder("dementia", "clinic/dementia/*"),
        *folder("between seizures", "clinic/adult_seizures/*_between"),
    ]


def few_channels():
    names = ("blinks/*", "healthy/sleep*", "photic/*", "vep/*")
    return [case for pattern in names for case in folder("few channels", pattern)]


def joined(first, second):
    """One after the other, with no step at the join."""
    signals = {
        site: np.concatenate([values, second.signals[site] - second.signals[site][0] + values[-1]])
        for site, values in first.signals.items()
    }
    later = [
        replace(s, start_s=s.start_s + first.length_s, end_s=s.end_s + first.length_s)
        for s in second.spans
    ]
    return replace(second, signals=signals, spans=[*first.spans, *later])


def cut(case, start_s, end_s):
    part = slice(round(start_s * case.rate_hz), round(end_s * case.rate_hz))
    spans = [
        replace(s, start_s=max(0, s.start_s - start_s), end_s=min(s.end_s, end_s) - start_s)
        for s in case.spans
        if s.end_s > start_s and s.start_s < end_s
    ]
    return replace(
        case, signals={s: v[part] for s, v in case.signals.items()}, spans=spans, events=()
    )


@cache
def seizures():
    """Adults' alone and after their first minute, and children's."""
    cases, twins = [], {case.name: case for case in backgrounds()}
    for case in folder("adults' seizures, alone", "clinic/adult_seizures/*_seizure"):
        alone = replace(case, spans=[Span("seizure", 0, case.length_s)])
        after = joined(twins[case.name.replace("seizure", "between")], alone)
        cases += [alone, replace(after, group="adults' seizures")]
    for case in folder("children's seizures", "clinic/child_seizures/*"):
        cases.append(replace(case, spans=[Span("seizure", CHILD_ONSET_S, case.length_s)]))
    return cases


@cache
def hospital():
    return [
        read("hospital", public_data() / f"hospital/{name}.edf", [Span(*span)])
        for name, span in HOSPITAL.items()
    ]


def real_cases():
    return [*backgrounds(), *few_channels(), *seizures(), *hospital()]


@cache
def fold_of():
    """Each person's fifth. Every group is dealt out evenly."""
    people = dict.fromkeys(case.person for case in real_cases())
    return {person: n % FOLDS for n, person in enumerate(people)}
