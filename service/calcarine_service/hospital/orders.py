"""The hospital's orders, as its worklist gives them."""

from dataclasses import replace
from datetime import datetime

from pydantic import BaseModel, Field

from calcarine.details.person import Person
from calcarine.outputs.people import family_and_given
from calcarine.results.hospital import HospitalIdentity, NameParts
from calcarine_service.hospital.person_names import written


class Order(BaseModel):
    accession_number: str | None
    patient: dict[str, str]
    """Those of `id`, `name`, `birth_date` and `sex` that are known."""
    referrer: str | None
    indication: str | None
    study_uid: str | None
    procedure: str | None
    scheduled_at: datetime | None
    """By the hospital's clock."""
    issuer: str | None = None
    """Who gave the patient's id."""
    names: list[NameParts] = Field(default_factory=list)
    """The patient's name in its parts, once for each script."""
    placer_number: str | None = None

    @property
    def person(self) -> Person:
        return Person.from_plain(self.patient)

    def person_beside(self, ours: Person) -> Person:
        """The order's patient, named in the script that says most about `ours`.

        That is one that agrees, else one that disagrees, else the first.
        """
        others = (replace(self.person, name=written(name)) for name in self.names[1:])
        scripts, name = (self.person, *others), Person(name=ours.name)
        agreeing = (theirs for theirs in scripts if name.is_same(theirs))
        differing = (theirs for theirs in scripts if name.differences(theirs))
        return next(agreeing, None) or next(differing, self.person)

    def completed(self, given: Person, ours: Person) -> Person:
        """The patient that details give, with what they lack and the hospital's spelling of the id.

        `ours` is that patient with what the headers add, and must match the order.
        """
        theirs = self.person_beside(ours)
        return replace(given.over(theirs), id=theirs.id or given.id)

    @property
    def identity(self) -> HospitalIdentity:
        """What a report repeats when this order is matched."""
        patient, names = self.person, self.names
        if patient.name and not names:  # Release 0.2.0 kept no parts.
            family, given = family_and_given(patient.name)
            names = [NameParts(family=family, given=given)]
        return HospitalIdentity(
            patient_id=patient.id,
            # Without an id of its own, it would vouch for one that was typed.
            issuer=patient.id and self.issuer,
            names=names,
            placer_number=self.placer_number,
        )


class Orders(BaseModel):
    orders: list[Order]
    problem: str | None = None
    """Why the worklist could not be asked. Any orders are then those that it gave earlier."""
