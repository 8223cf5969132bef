"""A patient and an order as the hospital itself writes them."""

from typing import Literal

from pydantic import Field

from calcarine.results.base import Record

Script = Literal["alphabetic", "ideographic", "phonetic"]
SCRIPTS: tuple[Script, ...] = ("alphabetic", "ideographic", "phonetic")
"""In the order of a DICOM name's groups."""


class NameParts(Record):
    """A name in one script."""

    script: Script = "alphabetic"
    family: str = ""
    given: str = ""
    middle: str = ""
    prefix: str = ""
    suffix: str = ""


class HospitalIdentity(Record):
    """What DICOM and HL7 repeat of a matched order, so that the hospital knows its own."""

    patient_id: str | None = None
    issuer: str | None = None
    """Who gave `patient_id`."""
    names: list[NameParts] = Field(default_factory=list)
    """The patient's name, once for each script that the hospital has it in."""
    placer_number: str | None = None
    """The order's number in the system that placed it."""
