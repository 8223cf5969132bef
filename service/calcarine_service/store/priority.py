"""Which study a physician should read first."""

from collections.abc import Sequence
from typing import Literal

from calcarine.results.document import Finding
from calcarine_service.store.tables import SIGNED, Study

Concern = Literal["seizure", "critical", "warning"]
_WEIGHTS: dict[str | None, int] = {None: 0, "warning": 1, "critical": 2, "seizure": 3}
_END_OF_TIME = 10**20 - 1


def concern_of(findings: Sequence[Finding]) -> Concern | None:
    """The gravest thing found. An episode is critical if it looks like a seizure and stands."""
    if any(f.code == "episode" and f.severity == "critical" for f in findings):
        return "seizure"
    if any(finding.severity == "critical" for finding in findings):
        return "critical"
    if any(finding.severity == "warning" for finding in findings):
        return "warning"
    return None


def priority_of(study: Study) -> str:
    """A key that is greater for the study to be read sooner.

    Seizures lead, then what is marked urgent, critical findings, warnings and the rest. Among
    equals, the one that has waited longest leads. What is signed or void follows, newest first.
    """
    is_taken_back = 0 < study.version <= study.withdrawn_through
    if study.state == SIGNED or is_taken_back:
        return f"0 {study.rank}"
    is_seizure = study.concern == "seizure"
    earliness = _END_OF_TIME - int(f"{study.created_at:%Y%m%d%H%M%S%f}")
    weight = f"{is_seizure:d}{study.urgent:d}{_WEIGHTS[study.concern]}"
    return f"1 {weight} {earliness} {study.id[:8]}"
