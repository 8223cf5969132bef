"""The report's own record: confounds checked, conditions, what was not assessed, and methods."""

from reportlab.platypus import Flowable

from calcarine.fileio.text import sentence
from calcarine.outputs.pdf.palette import INK, MUTED, WARNING
from calcarine.outputs.pdf.sheet import SMALL, Cell, Sheet
from calcarine.results.base import NotAssessed

_ORDER = {"flagged": WARNING, "not_assessed": MUTED, "clear": INK}


def confounds(sheet: Sheet) -> list[Flowable]:
    titles: dict[tuple[str, str], list[str]] = {}
    for confound in sheet.results.confounds:
        titles.setdefault((confound.status, confound.seen), []).append(confound.title)
    rows: list[list[Cell]] = [
        [
            "; ".join(alike),
            sheet.text(sheet.words["statuses"][status], SMALL, status == "flagged", colour),
            seen,
        ]
        for status, colour in _ORDER.items()
        for (own_status, seen), alike in titles.items()
        if own_status == status
    ]
    return [sheet.heading("confounds"), sheet.table([], rows, (2.2, 0.8, 3.6))]


def conditions(sheet: Sheet) -> list[Flowable]:
    lines = [text.partition(": ") for text in sheet.words.paragraphs("conditions")]
    texts = [
        sheet.text(rest, SMALL, lead=f"{lead}{colon}".strip(), after=1)
        for lead, colon, rest in lines
    ]
    return [sheet.heading("conditions"), *texts] if texts else []


def not_assessed(sheet: Sheet) -> list[Flowable]:
    lines = [
        sheet.text(sentence(section.reason), SMALL, lead=f"{name}:", after=1)
        for key, name in sheet.words["sections"].items()
        if isinstance(section := getattr(sheet.results, key), NotAssessed)
    ]
    heart = sheet.results.heart
    if isinstance(heart, NotAssessed) and sheet.results.wants_heart:
        lines.append(sheet.text(sentence(heart.reason), SMALL, lead="Heart rate:", after=1))
    return [sheet.heading("not_assessed"), *lines] if lines else []


def methods(sheet: Sheet) -> list[Flowable]:
    return [sheet.heading("methods"), *map(sheet.note, sheet.words.paragraphs("methods"))]
