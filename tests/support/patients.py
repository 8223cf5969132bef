"""Simulated patients' and rigs' VEPs, each with its right answer, for tests and benchmarks.

A kind takes a random generator and gives a Case. Waves are in µV on the grid MS, positive up.
Each is drawn through its turning points, so it is no sum of the bell curves that the analysis fits.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import interpolate, signal

RATE = 500
MS = np.arange(0, 800, 1000 / RATE)
KINDS = {}


@dataclass
class Case:
    """The left eye is scored. The right is the same, unless it is given."""

    left: object
    """{site: wave}, or a function that gives one from the share of the test that is done."""
    truth: str
    """normal, abnormal, unequal (between the eyes), blind, lopsided or unclear (no verdict)."""
    peak_ms: float | None = None
    right: object = None
    stimulus: str = "pattern_reversal"
    interval_ms: float = 500
    marked_every: int = 1
    runs: int = 1
    swapped: bool = False
    delay_ms: float = 0
    """As the details state it. The true delay is none."""
    light: dict = field(default_factory=dict)
    """The arguments of `photodiode`, if there is one."""


def kind(function):
    KINDS[function.__name__] = function
    return function


def through(*points):
    """A smooth wave with its turning points at these (ms, µV), from rest and back to it."""
    times, sizes = zip(*points, strict=True)
    lead, tail = 0.9 * (times[1] - times[0]), 1.3 * (times[-1] - times[-2])
    times = [times[0] - lead, *times, times[-1] + tail]
    curve = interpolate.CubicHermiteSpline(times, [0, *sizes, 0], np.zeros(len(times)))
    return np.nan_to_num(curve(MS, extrapolate=False))


def reversal(rng, ms, uv, stretch=1.0, n75=None, n135=None, p2=None, p50=0.0):
    """`uv` runs from N75 to P100. The other components are given as shares of P100's height."""
    n75 = rng.uniform(0.2, 0.75) if n75 is None else n75
    n135 = rng.uniform(0.35, 0.95) if n135 is None else n135
    p2 = rng.uniform(0, 0.45) if p2 is None else p2
    rise, fall = stretch * rng.uniform(24, 32), stretch * rng.uniform(32, 46)
    points = [
        (ms - rise - 22 * stretch, p50),
        (ms - rise, -n75),
        (ms, 1),
        (ms + fall, -n135),
        (ms + fall + stretch * rng.uniform(48, 66), p2),
    ]
    return through(*points) * uv / (1 + n75)


def healthy_ms(rng):
    return 102 + float(np.clip(rng.normal(0, 3), -6, 6))


def usual(rng):
    return reversal(rng, healthy_ms(rng), rng.uniform(7, 14))


def occipital(rng, wave, left=None, right=None):
    side = rng.uniform(0.55, 0.9)
    left, right = (side * rng.uniform(0.9, 1.1) if s is None else s for s in (left, right))
    return {"Oz": wave, "O1": left * wave, "O2": right * wave}


def at_the_eyes(wave):
    return {"Fp1": wave, "Fp2": wave, "Fz": 0.4 * wave}


def alike(rng, truth, ms, uv, *shape, **more):
    return Case(occipital(rng, reversal(rng, ms, uv, *shape, **more)), truth, ms)


def one_eyed(rng, truth, ms, uv, stretch):
    wave = reversal(rng, ms, uv, stretch)
    return Case(occipital(rng, wave), truth, ms, occipital(rng, usual(rng)))


def healthy_but(rng, truth="normal", **rig):
    ms = healthy_ms(rng)
    return Case(occipital(rng, reversal(rng, ms, rng.uniform(7, 14))), truth, ms, **rig)


def flash(rng, slower=1.0, p3=0.4):
    points = [(42, -0.2), (66, 0.3), (90, -0.6), (120, 1), (158, -0.6), (208, p3), (275, -0.3)]
    size = rng.uniform(6, 11)
    return through(*((ms * slower, size * uv * rng.uniform(0.8, 1.2)) for ms, uv in points))


def onset(rng, late_ms=0.0):
    c1, c2, c3 = rng.uniform(6, 9), rng.uniform(5, 11), rng.uniform(4, 11)
    return through((80 + late_ms, c1), (116 + late_ms, -c2), (168 + late_ms, c3))


@kind
def healthy(rng):
    """Two eyes that differ as the controls' do."""
    ms, uv = healthy_ms(rng), rng.uniform(7, 14)
    eyes = [(ms + rng.normal(0, 1.2), uv * rng.lognormal(0, 0.1)) for _ in range(2)]
    left, right = (occipital(rng, reversal(rng, *eye)) for eye in eyes)
    return Case(left, "normal", eyes[0][0], right)


@kind
def delayed(rng):
    return one_eyed(rng, "abnormal", rng.uniform(124, 185), rng.uniform(6, 11), rng.uniform(1, 1.7))


@kind
def delayed_in_both(rng):
    return alike(rng, "abnormal", rng.uniform(122, 155), rng.uniform(6, 11), rng.uniform(1, 1.5))


@kind
def delayed_small_and_broad(rng):
    return one_eyed(rng, "abnormal", rng.uniform(135, 220), rng.uniform(2, 5), rng.uniform(1.4, 2))


@kind
def blind_eye(rng):
    return Case({}, "blind", right=occipital(rng, usual(rng)))


@kind
def small_but_normal(rng):
    return alike(rng, "normal", healthy_ms(rng), rng.uniform(4.2, 5.5))


@kind
def w_shaped(rng):
    first, apart, uv = rng.uniform(92, 100), rng.uniform(28, 40), rng.uniform(5, 8)
    points = [(first - 25, -0.5), (first, 1), (first + apart / 2, rng.uniform(0.1, 0.65))]
    points += [(first + apart, rng.uniform(0.85, 1.15)), (first + apart + 35, -0.6)]
    return Case(occipital(rng, uv * through(*points)), "unclear")


@kind
def shoulder(rng):
    """The fall from the top halts on its way, or the rise to it does."""
    ms, height, way = healthy_ms(rng), rng.uniform(0.4, 0.75), rng.choice([-1, 1])
    points = [(0, 1), (way * rng.uniform(16, 24), height), (way * 50, -0.5), (-way * 28, -0.4)]
    wave = through(*sorted((ms + after_ms, share) for after_ms, share in points))
    return Case(occipital(rng, rng.uniform(5, 10) * wave), "normal", ms)


@kind
def slow_wave_after(rng):
    """As in many people's response to pictures: the slow wave is the highest part of the trace."""
    ms, slow = healthy_ms(rng), rng.uniform(1.2, 2.5)
    points = [(-32, -0.2), (0, 1), (rng.uniform(45, 65), rng.uniform(-0.8, 0.4))]
    points += [(rng.uniform(130, 190), slow), (330, 0.1)]
    wave = through(*((ms + after_ms, share) for after_ms, share in points))
    return Case(occipital(rng, rng.uniform(6, 11) * wave), "normal", ms)


@kind
def later_than_the_other_eye(rng):
    """Each eye is inside its own limit."""
    ms, uv = rng.uniform(107, 110), rng.uniform(7, 14)
    left, right = (occipital(rng, reversal(rng, own, uv)) for own in (ms, ms - rng.uniform(11, 14)))
    return Case(left, "unequal", ms, right)


@kind
def smaller_than_the_other_eye(rng):
    ms, uv = healthy_ms(rng), rng.uniform(5, 7)
    left, right = (occipital(rng, reversal(rng, ms, own)) for own in (uv, rng.uniform(2.5, 3) * uv))
    return Case(left, "unequal", ms, right)


@kind
def positive_negative_positive(rng):
    ms = rng.uniform(72, 88)
    wave = through((ms, rng.uniform(3, 7)), (ms + 29, -rng.uniform(4, 6)), (ms + 62, 4))
    return Case(occipital(rng, wave), "abnormal")


@kind
def large_p50(rng):
    return alike(rng, "normal", healthy_ms(rng), rng.uniform(7, 12), p50=rng.uniform(0.9, 1.4))


@kind
def delayed_with_a_large_p50(rng):
    ms = rng.uniform(135, 155)
    return alike(rng, "abnormal", ms, rng.uniform(7, 11), p50=rng.uniform(0.8, 1.1))


@kind
def large_p2(rng):
    return alike(rng, "normal", healthy_ms(rng), rng.uniform(6, 9), p2=rng.uniform(1.2, 2.2))


@kind
def no_n75(rng):
    return alike(rng, "normal", healthy_ms(rng), rng.uniform(6, 10), n75=0)


@kind
def deep_n135(rng):
    return alike(rng, "normal", healthy_ms(rng), rng.uniform(7, 10), n135=rng.uniform(1.3, 2.2))


@kind
def frontal_n100_over_a_delay(rng):
    ms, n100 = rng.uniform(135, 155), through((76, 1.5), (102, -rng.uniform(5, 8)), (134, 2))
    front = {"Fz": n100, "Fp1": 0.6 * n100, "Fp2": 0.6 * n100}
    return Case(occipital(rng, reversal(rng, ms, 4, 1.4)) | front, "abnormal", ms)


@kind
def crossed_asymmetry(rng):
    wave, weak = usual(rng), rng.uniform(-0.4, 0.25)
    return Case(occipital(rng, wave, weak, 1), "lopsided", right=occipital(rng, wave, 1, weak))


@kind
def uncrossed_asymmetry(rng):
    return Case(occipital(rng, usual(rng), 0.9, rng.uniform(-0.4, 0.25)), "lopsided")


def coupled(wave, hz):
    return signal.sosfilt(signal.butter(1, hz, "highpass", fs=RATE, output="sos"), wave)


@kind
def crosstalk_at_the_edges(rng):
    pulse = rng.uniform(85, 115) > MS
    return Case({"Oz": -rng.uniform(12, 40) * coupled(pulse, rng.uniform(15, 40))}, "blind")


@kind
def crosstalk_at_the_triggers_end(rng):
    """The trigger's start comes before the sweep, by the screen's delay."""
    step = rng.uniform(90, 115) < MS
    return Case({"Oz": rng.uniform(20, 50) * coupled(step, rng.uniform(12, 30))}, "blind")


@kind
def crosstalk_as_a_pulse(rng):
    start = rng.uniform(60, 95)
    pulse = (start < MS) & (start + rng.uniform(40, 100) > MS)
    amplifier = signal.butter(2, rng.choice([30, 45, 70, 100]), fs=RATE, output="sos")
    return Case({"Oz": rng.uniform(8, 20) * signal.sosfilt(amplifier, coupled(pulse, 1))}, "blind")


@kind
def light_on_the_electrode(rng):
    wave = rng.choice([-1, 1]) * rng.uniform(15, 50) * np.exp(-MS / rng.uniform(8, 25))
    return Case({"Fz": coupled(wave, 1)}, "blind", stimulus="flash", interval_ms=900)


@kind
def retina_alone(rng):
    erg = through((15, -12), (35, 30), (rng.uniform(85, 125), -rng.uniform(12, 22)))
    return Case(at_the_eyes(erg), "blind", stimulus="flash", interval_ms=900)


@kind
def twitch_of_the_lids(rng):
    ms = rng.uniform(95, 135)
    twitch = rng.uniform(15, 28) * through((ms - 40, 0.1), (ms, -1), (ms + 55, 0.3))
    return Case(at_the_eyes(twitch), "blind", stimulus="flash", interval_ms=900)


@kind
def swapped_leads(rng):
    return healthy_but(rng, swapped=True)


@kind
def swapped_leads_and_a_delay(rng):
    ms = rng.uniform(126, 142)
    wave = reversal(rng, ms, rng.uniform(8, 13), 1.1, n75=rng.uniform(0.5, 0.85))
    return Case(occipital(rng, wave), "abnormal", ms, swapped=True)


@kind
def delay_entered_too_long(rng):
    return healthy_but(rng, "unclear", delay_ms=rng.uniform(22, 35))


@kind
def steady_state_marked_once_a_cycle(rng):
    step_ms = rng.uniform(122, 140)
    wave = reversal(rng, step_ms + rng.uniform(80, 105), rng.uniform(7, 11), 1.3)
    return Case(occipital(rng, wave), "abnormal", interval_ms=step_ms, marked_every=2)


@kind
def two_runs(rng):
    return healthy_but(rng, runs=2)


def _changing(rng, runs):
    early = occipital(rng, reversal(rng, rng.uniform(97, 103), rng.uniform(9, 13)))
    late = occipital(rng, reversal(rng, rng.uniform(120, 130), rng.uniform(8, 12)))
    return Case(lambda done: early if done < 0.5 else late, "unclear", runs=runs)


@kind
def runs_that_disagree(rng):
    return _changing(rng, 2)


@kind
def halves_that_disagree(rng):
    return _changing(rng, 1)


@kind
def photodiode_under_hum(rng):
    return healthy_but(rng, light={"late_ms": 50, "hum": rng.uniform(0.15, 1.5)})


@kind
def photodiode_high_passed_and_late(rng):
    light = {"late_ms": rng.uniform(150, 270), "jitter_ms": 15, "highpass_hz": rng.uniform(1, 8)}
    return healthy_but(rng, light=light | {"hum": 0.1, "lit_ms": rng.choice([17, 100, 250])})


@kind
def normal_flash(rng):
    return Case(occipital(rng, flash(rng)), "normal", 120, stimulus="flash", interval_ms=900)


@kind
def flash_with_a_large_p3(rng):
    wave = flash(rng, p3=rng.uniform(1.1, 1.5))
    return Case(occipital(rng, wave), "normal", 120, stimulus="flash", interval_ms=900)


@kind
def delayed_flash(rng):
    slower = rng.uniform(1.35, 1.65)
    wave = occipital(rng, flash(rng, slower))
    return Case(wave, "abnormal", 120 * slower, stimulus="flash", interval_ms=900)


@kind
def normal_onset(rng):
    return Case(occipital(rng, onset(rng)), "normal", 80, stimulus="pattern_onset", interval_ms=600)


@kind
def delayed_onset(rng):
    late_ms = rng.uniform(25, 50)
    wave = occipital(rng, onset(rng, late_ms))
    return Case(wave, "abnormal", 80 + late_ms, stimulus="pattern_onset", interval_ms=600)
