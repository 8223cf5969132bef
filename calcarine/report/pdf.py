"""Putting the report together. Page 1 stands alone; the evidence follows."""

from functools import partial
from io import BytesIO

from reportlab.lib.pagesizes import A4, LETTER
from reportlab.platypus import BaseDocTemplate, Flowable, PageBreak, PageTemplate
from reportlab.platypus import Frame as TextFrame

from calcarine.report.fonts import REGULAR, register_fonts
from calcarine.report.pages import BOTTOM, MARGIN, TOP, Frame, FramedCanvas
from calcarine.report.sections import bands, correction, head, record, vep
from calcarine.report.sheet import Sheet
from calcarine.report.wording import Wording
from calcarine.results.document import Results
from calcarine.results.eeg import Bands
from calcarine.results.vep import Vep
from calcarine.settings import ReportSettings, Settings


def render_pdf(results: Results, settings: Settings | None = None) -> bytes:
    """The report. The same results and settings give the same bytes."""
    look = (settings or Settings()).report
    register_fonts()
    paper = A4 if look.paper == "A4" else LETTER
    sheet = Sheet(results, Wording(results), paper[0] - 2 * MARGIN, paper[1] - TOP - BOTTOM)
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
    patient_id = results.patient.id
    return Frame(
        patient=f"{words['patient']} {patient_id}" if patient_id else words["no_id"],
        status=words["preliminary"],
        page=words["page"],
        footer=words["footer"],
        stamp=words["stamps"].get(
            (results.simulated, bool(results.atlas and results.atlas.simulated))
        ),
    )


def _story(sheet: Sheet, look: ReportSettings) -> list[Flowable]:
    results = sheet.results
    top = [*head.title(sheet, look), *head.identity(sheet), *head.summary(sheet)]
    main: list[Flowable] = []
    later: list[Flowable] = []
    if isinstance(results.vep, Vep):
        rows = vep.in_rows(results.vep)
        main = [sheet.heading("vep"), *vep.traces(sheet, results.vep, rows[:2])]
        if rows[2:]:
            later += [sheet.heading("vep_continued"), *vep.traces(sheet, results.vep, rows[2:])]
        later += [*vep.evidence(sheet, results.vep), *vep.place_on_atlas(sheet, results.vep)]
    if isinstance(results.bands, Bands):
        (later if main else main).extend(
            [sheet.heading("background"), *bands.background(sheet, results.bands)]
        )
        later += [sheet.heading("bands"), *bands.band_tables(sheet, results.bands)]
    later += correction.correction(sheet, results.correction) if results.correction else []
    warnings, rest = head.warnings(sheet, sheet.height - sheet.height_of(top + main) - 4)
    if rest:
        later = [sheet.heading("warnings_continued"), head.findings_table(sheet, rest), *later]
    return [
        *top,
        *warnings,
        *main,
        PageBreak(),
        *later,
        *record.not_assessed(sheet),
        *record.methods(sheet),
    ]
