"""Which of a study's details stay with it when a person changes its patient."""

from calcarine.details.model import FILED_BY, OF_THE_PATIENT, OF_THE_SITTING, Details
from calcarine.details.person import Person
from calcarine.fileio.text import listed
from calcarine_service.store.layers import for_person, without_visit
from calcarine_service.store.tables import Cause

_CLINICAL = ("referrer", "indication", *OF_THE_PATIENT, *OF_THE_SITTING)
_WORDS = {"pupil_mm": "pupils", "impedance_kohm": "impedances"}
_IDENTIFYING = ("id", "name", "birth_date")


def is_filed_otherwise(person: Person, stated: Person, shown: Person) -> bool:
    """Whether the reports so far went under someone else than `person`, and must be taken back.

    `stated` is whom their details named, and `shown` adds what the headers did.
    """
    changed = person.differences(shown)
    if stated.is_named and not changed:
        return not person.is_same(stated)
    return "id" in changed or "name" in changed or len(changed) > 1


def is_someone_else(person: Person, before: Person) -> bool:
    """Whether more was changed than one mistyped field, beside another that still agrees."""
    if not (person.is_named and before.is_named):
        return False
    changed = set(person.differences(before)) & set(_IDENTIFYING)
    kept = [
        name for name in ("id", "name") if Person(**{name: getattr(person, name)}).is_same(before)
    ]
    return len(changed) > 1 or not kept


def without_leftovers(
    typed: Details, old: Details, before: Person, *, order_is_known: bool
) -> Details:
    """The form comes filled in, so what was said of the earlier patient is easily left in it.

    An order that the worklist knows stays, since its check will tell whose it is.
    """
    left = [
        name
        for name in FILED_BY
        if getattr(typed, name) and getattr(typed, name) == getattr(old, name)
    ]
    if order_is_known:
        left = []
    person = Person.of(typed.patient)
    is_by_order = not person.is_named and typed.accession_number not in (None, old.accession_number)
    if is_someone_else(person, before) or (is_by_order and Person.of(old.patient).is_named):
        return _without_clinical(typed, old).without(left, "of the earlier patient")
    if old.accession_number and "accession_number" not in left:
        return typed.without(left, "of the earlier order")
    return typed


def _without_clinical(typed: Details, old: Details) -> Details:
    given, before = typed.given(), old.given()
    left = [name for name in _CLINICAL if name in given and given[name] == before.get(name)]
    for name in left:
        del given[name]
    age_years = typed.patient.age_years
    if age_years is not None and age_years == old.patient.age_years:
        del given["patient"]["age_years"]
        left.append("age")
    if typed.conditions == old.conditions != old.without_sitting().conditions:
        given["conditions"] = old.without_sitting().given()["conditions"]
        left.append("fixation")
    if left:
        words = listed(dict.fromkeys(_WORDS.get(name, name) for name in left))
        told = f"What was said of the earlier patient is left out: {words}."
        given["cautions"] = [*typed.cautions, told]
    return Details.model_validate(given)


def for_offered_patient(own: Details, before: Person, person: Person, cause: Cause) -> Details:
    """For an offer that has no details of its own. An order stays with its own patient."""
    if not cause.is_of_an_order:
        return for_person(without_visit(own), person)
    if not before.is_named or Person(id=before.id).is_same(person):
        return for_person(own, person)
    rest = without_visit(own).model_copy(update={"accession_number": own.accession_number})
    return for_person(rest, person)
