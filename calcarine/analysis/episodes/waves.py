"""The strongest brief wave of each second in each quarter of the scalp, and how it repeats.

Each row is first whitened by its own spectrum, so that alpha and slow waves, however large, do
not stand out of themselves. The wave is then sought again in the seconds around it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calcarine.analysis.signals.dsp import band_gain
from calcarine.analysis.signals.scalp import Page
from calcarine.numerics import rfft, running
from calcarine.recording import Floats, Ints, Mask

SECOND = 100
"""Every page is resampled to about this rate. The lengths below are in its samples."""
_WHITE_HZ, _BRISK_HZ, _WHITENING_HZ = (2.0, 22.0), (4.0, 35.0), 1.0
_DEEPEST_FILTER = 30
"""What the amplifier has filtered away is raised by no more than this."""
_PEAK, _FLANK = np.arange(-4, 5), np.arange(11)
_SHAPE = np.arange(-10, 20)
"""A discharge, with the start of its slow wave."""
_NEIGHBOURS = np.arange(15, 70)
_REACH = 350
"""A wave is sought this far to each side of its second, which the page's margin allows."""
_CELL = 10
_AGAIN = 0.62
"""A wave comes again wherever the match is this share of its two best."""


@dataclass(frozen=True)
class Waves:
    """Quarters × seconds."""

    peak_s: Floats
    field_uv: Floats
    """Rows × quarters × seconds: the peak's height over its two flanks, with its sign."""
    contrast: Floats
    """Its whitened size, in SDs of the seconds around it."""
    likeness: Floats
    """Of its two best matches, in shape, field and size: 1 for copies."""
    later_likeness: Floats
    """Of the next three."""
    rate_hz: Floats
    jitter: Floats
    """The usual change from one interval to the next, as a share of an interval."""
    width_s: Floats
    """At half height. This and what follows are measured on its sharpest row."""
    balance: Floats
    """The lower flank over the higher: near 0 for a step."""
    prominence: Floats
    """Its height over the swing of the fast waves before and after it."""
    muscle: Floats
    """What lies above 30 Hz around it, as an RMS over its height."""


def measure_waves(page: Page, firsts: Ints, quarters: Mask, wide: Floats, fast: Floats) -> Waves:
    """`firsts` are each second's first sample in `wide` and `fast`; `quarters` tell their rows."""
    white = _whitened(page, wide.shape[1])
    energy = np.square(white)
    # Squared again, so that a quarter's sum is mostly that of its few largest rows.
    energy = np.square(energy + np.roll(energy, 2, axis=1) + np.roll(energy, -2, axis=1))
    strongest = sliding_window_view(quarters.astype(np.float32) @ energy, SECOND, axis=1)
    places = firsts + strongest[:, firsts].argmax(axis=2)
    row = (energy[:, places] * quarters.T[:, :, None]).argmax(axis=0)
    repeats = _repeats(white, firsts, places, row)

    brisk = page.resampled(band_gain(page.hz, *_BRISK_HZ), wide.shape[1])
    peaks = places + _PEAK[np.abs(_along(brisk, row, places, _PEAK)).argmax(axis=2)]
    signs = np.where(brisk[row, peaks] < 0, -1, 1)[..., None]
    before, after = (signs * _along(wide, row, peaks, way * _FLANK) for way in (-1, 1))
    feet = wide[:, peaks - before.argmin(axis=2)] + wide[:, peaks + after.argmin(axis=2)]
    flanks = np.array([side[..., 0] - side.min(axis=2) for side in (before, after)]) + 1e-3
    height = flanks.mean(axis=0)
    swings = [np.ptp(_along(brisk, row, peaks, way * _NEIGHBOURS), axis=2) for way in (-1, 1)]
    measures = (
        wide[:, peaks] - feet / 2,
        *repeats,
        (_half_width(before) + _half_width(after)) / SECOND,
        flanks.min(axis=0) / flanks.max(axis=0),
        height / (np.mean(swings, axis=0) + 1e-3),
        _robust_rms(_along(fast, row, peaks, np.arange(-20, 20))) / height,
    )
    peak_s = page.start_s + peaks * page.length_s / wide.shape[1]
    return Waves(peak_s, *(values.clip(-6e4, 6e4).astype(np.float16) for values in measures))


def _along(values: Floats, row: Ints, places: Ints, offsets: Ints) -> Floats:
    return np.asarray(values[row[..., None], places[..., None] + offsets])


def _robust_rms(values: Floats) -> Floats:
    return np.asarray(1.4826 * np.sort(np.abs(values), axis=-1)[..., values.shape[-1] // 2])


def _whitened(page: Page, count: int) -> Floats:
    """In robust SDs of each row."""
    group = max(1, round(_WHITENING_HZ / page.hz[1]))
    groups = np.searchsorted(page.hz, 2 * _WHITE_HZ[1]) // group
    sizes = np.abs(page.spectrum.bins[:, : groups * group]).reshape(-1, groups, group).mean(axis=2)
    sizes = np.maximum(sizes, sizes.max(axis=1, keepdims=True) / _DEEPEST_FILTER + 1e-9)
    centres_hz = page.hz[: groups * group].reshape(groups, group).mean(axis=1)
    usual = np.array([np.interp(page.hz, centres_hz, row) for row in sizes])
    white = page.resampled(band_gain(page.hz, *_WHITE_HZ) / usual, count)
    levels = np.maximum(_robust_rms(white[:, ::3]), 0.05 * white.std(axis=1) + 1e-12)
    white /= levels[:, None]
    return white


def _repeats(white: Floats, firsts: Ints, places: Ints, row: Ints) -> tuple[Floats, ...]:
    """Each wave's contrast, likenesses, rate and jitter, on the mix of rows that shows it best."""
    mix = (white[:, places[..., None] + _PEAK] * _along(white, row, places, _PEAK)).sum(axis=3)
    mix /= np.abs(mix).max(axis=0) + 1e-12
    length = SECOND + 2 * _REACH
    traces = np.empty((*row.shape, length), white.dtype)
    for second, weights in enumerate((mix * np.abs(mix)).T.copy()):
        traces[:, second] = weights @ white[:, firsts[second] - _REACH :][:, :length]
    at = (places - firsts + _REACH)[..., None]
    own = np.take_along_axis(traces, at + _SHAPE, axis=2)
    lags = (length - len(_SHAPE)) // _CELL * _CELL
    products = np.fft.irfft(rfft(traces) * rfft(own, length).conj(), length)[..., :lags]
    energies = running(np.add, np.square(traces), len(_SHAPE))[..., 1 : 1 + lags]
    match = 2 * products / (energies + np.square(own).sum(axis=2, keepdims=True) + 1e-6)

    cells = match.reshape(*row.shape, -1, _CELL)
    where = cells.argmax(axis=3) + np.arange(0, lags, _CELL)
    tops = np.take_along_axis(match, where, axis=2).clip(0, 1)
    beside = np.pad(tops, [(0, 0), (0, 0), (1, 1)])
    tops *= (tops > beside[..., :-2]) & (tops >= beside[..., 2:])
    best = -np.sort(-tops, axis=2)
    likeness = best[..., 1:3].mean(axis=2)
    again = np.sort(np.where(tops >= _AGAIN * likeness[..., None], where, np.nan), axis=2)
    intervals = np.diff(again[..., : lags // (2 * _CELL)], axis=2)
    interval = _median_of_known(intervals, _REACH)
    jitter = _median_of_known(np.abs(np.diff(intervals, axis=2)), _REACH) / interval
    size = np.sqrt(np.square(np.take_along_axis(traces, at + _PEAK, axis=2)).mean(axis=2))
    contrast = size / (_robust_rms(traces[..., ::4]) + 1e-6)
    return contrast, likeness, best[..., 3:6].mean(axis=2), SECOND / interval, jitter


def _median_of_known(values: Floats, otherwise: float) -> Floats:
    middle = np.isfinite(values).sum(axis=2, keepdims=True) // 2
    found = np.take_along_axis(np.sort(values, axis=2), middle, axis=2)[..., 0]
    return np.nan_to_num(found, nan=otherwise)


def _half_width(side: Floats) -> Floats:
    """In samples, from each first value down to half way to the lowest."""
    half = (side[..., :1] + side.min(axis=2, keepdims=True)) / 2
    below = np.maximum(1, (side <= half).argmax(axis=2, keepdims=True))
    after, before = (np.take_along_axis(side, below - step, axis=2) for step in (0, 1))
    widths: Floats = below - ((half - after) / (before - after + 1e-12)).clip(0, 1)
    return widths[..., 0]
