"""A whole recording, put together from background, rhythms, artifacts and responses."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from calcarine.recording import Event, Floats
from calcarine.recording.electrodes import position_of
from calcarine.simulation import waves

TEN_TWENTY = tuple("Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split())  # noqa: SIM905
VEP_SITES = ("Fp1", "Fp2", "Fz", "Cz", "Pz", "O1", "Oz", "O2")

_PAUSE_S = 3.0
_RESPONSE_S = np.arange(0, 1, 1e-4)
SPIKE_AND_WAVE_HZ = 3.0
_SPIKE_UV = 250.0


@dataclass(frozen=True)
class Run:
    """A run of stimuli with one marker, and the response to each."""

    marker: str
    p100_ms: float = 100.0
    amplitude_uv: float = 10.0
    sweeps: int = 120
    width: float = 1.0
    per_second: float = 2.0
    second_peak_ms: float | None = None
    """Another peak of the same size, which makes the response W-shaped."""


@dataclass(frozen=True)
class Scenario:
    """Sizes are SDs at the electrode where each is largest, but for blinks and mains (peaks)."""

    sites: tuple[str, ...] = TEN_TWENTY
    rate_hz: int = 250
    duration_s: int = 60
    """The least length; runs of stimuli make it as long as they need."""
    background_uv: float = 9.0
    alpha_hz: float = 10.0
    alpha_uv: float = 6.0
    eyes_closed_s: tuple[float, float] | None = None
    """A stretch with closed eyes: marked, with three times the alpha and no blinks."""
    frontal_beta_uv: float = 0.0
    blinks_per_min: float = 12.0
    blink_uv: float = 140.0
    blink_s: float = 0.35
    muscle_per_min: float = 1.0
    movements_per_min: float = 0.0
    mains_hz: float = 50.0
    mains_uv: float = 3.0
    dead_sites: tuple[str, ...] = ()
    runs: tuple[Run, ...] = ()
    spike_and_wave_s: tuple[float, float] | None = None
    """A stretch of generalized spike and wave, as in an absence."""


@dataclass
class Simulated:
    """The signals in µV, one row a site, and the truth about what was put in them."""

    scenario: Scenario
    values: Floats
    events: list[Event] = field(default_factory=list)
    blinks_s: list[float] = field(default_factory=list)
    muscle_s: list[tuple[float, float]] = field(default_factory=list)

    def field_of(self, site: str, spread: float) -> Floats:
        """How much of a source under `site` each electrode picks up."""
        places = np.array([position_of(name) for name in self.scenario.sites])
        distances = np.linalg.norm(places - position_of(site), axis=1)
        gains: Floats = np.exp(-0.5 * (distances / spread) ** 2)
        return gains

    def add(self, at_s: float, gains: Floats, wave: Callable[[Floats], Floats]) -> None:
        """Add a wave, given as a function of seconds from `at_s` that is spent within 2 s."""
        rate_hz = self.scenario.rate_hz
        start = max(0, round((at_s - 2) * rate_hz))
        stop = min(self.values.shape[1], round((at_s + 2) * rate_hz))
        self.values[:, start:stop] += np.outer(gains, wave(np.arange(start, stop) / rate_hz - at_s))


def simulate(scenario: Scenario, seed: int = 0) -> Simulated:
    rng = np.random.default_rng(seed)
    needed_s = _PAUSE_S + sum(run.sweeps / run.per_second + _PAUSE_S for run in scenario.runs)
    count = max(scenario.duration_s, int(np.ceil(needed_s))) * scenario.rate_hz
    eeg = Simulated(scenario, np.zeros((len(scenario.sites), count)))
    for add in (_background, _rhythms, _blinks, _muscle, _movements, _mains, _responses):
        add(eeg, rng)
    if scenario.spike_and_wave_s:
        _spike_and_wave(eeg, *scenario.spike_and_wave_s)
    for site in scenario.dead_sites:
        eeg.values[scenario.sites.index(site)] = 0.0
    return eeg


def _background(eeg: Simulated, rng: np.random.Generator) -> None:
    scenario, (rows, count) = eeg.scenario, eeg.values.shape
    frequencies = np.fft.rfftfreq(count, 1 / scenario.rate_hz)
    gains = (frequencies > 0.3) * (1 + (frequencies / 1.5) ** 2) ** -0.4
    mixing = np.array([eeg.field_of(site, 0.35) for site in scenario.sites])
    mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
    eeg.values += scenario.background_uv * mixing @ waves.shaped_noise(rng, rows, count, gains)
    eeg.values += 0.8 * rng.standard_normal((rows, count))


def _rhythms(eeg: Simulated, rng: np.random.Generator) -> None:
    scenario, count = eeg.scenario, eeg.values.shape[1]
    shared, left, right = waves.rhythm(rng, 3, count, scenario.rate_hz, scenario.alpha_hz, 0.4)
    size = np.full(count, float(scenario.alpha_uv))
    if scenario.eyes_closed_s:
        start_s, end_s = scenario.eyes_closed_s
        times = np.arange(count) / scenario.rate_hz
        size *= np.interp(times, [start_s, start_s + 0.5, end_s, end_s + 0.5], [1, 3, 3, 1])
        eeg.events += [Event(0.0, "Eyes open"), Event(start_s, "Eyes closed")]
        eeg.events += [Event(end_s, "Eyes open")] if end_s < times[-1] else []
    for site, own in (("O1", left), ("O2", right)):
        eeg.values += np.outer(eeg.field_of(site, 0.55), size * (0.45 * shared + 0.4 * own))
    beta = waves.rhythm(rng, 1, count, scenario.rate_hz, 19.0, 2.0)[0]
    eeg.values += np.outer(eeg.field_of("Fz", 0.7), scenario.frontal_beta_uv * beta)


def _moments(eeg: Simulated, rng: np.random.Generator, per_min: float, apart_s: float) -> Floats:
    """Random times, at least `apart_s` from each other and clear of both ends."""
    room_s = eeg.values.shape[1] / eeg.scenario.rate_hz - 4
    count = min(round(per_min * (room_s + 4) / 60), int(room_s / apart_s))
    slack = np.sort(rng.uniform(0, max(0.0, room_s - count * apart_s), max(0, count)))
    return 2 + slack + apart_s * np.arange(len(slack))


def _blinks(eeg: Simulated, rng: np.random.Generator) -> None:
    scenario = eeg.scenario
    forward = np.array([position_of(site)[1] for site in scenario.sites])
    gains = np.exp((forward - position_of("Fp1")[1]) / 0.45)
    start_s, end_s = scenario.eyes_closed_s or (-1.0, -1.0)
    for at_s in _moments(eeg, rng, scenario.blinks_per_min, 1.2).tolist():
        if not start_s - 0.5 < at_s < end_s + 0.5:
            wave = partial(waves.blink_wave, duration_s=scenario.blink_s * rng.uniform(0.85, 1.15))
            eeg.add(at_s, gains * scenario.blink_uv * rng.uniform(0.75, 1.25), wave)
            eeg.blinks_s.append(at_s)


def _muscle(eeg: Simulated, rng: np.random.Generator) -> None:
    rate_hz = eeg.scenario.rate_hz
    gains = np.maximum(eeg.field_of("FT7", 0.5), eeg.field_of("FT8", 0.5))
    for at_s in _moments(eeg, rng, eeg.scenario.muscle_per_min, 2.5).tolist():
        count = round(rng.uniform(0.8, 1.8) * rate_hz)
        frequencies = np.fft.rfftfreq(count, 1 / rate_hz)
        burst = waves.shaped_noise(rng, len(gains), count, np.minimum(frequencies / 40, 1) ** 2)
        start = round(at_s * rate_hz)
        eeg.values[:, start : start + count] += 35 * gains[:, None] * burst
        eeg.muscle_s.append((at_s, at_s + count / rate_hz))


def _movements(eeg: Simulated, rng: np.random.Generator) -> None:
    for at_s in _moments(eeg, rng, eeg.scenario.movements_per_min, 1.0).tolist():
        gains = rng.normal(0, 600, len(eeg.scenario.sites))
        eeg.add(at_s, gains, lambda t: np.sin(2 * np.pi * 0.7 * t) * np.exp(-((t / 0.6) ** 2)))


def _mains(eeg: Simulated, rng: np.random.Generator) -> None:
    scenario, (rows, count) = eeg.scenario, eeg.values.shape
    phase = 2 * np.pi * (scenario.mains_hz * np.arange(count) / scenario.rate_hz + rng.random())
    eeg.values += np.outer(scenario.mains_uv * rng.uniform(0.3, 1, rows), np.sin(phase))


def _responses(eeg: Simulated, rng: np.random.Generator) -> None:
    gains, start_s = eeg.field_of("Oz", 0.4), _PAUSE_S
    for run in eeg.scenario.runs:
        peaks = [
            waves.vep_wave(_RESPONSE_S * 1000, peak_ms, run.amplitude_uv, run.width)
            for peak_ms in (run.p100_ms, run.second_peak_ms)
            if peak_ms is not None
        ]
        wave = partial(_sampled, np.sum(peaks, axis=0))
        for sweep in range(run.sweeps):
            at_s = round(start_s + sweep / run.per_second, 4)
            eeg.add(at_s, gains, wave)
            eeg.events.append(Event(at_s, run.marker))
        start_s += run.sweeps / run.per_second + _PAUSE_S


def _spike_and_wave(eeg: Simulated, start_s: float, end_s: float) -> None:
    gains = -_SPIKE_UV * eeg.field_of("Fz", 0.9)
    for at_s in np.arange(start_s, end_s, 1 / SPIKE_AND_WAVE_HZ).tolist():
        eeg.add(at_s, gains, partial(waves.spike_wave, duration_s=0.05, slow_share=0.8))


def _sampled(response: Floats, times_s: Floats) -> Floats:
    return np.interp(times_s, _RESPONSE_S, response, left=0, right=0)
