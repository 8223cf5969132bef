"""How well the patient kept looking at the target. Other text, such as the target, is kept."""

import re
from collections.abc import Mapping

from calcarine.details import values
from calcarine.fileio.text import key_of

_GRADES = {
    "good": "very good,excellent,steady,stable,maintained,well maintained,adequate,reliable,"
    "satisfactory,ok,okay,yes,true,gut,bon,bonne",
    "fair": "moderate,acceptable,reasonable,medium,mäßig,moyen,moyenne",
    "poor": "very poor,bad,unsteady,unstable,inadequate,unreliable,unsatisfactory,not maintained,"
    "schlecht,mauvais,mauvaise",
}
_GRADE_OF = {
    key_of(word): grade for grade, words in _GRADES.items() for word in (grade, *words.split(","))
}


def _any_of(*grades: str) -> str:
    words = (word for grade in grades for word in (grade, *_GRADES[grade].split(",")))
    return "|".join(word.casefold() for word in words)


_KEPT = re.compile(rf"\b(?:{_any_of('good', 'fair')}|well)\b")
_LOST = re.compile(
    rf"\b(?:{_any_of('poor')}|poorly|badly|lost|loss(?:es)?|wander\w*|erratic|inconsistent|"
    r"intermittent|variable|unable|eccentric|look(?:ed|ing|s) away)\b"
)
_DENIAL = re.compile(r"\b(?:no|not|never|without|cannot)\b|n't\b")
_FIXATING = re.compile(r"\b(?:fix|fixat(?:e|ed|ing)|maintain|hold|keep|possible)\b")
_NONE_AT_ALL = ("no", "none", "false", "absent", "nofixation")
_CLAUSE_END = re.compile(r"[,;.]|\b(?:but|then)\b")


def fixation(value: object) -> str:
    """`good`, `fair` or `poor` for their usual spellings, and else the text as it was typed."""
    if isinstance(value, Mapping):
        given = ((part, said) for part, said in value.items() if not values.is_blank(said))
        return ", ".join(f"{_part(part)} {fixation(said)}".strip() for part, said in given)
    text = values.text(value)
    if not re.search(r"[^\W\d_]|%", text):
        raise ValueError(f"'{value}' is not understood. Write good, fair or poor, or a few words.")
    return _GRADE_OF.get(key_of(text).replace("fixation", ""), text)


def _part(name: object) -> str:
    """An eye by its proper name, as in `{OD: good, OS: poor}`."""
    try:
        return values.eye(name)
    except ValueError:
        return values.text(name)


def poor_clauses(text: str) -> list[str]:
    """The parts of the text that call fixation poor: `left poor` of `right good, left poor`."""
    if key_of(text) in _NONE_AT_ALL:
        return [text]
    return [clause for clause in _CLAUSE_END.split(values.folded(text)) if _is_poor(clause)]


def _is_poor(clause: str) -> bool:
    """A denial turns what follows it: `not good` is poor, and `never lost` is not."""
    said, *denied = _DENIAL.split(clause)
    return bool(_LOST.search(said)) or any(
        (_KEPT.search(part) or _FIXATING.search(part)) and not _LOST.search(part) for part in denied
    )


def is_kept(text: str) -> bool:
    """Whether the text calls fixation good or fair, and nowhere poor."""
    return bool(_KEPT.search(values.folded(text))) and not poor_clauses(text)
