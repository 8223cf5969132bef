"""One condition's response, as the results state it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from calcarine.analysis.vep.average import Average, smoothing
from calcarine.analysis.vep.derivations import Role
from calcarine.analysis.vep.drift import DRIFTS_MS_PER_S, drift_log_odds
from calcarine.analysis.vep.exported import Exported
from calcarine.analysis.vep.gathering import Gathered
from calcarine.analysis.vep.hills import W_MS
from calcarine.analysis.vep.peaks import Peaks
from calcarine.analysis.vep.reading import Reading
from calcarine.analysis.vep.repeats import repeat_ms
from calcarine.analysis.vep.runs import Replicates
from calcarine.analysis.vep.shapes import Shape
from calcarine.analysis.vep.sides import compare_sides
from calcarine.analysis.vep.sweeps import STEP_MS, TIMES_MS, from_rest
from calcarine.numerics import Z_95
from calcarine.recording import Floats, Mask
from calcarine.results.vep import Component, Rival, Trace
from calcarine.settings import VepSettings

FEWEST_SWEEPS = 10
_FASTEST_MS = 240
_WANTED_INTERVAL_MS = 10.0
_COMPARED_MS = (50.0, 254.0)
_HINT_P = 0.02
"""Under this, a response that is not found is not called absent either."""
_SIDES: tuple[Role, ...] = ("left", "right")

Fields = dict[str, Any]


@dataclass(frozen=True)
class Averaged:
    """A condition that has an average to be read."""

    source: Gathered | Exported
    """Our own sweeps, or an instrument's export."""
    interval_ms: float | None
    shape: Shape
    settings: VepSettings

    def rows(self, *roles: Role) -> Average | None:
        """The average of these derivations, if all of them were recorded."""
        held = list(self.source.derivations)
        return (
            self.source.average.only(*map(held.index, roles)) if set(roles) <= set(held) else None
        )

    @cached_property
    def reading(self) -> Reading:
        three = self.rows("main", *_SIDES)
        average = three.mixed([1, 0, 0], [0, 0.5, 0.5]) if three else self.source.average.only(0)
        interval_ms = self.interval_ms and max(self.interval_ms, _FASTEST_MS)
        return Reading(average, interval_ms, self.shape, self.settings, self.source.span_ms)

    @property
    def _too_fast(self) -> bool:
        return (self.interval_ms or math.inf) < _FASTEST_MS

    @property
    def has_response(self) -> bool:
        return not self._too_fast and self.reading.found

    @cached_property
    def replicates(self) -> Replicates:
        return self.source.replicates(self.reading)

    @property
    def responds_either_way(self) -> bool:
        return not self._too_fast and self.reading.found_either_way

    @property
    def oz_o1_o2(self) -> Average | None:
        """The average at these three, if it was measured there."""
        if [d.active for d in self.source.derivations.values()][:3] != ["Oz", "O1", "O2"]:
            return None
        return self.rows("main", *_SIDES)

    @cached_property
    def drift_log_odds(self) -> Floats:
        """For each of `DRIFTS_MS_PER_S`. They are even where there are no separate sweeps."""
        if self._too_fast or isinstance(self.source, Exported):
            return np.zeros(len(DRIFTS_MS_PER_S))
        sweeps = self.source.sweeps[:1]
        if self.rows(*_SIDES):
            sweeps = np.array([sweeps[0], self.source.sweeps[1:3].mean(axis=0)])
        return drift_log_odds(sweeps, self.source.onsets_s, self.reading)

    def fields(self, peaks: Peaks | None, reversed_: bool) -> Fields:
        """The fields of a `Response` that the kept sweeps decide."""
        waves = [part.reading.average.shown for part in self.replicates.parts]
        sides, known = self.rows(*_SIDES), self.reading.known
        beside = [self.source.derivations[role] for role in _SIDES if sides]
        trace = Trace(
            start_ms=TIMES_MS[known][0],
            step_ms=STEP_MS,
            average=_levelled(self.source.average.shown, known),
            replicates=[_levelled(wave, known) for wave in waves],
            replicates_are=self.replicates.kind,
            sides=[_levelled(wave, known) for wave in sides.waves @ smoothing()] if sides else [],
            side_names=[derivation.name for derivation in beside],
        )
        fields: Fields = {
            "p_value": self.reading.p_value,
            "residual_noise_uv": self.source.average.noise_uv,
            "replicate_correlation": _agreement(waves, known),
            "trace": trace,
            "polarity_reversed": reversed_,
        }
        if self._too_fast:
            return fields | _inconclusive(
                "the stimuli come too fast for separate peaks (over about 4 a second)"
            )
        if three := self.rows("main", *_SIDES):
            midline = peaks.main if peaks else None
            fields["lateral"] = compare_sides(three, beside, self.reading, midline)
        if peaks:
            return fields | self._present(peaks, trace)
        return fields | self._without_peak(beside=fields.get("lateral") is not None)

    def _without_peak(self, beside: bool) -> Fields:
        """Absent only where nothing hints at a response, and even a small one is ruled out."""
        reading, count = self.reading, self.source.sweep_count
        if period_ms := repeat_ms(reading):
            return _inconclusive(
                f"the trace repeats every {period_ms:.0f} ms, as with fast stimuli or with alpha "
                "in step with them, and has no separate peaks"
            )
        if reading.found_either_way:
            reason = "something follows the stimulus, but it has no clear positive peak"
            return _inconclusive(reason, count)
        if beside:
            active = self.source.derivations["main"].active
            return _inconclusive(
                f"nothing shows at {active}, but something follows the stimulus beside it"
            )
        if self.source.is_dead:
            return _inconclusive(
                "the channel carries next to no EEG; check for a loose lead or bridged electrodes"
            )
        if reading.comes_too_late():
            return _inconclusive(
                "something follows the stimulus, but only after 250 ms; check the markers' timing"
            )
        if reading.p_value < _HINT_P:
            reason = "there may be a weak response, but it cannot be told from the noise"
            return _inconclusive(reason, count)
        if self.source.span_ms[1] < _FASTEST_MS:
            return _inconclusive("nothing shows, but the trace ends before a late response would")
        ruled_out_uv = math.ceil(10 * reading.detector.ruled_out_uv()) / 10
        if ruled_out_uv <= self.settings.smallest_response_uv:
            reason = (
                f"nothing follows the stimulus out to {min(500, self.source.span_ms[1]):.0f} ms"
            )
            return {"response": "absent", "reason": reason, "absent_below_uv": ruled_out_uv}
        more = _more_sweeps(count, 1.1 * ruled_out_uv / self.settings.smallest_response_uv)
        return _inconclusive("too noisy to tell whether there is a response", more)

    def _present(self, peaks: Peaks, trace: Trace) -> Fields:
        main, spread_uv = peaks.main, Z_95 * peaks.main.rise_sd_uv
        runs = [part.result for part in self.replicates.parts]
        times_ms = tuple(run.p100_ms for run in runs[:2])
        # The far side of the interval may reach to another reading, which is no lack of sweeps.
        own_ms = 2 * min(abs(ms - main.top_ms) for ms in peaks.interval_ms)
        too_wide = 0 if peaks.rivals else own_ms / _WANTED_INTERVAL_MS
        shown = self.source.average.shown
        w_ms = [rival.top_ms for rival in peaks.rivals if peaks.forms_a_w(rival, shown)]
        close_ms = [r.top_ms for r in peaks.rivals if abs(r.top_ms - main.top_ms) <= W_MS]
        return {
            "response": "present",
            "n75_ms": main.before_ms,
            "p100_ms": main.top_ms,
            "p100_interval_ms": peaks.interval_ms,
            "n135_ms": main.after_ms,
            "amplitude_uv": main.rise_uv,
            "amplitude_interval_uv": (max(0.0, main.rise_uv - spread_uv), main.rise_uv + spread_uv),
            "components": [
                Component(name=name, ms=ms, uv=trace.level_at(ms))
                for name, ms in peaks.components(self.shape).items()
            ],
            "rivals": [
                Rival(ms=r.top_ms, amplitude_uv=r.rise_uv, n75_ms=r.before_ms, n135_ms=r.after_ms)
                for r in peaks.rivals
            ],
            "second_peak_ms": next(iter(w_ms + close_ms), None),
            "w_shaped": bool(w_ms),
            "runs": runs,
            "replicate_p100_ms": times_ms if times_ms and all(times_ms) else None,
            "more_sweeps_needed": _more_sweeps(self.source.sweep_count, min(too_wide, 2)),
        }


def too_few_sweeps(count: int, settings: VepSettings) -> Fields:
    more = max(FEWEST_SWEEPS, settings.least_sweeps) - count
    return _inconclusive(f"only {count} sweeps could be used", more)


def _inconclusive(reason: str, more_sweeps: int | None = None) -> Fields:
    return {"response": "inconclusive", "reason": reason, "more_sweeps_needed": more_sweeps}


def _more_sweeps(count: int | None, too_noisy: float) -> int | None:
    """To bring the noise down by that factor, in tens."""
    return 10 * math.ceil(count * (too_noisy**2 - 1) / 10) if count and too_noisy > 1 else None


def _levelled(wave: Floats, known: Mask) -> list[float]:
    return list(from_rest(wave)[known])


def _agreement(waves: list[Floats], known: Mask) -> float | None:
    """The least correlation between two replicates."""
    if not waves:
        return None
    inside = np.array(waves)[
        :, known & (_COMPARED_MS[0] <= TIMES_MS) & (_COMPARED_MS[1] > TIMES_MS)
    ]
    return float(np.corrcoef(inside).min()) if np.ptp(inside, axis=1).all() else None
