"""The VEP: traces and values for page 1, and the evidence behind them."""

from collections.abc import Iterator

from reportlab.platypus import Flowable

from calcarine.fileio.text import sentence
from calcarine.outputs.pdf.figures.atlas import atlas_figure
from calcarine.outputs.pdf.figures.vep import sides_figure, vep_figure
from calcarine.outputs.pdf.palette import CRITICAL, INK, MUTED, WARNING
from calcarine.outputs.pdf.sections import last_visit
from calcarine.outputs.pdf.sections.sweeps import sweeps
from calcarine.outputs.pdf.sheet import FIGURE_HEIGHTS, SMALL, Cell, Room, Sheet, between, shown
from calcarine.results.vep import Interocular, Response, Vep, Verdict

_EYE_ORDER = ("right", "left", "both", None)
_SIDES_HEIGHT = 85
_COLOURS = {
    "imprecise": INK,
    "doubted": WARNING,
    "outside_limits": CRITICAL,
    "borderline": WARNING,
    "within_limits": INK,
    "not_compared": MUTED,
    "struck": MUTED,
}
_SHARES = (2.1, 1.35, 1, 1.3, 1.15, 1.45)
_SHARES_WITH_LAST_VISIT = (1.85, 1.5, 0.9, 1.15, 1.05, 1.5, 1.25)


def overview(sheet: Sheet, vep: Vep, room: Room) -> list[Flowable]:
    rows = _in_rows(vep)[: room.rows]
    return [sheet.heading("vep"), *_traces(sheet, vep, rows, room.height, _sides_fit(vep, room))]


def evidence(sheet: Sheet, vep: Vep, room: Room) -> Iterator[Flowable]:
    if more := _in_rows(vep)[room.rows :]:
        yield sheet.heading("vep_continued")
        yield from _traces(sheet, vep, more, FIGURE_HEIGHTS[0])
    if not _sides_fit(vep, room) and (sides := _sides(sheet, vep, _in_rows(vep), 110)):
        yield sheet.heading("sides")
        yield from sides
    yield from _side_by_side(sheet, vep)
    yield from sweeps(sheet, [response for row in _in_rows(vep) for response in row])
    yield from _place_on_atlas(sheet, vep)


def _in_rows(vep: Vep) -> list[list[Response]]:
    """Two to a row, the right eye beside the left eye that was tested alike."""
    groups: dict[object, list[Response]] = {}
    for r in vep.responses:
        groups.setdefault(r.setting, []).append(r)
    ordered = [
        r for group in groups.values() for r in sorted(group, key=lambda r: _EYE_ORDER.index(r.eye))
    ]
    return [ordered[start : start + 2] for start in range(0, len(ordered), 2)]


def _sides_fit(vep: Vep, room: Room) -> bool:
    return len(_in_rows(vep)) == 1 and room.height >= FIGURE_HEIGHTS[1]


def _sides(sheet: Sheet, vep: Vep, rows: list[list[Response]], height: float) -> list[Flowable]:
    return [
        sides_figure(vep, row, sheet.calibrated, sheet.width, height)
        for row in rows
        if any(response.trace and response.trace.sides for response in row)
    ]


def _traces(
    sheet: Sheet, vep: Vep, rows: list[list[Response]], height: float, with_sides: bool = False
) -> list[Flowable]:
    sides = _sides(sheet, vep, rows, _SIDES_HEIGHT) if with_sides else []
    height *= 0.68 if sides or len(rows) > 1 else 1
    figures = [vep_figure(vep, row, sheet.calibrated, sheet.width, height) for row in rows]
    responses = [response for row in rows for response in row]
    names = {response.name for response in responses}
    cells = [row for response in responses for row in _response_rows(sheet, vep, response)]
    cells += [
        row
        for pair in vep.interocular
        if {pair.right, pair.left} & names
        for row in _pair_rows(sheet, vep, pair)
    ]
    caption = sheet.note(sheet.words.vep_caption(responses))
    return [*figures, *sides, caption, _table(sheet, cells)]


def _table(sheet: Sheet, rows: list[list[Cell]]) -> Flowable:
    """A response's rows end in a cell for the last visit, which is left out if there is none."""
    header = list(sheet.words["columns"]["values"])
    shares: tuple[float, ...] = _SHARES
    if title := last_visit.column_title(sheet):
        header.append(title)
        shares = _SHARES_WITH_LAST_VISIT
    else:
        rows = [row[: len(header)] for row in rows]
    # A row of two cells runs on to the table's edge.
    spans = [("SPAN", (1, n), (-1, n)) for n, row in enumerate(rows, 1) if len(row) == 2]
    rows = [[*row, *[""] * (len(header) - len(row))] for row in rows]
    return sheet.table(header, rows, shares, spans)


def _verdict(
    sheet: Sheet,
    verdict: Verdict,
    imprecise: bool = False,
    doubted: bool = False,
    *,
    struck: bool,
) -> Flowable:
    said: str = verdict
    if doubted:
        said = "doubted"
    elif struck:
        said = "struck"
    elif imprecise:
        said = "imprecise"
    grave = said in ("outside_limits", "borderline", "doubted")
    return sheet.text(sheet.words["verdicts"][said], SMALL, grave, _COLOURS[said])


def _response_rows(sheet: Sheet, vep: Vep, r: Response) -> Iterator[list[Cell]]:
    name, doubted = sheet.text(sentence(r.name)[:-1], SMALL, bold=True), bool(r.doubts)
    least = f"≥ {shown(r.amplitude_limit_uv, unit='µV')}" if r.amplitude_limit_uv else "–"
    last_ms, last_uv = last_visit.values_beside(sheet, vep, r)
    if r.response != "present":
        size = f"< {shown(r.absent_below_uv, unit='µV')}" if r.absent_below_uv else "–"
        measure = sheet.words["presence"][r.response]
        if "presence" in r.struck:
            measure = "Response"
        verdict = _verdict(sheet, r.verdict, doubted=doubted, struck=bool(r.struck))
        yield [name, measure, size, "–", least, verdict, last_ms]
    else:
        value = sheet.text(shown(r.p100_ms, unit="ms"), SMALL, bold=True)
        limit = f"≤ {shown(r.normal_range_ms[1], unit='ms')}" if r.normal_range_ms else "–"
        verdict = _verdict(
            sheet, r.latency_verdict, r.latency_imprecise, doubted, struck="latency" in r.struck
        )
        interval = between(r.p100_interval_ms)
        yield [name, f"{vep.peak_name} latency", value, interval, limit, verdict, last_ms]
    if r.amplitude_uv is not None:
        size, interval = shown(r.amplitude_uv, unit="µV"), between(r.amplitude_interval_uv)
        verdict = _verdict(
            sheet,
            r.amplitude_verdict,
            r.amplitude_imprecise,
            doubted or bool(r.amplitude_doubts),
            struck="amplitude" in r.struck,
        )
        yield ["", "Amplitude", size, interval, least, verdict, last_uv]
    yield ["", sheet.text(sheet.words["beside_the_peak"](vep, r), SMALL, colour=MUTED)]


def _pair_rows(sheet: Sheet, vep: Vep, pair: Interocular) -> Iterator[list[Cell]]:
    name = sheet.text(f"Between the eyes{pair.right.partition(' eye')[2]}", SMALL, bold=True)
    if vep.is_doubted(pair.right, pair.left):
        yield [name, sheet.words["labels"]["pair_in_doubt"]]
        return
    limit = f"± {shown(pair.latency_limit_ms, unit='ms')}" if pair.latency_limit_ms else "–"
    value = shown(pair.latency_difference_ms, unit="ms", signed=True)
    verdict = _verdict(
        sheet, pair.latency_verdict, pair.latency_imprecise, struck="latency" in pair.struck
    )
    interval = between(pair.latency_interval_ms)
    yield [name, "Latency, left − right", value, interval, limit, verdict]
    if pair.amplitude_ratio is not None:
        limit = between((1 / pair.ratio_limit, pair.ratio_limit), 2) if pair.ratio_limit else "–"
        value, interval = shown(pair.amplitude_ratio, 2), between(pair.ratio_interval, 2)
        verdict = _verdict(
            sheet, pair.ratio_verdict, pair.ratio_imprecise, struck="ratio" in pair.struck
        )
        yield ["", "Amplitude, left / right", value, interval, limit, verdict]


def _side_by_side(sheet: Sheet, vep: Vep) -> list[Flowable]:
    """The same eye with and without glasses, or at two luminances."""
    named = {response.name: response for response in vep.responses}
    flowables: list[Flowable] = []
    for contrast in vep.contrasts:
        if vep.is_doubted(contrast.first, contrast.second):
            continue
        figure = vep_figure(
            vep, [named[contrast.first], named[contrast.second]], sheet.calibrated, sheet.width, 110
        )
        change = shown(contrast.latency_difference_ms, unit="ms", signed=True)
        latency = f"{change} ({between(contrast.latency_interval_ms)})"
        ratio = (
            contrast.amplitude_ratio
            and f"{contrast.amplitude_ratio:.2f} ({between(contrast.ratio_interval, 2)})"
        )
        flowables.append(
            sheet.captioned(
                figure, " ".join(sheet.words["contrast"](contrast, latency, ratio).split())
            )
        )
    return [sheet.heading("contrasts"), *flowables] if flowables else []


def _place_on_atlas(sheet: Sheet, vep: Vep) -> list[Flowable]:
    atlas, age_years = sheet.results.atlas, sheet.results.patient.age_years
    if (
        atlas is None
        or not atlas.charts
        or not any(r.p100_ms and not r.doubts for r in vep.responses)
    ):
        return []
    across = min(2, len(atlas.charts))
    figures: list[Cell] = [
        atlas_figure(c, vep.peak_name, sheet.width / across, 150, age_years, vep.responses)
        for c in atlas.charts
    ]
    rows = [figures[start : start + across] for start in range(0, len(figures), across)]
    return [
        sheet.heading("atlas"),
        *(sheet.columns([*row, ""][:across], [1] * across) for row in rows),
        sheet.note(sheet.words["captions"]["atlas"]),
    ]
