"""A physician's move or confirmation of a marker, from the results alone.

The automatic value is kept.
"""

from typing import Any, Literal

import numpy as np

from calcarine.analysis.vep.contrasts import between_conditions, between_eyes
from calcarine.analysis.vep.shapes import SHAPES
from calcarine.assessment.atlas.model import Atlas
from calcarine.assessment.conclusion import conclude
from calcarine.assessment.findings.input import INPUT_CODES
from calcarine.errors import InputError
from calcarine.fileio.text import sentence
from calcarine.results.document import Finding, Results
from calcarine.results.vep import Component, Move, Response, Rival, Trace, Vep
from calcarine.settings import Settings

Peak = Literal["n75", "p100", "n135"]
_MARKERS = ("n75_ms", "p100_ms", "n135_ms")
_LOPSIDED = 3.0
"""An interval that reaches this much further one way reaches to another reading."""
_RISE_SHARE = 0.45
"""Of a peak's latency: how far before it its trough is sought."""
_AT_RIVAL_MS = 10.0
"""A marker this near a rival chooses it, and takes over its troughs."""


def move_peak(
    results: Results,
    place: int,
    peak: Peak,
    to_ms: float,
    reason: str,
    by: str,
    atlas: Atlas | None,
) -> Results:
    """`place` counts the responses from 0. `atlas` is the one that judged the results."""
    vep = results.vep
    if not isinstance(vep, Vep) or not 0 <= place < len(vep.responses):
        raise InputError("The study has no such response.")
    responses = list(vep.responses)
    responses[place] = _moved(responses[place], peak, round(to_ms, 1), reason, by, vep.stimulus)
    pairs = {"interocular": between_eyes(responses), "contrasts": between_conditions(responses)}
    revised = vep.model_copy(update={"responses": responses, **pairs})
    return concluded_again(results.model_copy(update={"vep": revised}), atlas)


def concluded_again(results: Results, atlas: Atlas | None) -> Results:
    """After an edit: with the settings that made the results, and a finding for each move."""
    vep = results.vep
    kept = [finding for finding in results.findings if finding.code in INPUT_CODES]
    told = (
        [
            _told(r, move, vep.peak_name)
            for r in vep.responses
            for move in {m.peak: m for m in r.moves}.values()
        ]
        if isinstance(vep, Vep)
        else []
    )
    return conclude(
        results, kept + told, Settings.model_validate(results.provenance.settings), atlas
    )


def _moved(
    response: Response, peak: Peak, to_ms: float, reason: str, by: str, stimulus: str
) -> Response:
    trace, p100_ms = response.trace, response.p100_ms
    if trace is None or p100_ms is None:
        raise InputError("No response was found, so there is no marker to move.")
    fields: dict[str, Any] = dict(response)
    first = next((move for move in response.moves if move.peak == peak), None)
    doubts = [*response.doubts, *response.amplitude_doubts]
    move = Move(
        peak=peak,
        automatic_ms=first.automatic_ms if first else fields[f"{peak}_ms"],
        to_ms=to_ms,
        reason=reason,
        by=by,
        doubts_ended=[doubt for doubt in doubts if peak == "p100" and not doubt.lasting],
    )
    fields |= {f"{peak}_ms": to_ms, "moves": [*response.moves, move]}
    if peak == "p100":
        fields |= _settled(response, p100_ms, to_ms)
    times = [ms for name in _MARKERS if (ms := fields[name]) is not None]
    if not 0 < to_ms <= trace.times_ms[-1] or times != sorted(set(times)):
        raise InputError(
            f"The markers must stay in order, between 0 and {trace.times_ms[-1]:g} ms. "
            "Move the other first."
        )
    left_behind = (
        abs(fields["p100_ms"] - p100_ms) > _AT_RIVAL_MS and fields["n75_ms"] == response.n75_ms
    )
    if left_behind and all(move.peak != "n75" for move in response.moves):
        fields["n75_ms"] = min(
            np.arange((1 - _RISE_SHARE) * to_ms, to_ms - 1).tolist(),
            key=trace.level_at,
            default=None,
        )
    if any(fields[name] != getattr(response, name) for name in _MARKERS):
        fields["components"] = _components(trace, fields, stimulus)
    if (fields["n75_ms"], fields["p100_ms"]) != (response.n75_ms, p100_ms):
        if not (size_uv := _rise(trace, fields["n75_ms"], fields["p100_ms"])):
            raise InputError(
                "The trace does not rise from the trough to the peak there. If the leads were "
                "swapped, say so under 'channels' in the details, such as 'Fz-Oz'."
            )
        fields |= _resized(response, size_uv)
    return Response.model_validate(fields)


def _settled(response: Response, from_ms: float, to_ms: float) -> dict[str, Any]:
    """The physician has said which top it is. The interval keeps that top's own width."""
    low, high = response.p100_interval_ms or (from_ms, from_ms)
    below, above = from_ms - low, high - from_ms
    if (
        response.rivals
        or response.second_peak_ms
        or max(below, above) > _LOPSIDED * min(below, above)
    ):
        below = above = min(below, above)
    fields: dict[str, Any] = {
        "p100_interval_ms": response.p100_interval_ms and (to_ms - below, to_ms + above),
        "polarity_reversed": False,
        "second_peak_ms": None,
        "replicate_p100_ms": None,
    }
    rival = min(response.rivals, key=lambda rival: abs(rival.ms - to_ms), default=None)
    if rival and abs(rival.ms - to_ms) < min(_AT_RIVAL_MS, abs(from_ms - to_ms)):
        placed = {move.peak for move in response.moves}
        troughs = {"n75": rival.n75_ms, "n135": rival.n135_ms}
        fields |= {f"{name}_ms": ms for name, ms in troughs.items() if name not in placed}
        former = Rival(
            ms=from_ms,
            amplitude_uv=response.amplitude_uv,
            n75_ms=response.n75_ms,
            n135_ms=response.n135_ms,
        )
        fields["rivals"] = [former if other is rival else other for other in response.rivals]
    return fields


def _components(trace: Trace, fields: dict[str, Any], stimulus: str) -> list[Component]:
    """The three that have markers. Those beyond them were named by counting from the old ones."""
    shape = SHAPES[stimulus]
    lobes = shape.lobes[shape.main - 1 : shape.main + 2]
    return [
        Component(
            name=lobe.name, ms=ms, uv=None if fields["amplitude_uv"] is None else trace.level_at(ms)
        )
        for lobe, marker in zip(lobes, _MARKERS, strict=True)
        if lobe.name and (ms := fields[marker]) is not None
    ]


def _resized(response: Response, size_uv: float) -> dict[str, Any]:
    """An asymmetry stays, since a marker's move must not take a warning away."""
    if response.amplitude_uv is None:
        return {}
    if response.amplitude_interval_uv is None:
        return {"amplitude_uv": size_uv}
    spread, sides = response.amplitude_interval_uv[1] - response.amplitude_uv, response.lateral
    return {
        "amplitude_uv": size_uv,
        "amplitude_interval_uv": (max(0, size_uv - spread), size_uv + spread),
        "lateral": sides if sides and (sides.weaker or sides.faulty) else None,
    }


def _rise(trace: Trace, n75_ms: float | None, p100_ms: float) -> float:
    before = [n75_ms] if n75_ms is not None else np.linspace(p100_ms - 70, p100_ms, 36).tolist()
    return max(0.0, trace.level_at(p100_ms) - min(map(trace.level_at, before)))


def _told(response: Response, move: Move, main: str) -> Finding:
    name = {"p100": main, "n75": f"the trough before {main}", "n135": f"the trough after {main}"}[
        move.peak
    ]
    automatic = (
        "none was found" if move.automatic_ms is None else f"automatic: {move.automatic_ms} ms"
    )
    message = f"{response.name}: {name} was set to {move.to_ms} ms by {move.by} ({automatic})"
    if move.to_ms == move.automatic_ms:
        message = f"{response.name}: {name} at {move.to_ms} ms was confirmed by {move.by}"
    ended = [doubt for own in response.moves if own.peak == move.peak for doubt in own.doubts_ended]
    if ended:
        message += f". It had been in doubt, because {'; and because '.join(d.seen for d in ended)}"
    return Finding(
        code="peak_moved",
        severity="warning",
        message=sentence(message),
        basis=f"Reason: {move.reason}",
    )
