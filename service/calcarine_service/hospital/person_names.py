"""A worklist's names: in their parts, and as "Family, Given"."""

from calcarine.details import values
from calcarine.fileio.text import tidy
from calcarine.results.hospital import SCRIPTS, NameParts

_PARTS = ("family", "given", "middle", "prefix", "suffix")
"""In DICOM's order."""


def parts_of(dicom_name: str) -> list[NameParts]:
    """The name in each of its scripts. One that says only "unknown" is left out."""
    names = []
    for script, group in zip(SCRIPTS, dicom_name.split("="), strict=False):
        parts = dict(zip(_PARTS, map(tidy, group.split("^")), strict=False))
        names.append(NameParts(script=script, **parts))
    return [name for name in names if written(name)]


def written(name: NameParts) -> str:
    """As "Family, Given". Titles are no part of who it is, nor are stand-ins for a part."""
    family = name.family
    if _is_stand_in(family) and family.casefold() != "null":
        family = ""
    given = " ".join(part for part in (name.given, name.middle) if not _is_stand_in(part))
    return ", ".join(filter(None, (family, given)))


def _is_stand_in(part: str) -> bool:
    """A spreadsheet writes "nan" in an empty cell, but in a worklist it is the name Nan."""
    return values.is_blank(part) and part.casefold() != "nan"
