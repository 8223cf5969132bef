"""Each run's growing average. It guides the technician; the service's analysis is the result."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from calcarine_agent.record.source import Floats
from calcarine_agent.record.track import Track

TIMES_MS = np.arange(-100, 401, 4)
ENOUGH_SWEEPS = 50
"""Customary for a run."""
_LARGEST_UV = 150.0
"""Peak to peak. More is a blink or a movement."""
_TOP_HZ = 45
_RESPONSE = (TIMES_MS >= 50) & (TIMES_MS <= 250)
_ALIKE, _FEWEST_TO_COMPARE = 0.75, 15
"""The correlation from which two runs agree. docs/validation.md says how often noise has it."""
_OVER_UNREST = 3
"""A light sensor has seen a stimulus if it changes by this many times its range just before."""
_LIGHT_SENSOR = re.compile(r"photo[ _-]?(diode|cell|sensor)?[ _-]?\d*|diode", re.IGNORECASE)

Agreement = Literal["agree", "differ"]


@dataclass(frozen=True)
class Lead:
    """A weighted sum of one device's channels."""

    name: str
    track: Track
    weights: dict[int, float]

    def around(self, time_s: float) -> tuple[Floats, Floats] | None:
        """The milliseconds from that moment, and the samples. None until they have all come."""
        rate_hz = self.track.rate_hz
        middle = round(float(self.track.clock.fit().sample_at(np.array(time_s))))
        steps = np.arange(
            round(TIMES_MS[0] * rate_hz / 1000), round(TIMES_MS[-1] * rate_hz / 1000) + 1
        )
        if middle + steps[-1] >= self.track.count and not self.track.fault:
            return None
        return 1000 * steps / rate_hz, self._mixed(self.track.at(middle + steps))

    def latest(self, seconds: int) -> Floats:
        return self._mixed(self.track.latest(seconds))

    def _mixed(self, values: Floats) -> Floats:
        return np.asarray(np.array(list(self.weights.values())) @ values[list(self.weights)])


def occipital_lead(tracks: Sequence[Track]) -> Lead | None:
    """Oz against Fz, or the nearest to that which the rig has."""
    for sites in (("oz",), ("o1", "o2")):
        for track in tracks:
            labels = [signal.label.casefold() for signal in track.signals]
            rows = [row for row, label in enumerate(labels) if label.split("-")[0] in sites]
            if not rows:
                continue
            weights = dict.fromkeys(rows, 1 / len(rows))
            name = " and ".join(track.signals[row].label for row in rows)
            if "fz" in labels and not any("-" in labels[row] for row in rows):
                return Lead(f"{name}–Fz", track, weights | {labels.index("fz"): -1.0})
            return Lead(name, track, weights)
    return None


def light_sensor(tracks: Sequence[Track]) -> Lead | None:
    for track in tracks:
        for row, signal in enumerate(track.signals):
            if _LIGHT_SENSOR.fullmatch(signal.label):
                return Lead(signal.label, track, {row: 1.0})
    return None


def saw_a_change(times_ms: Floats, light: Floats) -> bool:
    before, after = light[times_ms < -20], light[(times_ms >= -20) & (times_ms <= 200)]
    return bool(np.abs(after - before.mean()).max() > _OVER_UNREST * np.ptp(before))


@dataclass
class Average:
    kept: int = 0
    rejected: int = 0
    _total: Floats = field(default_factory=lambda: np.zeros(len(TIMES_MS)))

    @property
    def mean_uv(self) -> Floats:
        return self._total / max(1, self.kept)

    def add(self, times_ms: Floats, values_uv: Floats) -> None:
        """A sweep is rejected if it lacks samples, is flat, or is too large."""
        if np.isnan(values_uv).any() or not np.ptp(values_uv):
            self.rejected += 1
            return
        sweep = _cleaned(times_ms / 1000, values_uv)
        if np.ptp(sweep) > _LARGEST_UV:
            self.rejected += 1
        else:
            self.kept += 1
            self._total += np.interp(TIMES_MS, times_ms, sweep - sweep[times_ms <= 0].mean())


def _cleaned(times_s: Floats, values: Floats) -> Floats:
    """Without drift, mains and what is faster than a response."""
    turns = 2 * np.pi * np.outer(times_s, (50, 60))
    unwanted = np.column_stack([np.ones(len(times_s)), times_s, np.sin(turns), np.cos(turns)])
    values = values - unwanted @ np.linalg.lstsq(unwanted, values)[0]
    mirrored = np.concatenate([values, values[::-1]])
    hz = np.fft.rfftfreq(len(mirrored), times_s[1] - times_s[0])
    smooth: Floats = np.fft.irfft(np.fft.rfft(mirrored) / (1 + (hz / _TOP_HZ) ** 8))
    return smooth[: len(values)]


def agreement_of(runs: Sequence[Average]) -> Agreement | None:
    """Whether a condition's last run is like any before it. None while that cannot be told."""
    means = [run.mean_uv[_RESPONSE] for run in runs if run.kept >= _FEWEST_TO_COMPARE]
    if len(means) < 2:
        return None
    likeness = max(np.corrcoef(earlier, means[-1])[0, 1] for earlier in means[:-1])
    return "agree" if likeness >= _ALIKE else "differ"
