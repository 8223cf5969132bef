"""Putting the report together. Page 1 stands alone; the evidence follows."""

from collections.abc import Iterator
from functools import partial
from io import BytesIO

from reportlab.lib.pagesizes import A4, LETTER
from reportlab.platypus import BaseDocTemplate, Flowable, PageBreak, PageTemplate
from reportlab.platypus import Frame as TextFrame

from calcarine.assessment.decided import as_decided
from calcarine.assessment.findings.background import BACKGROUND_CODES, is_spoilt
from calcarine.outputs.pdf.fonts import REGULAR, fonts_with, register_fonts
from calcarine.outputs.pdf.pages import BOTTOM, MARGIN, TOP, Frame, FramedCanvas
from calcarine.outputs.pdf.sections import (
    bands,
    correction,
    eeg,
    head,
    impression,
    protocols,
    record,
    struck,
)
from calcarine.outputs.pdf.sheet import FIGURE_HEIGHTS, Room, Sheet
from calcarine.outputs.pdf.void import notice
from calcarine.outputs.wording import Wording, compile_usual
from calcarine.results.document import Results
from calcarine.results.eeg import Bands
from calcarine.settings import ReportSettings, Settings

_ROOMS = [Room(rows, height) for rows in (2, 1) for height in FIGURE_HEIGHTS]
"""For page 1, the largest first."""


def render_pdf(results: Results, settings: Settings | None = None) -> bytes:
    """The report. The same results and settings give the same bytes."""
    look = (settings or Settings()).report
    with fonts_with(look.font):
        return _render(as_decided(results), look)


def prepare_pdf(settings: Settings) -> None:
    register_fonts()
    compile_usual(settings.report.templates, settings.report.zone)


def _render(results: Results, look: ReportSettings) -> bytes:
    paper, words = A4 if look.paper == "A4" else LETTER, Wording(results, look.templates, look.zone)
    sheet = Sheet(results, words, paper[0] - 2 * MARGIN, paper[1] - TOP - BOTTOM)
    output = BytesIO()
    document = BaseDocTemplate(
        output,
        pagesize=paper,
        invariant=True,
        initialFontName=REGULAR,
        title=sheet.words["titles"]["document"],
        author=look.lab_name or "",
        subject="",
        creator=f"Calcarine {results.provenance.version}",
    )
    body = TextFrame(MARGIN, BOTTOM, sheet.width, sheet.height, 0, 0, 0, 0)
    document.addPageTemplates(PageTemplate(frames=[body]))
    document.build(_story(sheet, look), canvasmaker=partial(FramedCanvas, _frame(sheet)))
    return output.getvalue()


def _frame(sheet: Sheet) -> Frame:
    results, words = sheet.results, sheet.words["frame"]
    patient = results.patient
    whose = f"{words['patient']} {patient.id}" if patient.id else words["no_id"]
    signed = results.review and results.review.signature
    return Frame(
        patient=whose,
        born=f", {words['born']} {patient.birth_date}" if patient.birth_date else "",
        status=words["void" if results.void else "signed" if signed else "preliminary"],
        page=words["page"],
        footer=words["footer"],
        stamp=words["stamps"].get(
            (results.simulated, bool(results.atlas and results.atlas.simulated))
        ),
    )


def _story(sheet: Sheet, look: ReportSettings) -> list[Flowable]:
    if sheet.results.void:
        return notice(sheet, sheet.results.void)
    signed = impression.signed(sheet)
    top = [*head.title(sheet, look), *head.identity(sheet), *signed, *head.summary(sheet)]
    draft, draft_later = impression.draft(sheet)
    findings = head.findings_of(sheet, look)
    # The figure gives way to the warnings, as far as it can.
    for room in _ROOMS:
        main = _main(sheet, room)
        left = sheet.height - sheet.height_of(top + main + draft) - 4
        warnings, rest = head.warnings(sheet, findings, left)
        fits = sheet.height_of(warnings) <= left
        if fits and all(finding.severity == "note" for finding in rest):
            break
    else:
        if signed:
            # The impression is never cut, and no figure goes before a warning: the pages run on.
            room = _ROOMS[0]
            warnings = head.all_warnings(sheet, findings)
            return [*top, *warnings, *_main(sheet, room), *_evidence(sheet, room)]
    continued = (
        [sheet.heading("warnings_continued"), head.findings_table(sheet, rest)] if rest else []
    )
    turn = [PageBreak()] if main or rest else []
    later = [*continued, *draft_later, *_evidence(sheet, room)]
    return [*top, *warnings, *main, *draft, *turn, *later]


def _main(sheet: Sheet, room: Room) -> list[Flowable]:
    if sheet.results.on_page_1:
        return protocols.overview(sheet, room)
    return eeg.overview(sheet, room)


def _evidence(sheet: Sheet, room: Room) -> Iterator[Flowable]:
    results = sheet.results
    yield from protocols.evidence(sheet, room)
    yield from eeg.evidence(sheet, after_overview=not results.on_page_1)
    # In a VEP report the background is noise, unless something was seen in it.
    if isinstance(results.bands, Bands) and results.measured == "vep":
        if any(finding.code in BACKGROUND_CODES for finding in results.findings):
            yield sheet.heading("background")
            yield from bands.background(sheet, results.bands, FIGURE_HEIGHTS[-1])
    elif isinstance(results.bands, Bands):
        if not is_spoilt(results):
            yield sheet.heading("background")
            yield from bands.background(sheet, results.bands, FIGURE_HEIGHTS[-2])
        yield sheet.heading("bands")
        if is_spoilt(results):
            yield sheet.note(sheet.words["captions"]["spoilt"])
        else:
            yield from bands.band_tables(sheet, results.bands)
    if results.correction:
        yield from correction.correction(sheet, results.correction)
    for section in (record.confounds, record.conditions, record.not_assessed, record.methods):
        yield from section(sheet)
    yield from struck.appendix(sheet)
