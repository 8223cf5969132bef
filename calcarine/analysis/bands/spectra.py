"""Welch spectra of each channel's clean stretches, apart for each state of the eyes."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from calcarine.analysis.episodes.search import overlapping
from calcarine.analysis.quality import Quality
from calcarine.analysis.signals.dsp import row_groups
from calcarine.analysis.signals.leads import Leads
from calcarine.cores import in_order
from calcarine.numerics import rfft
from calcarine.recording import Floats, Ints, Mask, Segment
from calcarine.results.eeg import Eyes
from calcarine.study.stimuli.eyes import STATES

STEP_HZ = 0.25
GRID_HZ = np.arange(0, 45.5 + STEP_HZ / 2, STEP_HZ)
_BATCH_SAMPLES = 600_000
_SETTLING_S = 0.5
_EPISODE_EDGE_S = 1.0


@dataclass
class Tally:
    """A running mean of densities on `GRID_HZ`, weighted by the seconds that each stands for."""

    total: Floats = field(default_factory=lambda: np.zeros(len(GRID_HZ)))
    seconds: float = 0.0

    @property
    def density(self) -> Floats:
        return self.total / self.seconds


@dataclass
class Spectra:
    by_state: dict[Eyes, dict[str, Tally]]
    """By the channel's name."""
    over_time: list[Tally]
    """Of the chosen channels, in equal steps of the study's recorded time."""
    step_s: float
    open_columns: set[int] = field(default_factory=set)
    """The steps in which the eyes were open at some time."""


@dataclass(frozen=True)
class _Windows:
    """Half-overlapping windows; none crosses a gap or a change of the eyes' state."""

    length: int
    segments: Ints
    firsts: Ints
    states: Ints
    clean: Mask


def estimate_spectra(qualities: list[Quality], followed: set[str], columns: int) -> Spectra:
    total_s = sum(quality.recording.duration_s for quality in qualities)
    columns = max(1, min(columns, int(total_s // 2)))
    spectra = Spectra({}, [Tally() for _ in range(columns)], total_s / columns)
    elapsed_s = 0.0
    for quality in qualities:
        if quality.sound:
            _add_recording(spectra, quality, followed, elapsed_s)
        elapsed_s += quality.recording.duration_s
    return spectra


def _windows(quality: Quality, leads: Leads, seconds: int) -> _Windows:
    length, rate_hz = round(seconds * leads.rate_hz), leads.rate_hz
    segments = quality.recording.segments
    per_segment = [np.arange(0, leads.length_of(s) - length + 1, length // 2) for s in segments]
    numbers = np.repeat(np.arange(len(segments)), [len(firsts) for firsts in per_segment])
    firsts = np.concatenate(per_segment)
    start_s = np.array([segment.start_s for segment in segments])[numbers] + firsts / rate_hz
    end_s = start_s + length / rate_hz
    moments = (np.maximum(start_s - _SETTLING_S, 0), (start_s + end_s) / 2, end_s - 1e-3)
    before, states, after = map(quality.eyes.at, moments)
    steady = (before == states) & (states == after)
    for low_s, high_s in quality.stimulated_s:
        steady &= (end_s <= low_s) | (start_s >= high_s)
    steady &= ~overlapping(quality.episodes, start_s - _EPISODE_EDGE_S, end_s + _EPISODE_EDGE_S)
    clean = ~quality.spoiled(quality.sound, start_s, end_s) & steady
    return _Windows(length, numbers, firsts, states, clean)


def _keeps_enough(fine: _Windows, short: _Windows) -> bool:
    """Over the whole head, and also at the front, where blinks may leave hardly a long window."""
    kept, possible = 2 * fine.clean.sum(axis=1), short.clean.sum(axis=1)
    each = fine.clean.any(axis=1) & (kept >= 0.5 * possible)
    return bool((kept + 2).sum() >= 0.85 * possible.sum() and each.all())


def _add_recording(
    spectra: Spectra, quality: Quality, followed: set[str], elapsed_s: float
) -> None:
    recording, leads = quality.recording, Leads(quality.recording, quality.sound)
    fine, short = _windows(quality, leads, 4), _windows(quality, leads, 2)
    # Four seconds resolve the bands' edges; two fit between frequent blinks.
    windows = fine if _keeps_enough(fine, short) else short
    names = [recording.name_of(index) for index in quality.sound]
    watched = np.array([name in followed for name in names])
    hop_s = (windows.length // 2) / leads.rate_hz
    batch = max(6, _BATCH_SAMPLES // (windows.length * len(names)))

    def power_of(part: tuple[Segment, slice]) -> tuple[dict[int, Floats], Floats]:
        """Summed over the windows of each state, and over the channels that are watched."""
        segment, chosen = part
        power = _densities(leads, segment, windows.firsts[chosen], windows.length)
        power *= windows.clean[:, chosen, None] * np.float32(hop_s)
        states = windows.states[chosen]
        by_state = {n: power[:, states == n].sum(axis=1) for n in np.unique(states).tolist()}
        return by_state, power[watched].sum(axis=0)

    parts = [
        (segment, part)
        for number, segment in enumerate(recording.segments)
        for low, high in [np.searchsorted(windows.segments, [number, number + 1]).tolist()]
        for start in range(low, high, batch)
        if windows.clean[:, (part := slice(start, min(high, start + batch)))].any()
    ]
    for (segment, part), (by_state, by_window) in zip(
        parts, in_order(power_of, parts), strict=True
    ):
        clean, firsts, states = windows.clean[:, part], windows.firsts[part], windows.states[part]
        for state, totals in by_state.items():
            tallies = spectra.by_state.setdefault(STATES[state], {})
            counts = clean[:, states == state].sum(axis=1)
            for name, total, count in zip(names, totals, counts.tolist(), strict=True):
                _count(tallies.setdefault(name, Tally()), total, count * hop_s)
        middles_s = elapsed_s + segment.stored_s + firsts / leads.rate_hz + hop_s
        columns = np.minimum(middles_s // spectra.step_s, len(spectra.over_time) - 1)
        spectra.open_columns.update(map(int, columns[states == STATES.index("open")]))
        counts = clean[watched].sum(axis=0)
        for column, total, count in zip(columns, by_window, counts.tolist(), strict=True):
            _count(spectra.over_time[int(column)], total, count * hop_s)


def _count(tally: Tally, total: Floats, seconds: float) -> None:
    tally.total += total
    tally.seconds += seconds


def _densities(leads: Leads, segment: Segment, firsts: Ints, length: int) -> Floats:
    """Channels × windows × `GRID_HZ`, in µV²/Hz, without level or drift."""
    values, _ = leads.read(segment, int(firsts[0]), int(firsts[-1]) + length)
    view = np.lib.stride_tricks.sliding_window_view(values, length, axis=1)[:, :: length // 2]
    size = round(leads.rate_hz / STEP_HZ)
    taper, of_level, of_rise = _taper(length, size)
    bins = np.empty((*view.shape[:2], len(of_level)), np.complex64)
    groups = row_groups(len(view), view.shape[1] * size)
    padded = np.zeros((*view[groups[0]].shape[:2], size), np.float32)
    for rows in groups:
        own = padded[: len(view[rows])]
        np.multiply(view[rows], taper, out=own[:, :, :length])
        bins[rows] = rfft(own, size, len(of_level))
    levels = bins[:, :, 0].real / of_level[0].real
    # A line fitted to each window would take slow delta with it; the steady drift takes none.
    rises = np.median(np.diff(levels), axis=1) if len(firsts) > 3 else 0 * levels[:, 0]
    bins -= levels[:, :, None] * of_level + rises[:, None, None] * of_rise
    density = np.zeros((*bins.shape[:2], len(GRID_HZ)), np.float32)
    scale = 2 / (leads.rate_hz * float(taper @ taper))
    density[:, :, : bins.shape[2]] = (bins.real**2 + bins.imag**2) * scale
    return density


@lru_cache(4)
def _taper(length: int, size: int) -> tuple[Floats, Floats, Floats]:
    """The taper, and what a level of 1 and a line from −1 to 1 add to a window's transform."""
    taper = np.hanning(length + 1)[:-1]
    shapes = rfft(np.array([taper, taper * np.linspace(-1, 1, length)]), size, len(GRID_HZ))
    of_level, of_rise = shapes.astype(np.complex64)
    return taper.astype(np.float32), of_level, of_rise
