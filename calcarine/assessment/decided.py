"""The results as the physician has decided them. Whatever shows results shows this view."""

from calcarine.assessment.findings.background import (
    BACKGROUND_CODES,
    DISMISSED,
    dismissed_note,
    rests_on_dismissed,
)
from calcarine.assessment.struck.confounds import without_struck_confounds
from calcarine.assessment.struck.eeg import without_struck_eeg
from calcarine.assessment.struck.protocols import without_struck_blinks, without_struck_sides
from calcarine.assessment.struck.reasons import without_struck_reasons
from calcarine.assessment.struck.vep import without_struck_vep
from calcarine.results.document import SEVERITIES, Results
from calcarine.results.eeg import Bands

_STEPS = (
    without_struck_reasons,
    without_struck_eeg,
    without_struck_vep,
    without_struck_sides,
    without_struck_blinks,
)
"""Each is given results whose struck findings are still in their places."""


def as_decided(results: Results) -> Results:
    """A view without the struck findings, and without all else that says the same.

    They move to `struck_findings`, so a finding's place is not its place in the stored results.
    Measurements stay, and no verdict becomes a normal one. The view is never to be stored.
    """
    struck = [finding for finding in results.findings if finding.struck]
    if not struck and not rests_on_dismissed(results):
        return results
    view = results.model_copy(update={"struck_findings": [*results.struck_findings, *struck]})
    for step in _STEPS:
        view = step(view)
    view = without_struck_confounds(_without_dismissed_background(view))
    standing = [finding for finding in view.findings if not finding.struck]
    standing.sort(key=lambda finding: SEVERITIES.index(finding.severity))
    return view.model_copy(update={"findings": standing})


def _without_dismissed_background(results: Results) -> Results:
    """Spectra that are mostly of dismissed episodes are kept, but nothing is said of them."""
    bands = results.bands
    if not isinstance(bands, Bands) or not rests_on_dismissed(results):
        return results
    why = bands.no_verdict or DISMISSED
    changes: dict[str, object] = {"includes_episodes": False, "no_verdict": why}
    if bands.posterior_rhythm_hz is None:
        changes["posterior_rhythm_note"] = f"not assessed: {why}"
    findings = [
        finding
        for finding in results.findings
        if finding.code not in (*BACKGROUND_CODES, "background_not_measured")
    ]
    if results.followed is None and not results.has_struck("background_not_measured"):
        findings.append(dismissed_note())
    return results.model_copy(
        update={"bands": bands.model_copy(update=changes), "findings": findings}
    )
