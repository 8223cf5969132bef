"""What a candidate looks like, in the customary terms of critical care EEG."""

from dataclasses import dataclass

import numpy as np

from calcarine.analysis.episodes.candidates import Odds, chances
from calcarine.analysis.episodes.field import Field, field_of_rhythm, field_of_waves
from calcarine.analysis.episodes.rhythmicity import RANGES_HZ
from calcarine.analysis.episodes.scan import ScalpScan
from calcarine.recording import Floats, Ints, Mask
from calcarine.results.episodes import EpisodeKind

SHARP_S = 0.07
"""At half height. No lid is so quick."""
_SPIKE_WAVE_HZ = 2.4
"""Discharges over 2.5 Hz are a seizure by custom. This leaves room for the rate's error."""
_REGULAR = 0.5
"""Most intervals differ from the last by less than half; customary."""
_EVOLVING_S, _EVOLVING_HZ, _EVOLVING_SHARE = 10, 1.0, 0.2
"""Ten seconds and two steps of 0.5 Hz are customary. The share keeps out a fast rhythm's wobble."""
_SLOW_SEIZURE = 1.0
"""A slower pattern that does not evolve is by custom no seizure, so it needs more log odds."""
_SAME_RATE = 1.3
_EARLY_S, _LARGEST_ROWS = 20, 4
_BOTH_SIDES = 0.5
"""The share of one side's amplitude from which the other has a pattern too; customary."""


@dataclass(frozen=True)
class Pattern:
    kind: EpisodeKind
    start_s: float
    end_s: float
    frequency_hz: float
    field: Field
    peaks_s: Floats
    """Some of its discharges: at most one a second. A rhythm has none."""
    sharp: bool
    jitter: float
    """The usual change from one interval between its waves to the next, as a share."""
    muscle: float
    """What lies above 30 Hz around its strongest waves, over their height."""
    bursts: float
    """The same in the loudest fifth of a second, over the quietest."""
    track: Floats
    """The times of its clear seconds, and its frequency in each."""
    is_wide: bool
    """Whether both sides have it, or the midline. They need not keep time with each other."""
    fast_growth: float
    """Of 13 to 26 Hz, at its strongest waves on its largest rows, over their background."""
    muscle_growth: float
    """The same of what lies above 30 Hz."""
    evolves_hz: tuple[float, float] | None = None
    seizure_like: bool = False
    lead_in_s: float = 0.0
    """For how long after its start it is not yet plain to see."""
    could_be: str | None = None
    """An artifact that it cannot be told from."""

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def may_set_in_slowly(self) -> bool:
        """As a focal seizure does, and spike and wave does not."""
        return self.seizure_like and self.kind != "spike_and_wave"


def describe(scan: ScalpScan, odds: Odds, seconds: slice) -> tuple[Pattern, Mask]:
    """The pattern that speaks most for a candidate, and the rows × `seconds` that it accounts for.

    It is described as it is early on, before a seizure has spread or muscle has covered it.
    """
    waves, times_s = scan.waves, scan.levels.times_s
    segment = scan.scalp.recording.segment_at(times_s[seconds.start])
    assert segment  # Candidates are sought segment by segment.
    ictal = odds.ictal(seconds)
    is_ictal = np.median(ictal.max(axis=0)) > 0
    weights = np.square(chances(ictal if is_ictal else odds.pattern[:, seconds]))
    lead = int(weights[:, weights.max(axis=0).cumsum() < _EARLY_S].sum(axis=1).argmax())
    clear = seconds.start + np.flatnonzero(weights[lead] >= np.quantile(weights[lead], 0.9) / 4)
    early, quarter = clear[:_EARLY_S], scan.scalp.quarter_of[lead]
    strong = clear[waves.contrast[quarter, clear] >= np.median(waves.contrast[quarter, clear])]
    field = of_waves = field_of_waves(scan.scalp, waves.field_uv[:, quarter, strong[:_EARLY_S]].T)
    # The quarter's strongest waves may be those of a faulty electrode, and not this pattern's.
    are_foreign = bool(of_waves.only_electrode) and lead not in of_waves.seen
    are_discharges = _middle(odds.discharges[lead, early]) > 0 and not are_foreign
    jitter = _middle(waves.jitter[quarter, strong[:_EARLY_S]])
    if are_discharges:
        track_hz = waves.rate_hz[quarter, strong]
        hz, rates_hz = _middle(track_hz[:_EARLY_S]), waves.rate_hz[scan.scalp.quarter_of, seconds]
        kind = _kind_of_discharges(hz, jitter)
    else:
        track_hz, rates_hz = _track_hz(scan, lead, clear), scan.rhythmicity.hz[..., seconds]
        hz = _middle(track_hz[:_EARLY_S])
        kind = "rhythmic_delta" if hz < RANGES_HZ[0][1] else "rhythmic"
    if kind not in ("periodic_discharges", "repeated_discharges"):
        field = field_of_rhythm(scan.scalp, segment, lead, times_s[early], hz)
    # Spikes with little slow wave have little at their own rate.
    if are_discharges and field.size_uv < of_waves.size_uv:
        field = of_waves
    evolves_hz = _evolution(track_hz) if clear[-1] - clear[0] >= _EVOLVING_S - 1 else None
    like_a_seizure = kind == "spike_and_wave" or _middle(odds.seizure[lead, clear]) > (
        _SLOW_SEIZURE if hz < _SPIKE_WAVE_HZ else 0
    )
    largest = field.rows[:_LARGEST_ROWS]
    pattern = Pattern(
        kind,
        float(times_s[seconds.start] - 0.5),
        min(float(times_s[seconds.stop - 1] + 0.5), segment.end_s),
        hz,
        field,
        peaks_s=waves.peak_s[quarter, strong if are_discharges else strong[:0]],
        sharp=are_discharges and _middle(waves.width_s[quarter, strong]) < SHARP_S,
        jitter=jitter,
        muscle=_middle(waves.muscle[quarter, strong]),
        bursts=_middle(scan.levels.loud_uv[lead, clear] / (scan.levels.quiet_uv[lead, clear] + 1)),
        track=np.array([times_s[strong if are_discharges else clear], track_hz]),
        is_wide=_is_wide(scan, clear, hz),
        fast_growth=_middle(scan.fast_growth(strong)[largest].mean(axis=0)),
        muscle_growth=_middle(scan.muscle_growth(strong)[largest].mean(axis=0)),
        evolves_hz=evolves_hz,
        seizure_like=like_a_seizure or evolves_hz is not None,
    )
    same_rate = np.abs(np.log(rates_hz / hz)) < np.log(_SAME_RATE)
    # All that a faulty electrode shows is its own.
    own = same_rate.reshape(-1, *weights.shape).any(axis=0) | bool(field.only_electrode)
    own &= np.isin(np.arange(len(own)), field.seen)[:, None]
    own[lead, clear - seconds.start] = True
    return pattern, own


def _middle(values: Floats) -> float:
    return float(np.median(values.astype(float)))


def _is_wide(scan: ScalpScan, seconds: Ints, hz: float) -> bool:
    """From what each side's two largest rows have beyond their background, at about this rate."""
    band = int(np.searchsorted([top_hz for _, top_hz in RANGES_HZ[:-1]], hz))
    sizes_uv = np.median(scan.rhythmicity.size_uv[band][:, seconds].astype(float), axis=1)
    grown_uv = np.sqrt((sizes_uv**2 - scan.usual_uv[band] ** 2).clip(0))
    sides = [np.sort(grown_uv[rows])[-2:] for rows in scan.scalp.sides]
    if not all(map(len, sides)):
        return not any(map(len, sides)) and any(scan.scalp.sites)
    smaller_uv, larger_uv = sorted(side.mean() for side in sides)
    return bool(smaller_uv >= _BOTH_SIDES * larger_uv)


def _kind_of_discharges(hz: float, jitter: float) -> EpisodeKind:
    if jitter > _REGULAR:
        return "repeated_discharges"
    return "spike_and_wave" if hz >= _SPIKE_WAVE_HZ else "periodic_discharges"


def _track_hz(scan: ScalpScan, row: int, seconds: Ints) -> Floats:
    """In each second, the frequency of the row's most remarkable rhythm."""
    found = scan.rhythmicity
    usual_uv = scan.usual_uv[:, row, None]
    # A rhythm that fills the recording is its own background, so only half of that is taken off.
    strength = (found.size_uv[:, row, seconds] - usual_uv / 2) * found.purity[:, row, seconds]
    return np.asarray(found.hz[strength.argmax(axis=0), row, seconds])


def _evolution(track_hz: Floats) -> tuple[float, float] | None:
    """The first and last frequency, if it moves far and twice the same way."""
    if len(track_hz) < _EVOLVING_S / 2:
        return None
    parts = np.array_split(track_hz.astype(float), 3)
    lows, middles, highs = np.array([np.quantile(part, [0.25, 0.5, 0.75]) for part in parts]).T
    first, last = float(middles[0]), float(middles[-1])
    far = abs(last - first) >= max(_EVOLVING_HZ, _EVOLVING_SHARE * max(first, last))
    steady = (middles[1] - first) * (last - middles[1]) > 0
    apart = lows[0] > highs[-1] or highs[0] < lows[-1]
    return (first, last) if far and steady and apart else None
