"""Differences between two responses, with their intervals."""

import math

from calcarine.results.vep import Interocular, Response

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


def between_eyes(responses: list[Response]) -> list[Interocular]:
    """Pair each right eye with the left eye tested under the same conditions."""
    groups: dict[object, dict[str | None, list[Response]]] = {}
    for r in responses:
        alike = (r.check_arcmin, r.glasses_worn, r.luminance_cd_m2, r.time_zero)
        groups.setdefault(alike, {}).setdefault(r.eye, []).append(r)
    found = []
    for eyes in groups.values():
        for right, left in zip(eyes.get("right", []), eyes.get("left", []), strict=False):
            if latency := latency_difference(right, left):
                ratio = amplitude_ratio(right, left)
                found.append(
                    Interocular(
                        right=right.name,
                        left=left.name,
                        check_arcmin=right.check_arcmin,
                        latency_difference_ms=latency[0],
                        latency_interval_ms=latency[1],
                        amplitude_ratio=ratio[0] if ratio else None,
                        ratio_interval=ratio[1] if ratio else None,
                    )
                )
    return found
