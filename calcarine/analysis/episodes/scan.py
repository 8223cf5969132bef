"""One pass over the unrejected scalp, which keeps a few numbers of each second."""

from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from calcarine.analysis.episodes.rhythmicity import Rhythmicity, measure_rhythmicity
from calcarine.analysis.episodes.voltage import Swings, measure_swings
from calcarine.analysis.episodes.waves import SECOND, Waves, measure_waves
from calcarine.analysis.signals.dsp import band_gain
from calcarine.analysis.signals.leads import Block
from calcarine.analysis.signals.scalp import Scalp
from calcarine.numerics import fast_length
from calcarine.recording import Floats, Ints

BACKGROUND = 0.25
"""The quantile that is a row's background. A seizure may fill the other three quarters."""
_DRIFT_HZ, _WIDE_HZ, _MUSCLE_HZ = (0.15, 0.6), (0.8, 35.0), 30.0
_DRIFT_STEP = 10


@dataclass(frozen=True)
class Levels:
    """Rows × seconds, as RMS."""

    times_s: Floats
    """The middle of each second."""
    body_uv: Floats
    drift_uv: Floats
    """Below the delta waves."""
    loud_uv: Floats
    """Above 30 Hz, in the second's loudest fifth."""
    quiet_uv: Floats
    """The same in its quietest."""


@dataclass(frozen=True)
class ScalpScan:
    scalp: Scalp
    levels: Levels
    rhythmicity: Rhythmicity
    waves: Waves
    swings: Swings

    @cached_property
    def usual_uv(self) -> Floats:
        """Ranges × rows: the background of `rhythmicity.size_uv`."""
        sizes_uv = self.rhythmicity.size_uv
        return np.array(
            [np.quantile(own.astype(np.float32), BACKGROUND, axis=1) for own in sizes_uv]
        )

    def fast_growth(self, seconds: slice | Ints) -> Floats:
        """Rows × seconds: the fastest range over its background. Spikes raise it."""
        growth: Floats = self.rhythmicity.size_uv[-1][:, seconds] / (
            self.usual_uv[-1, :, None] + 0.1
        )
        return growth

    def muscle_growth(self, seconds: slice | Ints) -> Floats:
        """Rows × seconds: what lies above 30 Hz, over its background."""
        growth: Floats = self.levels.loud_uv[:, seconds] / (self._usual_loud_uv[:, None] + 0.1)
        return growth

    @cached_property
    def _usual_loud_uv(self) -> Floats:
        return np.asarray(np.quantile(self.levels.loud_uv.astype(np.float32), BACKGROUND, axis=1))


Seen = tuple[Levels, Rhythmicity, Waves, Swings]
"""In one block."""
T = TypeVar("T", Levels, Rhythmicity, Waves, Swings)


def look_at(scalp: Scalp, block: Block) -> Seen:
    """All that the searches need of one block."""
    page = scalp.page(block)
    start_s, end_s = page.core_s
    times_s = start_s + 0.5 + np.arange(max(1, round(end_s - start_s)))
    count = fast_length(round(page.length_s * SECOND), (3, 5, 7))
    firsts = np.rint((times_s - page.start_s) * count / page.length_s).astype(int) - SECOND // 2
    wide = page.resampled(band_gain(page.hz, *_WIDE_HZ), count)
    fast = page.resampled(1 - band_gain(page.hz, 0, _MUSCLE_HZ, order=6), count)
    seconds = firsts[:, None] + np.arange(SECOND)
    fifths = np.sort(_rms(fast[:, seconds.reshape(len(firsts), 5, -1)]), axis=2)
    drift = page.resampled(band_gain(page.hz, *_DRIFT_HZ), count // _DRIFT_STEP)
    drift_uv = _rms(drift[:, seconds[:, ::_DRIFT_STEP] * drift.shape[1] // count])
    return (
        Levels(
            times_s, _rms(wide[:, seconds]), drift_uv, fifths[..., -1].copy(), fifths[..., 0].copy()
        ),
        measure_rhythmicity(page, times_s, scalp.apart),
        measure_waves(page, firsts, scalp.quarters, wide, fast),
        measure_swings(page),
    )


def scan_scalp(scalp: Scalp, seen: list[Seen] | None = None) -> ScalpScan:
    """`seen` is given where another pass has looked at each block already."""
    parts = zip(*seen or scalp.leads.each_block(partial(look_at, scalp)), strict=True)
    return ScalpScan(scalp, *map(_joined, parts))


def _rms(values: Floats) -> Floats:
    power = np.einsum("...t,...t->...", values, values) / values.shape[-1]
    rms: Floats = np.sqrt(power).clip(max=6e4).astype(np.float16)
    return rms


def _joined(parts: tuple[T, ...]) -> T:
    arrays: dict[str, Any] = {
        field.name: np.concatenate([getattr(part, field.name) for part in parts], -1)
        for field in fields(parts[0])
    }
    return type(parts[0])(**arrays)
