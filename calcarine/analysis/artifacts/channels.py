"""Channels that are flat, railed, noisy or bridged for most of a recording."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from calcarine.analysis.artifacts.scan import MAINS_HZ, Scan
from calcarine.recording import Mask


@dataclass(frozen=True)
class Fault:
    channel: int
    kind: Literal["flat", "railed", "noisy", "bridged", "unreadable"]
    reason: str

    @property
    def excludes(self) -> bool:
        """Bridged electrodes still show the EEG beneath them, only not apart."""
        return self.kind != "bridged"


def find_faults(scan: Scan, in_episodes: Mask | None = None) -> list[Fault]:
    """A channel is judged by its level above 30 Hz, never by slow waves, which may be disease.

    Nor do the epochs `in_episodes` count as noise or clipping: a seizure can make both.
    """
    calm = np.ones(len(scan.start_s), bool) if in_episodes is None else ~in_episodes
    body, all_fast = np.median(scan.body_uv, axis=1), np.median(scan.fast_uv, axis=1)
    fast, size = (np.median(x * calm, axis=1) for x in (scan.fast_uv, scan.range_uv))
    mains = scan.mains_uv.max(axis=1)
    faults = []
    for row, channel in enumerate(scan.leads.channels):
        others = (np.arange(len(body)) != row) & (body > 0.1)
        usual_body, usual_fast, usual_mains = (
            np.median(x[others]) if others.any() else np.nan for x in (body, all_fast, mains)
        )
        dead = scan.still[row].mean()
        if (scan.clipped[row] & calm).mean() > 0.3 or (
            dead > 0.5 and _rests_on_rail(scan, channel)
        ):
            faults.append(Fault(channel, "railed", "it sits at the end of the amplifier's range"))
        elif (
            dead > 0.8
            or body[row] + all_fast[row] < 0.15
            or (body[row] < 1 and body[row] < usual_body / 12)
        ):
            faults.append(Fault(channel, "flat", "it carries no signal"))
        elif fast[row] > 75 or (fast[row] > 12 and fast[row] > 4 * usual_fast):
            faults.append(Fault(channel, "noisy", "fast noise or muscle covers it throughout"))
        elif mains[row] > 200 and mains[row] > 15 * usual_mains:
            faults.append(Fault(channel, "noisy", "it has far more mains than the others"))
        elif size[row] > 1500:
            faults.append(Fault(channel, "noisy", "it swings far beyond any EEG's amplitude"))
    return faults + _bridged(scan, {fault.channel for fault in faults})


def dead_channels(scan: Scan) -> set[int]:
    """Those that are at fault even if all their noise and clipping is the brain's."""
    return {f.channel for f in find_faults(scan, np.ones(len(scan.start_s), bool)) if f.excludes}


def faint_channels(scan: Scan) -> frozenset[int]:
    body = np.median(scan.body_uv, axis=1)
    faint = (body < 2) & (body < np.quantile(body, 0.5, method="higher") / 4)
    return frozenset(np.array(scan.leads.channels)[faint].tolist())


def _rests_on_rail(scan: Scan, index: int) -> bool:
    recording = scan.leads.recording
    channel = recording.channels[index]
    middle = recording.segments[-1].samples(channel.rate_hz).stop // 2
    value = recording.samples.read([index], middle, middle + 1)[0, 0]
    if channel.rails is None:
        return bool(abs(value * channel.to_uv) > 100_000)
    low, high = channel.rails
    return bool(min(value - low, high - value) < 0.01 * (high - low))


def _bridged(scan: Scan, faulty: set[int]) -> list[Fault]:
    variances = np.einsum("kii->ki", scan.covariances)
    distances = np.median(variances[:, :, None] + variances[:, None] - 2 * scan.covariances, axis=0)
    recording, channels = scan.leads.recording, scan.leads.channels
    alike = distances < np.minimum(1.0, 0.005 * np.median(variances, axis=0))[:, None]
    faults = []
    for row, channel in enumerate(channels):
        twins = [channels[i] for i in np.flatnonzero(alike[row]).tolist() if i != row]
        if channel not in faulty and (twins := [twin for twin in twins if twin not in faulty]):
            reason = f"it is the same as {recording.name_of(twins[0])}"
            faults.append(Fault(channel, "bridged", reason))
    return faults


def detect_mains(scan: Scan) -> float | None:
    """50 or 60 Hz, if that line stands clear of the spectrum on a quarter of the channels."""
    ratios = np.quantile(scan.mains_ratio, 0.75, axis=0)
    amplitudes = np.quantile(scan.mains_uv, 0.75, axis=0) * (ratios > 3)
    return MAINS_HZ[int(amplitudes.argmax())] if amplitudes.max() > 0.1 else None
