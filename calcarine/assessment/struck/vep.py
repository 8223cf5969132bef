"""A VEP's results, without what their struck findings said. No verdict becomes a normal one."""

from typing import Any

from calcarine.assessment.atlas.verdicts import DOUBTED, gravest
from calcarine.assessment.findings.lateral import sizes_of
from calcarine.assessment.struck.reasons import STRUCK, is_struck_reason
from calcarine.results.document import Results
from calcarine.results.vep import Doubt, Interocular, Response, Vep, Verdict

_RIVAL_CODES = ("vep_rival_peak", "vep_double_peak")
_OF_PAIRS = {"latency": "latency_difference", "ratio": "amplitude_ratio"}
"""How the code of a finding starts, for each of a pair's verdicts."""


def without_struck_vep(results: Results) -> Results:
    """Each response and pair says in `struck` which of its verdicts are gone."""
    vep = results.vep
    if not isinstance(vep, Vep):
        return results
    responses = [_as_decided(results, response) for response in vep.responses]
    changes = {"responses": responses, "interocular": _pairs(results, vep.interocular)}
    return results.model_copy(update={"vep": vep.model_copy(update=changes)})


def _as_decided(results: Results, response: Response) -> Response:
    """Each step gives the fields that it changes."""
    for step in (_verdicts, _presence, _doubts, _rivals, _sides, _reason):
        response = response.model_copy(update=step(results, response))
    return response


def _strikes(results: Results, response: Response, *codes: str) -> list[bool]:
    """Whether each finding of these codes about a response is struck.

    Such a finding starts with the names of its responses: "Right eye; left eye: in doubt".
    """
    named = [f"; {response.name}{then}".casefold() for then in (":", ";")]
    return [
        finding.struck is not None
        for finding in results.findings
        if finding.code in codes
        and any(name in f"; {finding.message}".casefold() for name in named)
    ]


def _of_the_rest(*verdicts: Verdict) -> Verdict:
    """Of the whole, once a part is struck: what is still abnormal, or else none."""
    verdict = gravest(*verdicts)
    if verdict == "within_limits":
        return "not_compared"
    return verdict


def _verdicts(results: Results, response: Response) -> dict[str, Any]:
    verdicts = {"latency": response.latency_verdict, "amplitude": response.amplitude_verdict}
    struck = [m for m, own in verdicts.items() if any(_strikes(results, response, f"{m}_{own}"))]
    if not struck:
        return {}
    changes: dict[str, Any] = {f"{measure}_verdict": "not_compared" for measure in struck}
    if response.verdict != "not_compared":
        rest = [verdict for measure, verdict in verdicts.items() if measure not in struck]
        changes["verdict"] = _of_the_rest("not_compared", *rest)
    return changes | {"struck": (*response.struck, *struck)}


def _presence(results: Results, response: Response) -> dict[str, Any]:
    """There is still no peak to give, but nothing is made of that."""
    if not any(_strikes(results, response, "vep_absent", "vep_inconclusive")):
        return {}
    return {
        "response": "inconclusive",
        "reason": STRUCK,
        "absent_below_uv": None,
        "more_sweeps_needed": None,
        "verdict": "not_compared",
        "verdict_reason": None,
        "struck": (*response.struck, "presence"),
    }


def _doubts(results: Results, response: Response) -> dict[str, Any]:
    """A peak whose doubt is struck has no verdict. Confirming its marker gives it one."""

    def standing(doubts: list[Doubt]) -> list[Doubt]:
        return [d for d in doubts if not any(_strikes(results, response, f"vep_{d.code}"))]

    doubts, of_amplitude = standing(response.doubts), standing(response.amplitude_doubts)
    changes: dict[str, Any] = {"doubts": doubts, "amplitude_doubts": of_amplitude}
    if any(_strikes(results, response, "vep_polarity")):
        changes["polarity_reversed"] = False
    if response.doubts and not doubts:
        changes["struck"] = (*response.struck, "latency", "amplitude")
        if response.verdict_reason == DOUBTED:
            changes["verdict_reason"] = None
    elif response.amplitude_doubts and not of_amplitude:
        changes["struck"] = (*response.struck, "amplitude")
    return changes


def _rivals(results: Results, response: Response) -> dict[str, Any]:
    """They stay on the trace for as long as any finding names them."""
    changes: dict[str, Any] = {}
    if any(_strikes(results, response, "vep_double_peak")):
        changes["w_shaped"] = False
    if (strikes := _strikes(results, response, *_RIVAL_CODES)) and all(strikes):
        changes |= {"w_shaped": False, "rivals": [], "second_peak_ms": None}
    return changes


def _sides(results: Results, response: Response) -> dict[str, Any]:
    sides = response.lateral
    if sides is None or sides.weaker is None:
        return {}
    told = [finding for finding in results.findings if finding.code == "lateral_asymmetry"]
    own = [f for f in told if f"{response.name}, {sizes_of(sides)}" in f.message] or told
    if not own or not all(finding.struck for finding in own):
        return {}
    return {"lateral": sides.model_copy(update={"weaker": None})}


def _reason(results: Results, response: Response) -> dict[str, Any]:
    """Why the latency is not compared. An uncalibrated delay is told by its confound."""
    reason = response.verdict_reason or ""
    by_confound = "uncalibrated" in reason and results.has_struck("uncalibrated_delay")
    if by_confound or is_struck_reason(results, reason):
        return {"verdict_reason": None}
    return {}


def _pairs(results: Results, pairs: list[Interocular]) -> list[Interocular]:
    """A finding does not name its pair, but those of one code come in the pairs' order."""
    pairs = list(pairs)
    for measure, start in _OF_PAIRS.items():
        field = f"{measure}_verdict"
        for verdict in ("borderline", "outside_limits"):
            places = [n for n, pair in enumerate(pairs) if getattr(pair, field) == verdict]
            findings = [f for f in results.findings if f.code == f"{start}_{verdict}"]
            for place, finding in zip(places, findings, strict=False):
                if finding.struck:
                    pairs[place] = _without(pairs[place], measure)
    return pairs


def _without(pair: Interocular, measure: str) -> Interocular:
    pair = pair.model_copy(
        update={f"{measure}_verdict": "not_compared", "struck": (*pair.struck, measure)}
    )
    return pair.model_copy(
        update={"verdict": _of_the_rest(pair.latency_verdict, pair.ratio_verdict)}
    )
