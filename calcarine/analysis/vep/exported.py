"""Averages that an instrument made, and the noise that must be left in them.

There are no sweeps to measure it from. Its size comes from the runs' difference, or else from the
time before the stimulus, and waves of that size are then drawn to stand in for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np

from calcarine.analysis.signals.dsp import band_pass
from calcarine.analysis.signals.montage import Derivation
from calcarine.analysis.vep.average import Average, smoothing
from calcarine.analysis.vep.derivations import Role
from calcarine.analysis.vep.reading import WHOLE_MS, Reading
from calcarine.analysis.vep.runs import Replicate, Replicates
from calcarine.analysis.vep.sweeps import BAND_HZ, STEP_MS, TIMES_MS, between
from calcarine.numerics import rfft
from calcarine.recording import Floats, Mask, Recording
from calcarine.recording.electrodes import region_of
from calcarine.study.stimuli.traces import Column

NoiseFrom = Literal["runs", "baseline", "nothing"]
UNNAMED = "the instrument's channel"

_LEAST_BASELINE_MS = 45.0
"""Less time before the stimulus is too little to judge the noise from."""
_LATEST_START_MS, _LEAST_SPAN_MS = 40.0, 150.0
"""A trace must cover this stretch, to hold a peak and its trough."""
_SPIKE_MS, _SPIKE_STEEPER = (-3.0, 15.0), 2.5
"""Where a stimulus's artifact lies, and how much steeper than all that follows it must be."""
_OWN_SHARE = 0.1
"""Of two runs' difference. A third run has noise of its own, and their mean has only rounding."""
_DRAWS, _LENGTH = 80, 1024
"""How many waves stand in for the noise, and the samples of their transform."""
_HZ = np.fft.rfftfreq(_LENGTH, STEP_MS / 1000)
_BANDS_HZ = np.array([2.0, 10.0, 24.0, 70.0])
"""The runs' difference sets the noise's size around each of these."""
_BAND_WIDTHS_HZ = np.array([5, 10, 20, 50])
"""About how much of the spectrum each takes in, which gives its degrees of freedom."""
_PULL = 6.0
"""Degrees of freedom that the usual spectrum counts for, in each band."""
_SAFETY: dict[NoiseFrom, float] = {"runs": 1.35, "baseline": 2.1, "nothing": 1.0}
"""So short a sample often shows too little noise. Set on simulated responses in real EEG."""
_ASSUMED_SHARE = 0.15
"""Of the trace's own size. Where no noise can be measured, this only steadies the fit."""
_LEAST_UV = 0.02
"""The least noise that is assumed. A baseline quieter than this has been blanked."""
_REFITS = 4
"""Fits of the mains, each giving the steepest slopes less weight."""
_FLAT_UV = 0.05
"""A run that spans less is from a dead channel."""


@dataclass(frozen=True)
class Exported:
    labels: list[str]
    runs: Floats
    """Runs × `TIMES_MS`, held level beyond `span_ms`."""
    span_ms: tuple[float, float]
    derivation: Derivation
    had_spike: bool
    """At the stimulus. It has been cut out."""
    sweep_count = None
    background = None

    @classmethod
    def of(
        cls,
        recordings: Sequence[Recording],
        columns: list[Column],
        delay_ms: float,
        negative_up: bool = False,
    ) -> "Exported | str":
        """Or why they cannot be read.

        With `negative_up` the reader has turned the traces over. A lead such as Fz-Oz is then only
        the reason why they were upside down, and they are not turned again.
        """
        channels = [recordings[number].channels[index] for number, index in columns]
        sites = {(c.site, c.reference) for c in channels if c.site}
        if len(sites) > 1:
            return "its traces are from different electrodes, and so are no runs"
        found = [_on_our_times(recordings[n], i, delay_ms) for n, i in columns]
        runs, spans, spikes = zip(*found, strict=True)
        first_ms, last_ms = max(span[0] for span in spans), min(span[1] for span in spans)
        if first_ms > _LATEST_START_MS or last_ms < _LEAST_SPAN_MS:
            return f"the trace runs only from {first_ms:.0f} to {last_ms:.0f} ms"
        site, reference = next(iter(sites), (None, None))
        sign = 1
        if site and reference and region_of(reference) == "occipital" != region_of(site):
            site, reference = reference, site
            sign = 1 if negative_up else -1
        own = _independent(np.array(runs))
        return cls(
            [channels[run].label for run in own],
            sign * np.array(runs)[own],
            (max(first_ms, WHOLE_MS[0]), min(last_ms, WHOLE_MS[1])),
            Derivation(site or UNNAMED, reference or "", {}),
            any(spikes),
        )

    @property
    def derivations(self) -> dict[Role, Derivation]:
        return {"main": self.derivation}

    @property
    def is_dead(self) -> bool:
        return bool(np.ptp(self.runs[:, self._known], axis=1).min() < _FLAT_UV)

    @cached_property
    def noise_from(self) -> NoiseFrom:
        # One column given twice, or beside its own copy, shows no noise.
        if len(self.runs) > 1 and self._differences.std(axis=1).min() > _LEAST_UV / 10:
            return "runs"
        # Some instruments blank the time before the stimulus.
        shown = -self.span_ms[0] >= _LEAST_BASELINE_MS and self._baseline.any()
        return "baseline" if shown and self.runs[0, self._baseline].std() > _LEAST_UV else "nothing"

    @cached_property
    def average(self) -> Average:
        return Average(self.runs.mean(axis=0)[None], self._noise[:, None])

    def replicates(self, whole: Reading) -> Replicates:
        noise = self._noise[:, None] * np.sqrt(len(self.runs))
        runs = zip(self.labels, self.runs, strict=True) if len(self.runs) > 1 else ()
        return Replicates(
            "runs", [Replicate(n, Average(run[None], noise), whole) for n, run in runs]
        )

    @property
    def _known(self) -> Mask:
        return between(*self.span_ms)

    @property
    def _baseline(self) -> Mask:
        return self._known & (TIMES_MS < 0)

    @property
    def _differences(self) -> Floats:
        """Each is as noisy as the runs' average."""
        count = len(self.runs)
        apart: Floats = (self.runs - self.runs.mean(axis=0))[:, self._known] / np.sqrt(count - 1)
        return apart

    @cached_property
    def _noise(self) -> Floats:
        usual, mean = _draws(_usual_power()), self.runs.mean(axis=0)
        if self.noise_from == "runs":
            drawn = _draws(self._measured_power(usual[:, self._known]))
        elif self.noise_from == "baseline":
            ours, theirs = ((w @ smoothing())[..., self._baseline] for w in (mean, usual))
            drawn = usual * np.sqrt(_roughness(ours) / _roughness(theirs))
        else:
            drawn = usual * _ASSUMED_SHARE * mean[self._known].std() / usual.std()
        noise: Floats = _SAFETY[self.noise_from] * drawn + _LEAST_UV * usual[::-1] / usual.std()
        return noise

    def _measured_power(self, usual: Floats) -> Floats:
        ratios = _band_powers(self._differences) / _band_powers(usual)
        length_s = usual.shape[1] * STEP_MS / 1000
        freedom = 2 * length_s * (len(self.runs) - 1) * _BAND_WIDTHS_HZ
        overall = np.average(ratios[:3], weights=freedom[:3])
        steadied = (freedom * ratios + _PULL * overall) / (freedom + _PULL)
        power: Floats = _usual_power() * (steadied @ _bands())
        return power


def _on_our_times(
    recording: Recording, index: int, delay_ms: float
) -> tuple[Floats, tuple[float, float], bool]:
    channel = recording.channels[index]
    count = recording.segments[0].samples(channel.rate_hz).stop
    values = recording.samples.read([index], 0, count)[0] * channel.to_uv
    times_ms = (
        (recording.averaged_from_ms or 0) - delay_ms + np.arange(count) * 1000 / channel.rate_hz
    )
    values, times_ms = values[np.isfinite(values)], times_ms[np.isfinite(values)]
    # An instrument may pad a short sweep with zeros.
    moving_ms = times_ms[1:][np.diff(values) != 0].max(initial=_LEAST_SPAN_MS + 2 * STEP_MS)
    count = np.searchsorted(times_ms, moving_ms) + 1
    times_ms = times_ms[:count]
    values, had_spike = _without_spike(values[:count], times_ms)
    values = _without_mains(values - values.mean(), times_ms, channel.rate_hz)
    if channel.rate_hz > 2.5 * BAND_HZ[1]:
        values = band_pass(values, channel.rate_hz, 0, BAND_HZ[1])
    from scipy.interpolate import CubicSpline  # slow to import, and only averages need it

    ours = CubicSpline(times_ms, values)(TIMES_MS.clip(times_ms[0], times_ms[-1]))
    return ours, (float(times_ms[0]), float(times_ms[-1])), had_spike


def _without_spike(values: Floats, times_ms: Floats) -> tuple[Floats, bool]:
    """A stimulus's artifact, far steeper than the rest, would be fitted in the response's place."""
    during = (_SPIKE_MS[0] <= times_ms) & (times_ms <= _SPIKE_MS[1])
    steps = np.abs(np.diff(values))
    later = steps[times_ms[1:] > _SPIKE_MS[1] + STEP_MS]
    if not later.any() or steps[during[1:]].max(initial=0) <= _SPIKE_STEEPER * later.max():
        return values, False
    return np.interp(times_ms, times_ms[~during], values[~during]), True


def _independent(runs: Floats) -> list[int]:
    """Less any that is only a mean of the others."""

    def is_a_mean(run: int) -> bool:
        slopes = np.diff(runs)
        others = np.delete(slopes, run, axis=0).T
        shares = np.linalg.lstsq(others, slopes[run])[0]
        left = (slopes[run] - others @ shares).std()
        return bool(shares.min() > -0.05 and left < _OWN_SHARE * np.diff(others).std())

    mean = next(filter(is_a_mean, range(len(runs))), None) if len(runs) > 2 else None
    return [run for run in range(len(runs)) if run != mean]


def _without_mains(values: Floats, times_ms: Floats, rate_hz: float) -> Floats:
    """Mains runs through the whole trace. What one half alone has of it is the response's own."""
    for hz in (hz for hz in (50, 60) if hz < 0.45 * rate_hz):
        turn = 2 * np.pi * hz * times_ms / 1000
        hum = np.array([np.sin(turn), np.cos(turn)]).T
        first, second = map(_hum_sizes, np.array_split(values, 2), np.array_split(hum, 2))
        if np.linalg.norm(first - second) < np.linalg.norm(first + second) / 2:
            values = values - hum @ _hum_sizes(values, hum)
    return values


def _hum_sizes(values: Floats, hum: Floats) -> Floats:
    """Fitted to the slopes, and again without the steepest, so that the response adds no hum."""
    slopes, wanted, weights = np.diff(hum, axis=0), np.diff(values), np.ones(len(values) - 1)
    for _ in range(_REFITS):
        sizes: Floats = np.linalg.lstsq(slopes * weights[:, None], wanted * weights)[0]
        astray = np.abs(wanted - slopes @ sizes)
        weights = 1 / np.hypot(1, astray / (2 * np.median(astray) + 1e-12))
    return sizes


@cache
def _usual_power() -> Floats:
    """Of waking EEG at the back of the head: falling with frequency, with a broad alpha peak."""
    power: Floats = 1 / (1 + (_HZ / 4) ** 1.6) + 0.35 * np.exp(-0.5 * ((_HZ - 10) / 2) ** 2)
    power /= 1 + (_HZ / BAND_HZ[1]) ** 4
    return power


@cache
def _bands() -> Floats:
    """Bands × frequencies: overlapping shares that add up to one."""
    shares: Floats = np.array([np.interp(_HZ, _BANDS_HZ, row) for row in np.eye(len(_BANDS_HZ))])
    return shares


def _band_powers(waves: Floats) -> Floats:
    # Slopes, so that slow drift does not leak into the faster bands.
    power = np.abs(rfft(np.diff(waves), _LENGTH)) ** 2
    powers: Floats = _bands() @ power.mean(axis=0)
    return powers


def _roughness(waves: Floats) -> float:
    return float(np.square(np.diff(waves)).mean())


def _draws(power: Floats) -> Floats:
    """The same at every call, so that the same file gives the same result."""
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random((_DRAWS, len(_HZ))))
    waves: Floats = np.fft.irfft(np.sqrt(power) * phases, _LENGTH)[:, : len(TIMES_MS)]
    return waves
