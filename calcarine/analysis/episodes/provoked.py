"""What overbreathing, drowsiness and sleep do to a healthy EEG."""

from collections.abc import Sequence

import numpy as np

from calcarine.analysis.episodes.pattern import Pattern
from calcarine.analysis.episodes.scan import ScalpScan
from calcarine.recording import Floats, Mask
from calcarine.results.phases import OVERBREATHING, Phase, PhaseKind

_FASTEST_SLOW_HZ = 7.5
_SLOWEST_THETA_HZ = 3.5
_SPINDLES_HZ = (11.0, 16.0)
_EARLY_S = 3.0
"""A pattern's start is blurred by so much."""
_LATEST_START_S, _LATEST_END_S = 60.0, 120.0
"""After the overbreathing's end. The build-up is customarily gone in a minute, in children two."""
_MOSTLY = 0.8
_SPIKES_GROWTH = 1.45
"""Of the fast activity. It is about 1.25 in ordinary EEG, and 1.5 to 7 with spike and wave."""
_SEIZURES_GROWTH = 1.9
"""Focal seizures that have a build-up's rate and reach both sides mostly have 2 to 5."""
_AS_MUSCLE = 1.5
"""Tense muscle raises the fast activity too, but what lies above 30 Hz twice as much or more.
In seizures the two mostly grow alike."""
_SURGE_S, _SURGE_ROWS = 15, 3
"""A healthy EEG's fast activity grows as much, but for moments or at one electrode."""
_SURGE_AS_MUSCLE = 1.2
"""Stricter than for a whole pattern, since among so many seconds some fall short by chance."""
_LEAST_GROWTH = (_SEIZURES_GROWTH, _SPIKES_GROWTH, 0)
"""For discharges that are neither sharp nor at the rate of spike and wave, one of them, or both."""


def is_a_build_up(pattern: Pattern, phases: Sequence[Phase]) -> bool:
    """Blunt slow waves on both sides, which come with hyperventilation and go soon after it.

    They slow down as they grow, so it does not matter if they evolve. A seizure may be as slow
    and as wide, and is told by the fast activity that it brings.
    """
    is_a_seizure = pattern.seizure_like and pattern.fast_growth >= _SEIZURES_GROWTH
    is_a_seizure &= pattern.muscle_growth < _AS_MUSCLE * pattern.fast_growth
    if is_a_seizure or not _is_slow_and_wide(pattern):
        return False
    for start_s, end_s in _overbreathing_s(phases):
        starts_in_it = start_s - _EARLY_S <= pattern.start_s + pattern.lead_in_s
        if starts_in_it and pattern.start_s <= end_s + _LATEST_START_S:
            return pattern.end_s <= end_s + _LATEST_END_S
    return False


def may_be_a_seizure(scan: ScalpScan, seconds: slice, are_discharges: Mask) -> Mask:
    """Rows × seconds, among slow waves that a phase explains: spikes, or lasting fast activity."""
    fast = scan.fast_growth(seconds)
    lasting, muscle = _lasting(fast), _lasting(scan.muscle_growth(seconds))
    surges = (lasting >= _SEIZURES_GROWTH) & (muscle < _SURGE_AS_MUSCLE * lasting)
    surges &= surges.sum(axis=0) >= _SURGE_ROWS
    found: Mask = surges | (are_discharges & (fast >= _SPIKES_GROWTH))
    return found


def _lasting(growth: Floats) -> Floats:
    """Each row's running median."""
    padded = np.pad(growth.astype(np.float32), ((0, 0), (_SURGE_S // 2,) * 2))
    windows = np.lib.stride_tricks.sliding_window_view(padded, _SURGE_S, axis=1)
    return np.asarray(np.median(windows, axis=2))


def is_of_sleep(pattern: Pattern, phases: Sequence[Phase]) -> bool:
    """Theta on both sides in marked drowsiness; that, delta or spindles in marked sleep.

    Rhythmic delta in drowsiness stays an episode, since it may be a sign of disease.
    """
    if pattern.evolves_hz:
        return False
    if _lies_in(pattern, phases, "sleep"):
        is_spindle = pattern.kind == "rhythmic" and pattern.is_wide
        is_spindle &= _SPINDLES_HZ[0] <= pattern.frequency_hz <= _SPINDLES_HZ[1]
        if is_spindle or _is_slow_and_wide(pattern):
            return True
    is_theta = _is_slow_and_wide(pattern) and pattern.frequency_hz >= _SLOWEST_THETA_HZ
    return is_theta and _lies_in(pattern, phases, "drowsy", "sleep")


def is_quiet_theta_of_sleep(pattern: Pattern, phases: Sequence[Phase]) -> bool:
    """Such theta as brings no fast activity. Lasting for minutes makes no seizure of it."""
    is_theta = _SLOWEST_THETA_HZ <= pattern.frequency_hz < _FASTEST_SLOW_HZ
    return is_theta and pattern.fast_growth < _SPIKES_GROWTH and is_of_sleep(pattern, phases)


def _is_slow_and_wide(pattern: Pattern) -> bool:
    return not _has_spikes(pattern) and pattern.is_wide and pattern.frequency_hz < _FASTEST_SLOW_HZ


def _has_spikes(pattern: Pattern) -> bool:
    """Very large slow waves can pass for discharges, but they bring no fast activity."""
    least = _LEAST_GROWTH[[pattern.sharp, pattern.kind == "spike_and_wave"].count(True)]
    return bool(len(pattern.peaks_s)) and pattern.fast_growth >= least


def _overbreathing_s(phases: Sequence[Phase]) -> list[tuple[float, float]]:
    """The last first. Where only the time after it is marked, it has no length."""
    spans = []
    for phase in phases:
        if phase.kind == "hyperventilation":
            spans.append((phase.start_s, phase.end_s))
        elif phase.kind in OVERBREATHING and (not spans or spans[-1][1] < phase.start_s):
            spans.append((phase.start_s, phase.start_s))
    return spans[::-1]


def _lies_in(pattern: Pattern, phases: Sequence[Phase], *kinds: PhaseKind) -> bool:
    shared_s = sum(
        max(0.0, min(phase.end_s, pattern.end_s) - max(phase.start_s, pattern.start_s))
        for phase in phases
        if phase.kind in kinds
    )
    return shared_s >= _MOSTLY * pattern.length_s
