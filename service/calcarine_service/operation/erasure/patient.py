"""The patient who is to be erased: how they are written, and who could be taken for them."""

import re
from collections.abc import Iterable, Iterator, Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.details.person import Person
from calcarine_service.operation.erasure.mentions import Mentions, Phrase, as_id, as_name, words_in
from calcarine_service.store.tables import (
    PatientConflict,
    Report,
    Rig,
    SeenOrder,
    StoredClaim,
    Study,
    Token,
    User,
)

_TELLING_ID, _TELLING_NUMBER, _TELLING_WORD = 5, 6, 8
"""An id is looked for in every text if it has this many characters: with letters and digits, of
digits alone, and of letters alone. A shorter one, such as 12 or P100, is also a count or a term."""
_SHORTEST_WORD = 3
"""A shorter word of a name is an initial or a particle."""

_OF_OTHERS = (
    User.name,
    User.login,
    Token.name,
    Rig.name,
    Report.author,
    Study.technician,
    Study.referrer,
)
"""Staff can have a patient's name, or be the patient. What they signed must keep it."""


def has_id(person: Person, patient_id: str) -> bool:
    return Person(id=person.id).is_same(Person(id=patient_id))


def has_name(person: Person, name: str | None) -> bool:
    return Person(name=person.name).is_same(Person(name=name))


class Patient:
    def __init__(self, patient_id: str, spellings: Iterable[Person], others: Iterable[Person]):
        """`others` are the other patients, and the staff."""
        self.id, self.spellings = patient_id, {Person(patient_id), *spellings}
        telling = Mentions(phrase for each in self.spellings for phrase in _telling(each))
        self.alike = [
            other
            for other in set(others)
            if has_id(other, patient_id) or telling.are_in(other.id) or telling.are_in(other.name)
        ]
        spared = (phrase for other in self.alike for phrase in _whole(other))
        self.mentions = Mentions(telling.sought, spared)
        """What means this patient wherever it stands."""
        self.by_id = Mentions(_telling(Person(patient_id)), self.mentions.spared)

    def is_meant_by(self, person: Person | None) -> bool:
        """Whether a claim, an order or a report has this patient's id or name."""
        if person is None:
            return False
        if person.name and any(other.id and person.is_same(other) for other in self.alike):
            return False
        if has_id(person, self.id):
            return True
        return self.mentions.are_in(person.id) or self.mentions.are_in(person.name)

    def every_word(self, found: Sequence[Person], beside: Person) -> Mentions:
        """For text that is known to speak of the patient: also a short id, or a surname alone.

        `found` are more spellings, and `beside` is another patient whom the text speaks of too.
        """
        sought = {phrase for each in (*self.spellings, *found) for phrase in _parts(each)}
        return Mentions(sought, {*self.mentions.spared, *_parts(beside)})

    def left_out_of(self, reason: str) -> str:
        """The reason for an erasure is kept for good, so it loses even a part of a longer word."""
        sought = {phrase for each in self.spellings for phrase in _parts(each)}
        inside = {Phrase(p.text, re.escape(p.text)) for p in sought if len(p.text) >= _TELLING_ID}
        return Mentions(inside).taken_from(Mentions(sought).taken_from(reason))


def patient_with(
    session: Session, patient_id: str, own: Sequence[Person], ids: set[str]
) -> Patient:
    """`own` are the patients of the studies with the `ids`, which are or may be theirs."""
    others = set()
    columns = (Study.id, Study.patient_id, Study.patient_name, Study.birth_date)
    for study_id, *values, number in session.execute(select(*columns, Study.accession_number)):
        if study_id not in ids:
            plain = dict(zip(("id", "name", "birth_date"), values, strict=True))
            others.add(Person.from_plain(plain))
            # An order's number can equal a patient's id.
            others.add(Person(name=number))
    for column in _OF_OTHERS:
        others.update(Person(name=name) for name in session.scalars(select(column).distinct()))
    spellings = set(own)
    for person in _claimed(session):
        # An id that was typed beside someone else's name does not make that name theirs.
        if own and all("name" in person.differences(each) for each in own):
            continue
        if has_id(person, patient_id) or (not person.id and any(map(person.is_same, own))):
            spellings.add(person)
    return Patient(patient_id, spellings, others)


def _claimed(session: Session) -> set[Person]:
    plain = [
        *session.scalars(select(StoredClaim.person)),
        *session.scalars(select(PatientConflict.offered)),
        *(step["patient"] for steps in session.scalars(select(SeenOrder.steps)) for step in steps),
    ]
    return set(map(Person.from_plain, plain))


def _telling(person: Person) -> Iterator[Phrase]:
    if person.id and len(person.id) >= _least_length(person.id):
        yield as_id(person.id)
    if person.name and len(words_in(person.name)) > 1:
        yield from as_name(person.name)


def _least_length(patient_id: str) -> int:
    if patient_id.isalpha():
        return _TELLING_WORD
    if any(map(str.isalpha, patient_id)):
        return _TELLING_ID
    return _TELLING_NUMBER


def _whole(person: Person) -> Iterator[Phrase]:
    if person.id:
        yield as_id(person.id)
    yield from as_name(person.name or "")


def _parts(person: Person) -> Iterator[Phrase]:
    yield from _whole(person)
    if person.birth_date:
        yield as_id(person.birth_date.isoformat())
    for word in words_in(person.name or ""):
        if len(word) >= _SHORTEST_WORD or not word.isascii():
            yield from as_name(word)
