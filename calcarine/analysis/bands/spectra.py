"""Welch spectra of the clean stretches of each channel and bipolar pair, by state of the eyes."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from calcarine.analysis.episodes.search import overlapping
from calcarine.analysis.quality import Quality
from calcarine.analysis.signals.dsp import row_groups
from calcarine.analysis.signals.leads import Leads
from calcarine.analysis.signals.montage import Derivation
from calcarine.cores import in_order
from calcarine.numerics import median, rfft
from calcarine.recording import Floats, Ints, Mask, Segment
from calcarine.results.eeg import Eyes
from calcarine.study.phases import STATES

STEP_HZ = 0.25
GRID_HZ = np.arange(0, 45.5 + STEP_HZ / 2, STEP_HZ)
_BATCH_SAMPLES = 600_000
_SETTLING_S = 0.5
_EPISODE_EDGE_S = 1.0
_COLUMNS = 120
_OUTLINE_HZ = ((1.5, 4), (4, 7), (8, 13), (13, 30))
_OUTLINE = np.array([(low <= GRID_HZ) & (high > GRID_HZ) for low, high in _OUTLINE_HZ], np.float32)
_MOST_OUTLINED = 20


@dataclass
class Tally:
    """A running mean of densities on `GRID_HZ`, weighted by the seconds that each stands for."""

    total: Floats = field(default_factory=lambda: np.zeros(len(GRID_HZ)))
    seconds: float = 0.0

    @property
    def density(self) -> Floats:
        return self.total / self.seconds


def mean_of(tallies: dict[str, Tally], names: list[str]) -> Tally | None:
    """The mean spectrum of those of the rows that have one."""
    held = [tallies[name] for name in names if name in tallies]
    if not held:
        return None
    seconds = float(np.median([tally.seconds for tally in held]))
    return Tally(np.mean([tally.density for tally in held], axis=0) * seconds, seconds)


@dataclass(frozen=True)
class Windows:
    """Half-overlapping windows; none crosses a gap."""

    length: int
    segments: Ints
    firsts: Ints
    start_s: Floats
    end_s: Floats
    states: Ints
    resting: Mask
    """In waking rest and outside episodes, with the eyes in one state."""
    clean: Mask
    """Rows × windows: resting, and free of artifacts. The rows are the channels, then the pairs."""


@dataclass(frozen=True)
class Outline:
    """The course of one recording in brief: on its pairs if it has any, else on some channels."""

    names: list[str]
    windows: Windows
    clean: Mask
    powers: Floats
    """Rows × windows × `_OUTLINE_HZ`: two slow bands, and two fast ones."""


@dataclass
class Spectra:
    over_time: list[Tally]
    """Of the followed rows, in equal steps of the study's recorded time."""
    step_s: float
    of_channels: dict[Eyes, dict[str, Tally]] = field(default_factory=dict)
    of_pairs: dict[Eyes, dict[str, Tally]] = field(default_factory=dict)
    open_columns: set[int] = field(default_factory=set)
    """The steps in which the eyes were open at some time."""
    outlines: dict[int, Outline] = field(default_factory=dict)
    """By the recording's number."""


def estimate_spectra(
    qualities: list[Quality], montages: list[list[Derivation]], followed: set[str]
) -> Spectra:
    """`montages` has the pairs of each recording, or none. `followed` names channels or pairs."""
    total_s = sum(quality.recording.stored_s for quality in qualities)
    columns = max(1, min(_COLUMNS, int(total_s // 2)))
    spectra = Spectra([Tally() for _ in range(columns)], total_s / columns)
    elapsed_s = 0.0
    for number, (quality, pairs) in enumerate(zip(qualities, montages, strict=True)):
        if quality.sound:
            spectra.outlines[number] = _add_recording(spectra, quality, pairs, followed, elapsed_s)
        elapsed_s += quality.recording.stored_s
    return spectra


def median_powers(spectra: Spectra, eyes: Eyes) -> dict[str, tuple[float, float]]:
    """Each outlined row's slow and fast power in its median clean window.

    A few seconds of artifact that no mark caught can make most of a mean, but not of a median.
    """
    by_name: dict[str, list[Floats]] = {}
    for outline in spectra.outlines.values():
        in_state = outline.clean & (outline.windows.states == STATES.index(eyes))
        for name, powers, clean in zip(outline.names, outline.powers, in_state, strict=True):
            if clean.any():
                by_name.setdefault(name, []).append(powers[clean].reshape(-1, 2, 2).sum(axis=2))
    medians = {name: np.median(np.concatenate(own), axis=0) for name, own in by_name.items()}
    return {name: (float(slow), float(fast)) for name, (slow, fast) in medians.items()}


def _windows(quality: Quality, leads: Leads, pairs: list[Derivation], seconds: int) -> Windows:
    """Windows of this many seconds, and which rows are clean in each."""
    length, rate_hz = round(seconds * leads.rate_hz), leads.rate_hz
    segments = quality.recording.segments
    per_segment = [np.arange(0, leads.length_of(s) - length + 1, length // 2) for s in segments]
    numbers = np.repeat(np.arange(len(segments)), [len(firsts) for firsts in per_segment])
    firsts = np.concatenate(per_segment)
    start_s = np.array([segment.start_s for segment in segments])[numbers] + firsts / rate_hz
    end_s = start_s + length / rate_hz
    moments = (np.maximum(start_s - _SETTLING_S, 0), (start_s + end_s) / 2, end_s - 1e-3)
    before, states, after = map(quality.course.eyes_at, moments)
    resting = (before == states) & (states == after)
    for low_s, high_s in quality.not_resting_s:
        resting &= (end_s <= low_s) | (start_s >= high_s)
    resting &= ~overlapping(quality.episodes, start_s - _EPISODE_EDGE_S, end_s + _EPISODE_EDGE_S)
    spoiled = quality.spoiled(quality.sound, start_s, end_s)
    if pairs:
        sites = sorted({site for pair in pairs for site in (pair.active, pair.reference)})
        of_site = dict(zip(sites, quality.spoiled_sites(sites, start_s, end_s), strict=True))
        spoiled = np.vstack([spoiled, *(of_site[p.active] | of_site[p.reference] for p in pairs)])
    return Windows(length, numbers, firsts, start_s, end_s, states, resting, ~spoiled & resting)


def _keeps_enough(fine: Mask, short: Mask) -> bool:
    """Over the whole head, and also at the front, where blinks may leave hardly a long window."""
    kept, possible = 2 * fine.sum(axis=1), short.sum(axis=1)
    each = fine.any(axis=1) & (kept >= 0.5 * possible)
    return bool((kept + 2).sum() >= 0.85 * possible.sum() and each.all())


def _add_recording(
    spectra: Spectra,
    quality: Quality,
    pairs: list[Derivation],
    followed: set[str],
    elapsed_s: float,
) -> Outline:
    """Adds a recording's clean windows to the study's spectra, and gives its outline."""
    recording, leads = quality.recording, Leads(quality.recording, quality.sound)
    rows = [(spectra.of_channels, recording.name_of(index)) for index in quality.sound]
    rows += [(spectra.of_pairs, pair.name) for pair in pairs]
    weights = np.array([[p.weights.get(i, 0) for i in quality.sound] for p in pairs], np.float32)
    judged = np.arange(len(quality.sound) if pairs else 0, len(rows))
    outlined = judged[:: -(-len(judged) // _MOST_OUTLINED)]
    fine, short = _windows(quality, leads, pairs, 4), _windows(quality, leads, pairs, 2)
    # Four seconds resolve the bands' edges; two fit between frequent blinks.
    windows = fine if _keeps_enough(fine.clean[judged], short.clean[judged]) else short
    watched = [row for row in judged.tolist() if rows[row][1] in followed]
    hop_s = (windows.length // 2) / leads.rate_hz
    batch = max(6, _BATCH_SAMPLES // (windows.length * len(quality.sound)))
    outline = np.zeros((len(outlined), len(windows.firsts), len(_OUTLINE)), np.float32)

    def power_of(part: tuple[Segment, slice]) -> tuple[dict[int, Floats], Floats, Floats]:
        """Summed over the windows of each state, over the watched rows, and over broad bands."""
        segment, chosen = part
        power = _densities(leads, weights, segment, windows.firsts[chosen], windows.length)
        by_band = power[outlined] @ _OUTLINE.T * STEP_HZ
        power *= windows.clean[:, chosen, None] * np.float32(hop_s)
        states = windows.states[chosen]
        by_state = {n: power[:, states == n].sum(axis=1) for n in np.unique(states).tolist()}
        return by_state, power[watched].sum(axis=0), by_band

    parts = [
        (segment, part)
        for number, segment in enumerate(recording.segments)
        for low, high in [np.searchsorted(windows.segments, [number, number + 1]).tolist()]
        for start in range(low, high, batch)
        if windows.clean[:, (part := slice(start, min(high, start + batch)))].any()
    ]
    tallies: dict[int, list[Tally]] = {}
    for (segment, part), (by_state, by_window, by_band) in zip(
        parts, in_order(power_of, parts), strict=True
    ):
        outline[:, part] = by_band
        clean, firsts, states = windows.clean[:, part], windows.firsts[part], windows.states[part]
        for state, totals in by_state.items():
            counts = clean[:, states == state].sum(axis=1)
            if state not in tallies:
                tallies[state] = [
                    kept.setdefault(STATES[state], {}).setdefault(name, Tally())
                    for kept, name in rows
                ]
            for tally, total, count in zip(tallies[state], totals, counts.tolist(), strict=True):
                _count(tally, total, count * hop_s)
        middles_s = elapsed_s + segment.stored_s + firsts / leads.rate_hz + hop_s
        columns = np.minimum(middles_s // spectra.step_s, len(spectra.over_time) - 1)
        spectra.open_columns.update(map(int, columns[states == STATES.index("open")]))
        counts = clean[watched].sum(axis=0)
        for column, total, count in zip(columns, by_window, counts.tolist(), strict=True):
            _count(spectra.over_time[int(column)], total, count * hop_s)
    names = [rows[row][1] for row in outlined.tolist()]
    return Outline(names, windows, windows.clean[outlined], outline)


def _count(tally: Tally, total: Floats, seconds: float) -> None:
    tally.total += total
    tally.seconds += seconds


def _densities(
    leads: Leads, weights: Floats, segment: Segment, firsts: Ints, length: int
) -> Floats:
    """Rows × windows × `GRID_HZ`, in µV²/Hz, without level or drift.

    After the channels come the pairs, which `weights` mixes from the channels' transforms.
    """
    values, _ = leads.read(segment, int(firsts[0]), int(firsts[-1]) + length)
    view = np.lib.stride_tricks.sliding_window_view(values, length, axis=1)[:, :: length // 2]
    size = round(leads.rate_hz / STEP_HZ)
    taper, of_level, of_rise = _taper(length, size)
    bins = np.empty((len(view) + len(weights), view.shape[1], len(of_level)), np.complex64)
    groups = row_groups(len(view), view.shape[1] * size)
    padded = np.zeros((*view[groups[0]].shape[:2], size), np.float32)
    for rows in groups:
        own = padded[: len(view[rows])]
        np.multiply(view[rows], taper, out=own[:, :, :length])
        bins[: len(view)][rows] = rfft(own, size, len(of_level))
    parts = bins.view(np.float32)  # real and imaginary by turns, which is quicker to work on
    if len(weights):
        flat = parts.reshape(len(parts), -1)
        np.matmul(weights, flat[: len(view)], out=flat[len(view) :])
    levels = bins[:, :, 0].real / of_level[0].real
    # A line fitted to each window would take slow delta with it; the steady drift takes none.
    rises = median(np.diff(levels)) if len(firsts) > 3 else 0 * levels[:, 0]
    parts -= np.einsum("rw,b->rwb", levels, of_level.view(np.float32))
    parts -= rises[:, None, None] * of_rise.view(np.float32)
    np.square(parts, out=parts)
    density: Floats = parts[:, :, ::2] + parts[:, :, 1::2]
    density *= 2 / (leads.rate_hz * float(taper @ taper))
    if beyond := len(GRID_HZ) - len(of_level):
        density = np.pad(density, [(0, 0), (0, 0), (0, beyond)])
    return density


@lru_cache(4)
def _taper(length: int, size: int) -> tuple[Floats, Floats, Floats]:
    """The taper, and what a level of 1 and a line from −1 to 1 add to a window's transform."""
    taper = np.hanning(length + 1)[:-1]
    shapes = rfft(np.array([taper, taper * np.linspace(-1, 1, length)]), size, len(GRID_HZ))
    of_level, of_rise = shapes.astype(np.complex64)
    return taper.astype(np.float32), of_level, of_rise
