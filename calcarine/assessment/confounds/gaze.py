"""The check of how well the patient is said to have looked at the target."""

from calcarine.assessment.confounds.outcome import (
    NO_VEP,
    NOT_STATED,
    SIDES,
    Case,
    Clear,
    Flagged,
    Outcome,
    Push,
    Unknown,
    sides_of,
)
from calcarine.details.fixation import is_kept, is_poor
from calcarine.details.model import Condition
from calcarine.fileio.text import listed
from calcarine.results.vep import Response, Vep
from calcarine.study.stimuli.names import completed


def poor_fixation(case: Case) -> Outcome:
    """What a condition says of itself wins over what is said of the study."""
    vep = case.results.vep
    if not isinstance(vep, Vep):
        return NO_VEP
    if vep.stimulus == "flash":
        return Clear("A flash needs no fixation.")
    said = {response.name: _said_of(response, case) for response in vep.responses}
    poor = {
        response.name: texts
        for response in vep.responses
        if (texts := [text for text in said[response.name] if _is_poor_for(response, text)])
    }
    if poor:
        return _flag(poor, vep.responses)
    if not any(said.values()):
        return NOT_STATED
    if unsaid := [r.name for r in vep.responses if not _is_kept_for(r, said[r.name])]:
        if len(unsaid) < len(said):
            return Unknown(reason=f"The details do not say how well it was kept ({_all(unsaid)}).")
        return Unknown(reason="The details do not say how well it was kept.")
    return Clear(f"Fixation is stated as {_quoted(said)}.")


def _flag(poor: dict[str, list[str]], responses: list[Response]) -> Flagged:
    seen = f"It is stated as {_quoted(poor)}"
    if len(poor) < len(responses):
        seen += f" ({_all(list(poor))})"
    eyes = {side for r in responses if r.name in poor for side in sides_of(r)}
    # Each eye is tested by itself, so a gaze that wandered in both need not have done so alike.
    push = Push("later", smaller=True, comparable=len(eyes) == 1)
    return Flagged(
        f"{seen}.",
        tuple(side for side in SIDES if side in eyes),
        lambda response: push if response.name in poor else None,
        unjudged=tuple(
            f"a late or small response ({r.name})"
            for r in responses
            if r.name in poor and r.response != "absent" and r.latency_verdict == "not_compared"
        ),
    )


def _all(names: list[str]) -> str:
    return "; ".join(names)


def _quoted(said: dict[str, list[str]]) -> str:
    return listed(dict.fromkeys(f"“{text}”" for texts in said.values() for text in texts))


def _said_of(response: Response, case: Case) -> list[str]:
    own = [c.fixation for c in case.details.conditions if c.fixation and _may_be(c, response)]
    return own or list(filter(None, [case.details.fixation]))


def _may_be(given: Condition, response: Response) -> bool:
    """Whether nothing that the condition states, or that its names tell, differs."""
    if given.name:
        return given.name in (response.name, response.name.rpartition(" (")[0])
    marker = given.marker_text or next(iter(given.traces), "")
    condition = completed(given, marker, given.recording or "", glasses_vary=False)[0]
    return all(
        getattr(condition, fact) in (None, getattr(response, fact))
        for fact in ("eye", "check_arcmin", "glasses_worn", "luminance_cd_m2")
    )


def _is_poor_for(response: Response, text: str) -> bool:
    """`left poor` says nothing against the right eye."""
    return any(is_poor(text, side) for side in sides_of(response))


def _is_kept_for(response: Response, texts: list[str]) -> bool:
    """In each of its runs, and with each of its eyes."""
    return bool(texts) and all(is_kept(text, side) for text in texts for side in sides_of(response))
