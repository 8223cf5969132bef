"""The EEG's voltage, and how much of the time it is suppressed or attenuated."""

from dataclasses import dataclass

import numpy as np

from calcarine.analysis.signals.dsp import band_gain
from calcarine.analysis.signals.scalp import Page
from calcarine.numerics import peak_to_peak
from calcarine.recording import Floats, Mask
from calcarine.recording.spans import runs_of

SUPPRESSED_UV = 10.0
"""Peak to peak in the longitudinal bipolar montage; customary."""
_EPOCH_S = 0.5
_BAND_HZ = (1.0, 25.0)
_MOST = 0.75
"""Suppression is of this share of the rows. Low voltage is of this share of the time, on all
rows but the largest tenth."""
_NO_SIGNAL_UV = 0.2
_BURSTS, _BETWEEN_BURSTS, _NOISE_UV = 0.9, 1 / 6, 20.0
"""Noise can lift a suppression over its limit. So a sixth of the bursts' voltage counts too."""
_ATTENUATED = 0.5
"""Of the bursts' voltage; customary."""
_BETWEEN_S, _FEWEST_STRETCHES, _OVER_ATTENUATED = (1.5, 30.0), 4, 2.5
"""Healthy EEG waxes and wanes, and changes with sleep. So the stretches must be brief and
repeated, and the usual burst well over twice as large."""


@dataclass(frozen=True)
class Swings:
    times_s: Floats
    scalp_uv: Floats
    """Peak to peak, in each half second."""
    top_uv: Floats
    middle_uv: Floats
    """The same for the median row, which blinks and one bad electrode do not reach."""
    least_uv: Floats
    """The same a quarter of the way up the rows, which only a burst of the whole head reaches."""


@dataclass(frozen=True)
class Continuity:
    usual_uv: float
    suppressed_s: float
    attenuated_s: float
    measured_s: float


def measure_swings(page: Page) -> Swings:
    length = max(2, round(_EPOCH_S * page.rate_hz))
    core = page.filtered(band_gain(page.hz, *_BAND_HZ))[:, page.core]
    count = core.shape[1] // length
    swings = np.sort(
        peak_to_peak(core[:, : count * length].reshape(len(core), count, length)), axis=0
    )
    times_s = page.core_s[0] + (np.arange(count) + 0.5) * length / page.rate_hz
    return Swings(
        times_s, *(swings[int(share * (len(core) - 1))] for share in (_MOST, 0.9, 0.5, 0.25))
    )


def continuity_of(swings: Swings, lost: Mask, no_bursts: Mask) -> Continuity | None:
    """`lost` tells the epochs with no signal, which is a fault and not suppression.

    `no_bursts` tells those that are large for another reason: an artifact, or an episode.
    """
    kept = ~lost & (swings.scalp_uv > _NO_SIGNAL_UV)
    if not kept.any():
        return None
    scalp_uv = swings.scalp_uv[kept]
    # Discharges that fill the recording are the only bursts that it has.
    bursting = kept & ~no_bursts if (kept & ~no_bursts).any() else kept
    bursts_uv = float(np.quantile(swings.middle_uv[bursting], _BURSTS))
    # A steady EEG of low voltage hovers about the limit, and is not discontinuous for that.
    steady = np.quantile(scalp_uv, _MOST) >= SUPPRESSED_UV
    low = scalp_uv < (
        min(SUPPRESSED_UV, float(np.quantile(scalp_uv, _BURSTS)) / 2) if steady else SUPPRESSED_UV
    )
    paired = low[1:] & low[:-1]
    suppressed = np.append(paired, False) | np.append(False, paired)
    suppressed |= scalp_uv < min(_NOISE_UV, _BETWEEN_BURSTS * bursts_uv)
    active = np.ones_like(low) if suppressed.mean() > _BURSTS else ~suppressed
    usual_uv = np.quantile(swings.top_uv[kept][active], _MOST)
    attenuated = _attenuated(swings.least_uv[kept], no_bursts[kept]) & ~suppressed
    counts = (int(suppressed.sum()), int(attenuated.sum()), len(scalp_uv))
    return Continuity(float(usual_uv), *(_EPOCH_S * count for count in counts))


def _attenuated(sizes_uv: Floats, no_bursts: Mask) -> Mask:
    """The epochs of the stretches between bursts, if the EEG comes in bursts."""
    attenuated = np.zeros(len(sizes_uv), bool)
    if no_bursts.all():
        return attenuated
    low = sizes_uv < _ATTENUATED * np.quantile(sizes_uv[~no_bursts], _BURSTS)
    between = [
        (a, b) for a, b in runs_of(low) if _BETWEEN_S[0] <= (b - a) * _EPOCH_S <= _BETWEEN_S[1]
    ]
    if len(between) < _FEWEST_STRETCHES:
        return attenuated
    for start, stop in between:
        attenuated[start:stop] = True
    bursts_uv = np.median(sizes_uv[~low & ~no_bursts])
    return attenuated & bool(bursts_uv >= _OVER_ATTENUATED * np.median(sizes_uv[attenuated]))
