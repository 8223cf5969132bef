"""How often the ill get each warning about the brain, and how often the well do.

The search is fitted first, and each recording is then judged by a fit that never saw its person.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from benchmarks.common import table
from benchmarks.episode_cases import a_minute_of, in_bursts, simulated, transient_cases, transplants
from benchmarks.fit_episodes import fit, in_use
from benchmarks.patterns import NO_PATTERNS, PATTERNS
from benchmarks.real_cases import FOLDS, HEALTHY, Case, backgrounds, fold_of, real_cases
from calcarine import Results
from calcarine.recording import Event
from tests.support.eeg import codes, results_of
from tests.support.montages import MONTAGES
from tests.support.theta_limit import left_out_limit

OF_THE_BRAIN = (
    "episode", "sharp_transients", "discontinuous", "low_voltage", "slow_background",
    "focal_slowing", "asymmetry", "no_posterior_rhythm",
)  # fmt: skip
UNSEEN_SEED = 1
ROUTINE_S = 1200
SAME_RATE = 0.15
THREE_MONTAGES = ("as recorded", "average", "double banana")


@dataclass(frozen=True)
class Outcome:
    case: Case
    results: Results

    @property
    def warnings(self):
        return set(codes(self.results, "warning", "critical")) & set(OF_THE_BRAIN)

    @property
    def events(self):
        return self.results.episodes.events

    @property
    def hits(self):
        """The episodes that touch its pattern."""
        span = self.case.spans[0]
        return [e for e in self.events if e.start_s < span.end_s and e.end_s > span.start_s]

    @property
    def hours(self):
        return self.results.recordings[0].duration_s / 3600


def judged(models, cases, montage="as recorded"):
    """Each case through the whole pipeline, with its person out of every fit."""
    by_fold = defaultdict(list)
    for number, case in enumerate(cases):
        by_fold[fold_of()[case.person]].append((number, case))
    outcomes = {}
    for fold in range(FOLDS):
        with in_use(models[fold]):
            for number, case in by_fold.pop(fold, ()):
                settings = {"bands": {"theta_ratio": left_out_limit(case.name)}}
                signals = MONTAGES[montage](case.signals)
                results = results_of(signals, case.rate_hz, case.events, case.details, settings)
                outcomes[number] = Outcome(replace(case, signals=None), results)
    return [outcomes[number] for number in sorted(outcomes)]


def grouped(outcomes):
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[outcome.case.group].append(outcome)
    return groups


def warnings_by_group(outcomes, title="Warnings"):
    """A person with several recordings is warned if any of them is."""
    rows = []
    for group, own in grouped(outcomes).items():
        people = defaultdict(set)
        for outcome in own:
            is_healthy = group in HEALTHY
            people[outcome.case.person if is_healthy else id(outcome)] |= outcome.warnings
        counts = [sum(code in warned for warned in people.values()) for code in OF_THE_BRAIN]
        rows.append([group, len(people), sum(map(bool, people.values())), *counts])
    table(
        f"{title}: healthy people, and others' recordings", ["", "of", "any", *OF_THE_BRAIN], rows
    )


def false_episodes(outcomes):
    rows = []
    for group, own in grouped(outcomes).items():
        hours, names = 0, []
        for outcome in own:
            hits = outcome.hits if outcome.case.spans else []
            hours += outcome.hours - sum(s.end_s - s.start_s for s in outcome.case.spans) / 3600
            names += [outcome.case.name for event in outcome.events if event not in hits]
        if hours > 0.1:
            rows.append([group, f"{hours:.2f}", len(names), " ".join(names[:8])])
    table("Episodes where there is no pattern", ["", "hours", "episodes", "in"], rows)


def patterns_found(title, outcomes):
    groups = grouped(outcome for outcome in outcomes if outcome.case.spans)
    if "adults' seizures" in groups:
        groups["both ages' seizures"] = groups["adults' seizures"] + groups["children's seizures"]
    rows = []
    for group, own in groups.items():
        found = [(o.case.spans[0], o.hits) for o in own if o.hits]
        late_s = [hits[0].start_s - span.start_s for span, hits in found]
        rates = [abs(hits[0].frequency_hz / span.hz - 1) for span, hits in found if span.hz]
        rows.append(
            [
                group,
                len(own),
                len(found),
                sum(len(hits) > 1 for _, hits in found),
                f"{np.median(np.abs(late_s)):.1f}",
                f"{np.median([abs(hits[-1].end_s - span.end_s) for span, hits in found]):.1f}",
                sum(any(hit.seizure_like for hit in hits) for _, hits in found),
                sum(error <= SAME_RATE for error in rates) if rates else "",
            ]
        )
    header = ["", "of", "found", "in pieces", "onset, s", "end, s", "critical", "rate within 15%"]
    table(f"{title}; the errors are medians", header, rows)


def hospital_patients(outcomes):
    rows = [
        [o.case.name, e.start_s, e.end_s, e.standing, e.frequency_hz, e.place, e.seizure_like]
        for o in outcomes
        if o.case.group == "hospital"
        for e in o.events
    ]
    table("Intensive care", ["", "from", "to", "as", "Hz", "where", "critical"], rows)


def montages(models, as_recorded):
    own = [outcome for outcome in as_recorded if outcome.case.name in whole_scalps()]
    cases = [whole_scalps()[outcome.case.name] for outcome in own]
    others = [judged(models, cases, montage) for montage in THREE_MONTAGES[1:]]
    differ = [
        first.case.name
        for first, *rest in zip(own, *others, strict=True)
        if any(outcome.warnings != first.warnings for outcome in rest)
    ]
    rows = [[len(own), len(own) - len(differ), " ".join(differ)]]
    table("The same warnings in three montages", ["of", "the same", "not in"], rows)


def whole_scalps():
    return {case.name: case for case in backgrounds()}


def simulated_cases():
    rng = np.random.default_rng(UNSEEN_SEED)
    yield from simulated(UNSEEN_SEED, PATTERNS, 40)
    yield from transplants(UNSEEN_SEED, 5)
    yield from simulated(UNSEEN_SEED, NO_PATTERNS, 20)
    for case in transient_cases(UNSEEN_SEED, 12):
        yield replace(case, spans=[])
    for number in rng.choice(len(backgrounds()), 30):
        yield in_bursts(rng, a_minute_of(rng, backgrounds()[number], 100))


def long_recordings(models):
    """Repeating gives a healthy person's few pointed waves again and again, and so overstates."""
    hosts = whole_scalps()
    healthy = [case for case in hosts.values() if case.group in HEALTHY]
    foci = list(transient_cases(UNSEEN_SEED, 4))
    made = chain(
        (lengthened(case, case, case.group) for case in healthy),
        (lengthened(case, case, "discharges throughout") for case in foci),
        (lengthened(case, hosts[case.name], "a few discharges in all") for case in foci),
    )
    outcomes = [outcome for case in made for outcome in judged(models, [case])]
    warnings_by_group(outcomes, f"Repeated to {ROUTINE_S // 60} minutes")


def lengthened(case, filling, group):
    """`case`, and then `filling` over and over, with a join before each."""
    count, signals = round(ROUTINE_S * case.rate_hz), {}
    for site, values in case.signals.items():
        signals[site] = np.r_[values, np.resize(filling.signals[site], count - len(values))]
    joins_s = np.arange(case.length_s, ROUTINE_S - 5, filling.length_s).tolist()
    events = [Event(at_s, "boundary") for at_s in joins_s]
    return replace(case, group=group, signals=signals, events=events, spans=[])


def main(models):
    real = judged(models, real_cases())
    warnings_by_group(real)
    false_episodes(real)
    patterns_found("Real patterns", real)
    hospital_patients(real)
    made = judged(models, simulated_cases())
    patterns_found("Simulated patterns in real EEG, from an unseen seed", made)
    warnings_by_group(made)
    montages(models, real)
    long_recordings(models)


if __name__ == "__main__":
    main(fit())
