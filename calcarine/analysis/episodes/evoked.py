"""Whether a wave is the answer to a stimulus: the other stimuli of its kind then have it too.

Keeping time with the markers is not enough, since a stimulus can also provoke a discharge.
"""

from collections.abc import Sequence

import numpy as np

from calcarine.analysis.episodes.field import Field
from calcarine.analysis.signals.dsp import band_gain
from calcarine.analysis.signals.scalp import Scalp
from calcarine.recording import Floats, Segment

_OF_A_WAVE = 0.35
"""A response is noticed where the background adds to it, so the usual sweep has much less."""
_OF_A_PATTERN = 0.5
"""A response that makes a pattern is plain in each sweep, and needs no such help."""
_LATEST_S = 3.0
"""After its marker. Only every second stimulus may be marked, and the light may come late."""
_AROUND_S = 30
"""Long beside a burst of discharges, and short enough for a drifting clock to move little."""
_FEWEST_SWEEPS, _MOST_SWEEPS = 5, 60
_SAME_PACE, _OVERLAP_S = 1.15, 0.5
"""Responses to stimuli that are closer than this overlap, so each rate has a shape of its own."""
_BAND_HZ = (3.0, 35.0)
_WAVE_S = np.linspace(-0.05, 0.05, 13)
_JITTER_S = np.linspace(-0.016, 0.016, 5)
"""A marker may be out by a frame of the screen."""


class Sweeps:
    """The EEG after the marked stimuli of one recording, read only where it is asked about."""

    def __init__(self, trains_s: Sequence[Floats]) -> None:
        """`trains_s` are each condition's markers, in order."""
        self._trains_s = [train_s for train_s in trains_s if len(train_s) > _FEWEST_SWEEPS]
        self._held: dict[tuple[float, int], tuple[Floats, Floats]] = {}

    def cover(self, at_s: float) -> bool:
        """Whether the moment follows a marked stimulus that has enough others like it."""
        return len(self._like_moments_s(at_s)) >= _FEWEST_SWEEPS

    def explain_wave(self, field: Field, peak_s: float) -> bool:
        """Whether the usual sweep has this wave."""
        return self._share(field, peak_s) >= _OF_A_WAVE

    def explain_pattern(self, field: Field, peaks_s: Floats) -> bool:
        """Whether the usual sweep has most of these waves."""
        shares = [self._share(field, at_s) for at_s in peaks_s.tolist()]
        return float(np.median(shares)) >= _OF_A_PATTERN

    def _like_moments_s(self, at_s: float) -> Floats:
        """As long after the nearby markers of the same condition and pace as `at_s` is."""
        lags_s = [
            at_s - train_s[train_s <= at_s].max(initial=-np.inf) for train_s in self._trains_s
        ]
        if min(lags_s, default=np.inf) > _LATEST_S:
            return np.empty(0)
        moments_s = self._trains_s[np.argmin(lags_s)] + min(lags_s)
        own, steps_s = np.abs(moments_s - at_s).argmin(), np.diff(moments_s).clip(max=_OVERLAP_S)
        paces_s = np.minimum(np.append(steps_s, _OVERLAP_S), np.append(_OVERLAP_S, steps_s))
        alike = np.abs(np.log(paces_s / paces_s[own])) < np.log(_SAME_PACE)
        alike &= np.abs(moments_s - at_s) < _AROUND_S
        alike[own] = False
        found_s: Floats = moments_s[alike][:: 1 + alike.sum() // _MOST_SWEEPS]
        return found_s

    def _share(self, field: Field, at_s: float) -> float:
        """How much of the wave the median sweep repeats, in shape, sign and field."""
        segment, others_s = field.scalp.recording.segment_at(at_s), self._like_moments_s(at_s)
        if segment is None:
            return 0.0
        others_s = others_s[(others_s >= segment.start_s) & (others_s < segment.end_s)]
        if len(others_s) < _FEWEST_SWEEPS:
            return 0.0
        times_s, rows = self._rows_around(field.scalp, segment, at_s)
        trace = field.heights_uv.astype(rows.dtype) @ rows
        wave = np.interp(at_s + _WAVE_S, times_s, trace)
        wave -= wave.mean()
        sweeps = np.interp(np.add.outer(np.add.outer(_JITTER_S, others_s), _WAVE_S), times_s, trace)
        return float(np.median(sweeps @ wave, axis=1).max() / (wave @ wave + 1e-9))

    def _rows_around(self, scalp: Scalp, segment: Segment, at_s: float) -> tuple[Floats, Floats]:
        """The times, and rows × samples. The last stretch is kept, since waves come in order."""
        step = int((at_s - segment.start_s) // _AROUND_S)
        if (segment.start_s, step) not in self._held:
            leads = scalp.leads
            first = round(max(0, step - 1) * _AROUND_S * leads.rate_hz)
            stop = min(round((step + 2) * _AROUND_S * leads.rate_hz), leads.length_of(segment))
            page = scalp.page(leads.around(segment, first, stop - first))
            rows = page.filtered(band_gain(page.hz, *_BAND_HZ))
            times_s = page.start_s + np.arange(rows.shape[1]) / page.rate_hz
            self._held = {(segment.start_s, step): (times_s, rows)}
        return self._held[segment.start_s, step]
