"""Tying a flag to the results that it touches. Nothing here changes a number or a verdict."""

from collections.abc import Iterator

from calcarine.assessment.confounds.outcome import Case, Flagged, Push
from calcarine.results.confounds import Tie
from calcarine.results.vep import Interocular, Response, Vep

_ABNORMAL = ("outside_limits", "borderline")
_ALIKE = 1.3


def ties_of(flag: Flagged, case: Case, timing_only: bool) -> list[Tie]:
    """`timing_only` is for a confound of the clock, which leaves latencies without a verdict."""
    found = {finding.code for finding in case.results.findings}
    ties = [
        Tie(relation="could_mimic", result=name)
        for code, name in flag.mimics.items()
        if code in found
    ]
    ties += [Tie(relation="could_mimic", result=result) for result in flag.unjudged]
    if timing_only:
        touched = any(response.p100_ms and flag.push(response) for response in case.responses)
        return [Tie(relation="could_mimic", result="a delay")] * touched
    pairs = case.results.vep.interocular if isinstance(case.results.vep, Vep) else []
    named = {response.name: response for response in case.responses}
    for response in case.responses:
        if push := flag.push(response):
            fellow = next(filter(response.is_fellow_of, case.responses), None)
            alike = fellow if fellow and _acts_alike(push, flag.push(fellow)) else None
            ties += _to_latency(response, push, alike, case.settings.near_limit_ms)
            ties += _to_size(response, push, alike)
    for pair in pairs:
        ties += _to_pair(pair, flag.push(named[pair.right]), flag.push(named[pair.left]))
    return ties


def _acts_alike(one: Push | None, other: Push | None) -> bool:
    if one is None or other is None or one.latency != other.latency:
        return False
    return one.comparable and max(one.strength, other.strength) <= _ALIKE * min(
        one.strength, other.strength
    )


def _judged(result: str, objection: str | None) -> Tie:
    return Tie(
        relation="does_not_account_for" if objection else "could_mimic",
        result=result,
        reason=objection,
    )


def _to_latency(
    response: Response, push: Push, fellow: Response | None, near_ms: float
) -> Iterator[Tie]:
    """`fellow` is the other eye, if the confound acts on it alike."""
    value, interval, normal = response.p100_ms, response.p100_interval_ms, response.normal_range_ms
    if (
        not (push.latency and value and interval and normal)
        or response.latency_verdict == "not_compared"
    ):
        return
    verdict, excess_ms = response.latency_verdict, value - normal[1]
    if (
        verdict != "outside_limits"
        and push.latency != "later"
        and -excess_ms <= (push.most_ms or near_ms)
    ):
        yield Tie(relation="could_mask", result=f"a delay ({response.name})")
    if verdict == "within_limits" or (verdict == "borderline" and push.latency == "earlier"):
        return
    objection = push.spares
    if push.latency == "earlier":
        objection = "it pushes the other way"
    elif push.most_ms is not None and interval[0] - push.most_ms > normal[1]:
        objection = f"it is too small, at most {push.most_ms:.0f} ms"
    elif (
        fellow
        and fellow.latency_verdict == "within_limits"
        and (fellow.p100_interval_ms or interval)[1] + 3 < interval[0]
    ):
        objection = "it acts on both eyes, and only one is late"
    yield _judged(f"the delay ({response.name})", objection)


def _to_size(response: Response, push: Push, fellow: Response | None) -> Iterator[Tie]:
    absent = response.response == "absent"
    if not push.smaller or not (absent or response.amplitude_verdict in _ABNORMAL):
        return
    objection = push.spares
    if push.latency == "later" and push.most_ms is not None and push.most_ms <= 1:
        objection = "it is too small"
    elif fellow and fellow.response == "present" and fellow.amplitude_verdict not in _ABNORMAL:
        far_apart = absent or (response.amplitude_uv or 0) * 1.5 < (fellow.amplitude_uv or 0)
        objection = "it acts on both eyes, and only one is affected" if far_apart else objection
    yield _judged(f"the {'absent' if absent else 'small'} response ({response.name})", objection)


def _to_pair(pair: Interocular, right: Push | None, left: Push | None) -> Iterator[Tie]:
    if pair.latency_verdict not in _ABNORMAL or not any(
        push and push.latency for push in (right, left)
    ):
        return
    later, earlier = (left, right) if pair.latency_difference_ms > 0 else (right, left)

    def delay(push: Push | None) -> float:
        return (
            {"later": 1, "earlier": -1}.get(push.latency or "", 0) * push.strength if push else 0.0
        )

    acting = [push for push in (right, left) if push]
    sizes_ms = [push.most_ms for push in acting if push.most_ms is not None]
    excess_ms = min(map(abs, pair.latency_interval_ms)) - (pair.latency_limit_ms or 0)
    objection = next((push.spares for push in acting if all(p.spares for p in acting)), None)
    if _acts_alike(right, left):
        objection = "it acts on both eyes alike"
    elif delay(later) <= delay(earlier) and all(push.comparable for push in acting):
        objection = "it pushes the other way"
    elif len(sizes_ms) == len(acting) and sum(sizes_ms) < excess_ms:
        objection = f"it is too small, at most {sum(sizes_ms):.0f} ms"
    yield _judged("the difference between the eyes", objection)
