"""How rhythmic each row of the scalp is, each second, in each of four ranges of frequency."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calcarine.analysis.signals.dsp import band_gain, row_groups
from calcarine.analysis.signals.scalp import Page
from calcarine.numerics import fast_length, rfft
from calcarine.recording import Floats, Ints, Mask

RANGES_HZ = ((0.8, 4.0), (4.0, 7.8), (7.8, 13.0), (13.0, 26.0))
_ENVELOPE_HZ = 4
_CYCLES_SD = 1.9
"""A wavelet's SD in time. It then spans about the six cycles that make a pattern."""
_WIDEST_SD_HZ = 0.6
_NOTHING = 1e-12
_SHARED_S, _NYQUIST_WITH_ROOM = 4, 2.5
_AROUND = 2.5
"""A rhythm is set against all that lies within this factor of its frequency."""


@dataclass(frozen=True)
class Rhythmicity:
    """Ranges × rows × seconds, each for the range's strongest wavelet."""

    hz: Floats
    size_uv: Floats
    """Peak to peak."""
    purity: Floats
    """Its share of the power around it: 1 for a sine, and about a quarter for noise."""
    coherence: Floats
    """Of the whole range: its best correlation with a row that shares no electrode with it."""
    echo: Floats
    """The largest share of it that such a row repeats. One electrode's fault has none."""


@cache
def _bank() -> tuple[Floats, Floats, Floats]:
    """The wavelets' frequencies and SDs, and the weights that sum the power around each."""

    def sd_of(hz: float) -> float:
        return min(hz / (2 * np.pi * _CYCLES_SD), _WIDEST_SD_HZ)

    centres = [0.45]
    while centres[-1] < 32:
        centres.append(centres[-1] + 1.2 * sd_of(centres[-1]))
    hz, sds = np.array(centres), np.array([sd_of(centre) for centre in centres])
    around = (np.abs(np.log(hz / hz[:, None])) < np.log(_AROUND)).astype(float)
    of_a_sine = np.exp(-np.square((hz - hz[:, None]) / sds))
    return hz, sds, around / (around * of_a_sine).sum(axis=1, keepdims=True)


@lru_cache(4)
def _wavelets(length_s: float, samples: int, held: int) -> tuple[Ints, Floats, Floats]:
    """For a block: each wavelet's bins and their gains, and the window that smooths its power."""
    hz, sds, _ = _bank()
    count = fast_length(round(length_s * _ENVELOPE_HZ), (3, 5, 7, 11))
    places = np.rint(hz * length_s).astype(int)[:, None] + np.arange(count) - count // 2
    gains = np.exp(-0.5 * np.square((places / length_s - hz[:, None]) / sds[:, None]))
    gains *= (places > 0) & (places < held)
    gains *= 4 * count / samples
    window = np.exp(-np.square(np.fft.rfftfreq(count, length_s / count) / sds[:, None]))
    # Gains too small to matter would be denormal numbers, on which processors crawl.
    gains, window = (np.where(g < _NOTHING, 0, g).astype(np.float32) for g in (gains, window))
    return places.clip(0, held - 1), gains, window


def measure_rhythmicity(page: Page, times_s: Floats, apart: Mask) -> Rhythmicity:
    """At these moments of the page. `apart` tells the rows × rows that share no electrode."""
    wavelets = _wavelets(page.length_s, page.spectrum.count, len(page.hz))
    count = wavelets[0].shape[1]
    at = np.rint((times_s - page.start_s) * count / page.length_s).astype(int)
    groups = row_groups(len(page.spectrum.bins), wavelets[0].size)
    powers = [_powers(page.spectrum.bins[rows], wavelets, at) for rows in groups]
    found = _strongest(*np.concatenate(powers, axis=1))
    shared = np.array([_shared(page, times_s, apart, range_hz) for range_hz in RANGES_HZ])
    return Rhythmicity(*found, *shared.swapaxes(0, 1).astype(np.float16))


def _shared(page: Page, times_s: Floats, apart: Mask, range_hz: tuple[float, float]) -> Floats:
    """The coherence and the echo × rows × times."""
    count = fast_length(round(page.length_s * _NYQUIST_WITH_ROOM * range_hz[1]))
    rate_hz, values = count / page.length_s, page.resampled(band_gain(page.hz, *range_hz), count)
    firsts = np.rint((times_s - _SHARED_S / 2 - page.start_s) * rate_hz).astype(int)
    windows = sliding_window_view(values, round(_SHARED_S * rate_hz), axis=1).swapaxes(0, 1)[firsts]
    products = np.abs(windows @ windows.swapaxes(1, 2)).T.copy()
    powers = np.einsum("iit->it", products) + 1e-6
    products *= apart[:, :, None]
    sizes = np.sqrt(powers)
    echo = (products.max(axis=0) / powers).clip(max=1)
    return np.array([(products / sizes[:, None]).max(axis=0) / sizes, echo])


def _used(hz: Floats) -> slice:
    """The wavelets that lie in a range. The others only tell what is around these."""
    return slice(*np.searchsorted(hz, [RANGES_HZ[0][0], RANGES_HZ[-1][1]]))


def _powers(bins: Floats, wavelets: tuple[Ints, Floats, Floats], at: Ints) -> Floats:
    """The power and the purity × rows × used wavelets × the moments `at`."""
    (hz, _, around), (places, gains, window) = _bank(), wavelets
    envelopes = np.fft.ifft(np.take(bins, places, axis=1) * gains)
    power = np.square(envelopes.real) + np.square(envelopes.imag)
    used = _used(hz)
    # Both are seen through one window, or a lone wave would be pure just before and after itself.
    slow = rfft(power)
    summed = (around[used].astype(np.float32) @ slow.view(np.float32)).view(np.complex64)
    own, total = (
        np.fft.irfft(each * window[used], places.shape[1]).take(at, axis=2)
        for each in (slow[:, used], summed)
    )
    return np.array([power[:, used].take(at, axis=2), own / (np.abs(total) + 1e-6)])


def _strongest(power: Floats, purity: Floats) -> Floats:
    """The frequency, size and purity × ranges × rows × moments."""
    hz, strength = _bank()[0], power * purity
    hz = hz[_used(hz)]
    found = np.zeros((3, len(RANGES_HZ), len(power), power.shape[2]), np.float16)
    for number, (low_hz, high_hz) in enumerate(RANGES_HZ):
        first, stop = np.searchsorted(hz, [low_hz, high_hz])
        best = first + strength[:, first:stop].argmax(axis=1, keepdims=True)
        found[0, number] = hz[best[:, 0]]
        found[1, number] = np.sqrt(np.take_along_axis(power, best, 1)[:, 0]).clip(max=6e4)
        found[2, number] = np.take_along_axis(purity, best, 1)[:, 0].clip(0, 1)
    return found
