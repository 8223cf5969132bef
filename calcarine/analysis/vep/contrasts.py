"""Differences between two responses, with their intervals."""

import math
from itertools import combinations
from typing import Any, Literal

from calcarine.results.vep import Contrast, Interocular, Response

Interval = tuple[float, float]


def difference(
    first: float, first_interval: Interval, second: float, second_interval: Interval
) -> tuple[float, Interval]:
    """`second` less `first`, for independent measurements whose intervals may be lopsided."""
    below = math.hypot(second - second_interval[0], first_interval[1] - first)
    above = math.hypot(second_interval[1] - second, first - first_interval[0])
    return second - first, (second - first - below, second - first + above)


def latency_difference(first: Response, second: Response) -> tuple[float, Interval] | None:
    if not (
        first.p100_ms and first.p100_interval_ms and second.p100_ms and second.p100_interval_ms
    ):
        return None
    return difference(
        first.p100_ms, first.p100_interval_ms, second.p100_ms, second.p100_interval_ms
    )


def amplitude_ratio(first: Response, second: Response) -> tuple[float, Interval] | None:
    """`second` over `first`."""
    logs = []
    for response in (first, second):
        size, interval = response.amplitude_uv, response.amplitude_interval_uv
        if not size or not interval:
            return None
        logs.append(
            (math.log(size), (math.log(max(interval[0], size / 10)), math.log(interval[1])))
        )
    ratio, (low, high) = difference(*logs[0], *logs[1])
    return math.exp(ratio), (math.exp(low), math.exp(high))


def _differences(first: Response, second: Response) -> dict[str, Any] | None:
    latency, ratio = latency_difference(first, second), amplitude_ratio(first, second)
    if latency is None or first.time_zero != second.time_zero:
        return None
    comparable = ratio and first.derivation == second.derivation
    return {
        "latency_difference_ms": latency[0],
        "latency_interval_ms": latency[1],
        "amplitude_ratio": ratio[0] if ratio and comparable else None,
        "ratio_interval": ratio[1] if ratio and comparable else None,
    }


def between_eyes(responses: list[Response]) -> list[Interocular]:
    """Pair each right eye with the left eye tested under the same conditions."""
    groups: dict[object, dict[str | None, list[Response]]] = {}
    for response in responses:
        groups.setdefault(response.setting, {}).setdefault(response.eye, []).append(response)
    return [
        Interocular(right=right.name, left=left.name, check_arcmin=right.check_arcmin, **found)
        for eyes in groups.values()
        for right, left in zip(eyes.get("right", []), eyes.get("left", []), strict=False)
        if (found := _differences(right, left))
    ]


def between_conditions(responses: list[Response]) -> list[Contrast]:
    """Each eye's tests that differ only in glasses or in luminance, the better-seen one first."""
    ordered = sorted(responses, key=lambda r: (not r.glasses_worn, -(r.luminance_cd_m2 or 0)))
    contrasts = []
    for first, second in combinations(ordered, 2):
        differs = [
            a != b and None not in (a, b)
            for a, b in zip(first.setting, second.setting, strict=True)
        ]
        alike = (first.eye, first.check_arcmin) == (second.eye, second.check_arcmin)
        if alike and sum(differs) == 1 and (found := _differences(first, second)):
            varies: Literal["glasses", "luminance"] = "glasses" if differs[1] else "luminance"
            contrasts.append(Contrast(varies=varies, first=first.name, second=second.name, **found))
    return contrasts
