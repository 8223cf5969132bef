"""Reading one average: first whether there is a response, and only then its peaks."""

import math
from typing import Any

import numpy as np

from calcarine.analysis.vep.average import Average, Detector
from calcarine.analysis.vep.peaks import (
    SHOWN_HZ,
    TIMING_HZ,
    Peaks,
    pick_peaks,
    smoothed,
)
from calcarine.analysis.vep.polarity import looks_reversed
from calcarine.analysis.vep.sweeps import STEP_MS, TIMES_MS
from calcarine.recording import Floats
from calcarine.results.vep import Trace
from calcarine.settings import VepSettings

FEWEST_SWEEPS = 10
WANTED_INTERVAL_MS = 10.0
_DRAWS = 400
_WINDOW_MS = (50.0, 254.0)
_LATE_WINDOW_MS = (230.0, 500.0)
# What smoothing can do to a lopsided peak, as an SD; it is added to the noise's share.
_SMOOTHING_MS, _SMOOTHING_SHARE = 0.4, 0.015
_LEAST_EEG_UV = 1.0

Fields = dict[str, Any]


def read_average(
    sweeps: Floats, interval_ms: float | None, reversal: bool, settings: VepSettings
) -> Fields:
    """The fields of a `Response` that the kept sweeps decide."""
    if len(sweeps) < FEWEST_SWEEPS:
        return {
            "response": "inconclusive",
            "reason": f"only {len(sweeps)} sweeps could be used",
            "more_sweeps_needed": max(FEWEST_SWEEPS, settings.least_sweeps) - len(sweeps),
        }
    average = Average(smoothed(sweeps, SHOWN_HZ).astype(float))
    detector = Detector(average, _WINDOW_MS)
    replicates = average.replicates()
    fields: Fields = {
        "p_value": detector.p_value,
        "residual_noise_uv": average.noise_uv(),
        "replicate_correlation": _agreement(*replicates),
        "trace": _trace(average.wave, replicates),
    }
    if interval_ms is not None and interval_ms < 240:
        reason = "the stimuli come too fast for separate peaks (over about 4 a second)"
        return fields | {"response": "inconclusive", "reason": reason}
    if detector.p_value >= settings.significance:
        return fields | _without_response(detector, settings)
    latest_ms = min(settings.latest_peak_ms, interval_ms or math.inf)
    return fields | _with_response(average, latest_ms, reversal)


def follows_stimulus(sweeps: Floats, settings: VepSettings) -> bool:
    average = Average(smoothed(sweeps, SHOWN_HZ).astype(float))
    return Detector(average, _WINDOW_MS).p_value < settings.significance


def _agreement(first: Floats, second: Floats) -> float | None:
    inside = (_WINDOW_MS[0] <= TIMES_MS) & (_WINDOW_MS[1] > TIMES_MS)
    if not (np.ptp(first[inside]) and np.ptp(second[inside])):
        return None
    return float(np.corrcoef(first[inside], second[inside])[0, 1])


def _trace(wave: Floats, replicates: list[Floats]) -> Trace:
    def levelled(values: Floats) -> list[float]:
        return list(values - values[TIMES_MS < 30].mean())

    return Trace(
        start_ms=TIMES_MS[0],
        step_ms=STEP_MS,
        average=levelled(wave),
        replicates=[levelled(replicate) for replicate in replicates],
    )


def _unit_response(p100_ms: float, width: float = 1.0) -> Floats:
    """A typical response of 1 µV."""
    lobes = ((-0.4, -28, 10), (0.85, 0, 13), (-0.5, 40, 18))
    offsets_ms = (TIMES_MS - p100_ms) / width
    wave = np.sum([h * np.exp(-0.5 * ((offsets_ms - at) / w) ** 2) for h, at, w in lobes], axis=0)
    scaled: Floats = wave / (wave.max() - wave[: wave.argmax()].min())
    return scaled


def _without_response(detector: Detector, settings: VepSettings) -> Fields:
    """Absent only where nothing hints at a response, and even a small one is ruled out."""
    count = len(detector.average.sweeps)
    if np.median(detector.average.sweeps.std(axis=1)) < _LEAST_EEG_UV:
        reason = "the channel carries next to no EEG; check for a loose lead or bridged electrodes"
        return {"response": "inconclusive", "reason": reason}
    if Detector(detector.average, _LATE_WINDOW_MS).p_value < settings.significance:
        reason = "something follows the stimulus, but only after 250 ms; check the markers' timing"
        return {"response": "inconclusive", "reason": reason}
    if detector.p_value < 0.02:
        reason = "there may be a weak response, but it cannot be told from the noise"
        return {"response": "inconclusive", "reason": reason, "more_sweeps_needed": count}
    shapes = [_unit_response(ms) for ms in range(85, 205, 5)]
    # Demyelination broadens a response, and a broad one hides among the slow waves of the EEG.
    shapes += [2 * _unit_response(ms, width=2.5) for ms in range(110, 205, 15)]
    sizes_uv, errors_uv = detector.fit(np.array(shapes))
    if (sizes_uv + 1.645 * errors_uv).max() < settings.smallest_response_uv:
        return {"response": "absent", "reason": "nothing follows the stimulus out to 500 ms"}
    # Noise alone reaches about two standard errors at some latency.
    times = max(1.25, (4 * float(errors_uv.mean()) / settings.smallest_response_uv) ** 2)
    return {
        "response": "inconclusive",
        "reason": "too noisy to tell whether there is a response",
        "more_sweeps_needed": _rounded_up(count * (times - 1)),
    }


def _rounded_up(sweeps: float) -> int:
    return 10 * math.ceil(sweeps / 10)


def _with_response(average: Average, latest_ms: float, reversal: bool) -> Fields:
    noise_uv = average.noise_uv()

    def pick(waves: Floats) -> list[Peaks | None]:
        pairs = zip(smoothed(waves, TIMING_HZ), waves, strict=True)
        return [pick_peaks(timing, shown, latest_ms, noise_uv, reversal) for timing, shown in pairs]

    peaks, first, second = pick(np.array([average.wave, *average.replicates()]))
    if peaks is None or peaks.amplitude_uv < 2 * noise_uv or peaks.swing_uv < 5 * noise_uv:
        reason = "something follows the stimulus, but it has no clear positive peak"
        return {
            "response": "inconclusive",
            "reason": reason,
            "more_sweeps_needed": len(average.sweeps),
        }
    draws = [draw for draw in pick(average.likely_waves(_DRAWS)) if draw] or [peaks]
    low, high = _interval(peaks.p100_ms, [draw.p100_ms for draw in draws], _SMOOTHING_MS)
    if peaks.second_peak_ms is not None:
        low, high = min(low, peaks.second_peak_ms), max(high, peaks.second_peak_ms)
    spread = 1.96 * math.hypot(
        float(np.std([draw.amplitude_uv for draw in draws])), _SMOOTHING_SHARE * peaks.amplitude_uv
    )
    too_wide = (high - low) / WANTED_INTERVAL_MS if peaks.second_peak_ms is None else 0
    timing = smoothed(average.wave, TIMING_HZ)
    return {
        "response": "present",
        "n75_ms": peaks.n75_ms,
        "p100_ms": peaks.p100_ms,
        "p100_interval_ms": (low, high),
        "n135_ms": peaks.n135_ms,
        "amplitude_uv": peaks.amplitude_uv,
        "amplitude_interval_uv": (
            max(0.0, peaks.amplitude_uv - spread),
            peaks.amplitude_uv + spread,
        ),
        "second_peak_ms": peaks.second_peak_ms,
        "polarity_reversed": reversal and looks_reversed(timing, peaks, latest_ms),
        "replicate_p100_ms": (first.p100_ms, second.p100_ms) if first and second else None,
        "more_sweeps_needed": _rounded_up(len(average.sweeps) * (min(too_wide, 2) ** 2 - 1))
        if too_wide > 1
        else None,
    }


def _interval(value: float, draws: list[float], allowance: float) -> tuple[float, float]:
    low, high = np.quantile(draws, [0.025, 0.975]).tolist()
    return (
        value - math.hypot(max(0.0, value - low), 1.96 * allowance),
        value + math.hypot(max(0.0, high - value), 1.96 * allowance),
    )
