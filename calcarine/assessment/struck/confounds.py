"""The confounds, without those that are struck and without their ties to what is."""

from collections.abc import Iterator

from calcarine.assessment.findings.confounds import confound_findings
from calcarine.assessment.findings.frontal import frontal_beta_seen
from calcarine.results.confounds import Confound
from calcarine.results.document import Results
from calcarine.results.vep import Vep

_STRUCK = "The physician struck what was said of it."
_BLUR = " Only the small checks are delayed, as blur would do."
_ABNORMAL = ("borderline", "outside_limits")
_TIED_AS = {
    "frontal_beta": "the frontal beta",
    "sharp_transients": "the sharp transients",
    "slow_background": "the slow background",
}
"""What a tie calls each finding of the EEG that a confound could mimic."""


def without_struck_confounds(results: Results) -> Results:
    """A struck confound is not assessed, and never clear. The others' findings are told again.

    The rest of `results` must already be as decided.
    """
    gone = set(_no_longer_said(results))
    confounds = [_as_decided(results, confound, gone) for confound in results.confounds]
    changed = [new for old, new in zip(results.confounds, confounds, strict=True) if new != old]
    retold = {finding.code: finding for finding in confound_findings(changed)}
    findings = [retold.get(finding.code, finding) for finding in results.findings]
    return results.model_copy(update={"confounds": confounds, "findings": findings})


def _as_decided(results: Results, confound: Confound, gone: set[str]) -> Confound:
    if results.has_struck(confound.code):
        return Confound(
            code=confound.code, title=confound.title, status="not_assessed", seen=_STRUCK
        )
    seen = confound.seen
    if results.has_struck("frontal_beta"):
        seen = seen.replace(frontal_beta_seen(results), "")
    if not _has_verdict_of_delay(results):
        seen = seen.replace(_BLUR, "")
    ties = [tie for tie in confound.ties if tie.result not in gone]
    return confound.model_copy(update={"seen": seen, "ties": ties})


def _has_verdict_of_delay(results: Results) -> bool:
    vep = results.vep
    return isinstance(vep, Vep) and any(r.latency_verdict in _ABNORMAL for r in vep.responses)


def _no_longer_said(results: Results) -> Iterator[str]:
    """Each as a tie names it."""
    standing = {finding.code for finding in results.findings if not finding.struck}
    yield from (name for code, name in _TIED_AS.items() if code not in standing)
    if not isinstance(vep := results.vep, Vep):
        return
    for response in vep.responses:
        if "latency" in response.struck:
            yield f"the delay ({response.name})"
        if "amplitude" in response.struck:
            yield f"the small response ({response.name})"
        if "presence" in response.struck:
            yield f"the absent response ({response.name})"
            yield f"a weak response ({response.name})"
    if not any(p.latency_verdict in _ABNORMAL for p in vep.interocular):
        yield "the difference between the eyes"
