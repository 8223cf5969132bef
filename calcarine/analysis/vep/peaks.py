"""Reading the main peak, its rivals and the other components from the likely waves."""

from dataclasses import dataclass, replace

import numpy as np

from calcarine.analysis.signals.dsp import local_maxima, refined_peak
from calcarine.analysis.vep.average import Average, at
from calcarine.analysis.vep.sequence import Likely
from calcarine.analysis.vep.shapes import Lobe, Shape
from calcarine.analysis.vep.sweeps import AT_REST_MS, STEP_MS, TIMES_MS
from calcarine.numerics import Z_95
from calcarine.recording import Floats, Ints

_REACH_MS, _RISE_MS = 16.0, 45.0
"""For a stretch of 1: how far a reading looks for its top, and from there back for its trough."""
_RIVAL_SUPPORT = 0.12
"""A top is a rival if this share of the likely waves have their main peak there."""
_RIVAL_HEIGHT, _LATE_RIVAL_HEIGHT = 0.55, 1.0
"""It is also one if it is this high beside the main peak: a lower bar where the two could be a
W, or P50 and P100, than where it comes as late as the slow wave that follows many a normal P100."""
LATE_WAVE_MS = 75.0
_USUALLY_LARGE = 0.7
"""A component that is usually this high, as C3 is, is no rival for its height alone."""
_LEAST_HEIGHT = 1 / 3
"""Of the highest top's, for a top to be marked as the main peak."""
_MOST_PULL_MS = 1.0
_NOTCH_HEIGHT = 0.1
_RIPPLE = 0.06
"""A turn of less than this share of the wave's range is no top or trough."""
_PLATEAU = 2 * _RIPPLE
"""A notch this shallow leaves a flat top whose peak could be at either end."""
_COMPONENT_SDS = 3.0
"""An outer component must be within this many of its widths of its place."""
# What smoothing can do to a lopsided peak, as an SD; it is added to the noise's share.
_SMOOTHING_MS, _SMOOTHING_SHARE = 0.4, 0.015


@dataclass(frozen=True)
class Hill:
    before_ms: float | None
    top_ms: float
    after_ms: float | None
    rise_uv: float
    """As the average itself shows it, so that it agrees with the trace."""
    rise_sd_uv: float


@dataclass(frozen=True)
class Peaks:
    main: Hill
    support: float
    interval_ms: tuple[float, float]
    """It spans the rivals too."""
    rivals: list[Hill]
    components: dict[str, float]
    """The time of each that is there."""

    def with_rival(self, rival: Hill) -> "Peaks":
        if any(abs(hill.top_ms - rival.top_ms) < _REACH_MS for hill in (self.main, *self.rivals)):
            return self
        ends_ms = (*self.interval_ms, rival.top_ms)
        rivals = sorted([*self.rivals, rival], key=lambda hill: hill.top_ms)
        return replace(self, rivals=rivals, interval_ms=(min(ends_ms), max(ends_ms)))


def read_peaks(likely: Likely, average: Average, shape: Shape, latest_ms: float) -> Peaks | None:
    places = _tops(likely)
    overall = likely.smooth.mean(axis=0)
    tops = [
        top
        for top in _turns(overall)
        if overall[top] > overall[top - 1] and shape.earliest_ms <= TIMES_MS[top] <= latest_ms
    ]
    if not tops:
        return None
    nearest = np.abs(places[:, None] - tops).argmin(axis=1)
    support = np.bincount(nearest, minlength=len(tops)) / len(places)
    chosen = int(support.argmax())
    # The fit plays down what it does not expect, and the average has noise: heights lie between.
    heights = (overall + average.shown) / 2
    heights -= heights[TIMES_MS < AT_REST_MS].mean()
    highest, own = tops[heights[tops].argmax()], nearest == chosen
    if highest != tops[chosen] and heights[tops[chosen]] < _LEAST_HEIGHT * heights[highest]:
        # A sequence that needs so slight a main peak is no surer than the plain reading.
        chosen, own = tops.index(highest), np.ones_like(own)
        places = _tops(replace(likely, peak_ms=np.full(len(own), TIMES_MS[highest])))
    wave, stretch = likely.smooth[own].mean(axis=0), float(np.median(likely.stretch[own]))
    top = _climbed(wave, tops[chosen])
    main = _hill(wave, top, stretch, average)
    if not shape.earliest_ms <= main.top_ms <= latest_ms:
        return None
    rivals = [
        _hill(overall, other, stretch, average)
        for other, share in zip(tops, support, strict=True)
        if other != tops[chosen]
        and (share >= _RIVAL_SUPPORT or _as_large(heights, other, tops[chosen], shape, stretch))
    ]
    low, high = np.quantile(_ms(places), [0.025, 0.975]) - main.top_ms
    ends = [
        main.top_ms - np.hypot(min(0, low), Z_95 * _SMOOTHING_MS),
        main.top_ms + np.hypot(max(0, high), Z_95 * _SMOOTHING_MS),
        *(rival.top_ms for rival in rivals),
        *(_time_of(overall, other) for other in _level_with(overall, tops[chosen])),
    ]
    return Peaks(
        main,
        float(support[chosen]),
        (float(min(ends)), float(max(ends))),
        rivals,
        _components(wave, main, shape, stretch),
    )


def _ms(place: Floats) -> Floats:
    times_ms: Floats = TIMES_MS[0] + place * STEP_MS
    return times_ms


def _time_of(wave: Floats, place: int) -> float:
    return float(TIMES_MS[0] + refined_peak(wave, place)[0] * STEP_MS)


def _tops(likely: Likely) -> Floats:
    """Each wave's top near its own reading's latency, between samples."""
    waves, rows, stretch = likely.waves, np.arange(len(likely.waves)), likely.stretch[:, None]
    near = np.abs(TIMES_MS - likely.peak_ms[:, None]) <= _REACH_MS * stretch
    tops: Ints = np.where(near, waves, -np.inf).argmax(axis=1)
    before, top, after = (waves[rows, tops + step] for step in (-1, 0, 1))
    shifts = (before - after) / (2 * np.minimum(before - 2 * top + after, -1e-9))
    places: Floats = tops + shifts.clip(-0.5, 0.5)
    return places


def _turns(wave: Floats) -> list[int]:
    """Tops and troughs in turn, less the ripple."""
    turns = sorted([0, *local_maxima(wave).tolist(), *local_maxima(-wave).tolist(), len(wave) - 1])
    while len(turns) > 3:
        swings = np.abs(np.diff(wave[turns[1:-1]]))
        if swings.min() >= _RIPPLE * np.ptp(wave):
            break
        del turns[1 + int(swings.argmin()) : 3 + int(swings.argmin())]
    return turns[1:-1]


def _level_with(wave: Floats, top: int) -> list[int]:
    """The far end of a plateau: tops that only a ripple parts from this one, and not close by."""
    least = wave[top] - _PLATEAU * np.ptp(wave)
    return [
        other
        for other in local_maxima(wave).tolist()
        if abs(other - top) * STEP_MS >= _REACH_MS
        and wave[min(other, top) : max(other, top) + 1].min() >= least
    ]


def _climbed(wave: Floats, place: int) -> int:
    tops = local_maxima(wave)
    return int(tops[np.abs(tops - place).argmin()]) if len(tops) else place


def _foot(wave: Floats, top: int, direction: int, reach_ms: float) -> int:
    """The trough on one side: the lowest point before the wave climbs again in earnest."""
    side = wave[top::direction][: round(reach_ms / STEP_MS) + 1]
    lowest = np.minimum.accumulate(side)
    climbed = side - lowest > np.maximum(0.6 * (side[0] - lowest), 0.3 * np.ptp(wave))
    # The notch of a W is no trough: that must come down towards the baseline.
    turned = (climbed | (side > side[0])) & (lowest < _NOTCH_HEIGHT * side[0])
    return top + direction * int(side[: turned.argmax() if turned.any() else len(side)].argmin())


def _hill(wave: Floats, top: int, stretch: float, average: Average) -> Hill:
    def trough_ms(place: int) -> float | None:
        """None where the wave is still falling at the end of the search."""
        turns = 0 < place < len(wave) - 1 and wave[place] <= min(wave[place - 1], wave[place + 1])
        return _time_of(wave, place) if turns else None

    reach_ms = max(70.0, _RISE_MS * stretch)
    before, after = _foot(wave, top, -1, reach_ms), _foot(wave, top, 1, 1.3 * reach_ms)
    top_ms, own_ms = _time_of(wave, top), _time_of(average.shown, _climbed(average.shown, top))
    # The fit rounds off a pointed top, and noise moves the trace's own: the marker lies between.
    top_ms += float(np.clip((own_ms - top_ms) / 2, -_MOST_PULL_MS, _MOST_PULL_MS))
    (rise_uv,), (error_uv,) = average.measure(
        at(top_ms) - at(trough_ms(before) or TIMES_MS[before])
    )
    rise_sd_uv = float(np.hypot(error_uv, _SMOOTHING_SHARE * rise_uv))
    return Hill(trough_ms(before), top_ms, trough_ms(after), max(0.0, float(rise_uv)), rise_sd_uv)


def _as_large(wave: Floats, other: int, main: int, shape: Shape, stretch: float) -> bool:
    after_ms = (other - main) * STEP_MS / stretch
    if any(
        lobe.after_ms and lobe.height >= _USUALLY_LARGE and _is_at(lobe, after_ms)
        for lobe in shape.lobes
    ):
        return False
    if after_ms > LATE_WAVE_MS:
        return bool(wave[other] >= _LATE_RIVAL_HEIGHT * wave[main])
    first, last = sorted((other, main))
    base = wave[[_foot(wave, first, -1, _RISE_MS), _foot(wave, last, 1, _RISE_MS)]].mean()
    # A flash's P1 is expected, so it must be that much higher.
    least = _RIVAL_HEIGHT + (other < main) * shape.height_before * (1 - shape.height_before)
    return bool(wave[other] - base >= least * (wave[main] - base))


def _is_at(lobe: Lobe, after_ms: float) -> bool:
    return abs(after_ms - lobe.after_ms) <= _COMPONENT_SDS * lobe.sd_ms


def _components(wave: Floats, main: Hill, shape: Shape, stretch: float) -> dict[str, float]:
    """The main peak and its troughs, and then outward turn by turn while the sequence holds."""
    turns_ms = [_time_of(wave, turn) for turn in _turns(wave)]
    found = {shape.main: main.top_ms}
    for direction, trough_ms in ((-1, main.before_ms), (1, main.after_ms)):
        if trough_ms is None:
            continue
        found[shape.main + direction] = trough_ms
        beyond = [ms for ms in turns_ms[::direction] if direction * (ms - trough_ms) > STEP_MS]
        outer = range(
            shape.main + 2 * direction, len(shape.lobes) if direction > 0 else -1, direction
        )
        for place, ms in zip(outer, beyond, strict=False):
            if not _is_at(shape.lobes[place], (ms - main.top_ms) / stretch):
                break
            found[place] = ms
    return {name: found[place] for place in sorted(found) if (name := shape.lobes[place].name)}
