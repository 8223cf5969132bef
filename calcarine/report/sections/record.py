"""The report's own record: what was not assessed, what was read, and how."""

from reportlab.platypus import Flowable

from calcarine.report.sheet import SMALL, Sheet
from calcarine.results.base import NotAssessed
from calcarine.text import sentence


def not_assessed(sheet: Sheet) -> list[Flowable]:
    lines = [
        sheet.text(sentence(section.reason), SMALL, lead=f"{name}:", after=1)
        for key, name in sheet.words["sections"].items()
        if isinstance(section := getattr(sheet.results, key), NotAssessed)
    ]
    return [sheet.heading("not_assessed"), *lines] if lines else []


def methods(sheet: Sheet) -> list[Flowable]:
    return [sheet.heading("methods"), *map(sheet.note, sheet.words.paragraphs("methods"))]
