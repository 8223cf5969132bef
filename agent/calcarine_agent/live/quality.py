"""What is wrong with a channel right now."""

import re
from dataclasses import dataclass

import numpy as np

from calcarine_agent.record.source import Floats, Signal, is_light

WINDOW_S = 2
_MARKER = re.compile(r"trig|puff|photo|mark|stim|ttl|tone", re.IGNORECASE)


@dataclass(frozen=True)
class QualitySettings:
    """Our defaults; they were not tuned on any recording."""

    rail_margin: float = 0.01
    railed_share: float = 0.05
    flat_uv: float = 0.5
    mains_uv: float = 20.0
    mains_share_of_range: float = 0.005
    """For sensors that give no microvolts."""
    lost_share: float = 0.05


ADVICE = {
    "railed": "press the electrode or sensor on, and check the reference",
    "flat": "check that the lead is plugged in",
    "mains": "add gel, check the ground, and move cables and lamps away",
    "losing samples": "move the receiver closer, or check the cable",
}


def trouble_of(
    signal: Signal, values: Floats, settings: QualitySettings | None = None
) -> str | None:
    """A key of `ADVICE`, or None if the channel looks sound."""
    settings, held = settings or QualitySettings(), ~np.isnan(values)
    if 1 - held.mean() > settings.lost_share:
        return "losing samples"
    # Marker lines rest at a rail, and a light sensor is as steady as the room.
    if _MARKER.search(signal.label):
        return None
    (low, high), good = signal.rails, values[held]
    margin = settings.rail_margin * (high - low)
    if is_light(signal.unit):
        return "railed" if np.median(good) >= high - margin else None
    if np.mean((good <= low + margin) | (good >= high - margin)) > settings.railed_share:
        return "railed"
    microvolts = signal.unit == "uV"
    if np.ptp(good) <= (settings.flat_uv if microvolts else 0):
        return "flat"
    limit = settings.mains_uv if microvolts else settings.mains_share_of_range * (high - low)
    return "mains" if mains_of(signal, values) > limit else None


def mains_of(signal: Signal, values: Floats) -> float:
    """Its amplitude. Above half the rate it is found at its alias, unless that is near 0 Hz."""
    held, rate_hz = ~np.isnan(values), signal.rate_hz
    times_s, values = np.flatnonzero(held) / rate_hz, values[held]
    level = values - np.polyval(np.polyfit(times_s, values, 1), times_s)
    visible = [hz for hz in (50, 60) if abs(hz - rate_hz * round(hz / rate_hz)) > 15]
    sizes = [2 * abs(np.mean(level * np.exp(2j * np.pi * hz * times_s))) for hz in visible]
    return float(max(sizes, default=0))
