"""Findings about the order that a study names. They never name the order's patient."""

from collections.abc import Iterator

from calcarine.fileio.text import listed
from calcarine.results.document import Finding, Results

_FIELDS = {"birth_date": "date of birth"}
_CONFIRM = "Confirm whose recording this is, and its accession number."


def order_findings(results: Results) -> Iterator[Finding]:
    if (check := results.order) is None or check.outcome == "matched":
        return
    order = f"The order {check.accession_number}"
    fields = listed(_FIELDS.get(name, name) for name in check.differs_in)
    message = {
        "differs": f"{order} has this patient's id, but another {fields}.",
        "other_patient": f"{order} is another patient's, and this report is not filed under it.",
        "unconfirmed": f"{order} may be for another recording, so its patient was not taken.",
        "not_found": f"{order} is not in the hospital's worklist, so it was not checked.",
        "unreachable": f"{order} was not checked, since the hospital's worklist did not answer.",
    }[check.outcome]
    if check.outcome in ("not_found", "unreachable"):
        advice = "Check the accession number. Reporting the study again asks anew."
        yield Finding(code="order_not_checked", severity="warning", message=message, advice=advice)
    else:
        yield Finding(code="order_mismatch", severity="critical", message=message, advice=_CONFIRM)
