"""Cutting sweeps from the EEG: mains removed, filtered without delay, on one grid of times."""

from dataclasses import dataclass

import numpy as np

from calcarine.analysis.artifacts.scan import clipped
from calcarine.analysis.signals.dsp import Spectrum, band_gain, mains_lines, notch_gain
from calcarine.analysis.signals.leads import Leads
from calcarine.analysis.signals.montage import Derivation, mixing
from calcarine.numerics import fast_length, highest, irfft, lowest
from calcarine.recording import Floats, Ints, Mask, Recording, Segment
from calcarine.recording.epochs import Epoch

STEP_MS = 2.0
TIMES_MS = np.arange(-60, 500, STEP_MS)
_AT_REST_MS = 30.0
"""Until then a sweep holds no response, and gives the baseline."""
BAND_HZ = (0.5, 100.0)
PEAKS_MS = (0.0, 300.0)
"""The part of a sweep that holds its peaks. Past an epoch's ends its samples are mirrored."""
_FINE_HZ = 2000
_BATCH_S = 60


@dataclass(frozen=True)
class Sweeps:
    values: Floats
    """Derivations × sweeps × `TIMES_MS`, in µV."""
    whole: Mask
    """Which sweeps lie inside the recording, with no gap or missing sample."""
    clipped: Mask
    """Derivations × sweeps, judged before filtering."""
    extremes: Ints
    """Derivations × sweeps: the most samples that equal the maximum, or the minimum."""
    hum_uv: Floats
    """For each sweep, the RMS of the mains that was taken out of the first derivation."""


def between(low_ms: float, high_ms: float) -> Mask:
    """Which of `TIMES_MS` lie there, both ends included."""
    inside: Mask = (low_ms <= TIMES_MS) & (high_ms >= TIMES_MS)
    return inside


def from_rest(waves: Floats) -> Floats:
    """Each wave over `TIMES_MS`, less its level before the response."""
    levelled: Floats = waves - waves[..., TIMES_MS < _AT_REST_MS].mean(axis=-1, keepdims=True)
    return levelled


def cut_sweeps(recording: Recording, derivations: list[Derivation], onsets_s: Floats) -> Sweeps:
    """`onsets_s` may fall between samples, and NaN gives a sweep that is not whole."""
    channels, weights = mixing(derivations)
    leads, shape = Leads(recording, channels), (len(derivations), len(onsets_s))
    sweeps = Sweeps(
        np.zeros((*shape, len(TIMES_MS)), np.float32),
        np.zeros(len(onsets_s), bool),
        np.zeros(shape, bool),
        np.zeros(shape, int),
        np.zeros(len(onsets_s)),
    )
    for segment in recording.segments:
        local_s = onsets_s - segment.start_s
        from_ms, to_ms = PEAKS_MS if isinstance(segment, Epoch) else TIMES_MS[[0, -1]]
        last_s = segment.duration_s - to_ms / 1000
        inside = np.flatnonzero((local_s >= -from_ms / 1000) & (local_s <= last_s))
        batches = local_s[inside] // _BATCH_S
        for batch in np.unique(batches):
            rows = inside[batches == batch]
            _fill(sweeps, rows, leads, weights, segment, local_s[rows])
    return sweeps


def _fill(
    sweeps: Sweeps, rows: Ints, leads: Leads, weights: Floats, segment: Segment, onsets_s: Floats
) -> None:
    rate_hz = leads.rate_hz
    first = int(onsets_s.min() * rate_hz)
    block = leads.around(segment, first, int((onsets_s.max() + 0.5) * rate_hz) - first)
    places = (onsets_s[:, None] + TIMES_MS / 1000) * rate_hz - (first - block.core.start)
    spectrum = Spectrum.of(weights @ block.values, rate_hz)
    hz = spectrum.frequencies_hz
    # Both mains frequencies go, whatever the details say: locked to the stimulus, either would
    # pass for a response, and a VEP has next to nothing at 50 or 60 Hz.
    gain = band_gain(hz, *BAND_HZ) * notch_gain(hz, mains_lines(None, rate_hz), 1.5)
    count = fast_length(int(spectrum.count * _FINE_HZ / rate_hz))
    fine = irfft(spectrum.bins * gain.astype(np.float32), count) * (count / spectrum.count)
    past, whole = np.modf(places * (count / spectrum.count))
    before, after = (fine.take(whole.astype(int) + n, axis=1).astype(float) for n in (0, 1))
    sweeps.values[:, rows] = before + past * (after - before)
    length = round(len(TIMES_MS) * STEP_MS / 1000 * rate_hz)
    samples = np.rint(places[:, :1]).astype(int) + np.arange(length)
    raw, feeds = block.values.take(samples, axis=1), weights != 0
    at_ends = [(raw == extreme(raw)[..., None]).sum(axis=2) for extreme in (highest, lowest)]
    sweeps.extremes[:, rows] = (feeds[:, :, None] * np.maximum(*at_ends)).max(axis=1)
    sweeps.clipped[:, rows] = feeds @ clipped(raw, rate_hz, least_range_uv=60)
    sweeps.hum_uv[rows] = _hum_uv(np.tensordot(weights[0], raw, 1), rate_hz)
    missing = block.missing
    sweeps.whole[rows] = True if missing is None else missing[:, samples].mean(axis=(0, 2)) < 0.02


def _hum_uv(raw: Floats, rate_hz: float) -> Floats:
    """The RMS at 50 or 60 Hz, whichever is larger, of sweeps × samples."""
    taper = np.hanning(raw.shape[1])
    times_s = np.arange(len(taper)) / rate_hz
    turns = np.exp(2j * np.pi * np.outer(times_s, (50, 60))) * taper[:, None] / taper.sum()
    sizes_uv: Floats = np.sqrt(2) * np.abs((raw - raw.mean(axis=1, keepdims=True)) @ turns).max(
        axis=1
    )
    return sizes_uv
