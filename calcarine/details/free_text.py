"""A header that gives its patient as one line of free text, as plain EDF does."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from calcarine.details.person import Person
from calcarine.recording import Identity

_LONGEST_NAME = 6
"""In words. Any part of a longer name that is this long is taken for it anyway."""


@dataclass(frozen=True)
class FreeText(Identity):
    """Its `id` is the whole line, which may hold an id, a name and remarks in any order."""


def person_in_header(header: Identity, expected: Person) -> Person:
    """Whom a header names, in a form that can be compared with `expected`.

    Free text is searched for the expected id, and failing that for the name. If it holds neither,
    all of it counts as an id.
    """
    whole = Person.of(header)
    if not isinstance(header, FreeText) or not whole.id:
        return whole
    words = _words(whole.id)
    if expected.id and _holds_id(words, expected.id):
        return Person(id=expected.id)
    name = Person(name=expected.name)
    if not any(name.is_same(Person(name=run)) for run in _runs(words, _LONGEST_NAME)):
        return whole
    own = _words((expected.name or "").casefold())
    numbers = [word for word in words if _has_digit(word) and word.casefold() not in own]
    rest = " ".join(word for word in words if word not in numbers)
    if expected.id:
        return Person(id=" ".join(numbers), name=rest)
    return Person(id=whole.id, name=rest)


def _holds_id(words: list[str], expected: str) -> bool:
    """Either may say more than the other: "123 Ann Sample" holds 123, and 123 is "MRN 123"."""
    own = _words(expected)
    wanted, line = Person(id=" ".join(own)), Person(id=" ".join(words))
    if any(wanted.is_same(Person(id=run)) for run in _runs(words, len(own))):
        return True
    return any(_has_digit(run) and line.is_same(Person(id=run)) for run in _runs(own, len(words)))


def _words(text: str) -> list[str]:
    return [word for part in re.split(r"[\s,;:]+", text) if (word := part.strip("()[]<>#.\"'"))]


def _runs(words: list[str], longest: int) -> Iterator[str]:
    for start in range(len(words)):
        for end in range(start + 1, min(start + longest, len(words)) + 1):
            yield " ".join(words[start:end])


def _has_digit(word: str) -> bool:
    return any(character.isdigit() for character in word)
