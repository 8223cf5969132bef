"""One pass that describes each second of each channel and bipolar pair by a few numbers."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import lru_cache, partial

import numpy as np

from calcarine.analysis.signals.dsp import (
    band_gain,
    mains_lines,
    row_groups,
    without_mains,
)
from calcarine.analysis.signals.leads import Block, Leads
from calcarine.analysis.signals.montage import Derivation
from calcarine.analysis.signals.scalp import Scalp
from calcarine.numerics import highest, lowest, median, peak_to_peak
from calcarine.recording import Floats, Mask

MAINS_HZ = (50.0, 60.0)
_COVARIANCES = 24
_STILL_UV = 0.02
"""Peak to peak, in a quarter of a second. An amplifier's own noise is far larger."""


@dataclass(frozen=True)
class Levels:
    """Arrays are rows × epochs, in µV. An epoch is a second, or what is left of a segment."""

    range_uv: Floats
    """Peak to peak, 0.2 to 30 Hz."""
    drift_uv: Floats
    """RMS below the delta waves that matter clinically."""
    body_uv: Floats
    """RMS from there to 30 Hz."""
    fast_uv: Floats
    """RMS above 30 Hz without mains, as far as it is sustained."""
    step_uv: Floats
    """The largest sudden shift that then holds."""


@dataclass(frozen=True)
class Scan(Levels):
    """Its own rows are the channels as recorded."""

    leads: Leads
    start_s: Floats
    end_s: Floats
    clipped: Mask
    still: Mask
    """No signal at all, or samples missing."""
    mains_uv: Floats
    """Channels × `MAINS_HZ`: the amplitude above the neighbouring frequencies."""
    mains_ratio: Floats
    covariances: Floats
    """Stretches × channels × channels, 1 to 30 Hz."""
    pairs: list[Derivation]
    """The longitudinal bipolar montage; empty where it cannot be derived."""
    paired: Levels
    """A row for each of `pairs`."""


@dataclass(frozen=True)
class Described:
    """One block, as `Scan` has it."""

    edges_s: Floats
    features: dict[str, Floats | Mask]
    """The rows of a level are the channels, and then the pairs."""
    mains: Floats
    covariances: list[Floats]


def describer(leads: Leads) -> Callable[[Block], Described]:
    return partial(_describe, leads, _weights(leads))


def _describe(leads: Leads, weights: Floats, block: Block) -> Described:
    wide, drift, fast = _filtered(leads, block)
    levels = [
        _levels(leads, block, wide[rows], drift[rows], fast[rows])
        for rows in row_groups(*fast.shape)
    ]
    # Filtering is linear, so the pairs are mixed from the filtered channels.
    levels += [
        _levels(leads, block, *(weights[rows] @ values for values in (wide, drift, fast)))
        for rows in row_groups(len(weights), fast.shape[1])
    ]
    losses = [_losses(leads, block, rows) for rows in row_groups(*block.values.shape)]
    wide, drift = _epochs(wide, block, leads), _epochs(drift, block, leads)
    edges_s = block.start_s + np.arange(wide.shape[1] + 1) * leads.second / leads.rate_hz
    # The pairs of seconds in which each of some even steps through the recording falls.
    stored_s = edges_s - block.segment.start_s + block.segment.stored_s
    steps = np.ceil(
        np.append(stored_s[:-1:2], stored_s[-1]) * _COVARIANCES / leads.recording.stored_s
    )
    stretches = (
        (wide[:, n : n + 2] - drift[:, n : n + 2]).reshape(len(wide), -1)
        for n in 2 * np.flatnonzero(np.diff(steps))
    )
    return Described(
        np.minimum(edges_s, block.segment.end_s),
        {
            name: np.concatenate([np.asarray(part[name]) for part in parts])
            for parts in (levels, losses)
            for name in parts[0]
        },
        _mains(block),
        [stretch @ stretch.T / stretch.shape[1] for stretch in stretches],
    )


def scan_of(leads: Leads, blocks: list[Described]) -> Scan:
    """Takes the features out of the blocks, so that a long recording's are not held twice."""
    joined = {
        name: np.concatenate([block.features.pop(name) for block in blocks], axis=1)
        for name in list(blocks[0].features)
    }
    mains_uv, mains_ratio = np.median([block.mains for block in blocks], axis=0)
    count = len(leads.channels)
    return Scan(
        leads=leads,
        start_s=np.concatenate([block.edges_s[:-1] for block in blocks]),
        end_s=np.concatenate([block.edges_s[1:] for block in blocks]),
        **{name: rows[:count] for name, rows in joined.items()},  # type: ignore[arg-type]
        pairs=_pairs(leads),
        paired=Levels(*(joined[level.name][count:] for level in fields(Levels))),  # type: ignore[arg-type]
        mains_uv=mains_uv,
        mains_ratio=mains_ratio,
        covariances=np.array([each for block in blocks for each in block.covariances]),
    )


@lru_cache(4)
def _gains(count: int, rate_hz: float) -> tuple[Floats, Floats, Floats]:
    """For all that is measured, for the drift, and for muscle."""
    hz = np.fft.rfftfreq(count, 1 / rate_hz)
    no_mains = without_mains(hz, rate_hz)
    above_30 = (1 - band_gain(hz, 0, 30, order=6)) * band_gain(hz, 0, 95) * no_mains
    return band_gain(hz, 0.2, 30) * no_mains, band_gain(hz, 0.2, 0.9), above_30


def _pairs(leads: Leads) -> list[Derivation]:
    """The pairs of the longitudinal bipolar montage, if these channels give it."""
    scalp = Scalp.of(leads.recording, list(leads.channels))
    if not scalp.bipolar:
        return []
    return scalp.rows


def _weights(leads: Leads) -> Floats:
    """Pairs × channels."""
    rows = [[pair.weights.get(index, 0) for index in leads.channels] for pair in _pairs(leads)]
    return np.array(rows, np.float32).reshape(-1, len(leads.channels))


def _filtered(leads: Leads, block: Block) -> list[Floats]:
    """The block's channels through each of `_gains`, thinned."""
    # Muscle reaches well above 45 Hz, so it is read at twice the working rate where there is one.
    fine = leads.step // 2 if leads.step % 2 == 0 else 1
    whole, steps = block.spectrum, (leads.step, leads.step, fine)
    found = [np.empty((len(whole.bins), whole.count // step), np.float32) for step in steps]
    for rows in row_groups(*block.values.shape):
        group = replace(whole, bins=whole.bins[rows])
        for values, gain, step in zip(
            found, _gains(whole.count, leads.rate_hz), steps, strict=True
        ):
            values[rows] = group.filtered(gain, step)
    return found


def _epochs(values: Floats, block: Block, leads: Leads) -> Floats:
    """Rows × epochs × samples of the block's core, from rows that may have been thinned."""
    step = block.values.shape[1] // values.shape[1]
    core = values[:, block.core.start // step : block.core.stop // step]
    return core.reshape(len(values), -1, leads.second // step)


def _levels(
    leads: Leads, block: Block, wide: Floats, drift: Floats, fast: Floats
) -> dict[str, Floats | Mask]:
    """The fields of `Levels`."""
    steps = _steps(wide, leads.rate_hz / leads.step)
    wide, drift, fast, steps = (_epochs(x, block, leads) for x in (wide, drift, fast, steps))
    return {
        "range_uv": peak_to_peak(wide),
        "drift_uv": _rms(drift),
        "body_uv": _rms(wide - drift),
        "fast_uv": _sustained(fast),
        "step_uv": highest(steps),
    }


def _losses(leads: Leads, block: Block, rows: slice) -> dict[str, Floats | Mask]:
    """The epochs in which these channels are clipped, and those in which they are still."""
    raw = _epochs(block.values[rows], block, leads)
    quarters = raw[:, :, : raw.shape[2] // 4 * 4].reshape(*raw.shape[:2], 4, -1)
    # Three samples show that nearly every quarter moves, so only the rest are looked at whole.
    first, middle, last = (quarters[..., place] for place in (0, quarters.shape[3] // 2, -1))
    calm = (np.abs(middle - first) < _STILL_UV) & (np.abs(last - first) < _STILL_UV)
    calm[calm] = peak_to_peak(quarters[calm]) < _STILL_UV
    still = np.asarray(calm.any(axis=2))
    # A test signal without noise rests between its waves, second after second, and is not dead.
    if still.any():
        resting = still & (np.ptp(raw, axis=2) > 1)
        still &= ~(resting & (resting.mean(axis=1, keepdims=True) > 0.6))
    if block.missing is not None:
        still |= block.missing[rows, block.core].reshape(raw.shape).mean(axis=2) > 0.04
    return {"clipped": clipped(raw, leads.rate_hz), "still": still}


def _rms(epochs: Floats) -> Floats:
    rms: Floats = np.sqrt(np.einsum("ijk,ijk->ij", epochs, epochs) / epochs.shape[2])
    return rms


def _sustained(epochs: Floats) -> Floats:
    """The RMS of each epoch's third-loudest eighth: a burst lasts that long, a spike does not."""
    channels, count, length = epochs.shape
    if length < 8:
        return _rms(epochs)
    eighths = epochs[:, :, : length // 8 * 8].reshape(channels, count * 8, -1)
    return np.sort(_rms(eighths).reshape(channels, count, 8), axis=2)[:, :, -3]


def _steps(values: Floats, rate_hz: float) -> Floats:
    """At each sample, how much of a jump within 25 ms is still there 50, 100 and 150 ms on."""
    quick, later = max(1, round(0.012 * rate_hz)), max(1, round(0.05 * rate_hz))
    reach = 3 * later
    wrapped = np.concatenate([values[:, -reach:], values, values[:, :reach]], axis=1)

    def after(samples: int) -> Floats:
        return wrapped[:, reach + samples : reach + samples + values.shape[1]]

    before = after(-quick)
    jump = after(quick) - before
    sign, held = np.sign(jump), np.abs(jump)
    # The return of a spike is a jump that holds too, but it starts from a point.
    tests = [(after(quick), after(-later), 1.5)]
    tests += [(after(n * later), before, share) for n, share in ((1, 1.5), (2, 2.5), (3, 4.0))]
    for end, start, share in tests:
        np.subtract(end, start, out=jump)
        jump *= sign
        jump *= share
        np.minimum(held, jump, out=held)
    steps: Floats = held
    return steps


def clipped(stretches: Floats, rate_hz: float, least_range_uv: float = 100.0) -> Mask:
    """Which stretches (last axis) sit at their own extreme for 25 ms or more in all."""
    high, low = highest(stretches)[..., None], lowest(stretches)[..., None]
    large = (high - low)[..., 0] > least_range_uv
    found = np.zeros(large.shape, bool)
    chosen = stretches[large]
    for extreme in (high[large], low[large]):
        at = chosen == extreme
        if (held := at[:, 1:] & at[:, :-1]).any():
            found[large] |= held.sum(axis=-1) >= max(3, 0.025 * rate_hz)
    return found


def _mains(block: Block) -> Floats:
    """The amplitude of each mains line, and its density over that of its neighbours."""
    spectrum = block.spectrum
    hz = spectrum.frequencies_hz
    found = np.zeros((2, len(block.values), len(MAINS_HZ)))
    for column, mains_hz in enumerate(MAINS_HZ):
        for line_hz in mains_lines(mains_hz, block.rate_hz)[:1]:
            near = np.abs(hz - line_hz) < 3
            power = np.abs(spectrum.bins[:, near]).astype(float) ** 2 * 4 / spectrum.count**2
            line = np.abs(hz[near] - line_hz) < 0.3
            if line.any() and not line.all():
                floor = median(power[:, ~line]) / np.log(2) * line.sum() + 1e-12
                total = power[:, line].sum(axis=1)
                found[:, :, column] = np.sqrt(np.maximum(total - floor, 0)), total / floor
    return found
