"""Which waves are blinks, and which are sharp transients.

A blink is the lid closing quickly and opening again: a rounded wave of one sign, at least 70 ms
wide at half height, alike over both eyes and fading backwards. Sizes are judged against the
background and against the patient's own blinks.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from calcarine.analysis.blinks.waves import Wave

_NARROWEST_S = 0.07
_BRISK_S = 0.25
_WIDEST_S = 1.3


@dataclass(frozen=True)
class Sorted:
    sign: int | None
    blinks: list[Wave]
    transients: list[Wave]


def classify(waves: list[Wave], least: float) -> Sorted:
    """Sort waves, given in order of time. `least` is the smallest size of a blink."""
    shaped = [wave for wave in waves if wave.size >= least and _could_be_blink(wave)]
    pointed = [wave for wave in waves if _is_pointed(wave, least)]
    shaped = _without_after_waves(shaped, pointed)
    sign = _polarity(shaped)
    blinks = [wave for wave in shaped if wave.sign == sign]
    if blinks:
        typical = _typical_size(blinks)
        blinks = [wave for wave in blinks if _is_large_enough(wave, typical)]
    peaks = [blink.peak_s for blink in blinks]
    transients = [wave for wave in pointed if not _within(wave, blinks, peaks)]
    return Sorted(sign if blinks else None, blinks, _strongest(transients))


def _could_be_blink(wave: Wave) -> bool:
    shape = (
        wave.sharp_width_s >= _NARROWEST_S
        and wave.width_s <= _WIDEST_S
        and wave.closing_s <= 0.3
        and wave.opening_s <= 0.35
        and 0.35 <= wave.fall / wave.rise <= 3
    )
    field = min(wave.sides) >= 0.45 and (wave.behind is None or wave.behind < 0.65)
    # The background's own waves are slow, and reach back over the scalp.
    needed = 7.5 if wave.width_s < _BRISK_S and wave.closing_s < 0.11 else 11.0
    if wave.behind is not None and wave.behind < 0.4:
        needed -= 2
    return shape and field and wave.size >= needed * wave.noise


def _is_pointed(wave: Wave, least: float) -> bool:
    background = float(np.hypot(wave.noise, wave.fast_noise))
    stands_out = wave.height >= max(least, 7 * background) and wave.fall > 0.4 * wave.rise
    return stands_out and wave.sharp_width_s < 0.1 and not _could_be_blink(wave)


def _without_after_waves(shaped: list[Wave], pointed: list[Wave]) -> list[Wave]:
    """The slow wave that follows a spike looks like a blink, and is none."""
    times = [wave.peak_s for wave in pointed]
    return [
        wave
        for wave in shaped
        if not any(
            spike.height > 0.6 * wave.size
            for spike in pointed[
                bisect_left(times, wave.peak_s - 0.45) : bisect_left(times, wave.peak_s - 0.05)
            ]
        )
    ]


def _polarity(shaped: list[Wave]) -> int:
    """The sign with more evidence. A dip between two blinks is a wave too, but starts slowly."""

    def evidence(wave: Wave) -> float:
        closes_first = 1.0 if wave.closing_s < wave.opening_s else 0.4
        return min(wave.size / wave.noise, 30) * closes_first / max(wave.width_s, _BRISK_S)

    return 1 if sum(wave.sign * evidence(wave) for wave in shaped) >= 0 else -1


def _typical_size(blinks: list[Wave]) -> float:
    """The median with each blink weighted by how clear it is."""
    ordered = sorted(blinks, key=lambda wave: wave.size)
    weights = np.cumsum([min(wave.size / wave.noise, 25) ** 2 for wave in ordered])
    return ordered[int(np.searchsorted(weights, weights[-1] / 2))].size


def _is_large_enough(wave: Wave, typical: float) -> bool:
    """A glance up and back is smaller than a blink; a small blink is told from it by its speed."""
    if wave.width_s >= _BRISK_S:
        return wave.size >= 0.55 * typical
    return wave.size >= (0.25 if wave.size > 12 * wave.noise else 0.45) * typical


def _within(wave: Wave, blinks: list[Wave], peaks: list[float]) -> bool:
    place = bisect_left(peaks, wave.peak_s)
    near = blinks[max(0, place - 1) : place + 1]
    return any(b.onset_s - 0.1 <= wave.peak_s <= b.offset_s + 0.1 for b in near)


def _strongest(transients: list[Wave]) -> list[Wave]:
    """One wave for each transient, whose phases each count as a wave of their own."""
    kept: list[Wave] = []
    for wave in transients:
        if kept and wave.peak_s - kept[-1].peak_s < 0.2:
            kept[-1] = max(kept[-1], wave, key=lambda w: w.height)
        else:
            kept.append(wave)
    return kept
