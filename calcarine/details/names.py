"""Whether two names are one person's.

The words of the two are paired, in any order and any spelling. What is left over decides.
"""

from collections.abc import Iterator
from enum import Enum
from functools import lru_cache
from itertools import pairwise, product

from calcarine.details.name_words import BABIES, CHILD_OF, GENERATIONS, ONLY_RELATIVES, RELATIVES
from calcarine.details.spelling import (
    ALPHABETS,
    FULL_GAP,
    GAP,
    LOST,
    is_initial,
    is_one_letter,
    is_one_word,
)
from calcarine.details.written_name import Word, WrittenName

_MOST_JOINED = 5
"""How many words may be written as one. EDF breaks a name at each letter that it cannot hold."""
_MOST_WORDS = 16
_MOST_LETTERS = 100
"""Longer text is no name, and pairing its words would be slow. It has to be written the same."""
_ENOUGH_SHARED = 2
"""A given name and a surname. A whole family shares one word."""
_LONGEST_RANK = 2
"""A number of up to two digits counts people, as in "Twin 2". A longer one is an id or a date."""


class Likeness(Enum):
    """What two names say about being one person's."""

    SAME = "same"
    OPEN = "open"
    """They do not disagree, but neither do they show that it is one person."""
    DIFFERENT = "different"


@lru_cache(maxsize=1024)
def likeness(first: str, second: str) -> Likeness:
    """The order of the two does not matter. Neither may be a placeholder."""
    ours, theirs = (WrittenName.of(text) for text in sorted((first, second)))
    if {ours.sex, theirs.sex} == {"F", "M"}:
        return Likeness.DIFFERENT
    found = set(_by_script(ours, theirs))
    if Likeness.DIFFERENT in found:
        return Likeness.DIFFERENT
    if Likeness.SAME in found and ours.is_legible and theirs.is_legible:
        return Likeness.SAME
    return Likeness.OPEN


def _by_script(ours: WrittenName, theirs: WrittenName) -> Iterator[Likeness]:
    """What each script says. Alphabets are crossed only if no shared script shows the same name."""
    shared = ours.by_script.keys() & theirs.by_script.keys()
    found = [_of_words(ours.by_script[script], theirs.by_script[script]) for script in shared]
    yield from found
    if Likeness.SAME not in found:
        for one, other in product(ours.by_script, theirs.by_script):
            if one != other and {one, other} <= ALPHABETS:
                yield _of_words(ours.by_script[one], theirs.by_script[other])
    for name, other_name in ((ours, theirs), (theirs, ours)):
        is_relative = any(_says_relative(name.by_script[s]) for s in name.by_script.keys() - shared)
        if is_relative and not _keys(other_name.words) & RELATIVES:
            yield Likeness.DIFFERENT


def _says_relative(words: list[Word]) -> bool:
    """Whether that is plain whatever the other name is, as in "Baby of 山田花子"."""
    keys = _keys(words)
    return bool(keys & ONLY_RELATIVES - CHILD_OF) or keys <= BABIES


def _of_words(ours: list[Word], theirs: list[Word]) -> Likeness:
    if [word.text for word in ours] == [word.text for word in theirs]:
        return Likeness.SAME
    if _is_too_long(ours) or _is_too_long(theirs):
        return Likeness.DIFFERENT
    our_rest, their_rest, shared = _unpaired(ours, theirs)
    # In "Baby A" and "Twin B" a letter is no initial, and may not be left out.
    is_relative = bool(_keys(ours + theirs) & (ONLY_RELATIVES - CHILD_OF | BABIES))
    if shared >= _ENOUGH_SHARED and not is_relative:
        _remove_initials(our_rest, their_rest)
    for words, rest in ((ours, our_rest), (theirs, their_rest)):
        if _marks_another(words, rest, is_relative):
            return Likeness.DIFFERENT
    return _of_the_rest(_keys(our_rest), _keys(their_rest), shared)


def _is_too_long(words: list[Word]) -> bool:
    return len(words) > _MOST_WORDS or sum(len(word.text) for word in words) > _MOST_LETTERS


def _of_the_rest(ours: set[str], theirs: set[str], shared: int) -> Likeness:
    """One name may add words to the other. If each has a word of its own, they differ."""
    if ours and theirs:
        return Likeness.DIFFERENT
    added = ours | theirs
    if added and (shared < _ENOUGH_SHARED or added & GENERATIONS.keys()):
        return Likeness.OPEN
    return Likeness.SAME


def _keys(words: list[Word]) -> set[str]:
    return {word.key for word in words}


def _marks_another(words: list[Word], rest: list[Word], is_relative: bool) -> bool:
    """Whether the `rest`, which the other name lacks, is more than a middle name."""
    for place, word in enumerate(words):
        if word.key in CHILD_OF and 0 < place < len(words) - 1:
            # Only the father's name is shared.
            if all(own in rest for own in words[:place]):
                return True
        elif word in rest:
            is_rank = word.key.isdigit() and len(word.key) <= _LONGEST_RANK
            if word.key in RELATIVES or is_rank or (is_relative and is_one_letter(word.key)):
                return True
    return False


def _unpaired(ours: list[Word], theirs: list[Word]) -> tuple[list[Word], list[Word], int]:
    """The words of each that the other lacks, and how many pairs were made.

    Several words in a row may pair with one: "van der Berg" with "Vanderberg".
    """
    our_rest, their_rest, shared = list(ours), list(theirs), 0
    for length in range(_MOST_JOINED, 0, -1):
        for words, rest, others in ((ours, our_rest, their_rest), (theirs, their_rest, our_rest)):
            for start in range(len(words) - length + 1):
                run = words[start : start + length]
                if all(word in rest for word in run) and (partner := _partner(run, others)):
                    others.remove(partner)
                    rest[:] = [word for word in rest if word not in run]
                    shared += 1
    return our_rest, their_rest, shared


def _partner(run: list[Word], others: list[Word]) -> Word | None:
    """The word that the run spells. One that is written just the same comes first."""
    text = run[0].text
    for before, word in pairwise(run):
        text += _between(before, word) + word.text
    fitting = [other for other in others if is_one_word(text, other.text)]
    return min(fitting, key=lambda other: other.text != text, default=None)


def _between(before: Word, word: Word) -> str:
    """What the space between two words may stand for."""
    if word.may_go_on:
        return LOST
    # "Paul A" is not Paula, and "1 2" is not 12.
    is_middle_initial = is_one_letter(word.key) and not is_one_letter(before.key)
    if is_middle_initial or (before.key[-1].isdigit() and word.key[0].isdigit()):
        return FULL_GAP
    return GAP


def _remove_initials(ours: list[Word], theirs: list[Word]) -> None:
    """Take out each initial, with the name in the other list that it begins."""
    for one, other in product(list(ours), list(theirs)):
        if one not in ours or other not in theirs or {one.key, other.key} & GENERATIONS.keys():
            continue
        if is_initial(one.text, other.text) or is_initial(other.text, one.text):
            ours.remove(one)
            theirs.remove(other)
