"""What a physician adds to the results."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from calcarine.results.base import Record

Classification = Literal["normal", "abnormal", "technically_inadequate"]


class Strike(Record):
    """A physician's word that a finding does not hold."""

    reason: str
    by: str


class Signature(Record):
    name: str
    at: datetime


class Addendum(Record):
    text: str
    signature: Signature


class Review(Record):
    impression: str = ""
    classification: Classification | None = None
    """The physician's, and never the software's."""
    signature: Signature | None = None
    addenda: list[Addendum] = Field(default_factory=list)


class Void(Record):
    """The report was entered in error, and holds for nobody."""

    reason: str
    signature: Signature
