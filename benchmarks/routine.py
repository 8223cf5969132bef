"""Simulated routine visits over healthy people's real EEG: who is warned, well and ill.

`--tuned` takes the people on whom the limits were set, in place of those kept aside.
"""

import sys
import zlib
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks import patterns
from benchmarks.common import table
from benchmarks.real_cases import backgrounds
from calcarine.simulation.visit import LENGTH_S, Visit
from tests.support.eeg import codes, results_of
from tests.support.episodes import added
from tests.support.routine import HV_S, lengthened, phases_off_s, reported, visit_in

AGES = {"children": 10, "adults": 25, "old people": 68}


def people(tuned):
    for group in AGES:
        own = {case.person: case for case in backgrounds() if case.group == group}
        yield from list(own.values())[0 if tuned else 1 :: 2]


def healthy_visit(rng):
    return Visit(
        heart_per_min=rng.uniform(50, 115),
        build_up_uv=patterns.spread_of(rng, 25, 110),
        build_up_hz=rng.uniform(2, 4.5),
        build_up_at=rng.choice(["Fz", "Fz", "Cz", "Pz"]),
        build_up_spread=rng.uniform(0.6, 1.1),
        build_up_in_step=rng.choice([1, 0.8, 0.3]),
        settles_s=rng.uniform(10, 50),
    )


def absence(rng, rate_hz, size_uv):
    """Spike and wave of 4 to 10 s, in the second half of the overbreathing; and its start."""
    length_s = rng.uniform(4, 10)
    start_s = rng.uniform(np.mean(HV_S), HV_S[1] - length_s)
    source = patterns.spike_and_wave(rng, np.arange(round(length_s * rate_hz)) / rate_hz)
    wave, whole = source.parts[0][0], np.zeros(round(LENGTH_S * rate_hz))
    whole[round(start_s * rate_hz) :][: len(wave)] = size_uv * wave / np.ptp(wave)
    return whole, start_s


def one_sided(rng, visit):
    """The build-up lies over one temple or one side, in place of the midline."""
    site = rng.choice(["T7", "T8", "F7", "F8", "C3", "P4"])
    return replace(visit, build_up_at=site, build_up_spread=rng.uniform(0.4, 0.6))


def on_the_scalp(signals, wave, site, spread):
    scalp = {name: values for name, values in signals.items() if name != "ECG"}
    return signals | added(scalp, wave, site, spread)


def outcomes(case):
    rng, age = np.random.default_rng(zlib.crc32(case.name.encode())), AGES[case.group]
    visit, rate_hz = healthy_visit(rng), case.rate_hz
    wave, start_s = absence(rng, rate_hz, max(400, 5 * visit.build_up_uv))

    def report(visit, seized=False):
        signals, notes = visit_in(case.signals, rate_hz, visit)
        signals = on_the_scalp(signals, wave * seized, "Fz", 0.8)
        return reported(signals, rate_hz, notes, age)

    def has_the_absence(results):
        events = results.episodes.events
        return any(e.seizure_like and e.start_s < start_s + 3 < e.end_s for e in events)

    details = {"eyes": "closed", "patient": {"age_years": age}}
    alone = warned(results_of(lengthened(case.signals, rate_hz), rate_hz, (), details))
    no_build_up = replace(visit, build_up_uv=0)
    well, still, one_side = report(visit), report(no_build_up), report(one_sided(rng, visit))
    per_min = getattr(well.heart, "rate_per_min", np.inf)
    return {
        "phases within 2 s": phases_off_s(well) <= 2,
        "heart within 2 a minute": abs(per_min - visit.heart_per_min) <= 2,
        "warned: the background alone": alone,
        "warned: the healthy visit": warned(well),
        "  of something new": warned(well) - alone,
        "build-up found": well.hyperventilation[0].builds_up,
        "  where none was added": still.hyperventilation[0].builds_up,
        "one side warned of, falsely": "hyperventilation_asymmetry" in warned(well) | warned(still),
        "one side warned of, truly": warned(one_side) & {"hyperventilation_asymmetry", "episode"},
        "spike and wave found in the build-up": has_the_absence(report(visit, seized=True)),
        "  and with no build-up": has_the_absence(report(no_build_up, seized=True)),
    }


def warned(results):
    return {*codes(results, "warning", "critical")}


def main():
    found = defaultdict(lambda: defaultdict(list))
    for case in people("--tuned" in sys.argv):
        for name, outcome in outcomes(case).items():
            found[name][case.group].append(bool(outcome))
    rows = [
        (name, *(f"{sum(own[group])} of {len(own[group])}" for group in AGES))
        for name, own in found.items()
    ]
    table("Simulated visits over real EEG", ("", *AGES), rows)


if __name__ == "__main__":
    main()
