"""Whether two descriptions are of one patient: an id whose name, birth date and sex agree."""

import re
import unicodedata
from dataclasses import dataclass, fields
from datetime import date
from typing import Any, Self

from calcarine.details.names import Likeness, likeness
from calcarine.details.placeholders import is_no_id, is_no_name
from calcarine.fileio.text import key_of, without_accents
from calcarine.recording import Identity


@dataclass(frozen=True)
class Person(Identity):
    """Who a header, some details or a report say that the patient is.

    A placeholder such as "Anonymous" names nobody, so it is left out when a person is made.
    """

    def __post_init__(self) -> None:
        if self.id is not None and is_no_id(self.id):
            object.__setattr__(self, "id", None)
        if self.name is not None and is_no_name(self.name):
            object.__setattr__(self, "name", None)

    @classmethod
    def of(cls, patient: object) -> Self:
        return cls(*(getattr(patient, field.name) for field in fields(cls)))

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        born = plain.get("birth_date")
        day = date.fromisoformat(born) if born else None
        return cls(plain.get("id"), plain.get("name"), day, plain.get("sex"))

    def plain(self) -> dict[str, str]:
        """What is known, as text."""
        return {name: str(value) for name, value in vars(self).items() if value}

    @property
    def is_named(self) -> bool:
        return bool(self.id or self.name)

    def differences(self, other: "Person") -> list[str]:
        """The fields that both give, and give differently."""
        alike = {"id": _same_id, "name": _may_be_one_name}
        return [
            name
            for name, ours in self.plain().items()
            if (theirs := other.plain().get(name)) and not alike.get(name, str.__eq__)(ours, theirs)
        ]

    def is_same(self, other: "Person") -> bool:
        """Nothing differs, and an id or a name is shared.

        A surname alone is not enough, nor are names in scripts that cannot be compared.
        """
        if self.differences(other):
            return False
        if self.id and other.id:
            return True
        return bool(self.name and other.name and likeness(self.name, other.name) is Likeness.SAME)

    def may_be(self, other: "Person") -> bool:
        """One may complete the other. An id alone and a name alone could be two people."""
        if self.is_named and other.is_named:
            return self.is_same(other)
        return not self.differences(other)

    def over(self, other: "Person") -> Self:
        return self.from_plain(other.plain() | self.plain())

    def __str__(self) -> str:
        born = f"born {self.birth_date}" if self.birth_date else None
        return ", ".join(filter(None, (self.id, self.name, born, self.sex))) or "nobody"


def words_of(text: str) -> list[str]:
    """Without case, accents or punctuation."""
    plain = without_accents(text)
    return [key[:60] for word in re.split(r"[\s,]+", plain) if (key := key_of(word))]


def _same_id(ours: str, theirs: str) -> bool:
    """Where a sign stands matters, but not which it is: EDF writes `_` for a space."""
    return _id_key(ours) == _id_key(theirs)


def _id_key(text: str) -> str:
    return re.sub(r"\W", "_", unicodedata.normalize("NFKC", text).strip().casefold())


def _may_be_one_name(ours: str, theirs: str) -> bool:
    return likeness(ours, theirs) is not Likeness.DIFFERENT
