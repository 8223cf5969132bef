"""Simulated VEP studies in which the test failed, and not the patient, who is healthy.

A failure takes a random generator and gives a Failure. The right eye is tested first.
"""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import signal

from calcarine.analysis.signals.dsp import band_pass
from tests.support import averages
from tests.support.eeg import results_of
from tests.support.patients import KINDS, RATE, Case, healthy_ms, occipital, one_eyed, reversal
from tests.support.vep_visits import ATLAS, RUN_S, recorded

LEFT = slice(RUN_S * RATE, None)
"""The samples of the left eye's test."""
LAST_HALF = slice(3 * RUN_S * RATE // 2, None)
FAILURES = {}


@dataclass
class Failure:
    case: Case
    codes: tuple = ()
    """The doubts that name it. There are none where the signal cannot tell."""
    spoil: Callable = lambda signals: None
    """Changes {site: samples} in place."""
    marked_at: Callable = lambda at_s: at_s
    one_channel: bool = False
    export: Callable | None = None
    """If there is one, the study is exported as averages, and this changes {title: trace}."""


def failure(function):
    FAILURES[function.__name__] = function
    return function


def healthy(rng):
    return KINDS["healthy"](rng)


def weakened(rng, share, later_ms=0.0):
    """The left eye gives this share of the response that it should."""
    ms, uv = healthy_ms(rng), rng.uniform(7, 14)
    left, right = reversal(rng, ms + later_ms, share * uv), reversal(rng, ms, uv)
    return Case(occipital(rng, left), "unclear", right=occipital(rng, right))


def noise(rng, low_hz, high_hz, uv, count=RUN_S * RATE):
    values = band_pass(rng.normal(size=count), RATE, low_hz, high_hz)
    return uv * values / values.std()


def size_uv(signals, low_hz, high_hz):
    """The RMS of Oz–Fz in this band."""
    hz, density = signal.welch(signals["Oz"] - signals["Fz"], RATE, nperseg=RATE)
    return np.sqrt(density[(low_hz <= hz) & (hz <= high_hz)].sum())


def more_alpha(rng, times, during=LEFT):
    def spoil(signals):
        added_uv = np.sqrt(times**2 - 1) * size_uv(signals, 7, 14)
        alpha = noise(rng, 9, 11, added_uv, len(signals["Oz"][during]))
        for site, share in (("O1", 0.9), ("Oz", 1), ("O2", 0.9)):
            signals[site][during] += share * alpha

    return spoil


def scaled(times, during=LEFT):
    def spoil(signals):
        for values in signals.values():
            values[during] *= times

    return spoil


def off_the_skin(rng, site, hum_uv):
    def spoil(signals):
        hum = hum_uv * np.sin(
            2 * np.pi * rng.choice([50.03, 59.97]) * np.arange(RUN_S * RATE) / RATE
        )
        signals[site][LEFT] = noise(rng, 0.2, 4, 10) + noise(rng, 4, 100, 4) + hum

    return spoil


def bridged(share, during=LEFT):
    def spoil(signals):
        signals["Oz"][during] -= (1 - share) * (signals["Oz"] - signals["Fz"])[during]

    return spoil


# The patient


@failure
def eye_shut(rng):
    return Failure(weakened(rng, 0), ("eyes_shut",), more_alpha(rng, rng.uniform(2, 4)))


@failure
def eye_shut_for_half_the_test(rng):
    case = weakened(rng, 1)
    seeing = case.left
    case.left = lambda done: seeing if done < 0.5 else {}
    return Failure(case, ("eyes_shut", "replicates"), more_alpha(rng, rng.uniform(2, 4), LAST_HALF))


@failure
def both_eyes_shut(rng):
    spoil = more_alpha(rng, rng.uniform(2.5, 4), slice(None))
    return Failure(Case({}, "unclear"), ("eyes_shut",), spoil)


@failure
def off_the_target(rng):
    case = weakened(rng, rng.uniform(0.3, 0.6), rng.uniform(3, 15))
    return Failure(case, ("eyes_shut",), more_alpha(rng, rng.uniform(1.7, 2.5)))


@failure
def clenched_jaw(rng):
    def spoil(signals):
        muscle_uv = rng.uniform(2.5, 4) * size_uv(signals, 2, 45)
        for site in ("O1", "Oz", "O2"):
            signals[site][LEFT] += noise(rng, 15, 60, muscle_uv)

    return Failure(healthy(rng), ("background",), spoil)


# The electrodes and the amplifier


@failure
def oz_comes_off(rng):
    return Failure(healthy(rng), ("electrode",), off_the_skin(rng, "Oz", rng.uniform(0, 80)))


@failure
def oz_comes_off_on_one_channel(rng):
    spoil = off_the_skin(rng, "Oz", rng.uniform(25, 150))
    return Failure(healthy(rng), ("electrode",), spoil, one_channel=True)


@failure
def oz_bridged(rng):
    spoil = bridged(rng.uniform(0.1, 0.5))
    return Failure(healthy(rng), ("electrode", "gain"), spoil, one_channel=rng.random() < 0.5)


@failure
def oz_bridged_for_both_eyes(rng):
    return Failure(healthy(rng), ("electrode",), bridged(rng.uniform(0.1, 0.35), slice(None)))


@failure
def gain_changed(rng):
    times = rng.uniform(1.8, 4) ** rng.choice([-1, 1])
    return Failure(healthy(rng), ("gain",), scaled(times), one_channel=rng.random() < 0.5)


@failure
def gain_changed_halfway(rng):
    spoil = scaled(rng.uniform(2, 3) ** rng.choice([-1, 1]), LAST_HALF)
    return Failure(healthy(rng), ("gain",), spoil)


@failure
def gain_changed_in_an_export(rng):
    spoil = scaled(rng.uniform(3, 5) ** rng.choice([-1, 1]))
    return Failure(healthy(rng), ("gain",), spoil, export=lambda traces: traces)


# The stimulator


@failure
def clock_drifts(rng):
    rate = 1 + rng.choice([-1, 1]) * 10 ** rng.uniform(-3.7, -3)
    return Failure(healthy(rng), ("clock_drift",), marked_at=lambda at_s: rate * at_s)


@failure
def screen_freezes(rng):
    """Halfway through the left eye's test, while the markers go on."""
    case = weakened(rng, 1)
    seeing = case.left
    case.left = lambda done: seeing if done < 0.5 else {}
    return Failure(case, ("replicates",))


# The export


@failure
def one_eye_exported_twice(rng):
    def copy(traces):
        return traces | {f"OS {run}": traces[f"OD {run}"] for run in (1, 2)}

    return Failure(healthy(rng), ("duplicate",), export=copy)


@failure
def one_recording_given_for_both_eyes(rng):
    def spoil(signals):
        for values in signals.values():
            values[LEFT] = values[: LEFT.start]

    # The markers of both eyes keep one pace only where every second one is marked.
    case = replace(healthy(rng), interval_ms=500, marked_every=2)
    return Failure(case, ("duplicate",), spoil)


def _negative_up(traces):
    return {title: -trace for title, trace in traces.items()}


@failure
def exported_negative_up(rng):
    return Failure(healthy(rng), ("polarity",), export=_negative_up)


@failure
def a_delay_exported_negative_up(rng):
    """Here the patient is ill, and the late N75 stands where a P100 should."""
    case = one_eyed(rng, "unclear", rng.uniform(126, 148), rng.uniform(7, 12), rng.uniform(1, 1.3))
    return Failure(replace(case, right=None), ("polarity",), export=_negative_up)


def reported(failed, background, rng, **more_details):
    signals, events, details = recorded(failed.case, background, rng)
    failed.spoil(signals)
    events = [replace(event, onset_s=failed.marked_at(event.onset_s)) for event in events]
    if failed.export:
        times_ms, traces = averages.averages_of(signals, events, span_ms=(0, 250))
        with tempfile.TemporaryDirectory() as folder:
            path = averages.write_table(Path(folder, "a.csv"), times_ms, failed.export(traces))
            return averages.reported(path)
    if failed.one_channel:
        signals = {"Oz-Fz": signals["Oz"] - signals["Fz"]}
    return results_of(signals, RATE, events, details | more_details, atlas=ATLAS)


def marked(failed, results):
    """named; withheld, if there is no confident verdict for another reason; or else wrong."""
    if results.vep.status != "assessed":
        return "withheld"
    responses = results.vep.responses
    verdicts = [own.verdict for own in (*responses, *results.vep.interocular)]
    if any(doubt.code in failed.codes for response in responses for doubt in response.doubts):
        return "wrong" if "outside_limits" in verdicts else "named"
    is_confident = "outside_limits" in verdicts or verdicts == ["within_limits"] * 3
    return "wrong" if is_confident else "withheld"
