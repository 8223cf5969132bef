"""The strip that shows what is marked on a recording from end to end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from reportlab.graphics.shapes import Drawing, Rect
from reportlab.lib.colors import Color, HexColor

from calcarine.fileio.text import clock
from calcarine.outputs.marks import Mark
from calcarine.outputs.pdf.figures.axes import Axes, box, new_drawing, write
from calcarine.outputs.pdf.fonts import shortened, width_of
from calcarine.outputs.pdf.palette import ACCENT, CRITICAL, INK, MUTED, WARNING, WASH
from calcarine.recording.spans import runs_of
from calcarine.results.document import RecordingInfo
from calcarine.results.phases import Phase, PhaseKind

_TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 86_400)
_PHASE_ROW = 12
_PHASE_COLOURS: dict[PhaseKind, str] = {
    "calibration": "#d9d9d9",
    "eyes_closed": "#cfe0ee",
    "eyes_open": "#e9f1f8",
    "hyperventilation": "#bfe0c8",
    "after_hyperventilation": "#e2f1e6",
    "photic": "#f6e7b0",
    "drowsy": "#e5dcf0",
    "sleep": "#cdbfe3",
}


@dataclass(frozen=True)
class PhaseRow:
    """The strip's top row."""

    title: str
    phases: Sequence[Phase]
    names: Sequence[Mapping[str, str]]
    """For each kind: in full, and then ever more briefly."""


def colour_of(mark: Mark) -> Color:
    colours = dict.fromkeys(("note", "gap", "join"), ACCENT) | {
        "dismissed": MUTED,
        "stimulus": MUTED,
    }
    return WARNING if mark.is_artifact else colours.get(mark.kind, CRITICAL)


def strip_figure(
    rows: Mapping[str, list[Mark]],
    recording: RecordingInfo,
    width: float,
    shown_s: tuple[float, float] | None = None,
    above: PhaseRow | None = None,
) -> Drawing:
    """Marks are merged to the page's resolution, however many there are. `shown_s` is framed."""
    total_s = recording.duration_s + sum(gap.length_s for gap in recording.gaps)
    drawing = new_drawing(width, 9 * len(rows) + 25 + _PHASE_ROW * bool(above))
    axes = Axes(drawing, 84, 22, width - 96, 9 * len(rows), (0, total_s), (0, len(rows)))
    cells = int(axes.width * 1.5)
    for row, (name, marks) in enumerate(reversed(list(rows.items()))):
        hit = np.zeros(cells, bool)
        for mark in marks:
            hit[
                max(0, int(mark.start_s / total_s * cells)) : int(mark.end_s / total_s * cells) + 1
            ] = True
        box(drawing, axes.left, axes.y(row) + 1.5, axes.width, 6, WASH)
        for start, stop in runs_of(hit):
            # What is for the physician must show, however brief it is beside the whole.
            across = max(axes.width * (stop - start) / cells, 0 if marks[0].is_artifact else 1.6)
            box(
                drawing,
                axes.left + axes.width * start / cells,
                axes.y(row) + 1.5,
                across,
                6,
                colour_of(marks[0]),
            )
        write(
            drawing, axes.left - 4, axes.y(row) + 2.3, f"{name} ({len(marks)})", "end", colour=INK
        )
    if above:
        _draw_phases(axes, above)
    if shown_s:
        left, right = map(axes.x, shown_s)
        frame = Rect(left, axes.bottom, max(2, right - left), axes.height)
        frame.fillColor, frame.strokeWidth = None, 0.6
        drawing.add(frame)
    step_s = next((step for step in _TICKS_S if total_s / step <= 12), int(total_s / 12) + 1)
    ticks: dict[float, str] = {s: clock(s) for s in range(0, int(total_s) + 1, step_s)}
    axes.x_axis(f"time in {shortened(recording.file, 300, 6.5)}", ticks)
    return drawing


def _draw_phases(axes: Axes, row: PhaseRow) -> None:
    """Each with the longest of its names that fits."""
    drawing, bottom = axes.drawing, axes.top + 1.5
    write(drawing, axes.left - 4, bottom + 2.3, row.title, "end", colour=INK)
    for phase in row.phases:
        left, across = axes.x(phase.start_s), axes.x(phase.end_s) - axes.x(phase.start_s)
        box(drawing, left, bottom, across, _PHASE_ROW - 3, HexColor(_PHASE_COLOURS[phase.kind]))
        names = (own[phase.kind] for own in row.names)
        if name := next((name for name in names if width_of(name, 6) < across - 1), None):
            write(drawing, left + across / 2, bottom + 2.4, name, "middle", 6, INK)
