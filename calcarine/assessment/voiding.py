"""What takes the place of a report that was entered in error."""

from calcarine.results.base import NotAssessed
from calcarine.results.document import Finding, Results
from calcarine.results.review import Void

_KEPT = (
    "simulated",
    "patient",
    "recorded_on",
    "amplitude_unit",
    "recordings",
    "order",
    "provenance",
)
_FILED_BY = ("accession_number", "study_uid", "referrer", "rig")


def notice_for(results: Results, void: Void) -> Results:
    """It says whose report it replaces. No measurement is left to be taken for that patient's."""
    gone = NotAssessed(reason="the report was entered in error")
    analyses = {
        name: gone
        for name, field in Results.model_fields.items()
        if NotAssessed in getattr(field.annotation, "__args__", ())
    }
    details = {name: results.details[name] for name in _FILED_BY if name in results.details}
    finding = Finding(
        code="entered_in_error",
        severity="critical",
        message=f"This report was entered in error: {void.reason}",
        advice="Do not use it, or any copy of it.",
    )
    kept = {name: getattr(results, name) for name in _KEPT}
    return Results.model_validate(
        kept | analyses | {"details": details, "findings": [finding], "void": void}
    )
