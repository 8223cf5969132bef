"""The EEG around each onset of a light, and which of it is compared."""

from dataclasses import dataclass

import numpy as np

from calcarine.analysis.colour.modes import RATE_HZ
from calcarine.analysis.quality import Quality
from calcarine.analysis.signals.dsp import band_gain, mains_lines, notch_gain
from calcarine.analysis.signals.leads import Leads
from calcarine.numerics import irfft
from calcarine.recording import Floats
from calcarine.recording.electrodes import position_of, region_of
from calcarine.study.stimuli.lights import Period

LEAST_RATE_HZ = 100
BAND_HZ = (1.0, 40.0)
PIECE_S = 2.0
MARGIN = round(0.25 * RATE_HZ)
_MOST_CHANNELS = 8
_STEADY_FROM_S = 10.0
_COMPARED_S = {False: (0.25, 2.0), True: (10.0, 16.0)}
_RECOVERY_S = 0.5
_FINE_HZ = 2000


@dataclass(frozen=True)
class Plan:
    """In samples at `RATE_HZ`. An epoch runs from `before` the onset until `after` it."""

    steady: bool
    lit_s: float
    compared: int
    before: int
    after: int
    periods: list[Period]

    def windows(self, lit: bool) -> list[tuple[int, int]]:
        size = round(PIECE_S * RATE_HZ) if self.steady else self.compared
        first = self.before if lit else self.before - self.compared
        return [(start, start + size) for start in range(first, first + self.compared, size)]


def plan_epochs(own: list[Period], every: list[Period]) -> Plan | None:
    """None if no light has enough darkness before it."""
    usual_s = float(np.median([period.duration_s for period in own]))
    own = [period for period in own if period.duration_s > 0.9 * usual_s]
    lit_s, steady = min(period.duration_s for period in own), usual_s >= _STEADY_FROM_S
    least_s, most_s = _COMPARED_S[steady]
    darks_s = [_dark_before(period, every) for period in own]
    # A flash is over before the response to it begins.
    wanted_s = min(max(lit_s, 2 * least_s if not steady else 0), most_s)
    compared_s = min(wanted_s, float(np.median(darks_s)))
    if steady:
        compared_s = PIECE_S * int(compared_s / PIECE_S + 1e-6)
    if compared_s < least_s:
        return None
    compared = round(compared_s * RATE_HZ)
    return Plan(
        steady,
        lit_s,
        compared,
        before=max(compared, RATE_HZ // 2),
        after=compared if steady else compared + RATE_HZ,
        periods=[p for p, dark_s in zip(own, darks_s, strict=True) if dark_s >= compared_s - 0.05],
    )


def _dark_before(period: Period, every: list[Period]) -> float:
    ends_s = [
        other.start_s + other.duration_s + _RECOVERY_S
        for other in every
        if other.recording == period.recording and other.start_s < period.start_s
    ]
    return period.start_s - max(ends_s, default=0.0)


def choose_channels(quality: Quality) -> dict[str, int]:
    """The rearmost, by name. Channels that name no electrode serve if there are no others."""
    recording = quality.recording
    fast = [i for i in quality.sound if recording.channels[i].rate_hz >= LEAST_RATE_HZ]
    sites = {i: site for i in fast if (site := recording.channels[i].site)}
    forward = {i: position_of(site)[1] for i, site in sites.items() if region_of(site)}
    behind = sorted((i for i in forward if forward[i] < -0.2), key=lambda i: forward[i])
    chosen = behind or [index for index in fast if index not in sites]
    return {recording.name_of(index): index for index in sorted(chosen[:_MOST_CHANNELS])}


def cut_epoch(quality: Quality, index: int, onset_s: float, plan: Plan) -> Floats | None:
    """Filtered, with a margin that fades to zero at each end; None if it is not all recorded."""
    start_s, end_s = onset_s - plan.before / RATE_HZ, onset_s + plan.after / RATE_HZ
    segment, leads = quality.recording.segment_at(onset_s), Leads(quality.recording, [index])
    if segment is None or start_s < segment.start_s or end_s > segment.end_s:
        return None
    first = int((start_s - segment.start_s) * leads.rate_hz)
    block = leads.around(segment, first, round((end_s - start_s) * leads.rate_hz))
    spectrum = block.spectrum
    gain = band_gain(spectrum.frequencies_hz, *BAND_HZ, order=8)
    gain *= notch_gain(spectrum.frequencies_hz, mains_lines(None, leads.rate_hz), 1.5)
    finer = int(np.ceil(_FINE_HZ / leads.rate_hz))
    fine = finer * irfft(spectrum.bins[0] * gain, finer * spectrum.count)
    fine_s = block.start_s + (np.arange(len(fine)) / finer - block.core.start) / leads.rate_hz
    times_s = onset_s + np.arange(-plan.before - MARGIN, plan.after + MARGIN) / RATE_HZ
    values = np.interp(times_s, fine_s, fine)
    fade = np.hanning(2 * MARGIN)
    values[:MARGIN] *= fade[:MARGIN]
    values[-MARGIN:] *= fade[MARGIN:]
    return np.asarray(values)


def is_clean(
    quality: Quality, index: int, values: Floats, span_s: tuple[float, float], most_uv: float
) -> bool:
    lost = any(
        mark.kind in ("dropout", "clipping", "pop")
        and index in mark.channels
        and mark.start_s < span_s[1]
        and mark.end_s > span_s[0]
        for mark in quality.marks
    )
    return not lost and 0 < float(np.abs(values).max()) <= most_uv
