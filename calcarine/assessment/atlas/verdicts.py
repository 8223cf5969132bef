"""Judging a study's responses against an atlas."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from calcarine.assessment.atlas.model import Atlas, StimulusNorms
from calcarine.assessment.atlas.rule import Measurement, controls_error
from calcarine.fileio.text import key_of
from calcarine.results.atlas import AtlasUse, Chart
from calcarine.results.document import PatientInfo, Results
from calcarine.results.vep import Interocular, Response, Vep, Verdict

_GRAVITY: tuple[Verdict, ...] = ("not_compared", "within_limits", "borderline", "outside_limits")
_MOST_POINTS = 400
_CUSTOMARY_RATIO = 2.0
"""Between the eyes' amplitudes, where the atlas has none."""
DOUBTED = "the peak is in doubt"


def gravest(*verdicts: Verdict) -> Verdict:
    return max(verdicts, key=_GRAVITY.index)


def judge(results: Results, atlas: Atlas | None) -> Results:
    """Give every response its limits and verdict, or the reason why it has none."""
    vep = results.vep
    if not isinstance(vep, Vep):
        return results
    judging = _Judging(vep, atlas, results.patient, results.details.get("rig"))
    responses = [r.model_validate(dict(r) | judging.response(r)) for r in vep.responses]
    named = {response.name: response for response in responses}
    pairs = [
        p.model_validate(dict(p) | judging.pair(p, named[p.right], named[p.left]))
        for p in vep.interocular
    ]
    vep = vep.model_copy(update={"responses": responses, "interocular": pairs})
    return results.model_copy(update={"vep": vep, "atlas": atlas and _use(atlas, judging)})


def is_same_rig(rig: str | None, rigs: list[str]) -> bool:
    return rig is not None and [key_of(rig)] == list(map(key_of, rigs))


@dataclass(frozen=True)
class _Judging:
    vep: Vep
    atlas: Atlas | None
    patient: PatientInfo
    rig: str | None

    def norms(self, response: Response) -> StimulusNorms | str:
        """The norms that apply, or why none do."""
        atlas, vep, age = self.atlas, self.vep, self.patient.age_years
        if atlas is None:
            return "no atlas"
        if vep.stimulus_assumed:
            return "the kind of stimulus is not given"
        if vep.stimulus != "flash" and response.check_arcmin is None:
            return "the check size is not given"
        norms = atlas.norms_for(vep.stimulus, response.check_arcmin, response.eye == "both")
        if norms is None:
            return "the atlas is for another stimulus"
        if age is None:
            return (
                "the patient's age is not given"
                if set(norms.latency_ms.terms) - {"male"}
                else norms
            )
        low, high = norms.age_years
        return (
            norms
            if norms.covers(age)
            else f"age not covered by the atlas ({low:g} to {high:g} years)"
        )

    def shift_ms(self, response: Response) -> float | None:
        """What brings the atlas's latencies to this response's time zero, if anything can."""
        if self.atlas is None:
            return None
        conditions = self.atlas.conditions
        same_rig = is_same_rig(self.rig, self.atlas.rigs_for(self.rig))
        if conditions.time_zero == "marker":
            return -(response.delay_ms or 0.0) if same_rig else None
        if response.time_zero != "marker":
            return 0.0
        return (conditions.delay_ms or 0.0) if same_rig else None

    def response(self, response: Response) -> dict[str, Any]:
        """Its limits, doubts and verdicts."""
        # Only a VEP's report waits for the import of the doubts' tests.
        from calcarine.analysis.vep.doubts.raising import doubts_of, is_late_in_spite_of

        limits, norms = self._limits(response), self.norms(response)
        least_uv, normal_ms = limits["amplitude_limit_uv"], limits["normal_range_ms"]
        doubts = doubts_of(response, self.vep.peak_name, normal_ms, self._beside_fellow(response))
        fields: dict[str, Any] = limits | {"doubts": doubts, "amplitude_doubts": []}
        if is_late_in_spite_of(doubts, response, normal_ms):
            fields |= {"doubts": [], "amplitude_doubts": doubts}
        fields |= dict.fromkeys(("verdict", "latency_verdict", "amplitude_verdict"), "not_compared")
        if isinstance(norms, str):
            return fields
        if least_uv and not doubts and response.amplitude_uv is not None:
            size = Measurement.of(response.amplitude_uv, response.amplitude_interval_uv)
            fields["amplitude_verdict"] = (-size.logged()).against(
                -math.log(least_uv), controls_error(norms, "amplitude")
            )
        if normal_ms is None:
            return fields
        if response.response == "absent":
            return fields | self._absent(response, least_uv)
        if response.p100_ms is None:
            return fields | {"verdict_reason": "no peak can be given"}
        if fields["doubts"]:
            return fields | {"verdict_reason": DOUBTED}
        time = Measurement.of(response.p100_ms, response.p100_interval_ms)
        fields["latency_verdict"] = time.against(normal_ms[1], controls_error(norms, "latency"))
        return fields | {"verdict": gravest(fields["latency_verdict"], fields["amplitude_verdict"])}

    def _limits(self, response: Response) -> dict[str, Any]:
        """And the reason, where the latency has none."""
        fields: dict[str, Any] = dict.fromkeys(
            ("normal_range_ms", "expected_ms", "amplitude_limit_uv", "verdict_reason")
        )
        norms, shift_ms = self.norms(response), self.shift_ms(response)
        if isinstance(norms, str) or self.atlas is None:
            return fields | {"verdict_reason": norms}
        age_years = self.patient.age_years or float(np.mean(norms.age_years))
        person = self.atlas.share_outside, age_years, self.patient.sex
        sized = response.amplitude_uv is not None or response.absent_below_uv
        if norms.log_amplitude_uv and response.at_oz and sized:
            least_uv = math.exp(norms.log_amplitude_uv.bounds(*person)[0])
            fields["amplitude_limit_uv"] = round(least_uv, 2)
        if shift_ms is None:
            whose = "the atlas's" if response.time_zero != "marker" else "the"
            return fields | {
                "verdict_reason": f"{whose} delay from marker to light is uncalibrated"
            }
        low, expected, high = (round(ms + shift_ms, 1) for ms in norms.latency_ms.bounds(*person))
        return fields | {"normal_range_ms": (low, high), "expected_ms": expected}

    def _beside_fellow(self, response: Response) -> tuple[float, float] | None:
        fellow, norms = (
            next(filter(response.is_fellow_of, self.vep.responses), None),
            self.norms(response),
        )
        if (
            not (self.atlas and fellow and fellow.p100_ms)
            or isinstance(norms, str)
            or not norms.latency_difference_ms
        ):
            return None
        most_ms = norms.latency_difference_ms.largest_difference(self.atlas.share_outside)
        return fellow.p100_ms - most_ms, fellow.p100_ms + most_ms

    def _absent(self, response: Response, least_uv: float | None) -> dict[str, Any]:
        """No response is abnormal only if the smallest normal one would have been seen."""
        limits_uv = [
            least_uv,
            *(self._least_beside(r) for r in self.vep.responses if r.is_fellow_of(response)),
        ]
        limit_uv = max(filter(None, limits_uv), default=None)
        if limit_uv is None or response.absent_below_uv is None:
            return {"verdict_reason": "it is not known how small a normal response can be"}
        return {
            "verdict": "outside_limits" if response.absent_below_uv <= limit_uv else "borderline"
        }

    def _least_beside(self, fellow: Response) -> float | None:
        """The smallest response that would be normal beside this one of the other eye."""
        norms = self.norms(fellow)
        if not fellow.amplitude_uv or isinstance(norms, str) or self.atlas is None:
            return None
        judged = self.response(fellow)
        if judged["doubts"] or judged["amplitude_doubts"]:
            return None
        ratios = norms.log_amplitude_ratio
        most = (
            math.exp(ratios.largest_difference(self.atlas.share_outside))
            if ratios
            else _CUSTOMARY_RATIO
        )
        return fellow.amplitude_uv / most

    def pair(self, pair: Interocular, right: Response, left: Response) -> dict[str, Any]:
        """The delay is the same for both eyes, so their difference needs no calibration."""
        fields: dict[str, Any] = dict.fromkeys(("latency_verdict", "ratio_verdict"), "not_compared")
        fields |= dict.fromkeys(("latency_limit_ms", "ratio_limit"))
        norms = self.norms(right)
        if self.atlas and not isinstance(norms, str) and not (right.doubts or left.doubts):
            share = self.atlas.share_outside
            if differences := norms.latency_difference_ms:
                limit = fields["latency_limit_ms"] = round(differences.largest_difference(share), 1)
                lag = Measurement.of(pair.latency_difference_ms, pair.latency_interval_ms)
                fields["latency_verdict"] = lag.against_either(limit, differences.sd)
            ratios = norms.log_amplitude_ratio
            is_sized = not (right.amplitude_doubts or left.amplitude_doubts)
            if ratios and is_sized and pair.amplitude_ratio is not None:
                limit = ratios.largest_difference(share)
                ratio = Measurement.of(pair.amplitude_ratio, pair.ratio_interval)
                fields["ratio_limit"] = math.exp(limit)
                fields["ratio_verdict"] = ratio.logged().against_either(limit, ratios.sd)
        return fields | {"verdict": gravest(fields["latency_verdict"], fields["ratio_verdict"])}


def chart_of(atlas: Atlas, norms: StimulusNorms, sex: str | None, shift_ms: float = 0.0) -> Chart:
    ages = np.linspace(0.9 * norms.age_years[0], 1.1 * norms.age_years[1], 25).tolist()
    bounds = [norms.latency_ms.bounds(atlas.share_outside, age, sex) for age in ages]
    step = -(-len(norms.points) // _MOST_POINTS) or 1
    shown = [point for n, point in enumerate(norms.points) if point.outlier or n % step == 0]
    return Chart(
        stimulus=norms.name,
        people=norms.latency_ms.people,
        responses=[],
        age_years=ages,
        expected_ms=[expected + shift_ms for _, expected, _ in bounds],
        limit_ms=[high + shift_ms for _, _, high in bounds],
        controls=[(p.age_years, p.p100_ms + shift_ms) for p in shown if not p.outlier],
        outliers=[(p.age_years, p.p100_ms + shift_ms) for p in shown if p.outlier],
    )


def _use(atlas: Atlas, judging: _Judging) -> AtlasUse:
    charts: dict[str, Chart] = {}
    for response in judging.vep.responses:
        norms, shift_ms = judging.norms(response), judging.shift_ms(response)
        if not isinstance(norms, str) and shift_ms is not None:
            chart = charts.setdefault(
                norms.name, chart_of(atlas, norms, judging.patient.sex, shift_ms)
            )
            chart.responses.append(response.name)
    return AtlasUse(
        name=atlas.name,
        version=atlas.version,
        simulated=atlas.simulated,
        people=atlas.people,
        share_outside=atlas.share_outside,
        rigs=atlas.rigs_for(judging.rig),
        **atlas.conditions.model_dump(include={"displays", "luminance_cd_m2", "contrast_percent"}),
        charts=list(charts.values()),
    )
