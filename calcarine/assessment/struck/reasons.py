"""The reasons why something was not measured or not compared, where a struck finding gave them."""

from calcarine.results.base import NotAssessed, Record
from calcarine.results.colour import Colour
from calcarine.results.document import Results
from calcarine.results.photic import Photic

STRUCK = "the physician struck the reason that was given"


def is_struck_reason(results: Results, reason: str | None) -> bool:
    """Whether findings give this reason, and all of them are struck."""
    if not reason:
        return False
    giving = [f for f in results.findings if reason.casefold() in f.message.casefold()]
    return bool(giving) and all(finding.struck for finding in giving)


def without_struck_reasons(results: Results) -> Results:
    """What was not measured stays so: a strike cannot make a measurement."""
    changes: dict[str, object] = {}
    for name, section in results:
        if isinstance(section, NotAssessed) and is_struck_reason(results, section.reason):
            changes[name] = NotAssessed(reason=STRUCK)
        elif isinstance(section, Photic | Colour):
            responses = [_untested(results, response) for response in section.responses]
            changes[name] = section.model_copy(update={"responses": responses})
    return results.model_copy(update=changes)


def _untested(results: Results, response: Record) -> Record:
    """A response to a flash rate or to a colour."""
    if is_struck_reason(results, dict(response)["reason"]):
        return response.model_copy(update={"reason": STRUCK})
    return response
