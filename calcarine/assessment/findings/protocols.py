"""The findings of whichever protocol a study follows."""

from collections.abc import Callable, Iterator
from typing import Any

from calcarine.assessment.findings.lights import colour_findings, photic_findings
from calcarine.assessment.findings.reflex import reflex_findings
from calcarine.assessment.findings.vep import vep_findings
from calcarine.fileio.text import sentence
from calcarine.results.base import NotAssessed
from calcarine.results.document import Finding, Results
from calcarine.results.protocols import PROTOCOLS, ProtocolKey
from calcarine.settings import Settings

FINDINGS: dict[ProtocolKey, Callable[[Results, Any, Settings], Iterator[Finding]]] = {
    "vep": vep_findings,
    "photic": photic_findings,
    "reflex": reflex_findings,
    "colour": colour_findings,
}
"""Each is given the results, its own section of them, and the settings."""


def protocol_findings(results: Results, settings: Settings) -> Iterator[Finding]:
    if results.flashes_besides:
        yield from photic_findings(results, results.flashes_besides, settings)
    if (key := results.followed) is None:
        return
    section = getattr(results, key)
    if isinstance(section, NotAssessed):
        message = sentence(f"{PROTOCOLS[key].name} could not be measured: {section.reason}")
        yield Finding(code=f"{key}_not_measured", severity="critical", message=message)
    else:
        yield from FINDINGS[key](results, section, settings)
