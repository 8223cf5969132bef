"""The top of page 1: patient and study, the summary, and the warnings."""

from io import BytesIO
from pathlib import Path
from typing import Any

from reportlab.platypus import Flowable, Image

from calcarine.errors import InputError
from calcarine.fileio.text import duration, listed
from calcarine.outputs.pdf.fonts import shortened, unprintable
from calcarine.outputs.pdf.palette import (
    ACCENT,
    CRITICAL,
    CRITICAL_WASH,
    INK,
    MUTED,
    WARNING,
    WARNING_WASH,
)
from calcarine.outputs.pdf.sections import last_visit, struck
from calcarine.outputs.pdf.sheet import SMALL, Cell, Sheet
from calcarine.results.document import Finding
from calcarine.settings import ReportSettings

_SEVERITIES = {
    "critical": (CRITICAL, CRITICAL_WASH),
    "warning": (WARNING, WARNING_WASH),
    "note": (MUTED, None),
}


def title(sheet: Sheet, settings: ReportSettings) -> list[Flowable]:
    kind = sheet.results.on_page_1 or "eeg"
    lines: list[Flowable] = [sheet.text(sheet.words["titles"][kind], 15, True, ACCENT, after=3)]
    if settings.lab_name:
        lines.insert(0, sheet.text(settings.lab_name, 9, bold=True, colour=MUTED))
    return [sheet.columns([lines, _logo(settings.logo)], (4, 1))] if settings.logo else lines


def _logo(path: Path) -> Flowable:
    try:
        return Image(
            BytesIO(path.read_bytes()), 100, 34, kind="proportional", hAlign="RIGHT", lazy=0
        )
    except Exception:
        raise InputError(
            f"The logo {path.name} cannot be used; it must be a PNG or JPEG."
        ) from None


def findings_of(sheet: Sheet, settings: ReportSettings) -> list[Finding]:
    """The results' findings, and a warning if some of the user's text cannot be printed."""
    results = sheet.results
    typed = results.model_dump_json(include={"patient", "details", "review", "findings"})
    typed += " ".join(finding.model_dump_json() for finding in results.struck_findings)
    typed += " ".join(page.caption + page.by for page in results.added_pages)
    typed += " ".join(
        [settings.lab_name or "", *(recording.file for recording in results.recordings)]
    )
    if not unprintable(typed):
        return results.findings
    notice = Finding(code="font_missing", severity="warning", **sheet.words["font_missing"])
    critical = sum(finding.severity == "critical" for finding in results.findings)
    return [*results.findings[:critical], notice, *results.findings[critical:]]


def identity(sheet: Sheet) -> list[Flowable]:
    results, labels = sheet.results, sheet.words["labels"]
    patient = results.patient
    age = None if patient.age_years is None else f"{round(patient.age_years, 1):g} years"
    recorded_s = sum(recording.duration_s for recording in results.recordings)
    fields = {
        "patient": patient.name,
        "id": patient.id,
        "born": patient.birth_date,
        "age_sex": ", ".join(filter(None, (age, patient.sex))),
        "recorded": results.recorded_on,
        "files": f"{listed((r.file for r in results.recordings), 3)} ({duration(recorded_s)})",
        "rig": results.details.get("rig"),
        "technician": results.details.get("technician"),
    }
    cells = [
        _labelled(sheet, labels[n], value, n in ("patient", "id")) for n, value in fields.items()
    ]
    rows: list[list[Cell]] = [[*cells[:4]], [cells[5], cells[6], cells[4], cells[7]]]
    order, clinical = sheet.words.order_facts(), sheet.words.clinical_facts()
    for facts in [clinical | order] if len(clinical | order) <= len(rows[0]) else [order, clinical]:
        if facts:
            rows.append([*(_labelled(sheet, *fact) for fact in facts.items()), "", ""][:4])
    return [sheet.table([], rows, (1.9, 1.3, 1.1, 1.3))]


def _labelled(sheet: Sheet, label: str, value: object, bold: bool = False) -> Cell:
    # Three lines hold any real name; the JSON has it whole.
    text = shortened(str(value or sheet.words["labels"]["not_given"]), 420, 8.5)
    return [sheet.text(label, 6.3, colour=MUTED), sheet.text(text, bold=bold and bool(value))]


def summary(sheet: Sheet) -> list[Flowable]:
    return [
        sheet.heading("summary"),
        *(sheet.text(p, 9.2, after=2) for p in sheet.words.paragraphs("summary")),
        *last_visit.rhythm(sheet),
    ]


def findings_table(sheet: Sheet, findings: list[Finding]) -> Flowable:
    rows: list[list[Any]] = []
    washes = []
    for row, finding in enumerate(findings):
        colour, wash = _SEVERITIES[finding.severity]
        label = sheet.words["severities"][finding.severity]
        parts = sheet.words.paragraphs("finding", finding=finding)
        body = [
            sheet.text(part[:900], SMALL if n else 7.8, colour=MUTED if n else INK)
            for n, part in enumerate(parts)
        ]
        rows.append([sheet.text(label, SMALL, bold=True, colour=colour), body])
        if wash:
            washes.append(("BACKGROUND", (0, row), (-1, row), wash))
    return sheet.table([], rows, (1, 8.2), washes)


def warnings(
    sheet: Sheet, findings: list[Finding], room: float
) -> tuple[list[Flowable], list[Finding]]:
    """As many findings as fit in `room`, gravest first, and those that are left over."""
    heading, were_struck = sheet.heading("warnings"), struck.count(sheet)
    if not findings and were_struck:
        return [heading, *were_struck], []
    if not findings:
        return [heading, sheet.text(sheet.words["labels"]["no_warnings"])], []
    room -= sheet.height_of([heading, *were_struck]) + 3
    heights = [sheet.height_of([findings_table(sheet, [f])]) - 3 for f in findings[:25]]
    count = len(heights)
    while count > 1 and sum(heights[:count]) + (12 if count < len(findings) else 0) > room:
        count -= 1
    flowables = [heading, findings_table(sheet, findings[:count])]
    if rest := findings[count:]:
        grave = sum(finding.severity != "note" for finding in rest)
        more = sheet.words["more_findings"](grave, len(rest) - grave)
        flowables.append(sheet.text(more, SMALL, bold=True, colour=WARNING if grave else MUTED))
    return flowables + were_struck, rest


def all_warnings(sheet: Sheet, findings: list[Finding]) -> list[Flowable]:
    """Every finding, over as many pages as it takes."""
    if not findings:
        return warnings(sheet, findings, 0)[0]
    return [sheet.heading("warnings"), findings_table(sheet, findings), *struck.count(sheet)]
