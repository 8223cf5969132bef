"""Saying what is wrong with a form, in the words of its page."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from calcarine_service.web.site.details_form import OF_RIG, OF_VISIT

_MOST = 5
_PLAIN = {
    "missing": "it must be given",
    "extra_forbidden": "there is no such field",
    "json_invalid": "it is not JSON",
    "string_too_short": "it must have {min_length} or more characters",
    "string_too_long": "it may have at most {max_length} characters",
    "string_pattern_mismatch": "it is too long, or has a character that cannot be used",
    "string_unicode": "it holds half of a character",
    "int_parsing": "it must be a whole number",
    "int_from_float": "it must be a whole number",
    "float_parsing": "it must be a number",
    "float_type": "it must be a number",
    "finite_number": "it must be a number",
    "bool_parsing": "it must be yes or no",
    "date_from_datetime_parsing": "it must be a day, as YYYY-MM-DD",
    "greater_than": "it must be more than {gt}",
    "greater_than_equal": "it must be {ge} or more",
    "less_than": "it must be less than {lt}",
    "less_than_equal": "it must be {le} or less",
    "literal_error": "it must be {expected}",
    "enum": "it must be {expected}",
}
_ON_PAGES = {"since": "From", "until": "To", "after": "The page's place in the list"}
_FORM = re.compile(r"(?:The form|form\.json): ")
_BOXES = {box.path: box.label for boxes in (OF_VISIT | OF_RIG).values() for box in boxes}
_BOX = re.compile(rf"(^|; )({'|'.join(map(re.escape, _BOXES))})(?:\.[^:;]*)?: ")


def in_plain_words(problems: Sequence[Mapping[str, Any]], *, for_a_page: bool) -> str:
    """Pydantic's problems, each as `field: what is wrong`.

    The API names a field as a script must spell it, and the site's script puts the label of the
    box in its place. A page has no form left by then, so it gets words.
    """
    told = []
    for problem in problems[:_MOST]:
        name = next((step for step in reversed(problem["loc"]) if isinstance(step, str)), "search")
        if for_a_page:
            name = _ON_PAGES.get(name, name.replace("_", " ").capitalize())
        told.append(f"{name}: {_fault(problem)}")
    return "; ".join(told).rstrip(".") + "."


def _fault(problem: Mapping[str, Any]) -> str:
    if words := _PLAIN.get(problem["type"]):
        return words.format_map(problem.get("ctx", {}))
    return str(problem["msg"]).removeprefix("Value error, ")


def with_labels(message: str) -> str:
    """A fault in the details' form names its box. One in a file or in YAML names the field."""
    if not (source := _FORM.match(message)):
        return message
    return _BOX.sub(lambda found: f"{found[1]}{_BOXES[found[2]]}: ", message[source.end() :])
