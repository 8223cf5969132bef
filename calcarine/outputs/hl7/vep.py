"""A VEP's lines. Each code names the peak, the eye and the check size."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from calcarine.fileio.text import sentence
from calcarine.outputs.hl7.observation import NOT_COMPARED, STRUCK, Flag, Observation, measured
from calcarine.results.document import Results
from calcarine.results.vep import Interocular, Response, Vep, Verdict

_EYES = {"right": "R", "left": "L", "both": "B", None: "U"}
_VERDICTS: dict[Verdict, tuple[str, Flag]] = {
    "within_limits": ("Within limits", "N"),
    # Version 2.5.1 has no flag for borderline, and none at all would read as normal.
    "borderline": ("Borderline", "A"),
    "outside_limits": ("Outside limits", "A"),
    "not_compared": (NOT_COMPARED, ""),
}
_IMPRECISE = "Imprecise: the value is well inside the limit, but its interval crosses it."
_SIMULATED_ATLAS = "the atlas is simulated, and holds for no patient"


def vep_observations(results: Results, vep: Vep) -> Iterator[Observation]:
    has_false_limits = bool(results.atlas and results.atlas.simulated and not results.simulated)
    lines = _Lines(vep, has_false_limits)
    for response in vep.responses:
        yield from lines.of_response(response)
    for pair in vep.interocular:
        yield from lines.of_pair(pair)


def _checks(arcmin: float | None) -> tuple[str, str]:
    """As the end of a code, and of a name."""
    return (f"_{arcmin:.4g}", f", {arcmin:g}′ checks") if arcmin else ("", "")


def _interval(ends: tuple[float, float] | None) -> str | None:
    return ends and f"95% interval: {ends[0]:g} to {ends[1]:g}."


@dataclass(frozen=True)
class _Lines:
    vep: Vep
    has_false_limits: bool

    def of_response(self, r: Response) -> Iterator[Observation]:
        peak, (size, checks) = self.vep.peak_name, _checks(r.check_arcmin)
        which, name = f"{_EYES[r.eye]}{size}", r.name + checks * ("′" not in r.name)
        result = self._result(r, f"{peak}_RES_{which}", f"{peak} result, {name}")
        latency = measured(f"{peak}_LAT_{which}", f"{peak} latency, {name}", r.p100_ms, "ms")
        height = measured(f"{peak}_AMP_{which}", f"{peak} amplitude, {name}", r.amplitude_uv, "uV")
        yield result
        if r.response != "present":
            yield from (replace(result, code=o.code, name=o.name) for o in (latency, height))
        elif r.doubts:
            yield from (line.in_doubt(*result.notes) for line in (latency, height))
        else:
            late = r.normal_range_ms and f"<{r.normal_range_ms[1]:g}"
            small = f">{r.amplitude_limit_uv:g}" if r.amplitude_limit_uv else None
            latency = self._judged(latency, r.latency_verdict, late, "H", r.latency_imprecise)
            height = self._judged(height, r.amplitude_verdict, small, "L", r.amplitude_imprecise)
            notes = [note for note in result.notes if note != STRUCK]
            struck = STRUCK * ("latency" in r.struck)
            yield latency.noting(struck, *notes, _interval(r.p100_interval_ms))
            if r.amplitude_doubts:
                height = height.in_doubt(*(sentence(d.seen) for d in r.amplitude_doubts))
            yield height.noting(
                STRUCK * ("amplitude" in r.struck), _interval(r.amplitude_interval_uv)
            )
        if (sides := r.lateral) and sides.weaker:
            code, weaker = f"{peak}_SIDE_{which}", f"Smaller over the {sides.weaker} occiput"
            yield Observation(code, f"{peak} asymmetry, {name}", weaker, flag="A")

    def _result(self, r: Response, code: str, name: str) -> Observation:
        verdict, flag = _VERDICTS["not_compared" if self.has_false_limits else r.verdict]
        why = _SIMULATED_ATLAS if self.has_false_limits else r.verdict_reason
        if "presence" in r.struck:
            return Observation(code, name, "Not assessed").noting(STRUCK)
        if r.response == "absent":
            size = f" of {r.absent_below_uv:g} µV or more" if r.absent_below_uv else ""
            line = Observation(code, name, f"No response{size}", flag="A")
            return line.noting(sentence(f"{verdict}: {why}" if why else verdict))
        if r.response == "inconclusive":
            notes = (sentence(text) for text in (r.reason, *(d.seen for d in r.doubts)) if text)
            return Observation(code, name, "Inconclusive").noting(*notes)
        if r.doubts:
            return Observation(code, name, "In doubt").noting(*(sentence(d.seen) for d in r.doubts))
        return Observation(code, name, verdict, flag=flag).noting(
            STRUCK * bool(r.struck),
            why and sentence(f"Latency is not compared: {why}"),
            "The response is W-shaped." * r.w_shaped,
            "The leads look swapped." * r.polarity_reversed,
        )

    def of_pair(self, pair: Interocular) -> Iterator[Observation]:
        peak, (size, checks) = self.vep.peak_name, _checks(pair.check_arcmin)
        setting = pair.right.partition(" eye")[2]
        setting += checks * ("′" not in setting)
        ms, ratio = pair.latency_difference_ms, pair.amplitude_ratio
        lag = measured(f"{peak}_DIFF{size}", f"{peak} latency, left - right{setting}", ms, "ms")
        share = measured(
            f"{peak}_RATIO{size}", f"{peak} amplitude, left / right{setting}", ratio, "1"
        )
        if self.vep.is_doubted(pair.right, pair.left):
            yield from (line.in_doubt("A peak is in doubt.") for line in (lag, share))
            return
        most_ms, most = pair.latency_limit_ms, pair.ratio_limit
        limits = f"{-most_ms:g}-{most_ms:g}" if most_ms else None
        beyond: Flag = "H" if ms > 0 else "L"
        lag = self._judged(lag, pair.latency_verdict, limits, beyond, pair.latency_imprecise)
        yield lag.noting(STRUCK * ("latency" in pair.struck), _interval(pair.latency_interval_ms))
        limits = f"{1 / most:.2f}-{most:g}" if most else None
        beyond = "H" if ratio and ratio > 1 else "L"
        share = self._judged(share, pair.ratio_verdict, limits, beyond, pair.ratio_imprecise)
        yield share.noting(STRUCK * ("ratio" in pair.struck), _interval(pair.ratio_interval))

    def _judged(
        self, line: Observation, verdict: Verdict, limits: str | None, beyond: Flag, imprecise: bool
    ) -> Observation:
        if verdict == "not_compared" or self.has_false_limits or not limits:
            return line
        flag = beyond if verdict == "outside_limits" else _VERDICTS[verdict][1]
        note = _IMPRECISE if imprecise else "Borderline: its interval crosses the limit."
        return replace(line, limits=limits, flag=flag).noting(note * (verdict == "borderline"))
