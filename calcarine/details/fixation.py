"""How well the patient kept looking at the target. Other text, such as the target, is kept."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Literal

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


Judgement = Literal["kept", "poor", "neutral", "not_understood"]
"""Words are `neutral` if they only describe the target, or how the patient was watched."""

_KEPT = rf"(?:{_any_of('good', 'fair')}|well|no loss(?:es)?|never lost)"
_LOST = (
    rf"(?:{_any_of('poor')}|poorly|badly|lost|loss(?:es)?|wander\w*|erratic|inconsistent|"
    r"intermittent|variable|unable|eccentric|look(?:ed|ing|s) away|drowsy|drowsiness|sleepy|"
    r"asleep|slept|doz(?:ed|ing)|inattentive|eyes (?:were )?(?:closed|shut)|"
    r"(?:closed|closing|shut) (?:\w+ )?eyes)"
)
_FIXATING = r"(?:fix|fixat(?:e|ed|ing)|maintain|hold|keep|see|possible)"
_TARGET = (
    r"(?:red|green|white|black|small|large|central|centre|center|dot|cross|spot|point|target|"
    r"screen|monitored|observed|by|camera|video|technician)"
)
_FILLER = re.compile(
    r"\b(?:fixation|fixated|quality|eyes?|runs?|in|with|for|on|of|the|a|and|to|was|is|very|"
    r"throughout)\b"
)
_DENIAL = re.compile(r"\b(?:no|not|never|without|cannot)\b|n't\b")
_NO_LOSSES = re.compile(
    r"\bloss(?:es)?[ :=]*(?:0(?:/\d+| ?%)?|none|nil|zero)(?![.,]?\d|\w)"
    r"|(?<![\w.,/])(?:0(?:/\d+| ?%)?|zero) (?:fixation )?loss(?:es)?\b"
)
_NONE_AT_ALL = ("no", "none", "false", "absent", "nofixation")
_CLAUSE_END = re.compile(r"[,;./|]|\b(?:but|then)\b")
_WORD = re.compile(r"[^\s:=()-]+")

_EYE = r"(?:right|left|od|os|re|le|rt|lt|r|l)"
_EITHER_EYE = re.compile(rf"\b{_EYE}(?: eye)?(?: and | ?[&+] ?|/){_EYE}\b")
_BESIDE_AN_EYE = re.compile(rf"eye|run|fixation|in|with|for|{_KEPT}|{_LOST}")
_AFTER_NO_EYE = ("at", "after", "before", "the", "half", "field", "hemifield")


def fixation(value: object) -> str:
    """`good`, `fair` or `poor` for their usual spellings, and else the text as it was typed."""
    if isinstance(value, Mapping):
        given = ((part, said) for part, said in value.items() if not values.is_blank(said))
        return ", ".join(f"{_part(part)} {fixation(said)}".strip() for part, said in given)
    text = values.text(value)
    if not re.search(r"[^\W\d_]|%", text):
        raise ValueError(f"'{value}' is not understood. Write good, fair or poor, or a few words.")
    if "?" in text:
        return text
    return _GRADE_OF.get(key_of(text).replace("fixation", ""), text)


def _part(name: object) -> str:
    """An eye by its proper name, as in `{OD: good, OS: poor}`."""
    try:
        return values.eye(name)
    except ValueError:
        return values.text(name)


def is_poor(text: str, side: str) -> bool:
    """Whether any of the text about the right or the left eye calls fixation poor."""
    return key_of(text) in _NONE_AT_ALL or "poor" in _judgements(text, side)


def is_kept(text: str, side: str) -> bool:
    """Whether all of the text about that eye is understood, and calls fixation good or fair."""
    return set(_judgements(text, side)) - {"neutral"} == {"kept"}


def _judgements(text: str, side: str) -> Iterator[Judgement]:
    """Words that name no eye hold for both, but `right good, steady` does not praise the left."""
    plain = _EITHER_EYE.sub("both", _NO_LOSSES.sub("no losses", values.folded(text)))
    last_named = "both"
    for clause in _CLAUSE_END.split(plain):
        for eye, words in _by_eye(_WORD.findall(clause)):
            judgement = _judged(" ".join(words))
            last_named = eye or last_named
            if last_named in (side, "both") or (eye is None and judgement != "kept"):
                yield judgement


def _by_eye(words: list[str]) -> Iterator[tuple[str | None, list[str]]]:
    """Each eye with its words, which follow it (`OD good OS poor`) or lead (`good OD poor OS`)."""
    eyes = {place: eye for place in range(len(words)) if (eye := _eye_at(words, place))}
    if not eyes:
        yield None, words
        return
    bounds = pairwise([-1, *eyes, len(words)])
    between = [words[start + 1 : end] for start, end in bounds]
    if len(eyes) == 1:
        yield from zip(eyes.values(), [between[0] + between[1]], strict=True)
    elif _judged(" ".join(between[0])) == "neutral":
        yield from zip(eyes.values(), between[1:], strict=True)
    elif _judged(" ".join(between[-1])) == "neutral":
        yield from zip(eyes.values(), between[:-1], strict=True)
    else:
        yield None, words


def _eye_at(words: list[str], place: int) -> str | None:
    """The side in `looked away to the left`, or in `lost right at the end`, is no eye."""
    before, word, after = ["", *words, ""][place : place + 3]
    if word in ("right", "left"):
        beside = _BESIDE_AN_EYE.fullmatch(before) or _BESIDE_AN_EYE.fullmatch(after)
        if after in _AFTER_NO_EYE or (before and not beside):
            return None
    if re.fullmatch(f"{_EYE}|both|ou", word):
        return values.eye(word)
    return None


def _judged(words: str) -> Judgement:
    """One word is enough to call fixation poor. To call it kept, every word must be known."""
    if _says_poor(words):
        return "poor"
    rest = "".join(f"{word} " for word in _FILLER.sub("", words).split())
    if re.fullmatch(f"(?:{_TARGET} )*", rest):
        return "neutral"
    if re.fullmatch(f"(?:central )?(?:{_KEPT} )+(?:{_TARGET} )*", rest):
        return "kept"
    return "not_understood"


def _says_poor(words: str) -> bool:
    """A denial turns the next word that judges: `not good` is poor, and `never lost` is not."""
    said, *denied = _DENIAL.split(words)
    judging = rf"\b(?:{_LOST}|problems?|trouble|difficulty|(?P<kept>{_KEPT}|{_FIXATING}))\b"
    turned = (re.search(judging, part) for part in denied)
    return bool(re.search(rf"\b{_LOST}\b", said)) or any(word and word["kept"] for word in turned)
