"""VEP traces: the average over its replicates, with the peaks marked; and the two sides."""

from dataclasses import dataclass
from itertools import cycle

from reportlab.graphics.shapes import Drawing
from reportlab.lib.colors import Color

from calcarine.fileio.text import sentence
from calcarine.outputs.labels import Box, Point, Space
from calcarine.outputs.pdf.figures.axes import SMALL, Axes, box, new_drawing, rule, write
from calcarine.outputs.pdf.fonts import BOLD, REGULAR, shortened, width_of
from calcarine.outputs.pdf.palette import (
    ACCENT,
    CRITICAL,
    INK,
    MUTED,
    NORMAL_RANGE,
    PALE_ACCENT,
    WARNING,
    WHITE,
)
from calcarine.results.vep import Response, Trace, Vep

_DASHES = (None, [2.0, 1.2], [0.6, 1.2], [4.0, 1.2, 0.6, 1.2])
_MARKER = 4
"""Points from the middle of the largest marker to its edge."""
_CLEARANCE = 1.5
"""Points around a label's letters."""
_HALF_A_CAPITAL = 0.365
"""As a share of the font's size."""


@dataclass(frozen=True)
class _Label:
    text: str
    ms: float
    is_top: bool
    colour: Color
    size: float
    bold: bool = False


def vep_figure(
    vep: Vep, shown: list[Response], calibrated: bool, width: float, height: float
) -> Drawing:
    """Responses side by side, on the one scale that all of the study's share."""
    drawing = new_drawing(width, height)
    waves = [w for r in vep.responses if r.trace for w in (r.trace.average, *r.trace.replicates)]
    low, high = _span(waves)
    room = 16 / max(20, height - 68) * (high - low)
    for place, response in enumerate(shown):
        axes = _axes(drawing, vep, shown, place, (low - 0.8 * room, high + room))
        _titled(axes, sentence(response.name)[:-1], response.derivation)
        if response.normal_range_ms:
            axes.shade(*response.normal_range_ms, NORMAL_RANGE)
            limit = axes.x(response.normal_range_ms[1])
            rule(drawing, (limit, axes.bottom), (limit, axes.top), MUTED, 0.6)
        _scales(
            axes, response, calibrated, "µV, positive up" if calibrated else "positive up, no unit"
        )
        if response.trace:
            _draw(axes, vep, response, response.trace)
        if response.response != "present" and "presence" not in response.struck:
            verdict = "No response" if response.response == "absent" else "No peak can be given"
            write(drawing, axes.right - 3, axes.top - 10, verdict, "end", 7.5, CRITICAL, bold=True)
    return drawing


def sides_figure(
    vep: Vep, shown: list[Response], calibrated: bool, width: float, height: float
) -> Drawing:
    """Left and right of the midline, in the same columns as `vep_figure`."""
    drawing = new_drawing(width, height)
    y_range = _span([wave for r in vep.responses if r.trace for wave in r.trace.sides])
    for place, response in enumerate(shown):
        if response.trace and response.trace.sides:
            axes = _axes(drawing, vep, shown, place, y_range)
            left, right = response.trace.side_names
            _titled(axes, sentence(response.name)[:-1], f"{left} solid, {right} dashed", 7)
            _scales(axes, response, calibrated, "µV" if calibrated else "")
            for wave, colour, dash in zip(
                response.trace.sides, (INK, ACCENT), _DASHES, strict=False
            ):
                axes.line(response.trace.times_ms, wave, colour, 0.8, dash)
    return drawing


def _span(waves: list[list[float]]) -> tuple[float, float]:
    return min([*map(min, waves), -2.0]), max([*map(max, waves), 2.0])


def _axes(
    drawing: Drawing, vep: Vep, shown: list[Response], place: int, y_range: tuple[float, float]
) -> Axes:
    plain = all(r.response == "present" and not r.doubts for r in vep.responses)
    column, x_range = drawing.width / len(shown), (-50, 350 if plain else 500)
    return Axes(
        drawing, place * column + 32, 22, column - 42, drawing.height - 36, x_range, y_range
    )


def _titled(axes: Axes, title: str, source: str, size: float = 8) -> None:
    source = shortened(source, axes.width * 0.55, 6.5)
    title = shortened(title, axes.width - width_of(source, 6.5) - 6, size, BOLD)
    write(axes.drawing, axes.left, axes.top + 5, title, size=size, colour=INK, bold=True)
    write(axes.drawing, axes.right, axes.top + 5, source, "end")


def _scales(axes: Axes, response: Response, calibrated: bool, unit: str) -> None:
    axes.x_axis(f"ms after the {'marker' if response.time_zero == 'marker' else 'stimulus'}")
    axes.y_axis(unit, None if calibrated else {0: "0"})
    rule(axes.drawing, (axes.x(0), axes.bottom), (axes.x(0), axes.top), MUTED, dash=[1, 2])


def _draw(axes: Axes, vep: Vep, response: Response, trace: Trace) -> None:
    """The labels come first, so that the main one's white ground hides only the grid."""
    labels = _labels_of(vep, response)
    _write_labels(axes, trace, labels, [rival.ms for rival in response.rivals])
    for replicate, dash in zip(trace.replicates, cycle(_DASHES)):
        axes.line(trace.times_ms, replicate, PALE_ACCENT, 0.55, dash)
    axes.line(trace.times_ms, trace.average, INK, 1.3)
    if not labels:
        return
    main, *others = labels
    for other in others:
        axes.dot(other.ms, trace.level_at(other.ms), other.colour, hollow=True)
    for rival in response.rivals:
        x, y = _on_trace(axes, trace, rival.ms)
        write(axes.drawing, x, y - 3.2, "◇", "middle", 10, WARNING, bold=True)
    axes.dot(main.ms, trace.level_at(main.ms), main.colour, 2.1)


def _labels_of(vep: Vep, response: Response) -> list[_Label]:
    """The main peak's, and then the others'. None at all where there is no main peak."""
    if response.p100_ms is None:
        return []
    colour = WARNING if response.doubts else ACCENT
    text = f"{vep.peak_name}{'?' * bool(response.doubts)} {response.p100_ms:.1f} ms"
    others = [_Label(*component, ACCENT, SMALL) for component in vep.other_components(response)]
    return [_Label(text, response.p100_ms, True, colour, 7.5, bold=True), *others]


def _on_trace(axes: Axes, trace: Trace, ms: float) -> Point:
    return axes.x(ms), axes.y(trace.level_at(ms))


def _write_labels(axes: Axes, trace: Trace, labels: list[_Label], rivals_ms: list[float]) -> None:
    """Each as near to its peak as there is room. The first chooses first."""
    markers = [_on_trace(axes, trace, ms) for ms in (*(own.ms for own in labels), *rivals_ms)]
    space = Space(Box(axes.left, axes.bottom, axes.right, axes.top + 2), markers, _MARKER)
    space.add_line(axes.points(trace.times_ms, trace.average))
    for replicate in trace.replicates:
        space.add_line(axes.points(trace.times_ms, replicate), faint=True)
    for label, marker in zip(labels, markers, strict=False):
        width = width_of(label.text, label.size, BOLD if label.bold else REGULAR)
        side = 1 if label.is_top else -1
        place = space.place(marker, width + 2 * _CLEARANCE, label.size + _CLEARANCE, side)
        if place is None:
            continue
        if label.bold:
            box(axes.drawing, place.box.left, place.box.top, *place.box.size, WHITE)
        if place.leader:
            rule(axes.drawing, marker, place.leader, label.colour, 0.3)
        x, y = place.box.middle
        baseline = y - _HALF_A_CAPITAL * label.size
        write(axes.drawing, x, baseline, label.text, "middle", label.size, label.colour, label.bold)
