"""The mathematics that a routine report needs, made from numpy and the standard library.

Importing any part of scipy would add a tenth to a report's time and memory. The rarer analyses
use scipy itself, and the tests hold each of these against it.
"""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calcarine.recording import Floats

normal_quantile = NormalDist().inv_cdf
Z_95 = 1.96
"""Half of a 95% interval, in SDs."""
_E_FOLDS = 40
"""A series is summed until its terms are this far below the first, which no float can tell."""
_MOST_FREEDOM, _LEAST_SHARE = 1e5, 1e-100
"""No real atlas passes these, and an edited one must not make a series without end."""
FFT_ROWS = 4
"""The FFT takes this many rows in one stride. Each row left over costs it as much as a stride."""
_MOST_FILLED = 200_000
"""With more values than this, a copy costs more time and memory than the rows left over do."""


def rfft(values: Floats, length: int | None = None, kept: int | None = None) -> NDArray[Any]:
    """The first `kept` bins, or all."""
    # numpy is several times slower on float32 unless it is asked to scale, and not to pad.
    length = length or values.shape[-1]
    bins = np.fft.rfft(_in_strides(values, length), length, norm="forward")
    bins = _shaped_as(values, bins)[..., :kept]
    bins.view(bins.real.dtype)[:] *= length
    return bins


def irfft(bins: NDArray[Any], length: int) -> Floats:
    return _shaped_as(bins, np.fft.irfft(_in_strides(bins, length // 2 + 1), length))


def _in_strides(values: NDArray[Any], length: int) -> NDArray[Any]:
    """As rows of at least `length`. Empty rows fill the last stride, where that is quicker."""
    rows = values.reshape(-1, values.shape[-1])
    count, held = rows.shape
    spare = 0
    if count % FFT_ROWS > 1 and rows.size <= _MOST_FILLED:
        spare = -count % FFT_ROWS
    if held >= length and not spare:
        return rows
    padded = np.zeros((count + spare, max(held, length)), rows.dtype)
    padded[:count, :held] = rows
    return padded


def _shaped_as(values: NDArray[Any], rows: NDArray[Any]) -> NDArray[Any]:
    return rows[: math.prod(values.shape[:-1])].reshape(*values.shape[:-1], rows.shape[1])


@lru_cache(256)
def fast_length(least: int, odd_primes: tuple[int, ...] = (3, 5)) -> int:
    """The next length that has only 2 and these as factors, which the FFT is quickest at."""
    odd = [1]
    for prime in odd_primes:
        powers = [prime**n for n in range(least.bit_length())]
        odd = [each * power for each in odd for power in powers if each * power < 2 * least]
    return min(each << ((least - 1) // each).bit_length() for each in odd)


def dct(values: Floats) -> Floats:
    """The orthonormal cosine transform of type 2, along the last axis."""
    length = values.shape[-1]
    turn = np.exp(-0.5j * np.pi * np.arange(length) / length) * np.sqrt(2 / length)
    turn[0] /= np.sqrt(2)
    return np.array((rfft(values, 2 * length, length) * turn).real)


def median(values: Floats, axis: int = -1) -> Floats:
    """As numpy's, which selects several times more slowly than it sorts."""
    ordered = np.sort(values.swapaxes(axis, -1)).swapaxes(axis, -1)
    count = values.shape[axis]
    if not count or np.isnan(ordered.take(-1, axis)).any():
        return np.median(values, axis)
    middle: Floats = (ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2
    return middle


def highest(stretches: Floats) -> Floats:
    """Along the last axis, as `lowest` and `peak_to_peak` are."""
    return _reduced(np.maximum, stretches)


def lowest(stretches: Floats) -> Floats:
    return _reduced(np.minimum, stretches)


def peak_to_peak(stretches: Floats) -> Floats:
    swings: Floats = highest(stretches) - lowest(stretches)
    return swings


def _reduced(extreme: np.ufunc, stretches: Floats) -> Floats:
    """On many short stretches `reduceat` takes a third of the time of `reduce`."""
    if not stretches.size:
        return np.asarray(extreme.reduce(stretches, axis=-1))
    rows = stretches.reshape(*stretches.shape[:-2], -1)
    found = extreme.reduceat(rows, np.arange(0, rows.shape[-1], stretches.shape[-1]), axis=-1)
    return found.reshape(stretches.shape[:-1])


def running(combine: np.ufunc, values: Floats, length: int) -> Floats:
    """A sum or an extreme of each `length` neighbours along the last axis, by doubling."""
    count, found = values.shape[-1] - length + 1, None
    for power in range(length.bit_length()):
        size = 1 << power
        if power:
            values = combine(values[..., : -size // 2], values[..., size // 2 :])
        if length & size:
            part = values[..., length % size :][..., :count]
            found = part if found is None else combine(found, part)
    return np.asarray(found)


def robust_sd(values: Floats, axis: int = -1) -> Floats:
    centre = np.expand_dims(median(values, axis), axis)
    spread: Floats = 1.4826 * median(np.abs(values - centre), axis)
    return spread


def log_sum_exp(logs: Floats) -> float:
    return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))


def softmax(logs: Floats) -> Floats:
    return np.asarray(np.exp(logs - log_sum_exp(logs)))


def t_tail(freedom: float, t: float) -> float:
    """The chance that Student's t exceeds `t`. It keeps its digits however small it is."""
    if t < 0:
        return 1 - t_tail(freedom, -t)
    # The incomplete beta function's series, from whichever end it converges sooner.
    half, rest = freedom / 2, freedom / (freedom + t * t)
    if t < 1:
        steps = np.arange(2 * _E_FOLDS)
        terms = np.cumprod((half + 0.5 + steps) / (1.5 + steps) * (1 - rest))
        return 0.5 - t * _t_density(freedom, t) * (1 + float(terms.sum()))
    steps = np.arange(math.ceil(_E_FOLDS * (1 + freedom / (t * t))))
    terms = np.cumprod((half + 0.5 + steps) / (half + 1 + steps) * rest)
    return t / freedom * _t_density(freedom, t) * (1 + float(terms.sum()))


@lru_cache(64)
def t_beyond(freedom: float, share: float) -> float:
    """The value that this share, under a half, of Student's t exceeds."""
    freedom, share = min(freedom, _MOST_FREEDOM), max(share, _LEAST_SHARE)
    # The tail is convex, so Newton's steps rise to it from the normal's value and never pass it.
    t, step = -normal_quantile(share), math.inf
    while step > 1e-11 * (1 + t):
        step = (t_tail(freedom, t) - share) / _t_density(freedom, t)
        t += step
    return t


def _t_density(freedom: float, t: float) -> float:
    power = (freedom + 1) / 2
    scale = math.lgamma(power) - math.lgamma(freedom / 2) - math.log(freedom * math.pi) / 2
    return math.exp(scale - power * math.log1p(t * t / freedom))
