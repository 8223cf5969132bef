"""The hospital's orders, as its worklist gives them."""

from datetime import datetime

from pydantic import BaseModel

from calcarine.details.person import Person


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

    @property
    def person(self) -> Person:
        return Person.from_plain(self.patient)


class Orders(BaseModel):
    orders: list[Order]
    problem: str | None = None
    """Why the worklist could not be asked. Any orders are then those that it gave earlier."""
