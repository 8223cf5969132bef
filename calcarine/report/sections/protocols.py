"""The section of whichever protocol a study follows, other than the VEP."""

from collections.abc import Iterable

from reportlab.platypus import Flowable

from calcarine.report.sections import colour, photic, reflex
from calcarine.report.sheet import Sheet
from calcarine.results.colour import Colour
from calcarine.results.photic import Photic
from calcarine.results.reflex import Reflex


def overview(sheet: Sheet, height: float) -> list[Flowable]:
    results = sheet.results
    if isinstance(results.photic, Photic):
        return photic.overview(sheet, results.photic, height)
    if isinstance(results.reflex, Reflex):
        return reflex.overview(sheet, results.reflex, height)
    if isinstance(results.colour, Colour):
        return colour.overview(sheet, results.colour, height)
    return []


def evidence(sheet: Sheet) -> Iterable[Flowable]:
    results = sheet.results
    if isinstance(results.photic, Photic):
        return photic.evidence(sheet, results.photic)
    if isinstance(results.reflex, Reflex):
        return reflex.evidence(sheet, results.reflex)
    if isinstance(results.colour, Colour):
        return colour.evidence(sheet, results.colour)
    return []
