"""Time zero: when the light changed, which is later than the marker by the screen's delay."""

from dataclasses import dataclass

import numpy as np

from calcarine.numerics import robust_sd
from calcarine.recording import Floats
from calcarine.results.vep import TimeZero
from calcarine.study.stimuli.photodiode import Photodiode

_EARLIEST_S, _LATEST_S = -0.04, 0.35
_MOST_JITTER_S = 0.06
"""As an SD. Changes that are scattered more widely after their markers are not the stimulus."""
_STRAY_S = 0.1
_NEARLY_ALL = 0.75


@dataclass(frozen=True)
class Timing:
    source: TimeZero
    onsets_s: Floats
    """NaN where the photodiode saw no change."""
    delay_ms: float | None
    unused: str | None = None
    """Why a photodiode that was recorded does not give time zero."""


def time_stimuli(
    photodiodes: list[Photodiode], markers_s: Floats, delay_ms: float | None
) -> Timing:
    unused = None
    for photodiode in photodiodes:
        lights_s = _lights(photodiode, markers_s)
        delays_s = (lights_s - markers_s)[np.isfinite(lights_s)]
        if problem := _problem(photodiode, delays_s, len(markers_s)):
            unused = unused or f"{photodiode.name} {problem}"
            continue
        usual_s, reach_s = float(np.median(delays_s)), max(_STRAY_S, 4 * float(robust_sd(delays_s)))
        lights_s[np.abs(lights_s - markers_s - usual_s) > reach_s] = np.nan
        return Timing("photodiode", lights_s, 1000 * usual_s)
    if delay_ms is None:
        return Timing("marker", markers_s, None, unused)
    return Timing("marker_plus_delay", markers_s + delay_ms / 1000, delay_ms, unused)


def _problem(photodiode: Photodiode, delays_s: Floats, markers: int) -> str | None:
    if photodiode.fault:
        return f"cannot be read: {photodiode.fault}"
    if not len(photodiode.changes_s):
        return "shows no clear change of light"
    if len(delays_s) < markers / 2:
        return (
            f"changes within {1000 * _LATEST_S:.0f} ms of only {len(delays_s)} of {markers} markers"
        )
    return "does not keep time with the markers" if robust_sd(delays_s) > _MOST_JITTER_S else None


def _lights(photodiode: Photodiode, markers_s: Floats) -> Floats:
    """Each marker's change of light: the start of its pulse, or else a step either way."""
    changes_s, signs = photodiode.changes_s, photodiode.signs
    interval_s = float(np.median(np.diff(markers_s))) if len(markers_s) > 1 else 1.0

    def first_after(times_s: Floats, latest_s: float) -> Floats:
        found_s: Floats = np.append(times_s, np.inf)[
            np.searchsorted(times_s, markers_s + _EARLIEST_S)
        ]
        return np.where(found_s - markers_s < latest_s, found_s, np.nan)

    cycle_s = interval_s + _EARLIEST_S
    if all(
        np.isfinite(first_after(changes_s[signs == s], cycle_s)).mean() > _NEARLY_ALL
        for s in (1, -1)
    ):
        # A late pulse can end after the next marker, so the first change may be the wrong one.
        changes_s = photodiode.onsets_s
    return first_after(changes_s, min(_LATEST_S, cycle_s))
