"""Patterns and artifacts added to real recordings, to fit and score the search for episodes."""

from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from benchmarks import patterns
from benchmarks.patterns import NO_PATTERNS, PATTERNS, Source, spread_of
from benchmarks.real_cases import (
    CHILD_ONSET_S,
    PAIRS,
    Case,
    Span,
    backgrounds,
    cut,
    fold_of,
    hospital,
    joined,
    real_cases,
    seizures,
)
from calcarine.analysis.signals.dsp import band_pass
from calcarine.analysis.signals.scalp import LONGITUDINAL

OF_THE_SICK = (
    patterns.periodic,
    patterns.loose_discharges,
    patterns.rhythmic_delta,
    patterns.loose_delta,
)
UNDER_A_SEIZURE = (patterns.periodic, patterns.periodic, patterns.heartbeat)
FEW_ELECTRODES = (
    "O1 O2 Pz",
    "Fp1 Fp2 C3 C4 O1 O2",
    "F3 F4 T7 T8",
    "Cz",
    "C3 C4",
    "Fp1 Fp2 F7 F8 Fz O1",
)


def bipolar(signals):
    return {f"{a}-{b}": signals[a] - signals[b] for a, b in PAIRS if a in signals and b in signals}


def swings(signals, rate_hz, share):
    """Each bipolar pair's peak to peak in a second, at this quantile of the seconds."""
    rows = band_pass(np.array(list(bipolar(signals).values())), rate_hz, 0.8, 35)
    second = round(rate_hz)
    seconds = rows[:, : rows.shape[1] // second * second].reshape(len(rows), -1, second)
    return np.quantile(np.ptp(seconds, axis=2), share, axis=1)


def with_source(rng, case, make, start_s, length_s, is_pattern):
    """The case with a source added, at a size that is drawn against its background."""
    first = round(start_s * case.rate_hz)
    part = slice(
        first, min(first + round(length_s * case.rate_hz), round(case.length_s * case.rate_hz))
    )
    times_s = np.arange(part.stop - part.start) / case.rate_hz
    source = make(rng, times_s)
    fade = np.interp(times_s, [0, 0.2, times_s[-1] - 0.2, times_s[-1]], [0, 1, 1, 0])
    own = {s: fade * sum(wave * gain(s) for wave, gain in source.parts) for s in case.signals}
    sizes = swings(own, case.rate_hz, 1 if source.peaks_s else 0.8)
    usual = np.median(swings(case.signals, case.rate_hz, 0.5)[sizes >= 0.7 * sizes.max()])
    size_uv = max(spread_of(rng, *source.times_background) * usual, 35 * is_pattern)
    signals = {site: values.copy() for site, values in case.signals.items()}
    for site, values in signals.items():
        values[part] += own[site] * size_uv / (sizes.max() + 1e-9)
    spans = [Span(source.name, start_s, start_s + length_s, source.hz, False)] * is_pattern
    if source.peaks_s:
        spans = [Span(source.name, at_s, at_s, None, False) for at_s in source.peaks_s]
    return replace(case, group=source.name, signals=signals, spans=[*case.spans, *spans])


def a_minute_of(rng, case, length_s=60):
    start_s = rng.uniform(0, max(0, case.length_s - length_s))
    return cut(case, start_s, start_s + length_s)


def somewhere_in(rng, case, make, lengths_s, is_pattern, throughout=0.2):
    """For a drawn time, or with the chance `throughout` from end to end."""
    length_s = min(spread_of(rng, *lengths_s), case.length_s - 12)
    start_s = rng.uniform(5, case.length_s - length_s - 5)
    if rng.random() < throughout:
        start_s, length_s = 0, case.length_s
    return with_source(rng, case, make, start_s, length_s, is_pattern)


def simulated(seed, makers, each):
    """`each` cases of each maker, in backgrounds that are drawn at random."""
    rng = np.random.default_rng(seed)
    for make, lengths_s in makers.items():
        for number in rng.choice(len(backgrounds()), each):
            case = a_minute_of(rng, backgrounds()[number])
            yield somewhere_in(rng, case, make, lengths_s, make in PATTERNS)


def varied(rng, case):
    """As if of another patient on another amplifier: faster or slower, larger or smaller."""
    speed, gain = spread_of(rng, 0.82, 1.2), spread_of(rng, 0.55, 1.7)
    values = gain * np.array(list(case.signals.values()))
    if rng.random() < 0.4:
        values = band_pass(values, case.rate_hz, rng.choice([0.3, 1]), rng.uniform(25, 45))
    spans = [replace(s, start_s=s.start_s / speed, end_s=s.end_s / speed) for s in case.spans]
    signals = dict(zip(case.signals, values, strict=True))
    return replace(case, signals=signals, rate_hz=case.rate_hz * speed, spans=spans)


def on_few_electrodes(rng, case):
    """As the children's seizures are recorded, or as a small rig would."""
    signals = {name: bipolar(case.signals)[name] for name in ("C3-P3", "C4-P4")}
    sites = rng.choice(FEW_ELECTRODES).split()
    if rng.random() < 0.5 and set(sites) <= set(case.signals):
        signals = {site: case.signals[site] for site in sites}
    return replace(case, signals=signals)


def slowed(rng, case):
    """A sick brain's background: little but irregular slow waves."""
    values = band_pass(np.array(list(case.signals.values())), case.rate_hz, 0.3, rng.uniform(4, 15))
    dull = replace(case, signals=dict(zip(case.signals, values, strict=True)))

    def make(rng, times_s):
        return Source("slow", patterns.symmetric_slow_waves(rng, times_s), None, (0.5, 3))

    return with_source(rng, dull, make, 0, case.length_s, False)


def transplanted(rng, patient, host):
    """A piece of a patient's pattern, faded in over another person's EEG."""
    span = patient.spans[0]
    length_s = min(spread_of(rng, 8, 30), span.end_s - span.start_s)
    piece = a_minute_of(rng, cut(patient, span.start_s, span.end_s), length_s)
    start_s = rng.uniform(5, host.length_s - length_s - 5)
    times_s = np.arange(round(host.length_s * host.rate_hz)) / host.rate_hz - start_s
    fade = np.interp(times_s, [0, 0.2, length_s - 0.2, length_s], [0, 1, 1, 0])
    signals = {}
    for site, values in host.signals.items():
        own = band_pass(piece.signals[site], piece.rate_hz, 0.3, host.rate_hz / 2.3)
        theirs = np.interp(times_s, np.arange(len(own)) / piece.rate_hz, own)
        signals[site] = values + fade * (theirs - values + values[fade > 0].mean())
    spans = [replace(span, start_s=start_s, end_s=start_s + length_s)]
    return Case("hospital, in another's EEG", patient.name, signals, host.rate_hz, spans)


def transplants(seed, each):
    """The host is of the patient's own fifth, so that both are left out together."""
    rng = np.random.default_rng(seed)
    for patient in hospital():
        hosts = [c for c in backgrounds() if fold_of()[c.person] == fold_of()[patient.person]]
        for number in rng.choice(len(hosts), each):
            yield transplanted(rng, patient, a_minute_of(rng, hosts[number], 60))


def training_cases(seed=0):
    rng = np.random.default_rng(seed)
    yield from real_cases()
    for case in [*seizures(), *seizures(), *(5 * hospital()), *transplants(seed, 8)]:
        yield varied(rng, case)
    for case in backgrounds():
        yield varied(rng, a_minute_of(rng, case, 100))
        yield varied(rng, on_few_electrodes(rng, a_minute_of(rng, case, 100)))
    # Two records of one person, joined: a join, or a change of state, is no seizure.
    for first, second in pairwise(backgrounds()):
        if first.person == second.person:
            yield joined(first, second)
    for case in seizures():
        if case.group == "children's seizures":
            yield varied(rng, cut(case, 0, CHILD_ONSET_S - 10))
    for case in 4 * hospital():
        yield varied(rng, with_artifact(rng, back_to_front(case), 0.3))
    for number in rng.choice(len(backgrounds()), 400):
        case = slowed(rng, a_minute_of(rng, backgrounds()[number], 50))
        if rng.random() < 0.7:
            make = rng.choice(OF_THE_SICK)
            case = somewhere_in(rng, case, make, (10, 60), True, 0.6)
        yield varied(rng, case)
    for number in rng.choice(len(backgrounds()), 50):
        yield varied(rng, in_bursts(rng, a_minute_of(rng, backgrounds()[number])))
    for number in rng.choice(len(backgrounds()), 30):
        case = a_minute_of(rng, backgrounds()[number])
        for start_s in (4, 18, 32, 46):
            case = with_source(rng, case, patterns.spike_and_wave, start_s, rng.uniform(3, 8), True)
        yield case
    # A seizure may come while another pattern, or the heartbeat, goes on.
    for number in rng.choice(len(backgrounds()), 110):
        case, under = a_minute_of(rng, backgrounds()[number]), rng.choice(UNDER_A_SEIZURE)
        case = with_source(rng, case, under, 0, case.length_s, under in PATTERNS)
        seizure = rng.choice([patterns.evolving, patterns.spike_and_wave], p=[0.7, 0.3])
        yield somewhere_in(rng, case, seizure, (10, 25), True, 0)
    more = {patterns.periodic: PATTERNS[patterns.periodic]}
    for case in chain(simulated(seed, PATTERNS, 100), simulated(seed + 100, more, 80)):
        yield varied(rng, with_artifact(rng, case, 0.15))
    hardest = {make: NO_PATTERNS[make] for make in (patterns.movement, patterns.sleep)}
    for case in chain(simulated(seed, NO_PATTERNS, 80), simulated(seed + 100, hardest, 140)):
        yield varied(rng, with_artifact(rng, case, 0.5))
        if case.group != "electrode" and rng.random() < 0.25:
            yield on_few_electrodes(rng, case)
    for case in simulated(seed + 200, PATTERNS, 20):
        yield on_largest_electrodes(rng, case)


def on_largest_electrodes(rng, case):
    """A few channels, among which is the one that shows the pattern best."""
    span = case.spans[0]
    during = cut(case, max(0, span.start_s - 0.5), span.end_s + 0.6)
    pairs = bipolar(case.signals)
    best = list(pairs)[swings(during.signals, case.rate_hz, 0.5).argmax()]
    names = dict.fromkeys([best, *rng.choice(list(pairs), rng.integers(0, 6)).tolist()])
    if rng.random() < 0.5:
        return replace(case, signals={name: pairs[name] for name in names})
    sites = dict.fromkeys(site for name in names for site in name.split("-"))
    return replace(case, signals={site: case.signals[site] for site in sites})


def with_artifact(rng, case, chance):
    """Artifacts do not wait for each other, nor for a pattern to end."""
    if rng.random() > chance:
        return case
    make = rng.choice([patterns.electrode, patterns.blinking, patterns.tension])
    return somewhere_in(rng, case, make, NO_PATTERNS[make], False)


def back_to_front(case):
    """So that a patient's pattern is not learnt by its place."""
    opposite = {}
    for sites in map(str.split, LONGITUDINAL):
        opposite |= dict(zip(sites, reversed(sites), strict=True))
    return replace(case, signals={opposite[site]: v for site, v in case.signals.items()})


def borrowed_discharges(patient):
    """A maker of a few of the patient's own discharges, far apart."""
    sites, rate_hz = list(patient.signals), patient.rate_hz
    values = band_pass(np.array(list(patient.signals.values())), rate_hz, 1, 40)
    brisk = np.abs(band_pass(np.array(list(bipolar(patient.signals).values())), rate_hz, 6, 25))
    second = round(rate_hz)
    seconds = np.sort(brisk, axis=0)[-3, 22 * second : 48 * second].reshape(-1, 2 * second)
    peaks = 22 * second + np.arange(len(seconds)) * 2 * second + seconds.argmax(axis=1)

    def make(rng, times_s):
        at_s = patterns.sharp_waves(rng, times_s).peaks_s
        waves = np.zeros((len(sites), len(times_s)))
        for one_s, peak in zip(at_s, rng.choice(peaks, len(at_s)), strict=True):
            fade = np.interp(times_s - one_s, [-0.15, -0.08, 0.12, 0.3], [0, 1, 1, 0])
            places = peak + (times_s - one_s) * rate_hz
            waves += fade * [np.interp(places, np.arange(len(row)), row) for row in values]
        parts = [(wave, patterns.only_at(site)) for site, wave in zip(sites, waves, strict=True)]
        return Source("patients' sharp waves", parts, None, (2, 6), at_s)

    return make


def transient_cases(seed, each):
    """Simulated sharp waves, and patients' own, in people who have none."""
    rng = np.random.default_rng(seed)
    hosts = [case for case in backgrounds() if case.group != "between seizures"]
    for number in rng.choice(len(hosts), 5 * each):
        host = a_minute_of(rng, hosts[number], 80)
        yield with_source(rng, host, patterns.sharp_waves, 0, host.length_s, False)
    for patient in (case for case in hospital() if case.name in ("SZ1", "GPD1", "LPD1")):
        own = [case for case in hosts if fold_of()[case.person] == fold_of()[patient.person]]
        for number in rng.choice(len(own), each // 2):
            host = a_minute_of(rng, own[number], 80)
            yield with_source(rng, host, borrowed_discharges(patient), 0, host.length_s, False)


def in_bursts(rng, case):
    """Bursts of the person's own EEG, between stretches that are attenuated but not flat."""
    times_s = np.arange(round(case.length_s * case.rate_hz)) / case.rate_hz
    burst_s, between_s = spread_of(rng, 1, 6), spread_of(rng, 2, 10)
    edges_s = np.cumsum(np.tile([between_s, burst_s], 100) * rng.uniform(0.6, 1.4, 200))
    bursting = np.searchsorted(edges_s, times_s) % 2
    fade = np.hanning(round(0.3 * case.rate_hz))
    gain = 1 + (spread_of(rng, 3, 10) - 1) * np.convolve(bursting, fade / fade.sum(), "same")
    gain *= rng.uniform(11, 25) / np.median(swings(case.signals, case.rate_hz, 0.5))
    values = band_pass(np.array(list(case.signals.values())), case.rate_hz, 0.5, 35) * gain
    return replace(case, group="bursts", signals=dict(zip(case.signals, values, strict=True)))
