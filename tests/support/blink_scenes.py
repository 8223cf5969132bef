"""Simulated blinks, and what could be taken for them, on real EEG."""

import numpy as np
from scipy.special import expit

from calcarine.recording.electrodes import position_of
from calcarine.simulation.waves import blink_wave, shaped_noise, spike_wave
from tests.support.blink_cases import (
    BACKGROUNDS,
    LENGTH_S,
    MONTAGES,
    POLE_AND_FZ,
    Case,
    all_labels,
    high_passed,
)
from tests.support.eeg import recording_of
from tests.support.public import real_eeg


class Scene:
    """A stretch of real EEG, and what has been added to it."""

    def __init__(self, background, sites, rng):
        signals, self.rate_hz = real_eeg(background)
        self.rng, self.sites = rng, sites if signals.keys() >= set(sites) else POLE_AND_FZ
        self.places = np.array([position_of(site) for site in self.sites])
        count = int(LENGTH_S * self.rate_hz)
        first = rng.integers(len(signals["Fp1"]) - count)
        self.values = np.array([signals[site][first : first + count] for site in self.sites])
        self.times_s = np.arange(count) / self.rate_hz
        self.added = np.zeros_like(self.values)
        own = all_labels().get(background.split("/")[1] + ".edf", {}).get("blinks_s", [])
        self.own_s = [at_s - first / self.rate_hz for at_s in own]
        self.blinks_s, self.others_s = [], []
        fading = np.exp((self.places[:, 1] - position_of("Fp1")[1]) / rng.uniform(0.28, 0.55))
        self.eyes = fading * (1 + rng.normal(0, 0.25) * self.places[:, 0])

    def moments(self, mean_s, least_s):
        times_s = 1 + np.cumsum(least_s + self.rng.exponential(mean_s, 200))
        taken_s = np.array([-9, *self.own_s, *self.blinks_s, *self.others_s])
        return [t for t in times_s[times_s < LENGTH_S - 1] if np.abs(taken_s - t).min() > 1]

    def add(self, at_s, gains, wave):
        near = slice(*np.searchsorted(self.times_s, [at_s - 3, at_s + 3]))
        self.added[:, near] += np.outer(gains, wave(self.times_s[near] - at_s))

    def under(self, sites, spread):
        centre = position_of(self.rng.choice(sites))
        return np.exp(-np.sum((self.places - centre) ** 2, axis=1) / spread)

    def blinks(self, size_uv, firsts_s=None):
        rng = self.rng
        usual_s, spread = rng.uniform([0.2, 0.15], [0.45, 0.35])
        undershoot = rng.choice([0, 0, rng.uniform(0, 0.8)])
        if firsts_s is None:
            firsts_s = self.moments(rng.choice([1, 2, 3, 5, 12]), 0.9)
        seconds_s = [at_s + rng.uniform(0.4, 0.55) for at_s in firsts_s if rng.random() < 0.1]
        for at_s in sorted(firsts_s + seconds_s):
            duration_s, opening = usual_s * rng.lognormal(0, spread), rng.uniform(0.65, 1.15)
            tail = rng.uniform(0, 0.35)

            def wave(t, duration_s=duration_s, opening=opening, tail=tail):
                t = np.where(t > 0, t / opening, t)
                slower = blink_wave(np.where(t > 0, t / 2, t), duration_s)
                since_s = np.maximum(0, t - duration_s / 4)
                below = undershoot * (np.exp(-since_s / 0.7) - np.exp(-since_s / 0.08))
                return (1 - tail) * blink_wave(t, duration_s) + tail * slower - below

            self.add(at_s, size_uv() * self.eyes, wave)
            self.blinks_s.append(at_s)

    def muscle(self):
        """Steady tension and bursts, most of it above 20 Hz, and partly shared by electrodes."""
        rng, (rows, count) = self.rng, self.values.shape
        hz = np.fft.rfftfreq(count, 1 / self.rate_hz)
        noise = shaped_noise(rng, rows + 1, count, hz / np.hypot(hz, rng.uniform(20, 45)))
        level = np.full(count, rng.uniform(4, 18))
        for at_s in rng.uniform(0, LENGTH_S, 8):
            level += rng.uniform(5, 25) * np.exp(
                -(((self.times_s - at_s) / rng.uniform(0.2, 2)) ** 4)
            )
        self.added += np.outer(np.sqrt(self.eyes), level) * (0.87 * noise[1:] + 0.5 * noise[0])

    def glances(self):
        """The eyes look up or down, and come back."""
        for at_s in self.moments(8, 2):
            held_s, size_uv = self.rng.uniform(0.5, 2.5), self.rng.normal(0, 35)
            corners_s = [0, 0.06, held_s, held_s + self.rng.uniform(0.06, 0.4)]
            self.add(
                at_s, size_uv * self.eyes, lambda t, c=corners_s: np.interp(t, c, [0, 1, 1, 0])
            )

    def sideways(self):
        """The field of a look to the left: of opposite signs at the two eyes."""
        return self.eyes * self.places[:, 0] / position_of("Fp1")[0]

    def saccades(self, size_uv):
        """The gaze jumps from place to place, often under a blink, as large shifts of gaze do."""
        rng = self.rng
        with_blink = rng.uniform(0.2, 0.8)
        blinks_s = np.array([-9, *self.blinks_s])
        alone_s = np.cumsum(0.25 + rng.exponential(rng.choice([0.5, 1, 3]), 300))
        jumps_s = [t for t in alone_s[alone_s < LENGTH_S] if np.abs(blinks_s - t).min() > 0.3]
        jumps_s += [
            t + rng.uniform(-0.08, 0.12) for t in self.blinks_s if rng.random() < with_blink
        ]
        fields, gaze_uv = np.array([self.eyes, self.sideways()]), np.zeros(2)
        for at_s in sorted(jumps_s):
            jump_uv = size_uv * rng.laplace(0, [0.6, 0.25]) - rng.uniform(0.3, 1) * gaze_uv
            gaze_uv += jump_uv
            since_s = self.times_s - at_s
            # The lid follows the eye, and takes longer to settle.
            lid, settling_s = rng.uniform([-0.2, 0.05], [0.4, 0.25])
            course = expit(since_s / rng.uniform(0.008, 0.03))
            course *= 1 - lid * np.exp(-np.maximum(since_s, 0) / settling_s)
            self.added += np.outer(jump_uv @ fields, course)

    def rolling(self, size_uv):
        """The eyes roll slowly up, down and sideways, at some times more than at others."""
        rng, count = self.rng, len(self.times_s)
        hz = np.fft.rfftfreq(count, 1 / self.rate_hz)
        slow = 1 / (1 + (hz / rng.uniform(0.3, 1)) ** 3)
        upward, leftward = shaped_noise(rng, 2, count, slow)
        level_uv = size_uv * expit(2 * shaped_noise(rng, 1, count, hz < 0.15)[0])
        self.added += level_uv * np.outer(self.eyes, upward)
        self.added += level_uv * np.outer(self.sideways(), leftward) / 2

    def loose_electrode(self):
        """One eye's electrode wanders by itself, though not so far that it would be left out."""
        rng, count = self.rng, len(self.times_s)
        hz = np.fft.rfftfreq(count, 1 / self.rate_hz)
        noise = shaped_noise(rng, 1, count, 1 / (1 + (hz / rng.uniform(1, 5)) ** 2))[0]
        self.added[rng.integers(2)] += rng.uniform(30, 130) * noise

    def closures(self, size_uv):
        for at_s in self.moments(20, 3):
            corners_s = np.cumsum([0, *self.rng.uniform([0.08, 0.4, 0.1], [0.2, 1.2, 0.3])])
            gains = size_uv * self.rng.uniform(0.8, 1.5) * self.eyes
            self.add(at_s, gains, lambda t, c=corners_s: np.interp(t, c, [0, 1, 1, 0]))

    def one_sided(self):
        """Waves of a blink's shape at one eye only, from an electrode or from the brain."""
        gains = np.array(self.sites) == self.rng.choice(["Fp1", "Fp2"])
        for at_s in self.moments(self.rng.choice([3, 10]), 1) if "Fp2" in self.sites else []:
            size_uv = self.rng.uniform(60, 250)
            self.add(at_s, size_uv * (gains + self.rng.uniform(0, 0.15) * self.eyes), blink_wave)

    def discharges(self):
        """Blunt triphasic waves that recur, largest in front and later at the back."""
        rng = self.rng
        cycle_s, width_s, lag_s = rng.uniform([0.6, 0.035, 0], [2, 0.1, 0.12])
        size_uv, first, last, jitter = rng.uniform([60, 0, 0.2, 0.1], [300, 0.6, 0.6, 0.5])
        gains = size_uv * (
            self.under(["Fpz", "AFz", "Fz"], rng.uniform(0.5, 2)) - rng.uniform(0, 0.5)
        )
        lags_s = lag_s * (1 - self.places[:, 1:2]) / 2
        for at_s in np.cumsum(cycle_s * (1 + jitter * rng.uniform(-1, 1, int(LENGTH_S / cycle_s)))):
            x = (self.times_s - at_s - lags_s) / width_s
            bumps = (
                np.exp(-(x**2) / 2)
                - first * np.exp(-((x + 2) ** 2))
                - last * np.exp(-((x - 3) ** 2) / 4)
            )
            self.added += gains[:, None] * bumps * rng.uniform(0.8, 1.2)

    def steady_run(self):
        """Waves that only their timing tells from blinks."""
        rng = self.rng
        cycle_s, duration_s, size_uv, jitter = rng.uniform([0.6, 0.2, 60, 0], [1.8, 0.45, 300, 0.1])
        cycles_s = cycle_s * rng.uniform(1 - jitter, 1 + jitter, rng.integers(8, 25))
        for at_s in rng.uniform(0, 8) + np.cumsum(cycles_s):
            self.add(at_s, size_uv * self.eyes, lambda t: blink_wave(t, duration_s))

    def spikes(self):
        rng = self.rng
        for at_s in self.moments(rng.choice([1, 3, 8]), 1.2):
            shape = rng.uniform(0.02, 0.2), rng.uniform(0, 0.7)
            gains = self.under(
                ["Fp1", "Fp2", "Fpz", "Fpz", "Fz", "F3", "F8"], rng.uniform(0.4, 0.9)
            )
            size_uv = rng.uniform(60, 250) * rng.choice([-1, 1])
            self.add(at_s, size_uv * gains, lambda t, shape=shape: spike_wave(t, *shape))
            self.others_s.append(at_s)

    def delta(self):
        """Runs of frontal delta, some waxing and waning and some abrupt."""
        rng = self.rng
        hz, size_uv, edge = rng.uniform(1.3, 3.5), rng.uniform(40, 140), rng.choice([2, 4, 30])
        gains = size_uv * self.under(["Fpz", "AFz", "Fz"], rng.uniform(0.5, 1.2))
        for at_s in self.moments(3, 4):
            phase, half_s = rng.uniform(0, 2 * np.pi), rng.uniform(0.8, 1.6)

            def wave(t, phase=phase, half_s=half_s):
                return np.sin(2 * np.pi * hz * t + phase) * np.exp(-((t / half_s) ** edge))

            self.add(at_s, gains, wave)

    def case(self, kind, person):
        corner_hz = self.rng.choice([0, 0, 0.16, 0.5, 1])
        values = self.values + high_passed(self.added, self.rate_hz, corner_hz)
        recording = recording_of(dict(zip(self.sites, values, strict=True)), self.rate_hz)
        unscored_s = [(at_s - 0.5, at_s + 0.5) for at_s in self.own_s]
        labels = {"blinks_s": self.blinks_s, "unscored_s": unscored_s}
        return Case(kind, person, recording, labels, 1, tuple(self.others_s))


def _small(scene):
    scene.blinks(lambda: scene.rng.uniform(30, 50))
    scene.muscle()
    scene.glances()


def _mixed(scene):
    usual_uv = scene.rng.uniform(50, 160)
    scene.blinks(lambda: max(30, usual_uv * scene.rng.lognormal(0, 0.4)))
    scene.closures(usual_uv)
    scene.muscle()
    scene.glances()


def _none(scene):
    if scene.rng.random() < 0.5:
        scene.muscle()
        scene.glances()


def _spikes(scene):
    if scene.rng.random() < 0.5:
        usual_uv = scene.rng.uniform(80, 250)
        scene.blinks(lambda: usual_uv * scene.rng.lognormal(0, 0.2))
    scene.spikes()


def _large(scene):
    usual_uv = scene.rng.uniform(120, 500)
    scene.blinks(lambda: usual_uv * scene.rng.lognormal(0, 0.3))
    scene.closures(usual_uv)
    scene.glances()


def _lone(scene):
    """So few blinks that there is no usual one to go by."""
    firsts_s = scene.moments(8, 5)[: scene.rng.integers(1, 3)]
    scene.blinks(lambda: scene.rng.uniform(70, 250), firsts_s)
    scene.glances()


def _quick(scene):
    """A blink about every second, with spells that keep time by chance."""
    rng = scene.rng
    usual_uv, least_s = rng.uniform([70, 0.7], [250, 1.1])
    gaps_s = least_s * rng.uniform(1, 1.3, 80) + (rng.random(80) < 0.4) * rng.exponential(1, 80)
    firsts_s = [at_s for at_s in np.cumsum(gaps_s) if at_s < LENGTH_S - 1]
    scene.blinks(lambda: usual_uv * rng.lognormal(0, 0.25), firsts_s)


def _looking(scene):
    usual_uv = scene.rng.uniform(70, 250)
    if scene.rng.random() < 0.85:
        scene.blinks(lambda: usual_uv * scene.rng.lognormal(0, 0.25))
    scene.saccades(usual_uv * scene.rng.uniform(0.2, 0.7))


def _rolling(scene):
    usual_uv = scene.rng.uniform(70, 250)
    if scene.rng.random() < 0.85:
        scene.blinks(lambda: usual_uv * scene.rng.lognormal(0, 0.25))
    scene.rolling(usual_uv * scene.rng.uniform(0.3, 0.9))


def _loose(scene):
    usual_uv = scene.rng.uniform(100, 250)
    if scene.rng.random() < 0.7:
        scene.blinks(lambda: usual_uv * scene.rng.lognormal(0, 0.25))
    scene.loose_electrode()


SCENES = {
    "large": _large,
    "small": _small,
    "mixed": _mixed,
    "none": _none,
    "spikes": _spikes,
    "delta": Scene.delta,
    "periodic": Scene.discharges,
    "one-sided": Scene.one_sided,
    "steady": Scene.steady_run,
    "lone": _lone,
    "quick": _quick,
    "saccades": _looking,
    "rolling": _rolling,
    "loose": _loose,
}
OWN_MONTAGES = {
    # On the frontal pole alone, a blunt discharge is a blink to any reader.
    "periodic": MONTAGES[:3],
    "spikes": MONTAGES + 2 * MONTAGES[4:5],
    "steady": MONTAGES[1:3],
    "quick": MONTAGES[1:3],
    "loose": MONTAGES[1:3],
}


def simulated_cases(seed):
    rng = np.random.default_rng(seed)
    for background in BACKGROUNDS:
        for kind, fill in SCENES.items():
            for sites in OWN_MONTAGES.get(kind, MONTAGES):
                scene = Scene(background, sites, rng)
                fill(scene)
                yield scene.case(kind, background.split("/")[1].removesuffix("R02"))
