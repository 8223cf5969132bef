"""What a reader must be told, gravest first. Each source of findings is one module here."""

from calcarine.findings.background import background_findings
from calcarine.findings.input import input_findings
from calcarine.findings.limits import limit_findings
from calcarine.findings.quality import quality_findings
from calcarine.findings.vep import vep_findings
from calcarine.results.document import Finding, Results
from calcarine.settings import Settings
from calcarine.study import Study

_ORDER = ("critical", "warning", "note")


def list_findings(study: Study, results: Results, settings: Settings) -> list[Finding]:
    findings = [
        *input_findings(study),
        *vep_findings(results, settings.vep),
        *limit_findings(results),
        *background_findings(results, settings.bands),
        *quality_findings(results),
        *(
            Finding(code=confound.code, severity="warning", message=confound.seen)
            for confound in results.confounds
            if confound.status == "flagged"
        ),
    ]
    return sorted(findings, key=lambda finding: _ORDER.index(finding.severity))
