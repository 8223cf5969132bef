"""Findings from the comparison with the atlas."""

from collections.abc import Iterator

from calcarine.assessment.atlas.verdicts import DOUBTED
from calcarine.fileio.text import listed, sentence
from calcarine.results.document import Finding, Results, Severity
from calcarine.results.vep import Interocular, Response, Vep, Verdict

_SEVERITY: dict[Verdict, Severity] = {"outside_limits": "critical", "borderline": "warning"}
_STRADDLES = "; its interval straddles the limit"
_IMPRECISE = ": well inside the limit, but much noisier than the controls' measurements"
_MORE_SWEEPS = "More sweeps would narrow the interval."


def limit_findings(results: Results, vep: Vep) -> Iterator[Finding]:
    if results.atlas and results.atlas.simulated and not results.simulated:
        yield Finding(
            code="simulated_atlas",
            severity="critical",
            message="The atlas is simulated. Its limits are invented, and mean nothing here.",
            advice="Report again with the lab's own atlas.",
        )
    for response in vep.responses:
        yield from _of_response(response, vep.peak_name)
    for pair in vep.interocular:
        yield from _of_pair(pair)
    yield from _not_compared(vep)


def _finding(code: str, verdict: Verdict, message: str, imprecise: bool) -> Finding:
    unsure = verdict == "borderline"
    return Finding(
        code=f"{code}_{verdict}",
        severity=_SEVERITY[verdict],
        message=sentence(message + (_IMPRECISE if imprecise else _STRADDLES * unsure)),
        advice=_MORE_SWEEPS if unsure else None,
    )


def _of_response(response: Response, peak: str) -> Iterator[Finding]:
    if response.latency_verdict in _SEVERITY and response.normal_range_ms:
        state = "is late, at" if response.latency_verdict == "outside_limits" else "is at"
        message = f"{response.name}: {peak} {state} {response.p100_ms} ms "
        message += f"(limit {response.normal_range_ms[1]} ms)"
        yield _finding("latency", response.latency_verdict, message, response.latency_imprecise)
    if response.amplitude_verdict in _SEVERITY:
        state = "is small, at" if response.amplitude_verdict == "outside_limits" else "is"
        message = (
            f"{response.name}: the amplitude {state} {response.amplitude_uv:.1f} µV "
            f"(lower limit {response.amplitude_limit_uv:.1f} µV)"
        )
        yield _finding(
            "amplitude", response.amplitude_verdict, message, response.amplitude_imprecise
        )


def _of_pair(pair: Interocular) -> Iterator[Finding]:
    checks = f" with {pair.check_arcmin:g}′ checks" if pair.check_arcmin else ""
    if pair.latency_verdict in _SEVERITY:
        later, earlier = ("left", "right") if pair.latency_difference_ms > 0 else ("right", "left")
        message = (
            f"The {later} eye is {abs(pair.latency_difference_ms)} ms later "
            f"than the {earlier}{checks} (limit {pair.latency_limit_ms} ms)"
        )
        yield _finding("latency_difference", pair.latency_verdict, message, pair.latency_imprecise)
    if pair.ratio_verdict in _SEVERITY and (ratio := pair.amplitude_ratio):
        larger, smaller = ("left", "right") if ratio > 1 else ("right", "left")
        message = (
            f"The {larger} eye's amplitude is {max(ratio, 1 / ratio):.1f} "
            f"times the {smaller}'s{checks} (limit {pair.ratio_limit:.1f})"
        )
        yield _finding("amplitude_ratio", pair.ratio_verdict, message, pair.ratio_imprecise)


def _not_compared(vep: Vep) -> Iterator[Finding]:
    by_reason: dict[str, list[str]] = {}
    for response in vep.responses:
        # An uncalibrated delay is a confound, and is told as one.
        told = response.time_zero == "marker" and "uncalibrated" in (response.verdict_reason or "")
        if (
            response.response == "present"
            and response.verdict_reason not in (None, DOUBTED)
            and not told
        ):
            by_reason.setdefault(str(response.verdict_reason), []).append(response.name)
    for reason, names in by_reason.items():
        which = "" if len(names) == len(vep.responses) else f" for {listed(names)}"
        message = f"Latency is not compared with normal limits{which}: {reason}."
        yield Finding(code="not_compared", severity="note", message=message)
