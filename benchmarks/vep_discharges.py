"""Simulated VEPs on real EEG: how often a healthy one is warned of, and a discharge in one.

    python -m benchmarks.vep_discharges [STUDIES [tuning]]

The method was tuned with `tuning`, on every second person. The default is the others, with other
seeds. Each study is also analysed with no response and no markers, as a routine EEG: what
is warned of then does not come from the stimulus.
"""

import sys
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import signal

from benchmarks import patterns
from benchmarks.common import table
from benchmarks.episode_cases import a_minute_of, with_source
from benchmarks.patterns import Source, around, spread_of
from benchmarks.real_cases import Case, backgrounds
from calcarine.analysis.signals.dsp import band_pass
from calcarine.numerics import robust_sd
from calcarine.recording import Event
from calcarine.recording.electrodes import position_of
from calcarine.simulation.waves import spike_wave
from tests.support import patients, vep_visits
from tests.support.eeg import codes, results_of
from tests.support.public import public_data, real_eeg

RATE, LONGEST_S = 250, 120
AGES = {"children": 10, "adults": 25, "old people": 68}
MONTAGES = ("Oz-Fz", "6 electrodes", "whole scalp")
RESPONSES_UV = {"5 to 15 µV": (5, 15), "15 to 40 µV": (15, 40), "40 to 80 µV": (40, 80)}
MARKERS = ("exact", "every second", "early", "drifting", "jittered")
BLINKS = ("own blinks only", "blinks added")
DISCHARGES = {"episode", "sharp_transients"}


@dataclass(frozen=True)
class Visit:
    """One person's EEG, and a test of both eyes to add to it."""

    eeg: Case
    montage: str
    size: str
    marking: str
    blinks: str
    stimulus: str
    lights_s: np.ndarray
    markers_s: np.ndarray
    response: dict


@cache
def people(tuning):
    """The healthy whole scalps. One person's records stay on one side."""
    healthy = [case for case in backgrounds() if case.group in AGES]
    names = list(dict.fromkeys(case.person for case in healthy))
    return [case for case in healthy if names.index(case.person) % 2 != tuning]


def eeg_of(rng, person):
    """With 4 to 20 µV at Oz-Fz, but within half and twice its own size, so that it stays human."""
    case = a_minute_of(rng, person, LONGEST_S)
    values = signal.resample_poly(
        list(case.signals.values()), RATE, round(case.rate_hz), axis=1, padtype="line"
    )
    signals = dict(zip(case.signals, values, strict=True))
    # These people have no Oz. Its neighbours stand in, with a little of what lies further off.
    signals["Oz"] = 0.45 * (signals["O1"] + signals["O2"]) + 0.1 * signals["Pz"]
    own_uv = robust_sd(band_pass(signals["Oz"] - signals["Fz"], RATE, 1, 45))
    gain = min(np.clip(rng.uniform(4, 20) / own_uv, 0.5, 2), 20 / own_uv)
    return Case(case.group, case.name, {site: gain * v for site, v in signals.items()}, RATE)


def with_blinks(rng, eeg, tuning):
    """Another person's real blinks, of 100 to 400 µV at the eyes, which reach Fz too."""
    paths = sorted(public_data().glob("blinks/[iv]*.edf"))
    name = rng.choice([path.stem for path in paths if int(path.stem[4:6]) % 2 != tuning])
    signals, rate_hz = real_eeg(f"blinks/{name}")
    # They were recorded pointing down.
    wave = band_pass(
        signal.resample_poly(-signals["Fp1"], RATE, round(rate_hz), padtype="line"), RATE, 0.3, 20
    )
    wave = np.resize([*wave, *wave[::-1]], len(eeg.signals["Fz"]))
    wave *= rng.uniform(100, 400) / np.quantile(np.abs(wave), 0.995)
    depth = rng.uniform(0.35, 0.6)
    gains = {site: np.exp((position_of(site)[1] - 1) / depth) for site in eeg.signals}
    return replace(eeg, signals={s: v + gains[s] * wave for s, v in eeg.signals.items()})


def stimulus_of(rng):
    """Its kind, its interval in seconds, and its response on `patients.MS`."""
    kind = rng.choice(["pattern_reversal", "pattern_onset", "flash"], p=[0.6, 0.2, 0.2])
    if kind == "flash":
        return "flash", rng.uniform(0.5, 1.4), patients.flash(rng)
    if kind == "pattern_onset":
        return "pattern_onset", rng.uniform(0.5, 0.8), patients.onset(rng)
    wave = patients.reversal(rng, patients.healthy_ms(rng), 1, rng.uniform(0.7, 1.2))
    return "pattern_reversal", 1 / rng.choice([1, 2, 2, 3, 4, rng.uniform(1, 4)]), wave


def marked(rng, lights_s, marking):
    if marking == "every second":
        return lights_s[::2]
    if marking == "early":
        return lights_s - rng.uniform(0.03, 0.26)
    if marking == "drifting":
        return lights_s * (1 + rng.choice([-1, 1]) * rng.uniform(100e-6, 500e-6))
    if marking == "jittered":
        return lights_s + rng.uniform(-0.012, 0.012, len(lights_s))
    return lights_s


def visit_of(seed, tuning):
    rng = np.random.default_rng([seed, tuning])
    eeg = eeg_of(rng, people(tuning)[rng.integers(len(people(tuning)))])
    blinks = BLINKS[seed % 2]
    if blinks == "blinks added":
        eeg = with_blinks(rng, eeg, tuning)
    stimulus, step_s, wave = stimulus_of(rng)
    half_s, size = eeg.length_s / 2, list(RESPONSES_UV)[seed // 3 % 3]
    wave = wave * rng.uniform(*RESPONSES_UV[size]) / np.ptp(wave)
    times_s, lights_s, response = np.arange(round(eeg.length_s * RATE)) / RATE, [], 0
    # The eyes differ a little, and so does each sweep.
    for start_s in (0, half_s):
        at_s = start_s + np.arange(rng.uniform(1, 3), half_s - 2, step_s)
        late_s = rng.normal(0, 0.003) + rng.normal(0, 0.003, len(at_s))
        response += (
            rng.lognormal(0, 0.1)
            * patterns.train(
                rng, times_s, at_s + late_s, lambda t: np.interp(1000 * t, patients.MS, wave), 0.0
            )
            * np.exp(0.2 * patterns.drifting(rng, times_s, step_s))
        )
        lights_s += at_s.tolist()
    gain, marking = around((rng.normal(0, 0.08), -1), rng.uniform(0.35, 0.6)), MARKERS[seed % 5]
    lights_s = np.array(lights_s)
    fields = {site: gain(site) * response for site in eeg.signals}
    markers_s = marked(rng, lights_s, marking)
    return Visit(
        eeg, MONTAGES[seed % 3], size, marking, blinks, stimulus, lights_s, markers_s, fields
    )


def reported(visit, eeg, stimulated):
    """The results of this EEG, with the visit's response and markers or with neither."""
    signals = {s: values + stimulated * visit.response[s] for s, values in eeg.signals.items()}
    if visit.montage == "Oz-Fz":
        signals = {"Oz-Fz": signals["Oz"] - signals["Fz"]}
    if visit.montage == "6 electrodes":
        signals = {site: signals[site] for site in vep_visits.SITES}
    details = {"patient": {"age_years": AGES[visit.eeg.group]}, "eyes": "open"}
    if not stimulated:
        return results_of(signals, RATE, (), details)
    details["stimulus"] = {"kind": visit.stimulus, "delay_ms": 0}
    details["conditions"] = [{"marker": "R", "eye": "right"}, {"marker": "L", "eye": "left"}]
    events = [Event(at_s, "RL"[at_s > eeg.length_s / 2]) for at_s in visit.markers_s.tolist()]
    return results_of(signals, RATE, events, details)


def spikes_at(rng, times_s, at_s):
    """Of one occipital focus, and of either sign, so that some point as the response does."""
    width_s, slow = spread_of(rng, 0.05, 0.12), rng.uniform(0.1, 0.8)
    wave = patterns.train(rng, times_s, at_s, lambda t: spike_wave(t, width_s, slow), 0.2)
    gain = around((rng.uniform(-0.4, 0.4), -0.95), rng.uniform(0.35, 0.6))
    return Source("spikes", [(rng.choice([-1, -1, 1]) * wave, gain)], None, (3, 8), list(at_s))


def occipital_spikes(rng, visit):
    def make(rng, times_s):
        return spikes_at(rng, times_s, rng.uniform(2, times_s[-1] - 2, rng.integers(3, 9)))

    return with_source(rng, visit.eeg, make, 0, visit.eeg.length_s, False)


def provoked_spikes(rng, visit):
    """One stimulus in ten sets off a spike, at much the same time after it."""
    at_s = rng.choice(visit.lights_s, len(visit.lights_s) // 10, replace=False)
    at_s += rng.uniform(0.08, 0.2) + rng.normal(0, 0.005, len(at_s))
    return with_source(
        rng, visit.eeg, lambda rng, t: spikes_at(rng, t, at_s), 0, visit.eeg.length_s, False
    )


def spike_and_wave(rng, visit):
    start_s = rng.uniform(5, visit.eeg.length_s - 15)
    return with_source(rng, visit.eeg, patterns.spike_and_wave, start_s, rng.uniform(4, 10), True)


def photoparoxysmal(rng, visit):
    """Spike and wave that is largest behind, and keeps time with the stimuli for some seconds."""
    step_s = np.median(np.diff(visit.lights_s))
    step_s /= max(1, round(3 * step_s))

    def make(rng, times_s):
        at_s = np.arange(0.1, times_s[-1] - 0.2, step_s)
        wave = patterns.train(rng, times_s, at_s, lambda t: -spike_wave(t, 0.06, 0.8))
        gain = around((0, rng.uniform(-1, -0.5)), rng.uniform(0.5, 0.9))
        return Source("photoparoxysmal", [(wave, gain)], 1 / step_s, (3, 10))

    start_s = rng.choice(visit.lights_s[: len(visit.lights_s) // 4])
    return with_source(rng, visit.eeg, make, start_s, rng.uniform(4, 10), True)


def seizure(rng, visit):
    start_s = rng.uniform(5, visit.eeg.length_s - 35)
    return with_source(rng, visit.eeg, patterns.evolving, start_s, rng.uniform(15, 30), True)


ILLNESSES = {
    "occipital spikes at any time": occipital_spikes,
    "occipital spikes after one stimulus in ten": provoked_spikes,
    "spike and wave": spike_and_wave,
    "posterior spike and wave, in time with the stimuli": photoparoxysmal,
    "an evolving seizure": seizure,
}


def warnings_of(visit, eeg, stimulated):
    return set(codes(reported(visit, eeg, stimulated), "warning", "critical"))


def healthy(seeds, tuning):
    counts, others = {}, {True: Counter(), False: Counter()}
    for seed in seeds:
        visit = visit_of(seed, tuning)
        warned = {on: warnings_of(visit, visit.eeg, on) for on in (True, False)}
        for group in (
            "all",
            visit.eeg.group,
            visit.montage,
            visit.size,
            visit.marking,
            visit.blinks,
        ):
            found = [1, *(bool(own & DISCHARGES) for own in warned.values())]
            counts[group] = counts.get(group, 0) + np.array(found)
        for on, own in warned.items():
            others[on].update(own)
    groups = ["all", *AGES, *MONTAGES, *RESPONSES_UV, *MARKERS, *BLINKS]
    header = ["", "studies", "as a VEP", "the EEG alone"]
    table(
        "Healthy, and warned of discharges",
        header,
        [[g, *counts[g]] for g in groups if g in counts],
    )
    rows = [
        [code, len(seeds), count, others[False][code]] for code, count in others[True].most_common()
    ]
    table("Their warnings of every kind", header, rows)


def ill(seeds, tuning):
    rows = []
    for number, (name, illness) in enumerate(ILLNESSES.items()):
        found = np.zeros(2, int)
        for seed in seeds:
            visit = visit_of(seed, tuning)
            eeg = illness(np.random.default_rng([seed, tuning, number + 1]), visit)
            found += [bool(warnings_of(visit, eeg, on) & DISCHARGES) for on in (True, False)]
        rows.append([name, len(seeds), *found])
    table(
        "With discharges added, and warned of them",
        ["", "studies", "as a VEP", "the EEG alone"],
        rows,
    )


def main(studies="120", tuning=""):
    healthy(range(int(studies)), bool(tuning))
    ill(range(int(studies) // 4), bool(tuning))


if __name__ == "__main__":
    main(*sys.argv[1:])
