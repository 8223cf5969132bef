"""A physician's strike of a finding. It stays in the results, and says who struck it and why."""

from collections.abc import Sequence

from calcarine.errors import InputError
from calcarine.results.document import Finding, Results
from calcarine.results.review import Strike


def strike_finding(results: Results, place: int, strike: Strike | None) -> Results:
    """`place` counts the findings from 0. Without a `strike`, the finding stands again."""
    if not 0 <= place < len(results.findings):
        raise InputError("The report has no such finding.")
    if strike and not strike.reason:
        raise InputError("Say why the finding is struck.")
    findings = list(results.findings)
    findings[place] = findings[place].model_copy(update={"struck": strike})
    return results.model_copy(update={"findings": findings})


def with_strikes_of(earlier: Sequence[Finding], findings: Sequence[Finding]) -> list[Finding]:
    """A strike holds for as long as its finding says the same."""
    strikes = {(finding.code, finding.message): finding.struck for finding in earlier}
    return [
        finding.model_copy(update={"struck": strikes.get((finding.code, finding.message))})
        for finding in findings
    ]
