"""The findings that the physician struck: their number for page 1, and the appendix."""

from reportlab.platypus import Flowable, KeepTogether

from calcarine.fileio.text import tidy
from calcarine.outputs.pdf.palette import MUTED
from calcarine.outputs.pdf.sheet import SMALL, Sheet


def count(sheet: Sheet) -> list[Flowable]:
    """It stands under the warnings, whatever a lab's own summary says."""
    if not (struck := sheet.results.struck_findings):
        return []
    return [sheet.text(tidy(sheet.words["struck_count"](len(struck))), SMALL, bold=True)]


def appendix(sheet: Sheet) -> list[Flowable]:
    """Each with who struck it and why. No table holds them, since a row cannot span two pages."""
    if not sheet.results.struck_findings:
        return []
    flowables: list[Flowable] = [
        sheet.heading("struck"),
        sheet.note(sheet.words["captions"]["struck"]),
    ]
    for finding in sheet.results.struck_findings:
        said = sheet.text(finding.message, SMALL, colour=MUTED)
        why = sheet.text(sheet.words["struck_by"](finding.struck), SMALL, after=5)
        flowables.append(KeepTogether([said, why]))
    return flowables
