"""The EEG itself: the whole recording at a glance, its episodes and notes, and pages of it."""

from collections.abc import Iterator
from dataclasses import dataclass

from reportlab.platypus import Flowable

from calcarine.fileio.text import clock, duration, listed, tidy
from calcarine.outputs.marks import Mark, marks_of
from calcarine.outputs.pdf.figures.eeg import (
    NAMES_WIDTH,
    RIGHT_MARGIN,
    gains_of,
    page_figure,
    rows_of,
)
from calcarine.outputs.pdf.figures.marks import PhaseRow, strip_figure
from calcarine.outputs.pdf.sheet import SMALL, Room, Sheet, shown
from calcarine.results.display import AddedPage
from calcarine.results.document import Results
from calcarine.results.eeg import PAGE_S, Excerpt
from calcarine.results.episodes import AsFound, Episode, Episodes
from calcarine.results.phases import RESTING

_MOST_ROWS, _NOTES_ON_PAGE_1 = 40, 8
_ADDED_HEIGHT = 540
_BESIDE_S, _BETWEEN_PAGES = 4, 12
"""How much of the typical page stands on page 1, and how many points from the other."""


def overview(sheet: Sheet, room: Room) -> list[Flowable]:
    """For page 1: the strip of the recording that has the most remarkable page, and that page."""
    results = sheet.results
    if not results.excerpts:
        return []
    first = _excerpts(results)[0]
    marks, words = _marks(sheet, first.recording), sheet.words["strip"]
    rows = {
        words[kind]: [m for m in marks if m.kind == kind]
        for kind in ("episode", "sharp_transient", "note")
    }
    rows[words["artifact"]] = [m for m in marks if m.is_artifact and m.is_local]
    if gaps := [mark for mark in marks if mark.kind == "gap"]:
        rows[sheet.words["kinds"]["gap"]] = gaps
    recording, span_s = (
        results.recordings[first.recording],
        (first.start_s, first.start_s + PAGE_S),
    )
    notes = sorted(recording.notes, key=lambda note: not note.clinical)[:_NOTES_ON_PAGE_1]
    told = [f"{clock(n.onset_s)} {n.text[:60]}" for n in sorted(notes, key=lambda n: n.onset_s)]
    return [
        sheet.heading("recording"),
        strip_figure(rows, recording, sheet.width, span_s, _phase_row(sheet, first.recording)),
        *(
            [sheet.note(sheet.words["notes_line"](told, len(recording.notes) - len(told)))]
            if told
            else []
        ),
        _first_page(sheet, 1.25 * room.height),
    ]


def evidence(sheet: Sheet, after_overview: bool) -> Iterator[Flowable]:
    results = sheet.results
    if results.added_pages:
        yield sheet.heading("added_pages")
        yield from (_added(sheet, page) for page in results.added_pages)
    if isinstance(results.episodes, Episodes) and results.episodes.events:
        yield from _episodes(sheet, results.episodes)
    yield from _phases(sheet)
    yield from _notes(sheet, after_overview)
    if results.artifacts.status == "assessed":
        yield sheet.heading("artifacts")
        yield from (
            sheet.text(text, SMALL, after=2) for text in sheet.words.paragraphs("artifacts")
        )
        names = sheet.words["strip"] | sheet.words["kinds"]
        for number, recording in enumerate(results.recordings):
            marks = _marks(sheet, number)
            if rows := {
                n: own for kind, n in names.items() if (own := [m for m in marks if m.kind == kind])
            }:
                yield strip_figure(rows, recording, sheet.width)
    if pages := list(_pages(sheet))[int(after_overview) :]:
        yield sheet.heading("excerpts")
        yield from (page.whole(sheet, 205) for page in pages)


def _marks(sheet: Sheet, recording: int) -> list[Mark]:
    return list(marks_of(sheet.results, recording, sheet.words["kinds"]))


def _phase_row(sheet: Sheet, recording: int) -> PhaseRow | None:
    words = sheet.words
    if own := [phase for phase in sheet.results.phases if phase.recording == recording]:
        title = words["headings"]["phases"].lower()
        return PhaseRow(title, own, (words["phases"], words["phases_in_brief"]))
    return None


def _excerpts(results: Results) -> list[Excerpt]:
    """Without those that the physician's decisions have outdated, if there is any other."""
    kept = [
        page
        for page in results.excerpts
        if not (_is_dismissed(results, page) or _is_no_background(results, page))
    ]
    return kept or results.excerpts


def _is_dismissed(results: Results, page: Excerpt) -> bool:
    """It was chosen only for episodes that are dismissed, or that now lie elsewhere."""
    return page.reason == "episode" and not _episodes_on(results, page)


def _fate_of(results: Results, page: Excerpt) -> str:
    """The label that says why no episode stands on it any more."""
    if any(e.as_found and _is_on(e.as_found, page) for e in _undismissed(results, page.recording)):
        return "shortened"
    return "dismissed"


def _is_no_background(results: Results, page: Excerpt) -> bool:
    """It was chosen as typical, and the physician has since marked an episode on it."""
    marked = (event.added or event.as_found for event in _episodes_on(results, page))
    return page.reason == "cleanest" and any(marked)


def _episodes_on(results: Results, page: Excerpt) -> list[Episode]:
    return [e for e in _undismissed(results, page.recording) if _is_on(e, page)]


def _undismissed(results: Results, recording: int) -> list[Episode]:
    return [e for e in results.listed_episodes if e.recording == recording and not e.dismissed]


def _is_on(stretch: Episode | AsFound, page: Excerpt) -> bool:
    return stretch.start_s < page.start_s + PAGE_S and stretch.end_s > page.start_s


def _added(sheet: Sheet, page: AddedPage) -> Flowable:
    view, size = page.view, (sheet.width, _ADDED_HEIGHT)
    marks, file = _marks(sheet, view.recording), sheet.results.recordings[view.recording].file
    marks = [mark for mark in marks if mark.kind != "blink"]
    marks += [Mark(mark.kind, mark.start_s, mark.end_s, mark.label) for mark in page.marks]
    span_s = (view.start_s, view.end_s)
    figure = page_figure(page.rows, span_s, marks, page.per_row, sheet.calibrated, size)
    return sheet.captioned(figure, tidy(sheet.words["added_page"](page, file, sheet.calibrated)))


@dataclass(frozen=True)
class _Page:
    """An excerpt as it is drawn."""

    excerpt: Excerpt
    gain: int
    caption: str

    def figure(
        self, sheet: Sheet, size: tuple[float, float], length_s: int = PAGE_S, named: bool = True
    ) -> Flowable:
        """So many of its seconds, where it has fewest marks."""
        excerpt, marks = self.excerpt, _marks(sheet, self.excerpt.recording)
        marks = [mark for mark in marks if mark.kind != "dismissed"]
        starts_s = [excerpt.start_s + second for second in range(PAGE_S - length_s + 1)]
        start_s = min(
            starts_s, key=lambda at: sum(m.start_s < at + length_s and m.end_s > at for m in marks)
        )
        span_s = (start_s, start_s + length_s)
        rows = rows_of(excerpt, span_s)
        return page_figure(rows, span_s, marks, self.gain, sheet.calibrated, size, named)

    def whole(self, sheet: Sheet, height: float) -> Flowable:
        """Across the sheet, with its caption."""
        return sheet.captioned(self.figure(sheet, (sheet.width, height)), self.caption)


def _pages(sheet: Sheet) -> Iterator[_Page]:
    excerpts = _excerpts(sheet.results)
    gains = gains_of(excerpts)
    for excerpt, gain in zip(excerpts, gains, strict=True):
        caption = sheet.words["excerpt"](excerpt, sheet.results.recordings[excerpt.recording].file)
        if _is_dismissed(sheet.results, excerpt):
            caption += f" {sheet.words['labels'][_fate_of(sheet.results, excerpt)]}"
        scale = sheet.words["gain"](gain if sheet.calibrated else None, gain != min(gains))
        yield _Page(excerpt, gain, tidy(f"{caption} {scale}"))


def _first_page(sheet: Sheet, height: float) -> Flowable:
    """The most remarkable page and, beside it at the same speed, part of the typical one."""
    first, *others = _pages(sheet)
    typical = next((page for page in others if page.excerpt.typical), None)
    if typical is None:
        return first.whole(sheet, height)
    named = list(typical.excerpt.rows) != list(first.excerpt.rows)
    margins = (NAMES_WIDTH + RIGHT_MARGIN, NAMES_WIDTH * named + RIGHT_MARGIN)
    per_second = (sheet.width - sum(margins) - _BETWEEN_PAGES) / (PAGE_S + _BESIDE_S)
    left, right = margins[0] + PAGE_S * per_second, margins[1] + _BESIDE_S * per_second
    figures = [
        first.figure(sheet, (left, height)),
        typical.figure(sheet, (right, height), _BESIDE_S, named),
    ]
    caption = sheet.words["beside"](first.caption, typical.gain == first.gain)
    return sheet.captioned(sheet.columns(figures, (left + _BETWEEN_PAGES, right)), tidy(caption))


def _file(sheet: Sheet, number: int) -> str:
    recordings = sheet.results.recordings
    return f" in {recordings[number].file}" * (len(recordings) > 1)


def _episodes(sheet: Sheet, episodes: Episodes) -> Iterator[Flowable]:
    chosen = sorted(episodes.events, key=lambda episode: episode.rank)[:_MOST_ROWS]
    rows = [
        [
            clock(e.start_s) + _file(sheet, e.recording),
            duration(round(e.end_s - e.start_s, 1)),
            e.standing + sheet.words.during(e).replace(" ", ", ", 1),
            " to ".join(shown(hz) for hz in e.evolves_hz or [e.frequency_hz]),
            shown(e.amplitude_uv, 0),
            ": ".join(filter(None, (e.place, listed(e.channels, 4)))),
        ]
        for e in sorted(chosen, key=lambda episode: (episode.recording, episode.start_s))
    ]
    yield sheet.heading("episodes")
    yield sheet.table(sheet.words["columns"]["episodes"], rows, (1, 0.9, 2, 0.9, 0.5, 3.6))
    if more := len(episodes.events) - len(rows):
        yield sheet.note(sheet.words["more_in_json"](more))


def _phases(sheet: Sheet) -> Iterator[Flowable]:
    """Those that are not rest. The strip and the notes tell of the eyes."""
    words = sheet.words
    phases = [phase for phase in sheet.results.phases if phase.kind not in RESTING]
    rows = [
        [
            clock(phase.start_s) + _file(sheet, phase.recording),
            duration(round(phase.end_s - phase.start_s)),
            words["phases"][phase.kind],
            words["phase_sources"][phase.source]
            + f"; {words['labels']['end_assumed']}" * phase.end_assumed,
        ]
        for phase in phases[:_MOST_ROWS]
    ]
    if rows:
        yield sheet.heading("phases")
        yield sheet.table(words["columns"]["phases"], rows, (1, 1, 2, 3))
    if more := len(phases) - len(rows):
        yield sheet.note(words["more_in_json"](more))


def _notes(sheet: Sheet, after_overview: bool) -> Iterator[Flowable]:
    results = sheet.results
    notes = [
        (n, note) for n, recording in enumerate(results.recordings) for note in recording.notes
    ]
    brief = len(notes) <= _NOTES_ON_PAGE_1 and all(len(note.text) <= 60 for _, note in notes)
    if not notes or (after_overview and brief and len(results.recordings) == 1):
        return
    chosen = sorted(notes, key=lambda pair: not pair[1].clinical)[:_MOST_ROWS]
    rows = [
        [clock(note.onset_s) + _file(sheet, number), note.text]
        for number, note in sorted(chosen, key=lambda pair: (pair[0], pair[1].onset_s))
    ]
    yield sheet.heading("notes")
    yield sheet.table([], rows, (1, 6))
    if more := len(notes) - len(rows):
        yield sheet.note(sheet.words["more_in_json"](more))
