"""From measurements to verdicts, confounds and findings. This needs no recording."""

from collections.abc import Iterable

from calcarine.assessment.atlas.model import Atlas
from calcarine.assessment.atlas.verdicts import judge
from calcarine.assessment.confounds.check import check_confounds
from calcarine.assessment.findings.background import background_findings
from calcarine.assessment.findings.confounds import confound_findings
from calcarine.assessment.findings.episodes import episode_findings
from calcarine.assessment.findings.order import order_findings
from calcarine.assessment.findings.phases import hyperventilation_findings
from calcarine.assessment.findings.protocols import protocol_findings
from calcarine.assessment.findings.quality import quality_findings
from calcarine.assessment.striking import with_strikes_of
from calcarine.results.document import Finding, Results
from calcarine.settings import Settings

_ORDER = ("critical", "warning", "note")


def conclude(
    results: Results, about_input: Iterable[Finding], settings: Settings, atlas: Atlas | None
) -> Results:
    results = judge(results, atlas)
    own = [
        *about_input,
        *order_findings(results),
        *episode_findings(results, settings.episodes),
        *hyperventilation_findings(results),
        *protocol_findings(results, settings),
        *background_findings(results, settings.bands),
    ]
    quality = list(quality_findings(results)) if results.needs_eeg else []
    confounds = check_confounds(
        results.model_copy(update={"findings": own + quality}), settings.confounds
    )
    findings = sorted(
        [*own, *confound_findings(confounds), *quality], key=lambda f: _ORDER.index(f.severity)
    )
    findings = with_strikes_of(results.findings, findings)
    return results.model_copy(update={"confounds": confounds, "findings": findings})
