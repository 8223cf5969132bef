"""Pages of EEG."""

import math

import numpy as np
from reportlab.graphics.shapes import Drawing

from calcarine.fileio.text import clock
from calcarine.outputs.marks import Mark
from calcarine.outputs.pdf.figures.axes import Axes, new_drawing, rule, write
from calcarine.outputs.pdf.figures.marks import colour_of
from calcarine.outputs.pdf.fonts import shortened, width_of
from calcarine.outputs.pdf.palette import (
    ACCENT,
    INK,
    RULE,
    WARNING_WASH,
)
from calcarine.results.display import Row, Stretch
from calcarine.results.eeg import Excerpt

NAMES_WIDTH, RIGHT_MARGIN = 46, 12
_GAINS_UV = (10, 20, 30, 50, 70, 100, 150, 200, 300, 500, 1000, 2000)
_MOST_TICKS = 12
_FITTED = -2.5
"""In place of the gain, for a sensor's row: it fits between its neighbours, positive up."""
_ECG_STEP = -0.018
"""The ECG has the margin below it too, so it is drawn nearly twice as high as a sensor."""
_BELOW_AN_ECG = 2
"""Rows of room, since even at a tenth of the gain its waves are larger than the EEG's."""
_SAME_GAIN = 2.5
"""A page keeps the others' gain unless it needs this many times as much room."""


class _EcgRow(Row):
    """Fitted like a sensor's row, but negative up like the EEG above it."""

    @property
    def sign(self) -> str:
        return ", fitted"


def gains_of(excerpts: list[Excerpt]) -> list[int]:
    """The voltage between two rows, for each page: one for all, unless it must change."""

    def needed(excerpt: Excerpt) -> int:
        sizes = np.abs(list(excerpt.rows.values()))
        usual, large = np.median(sizes, axis=1), np.quantile(sizes, 0.97, axis=1)
        swing = max(6 * np.median(usual), np.quantile(large, 0.85) / 1.2)
        return next((gain for gain in _GAINS_UV if gain >= swing), _GAINS_UV[-1])

    own = list(map(needed, excerpts))
    shared = max((gain for gain in own if gain <= _SAME_GAIN * min(own)), default=0)
    return [max(shared, gain) for gain in own]


def _row_label(row: Row) -> str:
    """Long labels differ at their ends: "EXG Channel 0", "EXG Channel 1"."""
    return shortened(row.name[::-1], 42 - width_of(row.sign, 6), 6)[::-1] + row.sign


def rows_of(excerpt: Excerpt, span_s: tuple[float, float]) -> list[Row]:
    """The part of a page between two times."""
    start_s, step_s = span_s[0], 1 / excerpt.rate_hz
    first, stop = (round((time_s - excerpt.start_s) * excerpt.rate_hz) for time_s in span_s)
    rows = [
        Row(
            name=name,
            group=0,
            scale="eeg",
            stretches=[Stretch(start_s=start_s, step_s=step_s, values=values[first:stop])],
        )
        for name, values in excerpt.rows.items()
    ]
    if excerpt.ecg:
        values = [_ECG_STEP * value for value in excerpt.ecg.values[first:stop]]
        stretch = Stretch(start_s=start_s, step_s=step_s, values=values)
        rows.append(_EcgRow(name=excerpt.ecg.name, group=-1, scale="fitted", stretches=[stretch]))
    return rows


def page_figure(
    rows: list[Row],
    span_s: tuple[float, float],
    marks: list[Mark],
    gain: float,
    calibrated: bool,
    size: tuple[float, float],
    named: bool = True,
) -> Drawing:
    """`gain` is the voltage between two rows. The height in `size` is the most that they get.

    Rows need not be `named` beside another page that names them.
    """
    (width, height), seconds = size, span_s[1] - span_s[0]
    floor, top = 0, len(rows) + 1
    if rows[-1].scale == "tenth":
        floor = -_BELOW_AN_ECG
    pitch = min(max(18.0, 70 / len(rows)), height / (len(rows) - floor))
    drawing = new_drawing(width, pitch * (top - floor) + 40)
    left = NAMES_WIDTH if named else 0
    across = width - left - RIGHT_MARGIN
    axes = Axes(drawing, left, 22, across, pitch * (top - floor), span_s, (floor, top))
    shown = [m for m in marks if m.is_local and m.start_s < span_s[1] and m.end_s > span_s[0]]
    _annotate(
        axes,
        sorted(shown, key=lambda mark: (mark.kind == "stimulus", mark.is_artifact, mark.start_s)),
    )
    whole_s = range(math.ceil(span_s[0]), int(span_s[1]) + 1)
    for second in whole_s:
        rule(drawing, (axes.x(second), axes.bottom), (axes.x(second), axes.top), RULE, 0.2)
    for place, row in enumerate(rows):
        level, per_row = len(rows) - place, _FITTED if row.scale == "fitted" else gain
        if named:
            write(drawing, axes.left - 3, axes.y(level) - 2, _row_label(row), "end", 6, INK)
        for stretch in row.stretches:
            times = stretch.start_s + np.arange(len(stretch.values)) * stretch.step_s
            axes.line(times, level - np.array(stretch.values) / per_row, INK, 0.3)
    axes.x_axis("", {s: clock(s) for s in whole_s[:: math.ceil(seconds / _MOST_TICKS)]})
    second_long = axes.width / seconds
    rule(drawing, (width - 2 - second_long, 3), (width - 2, 3), ACCENT, 1.1)
    bar = 2 * gain if pitch < 13 else gain
    rule(drawing, (width - 2, 3), (width - 2, 3 + pitch * bar / gain), ACCENT, 1.1)
    scale = f"negative up; 1 s, {f'{bar:g} µV' if calibrated else 'no unit'}"
    beside = second_long < axes.width / 2
    write(
        drawing, width - 6 - second_long * beside, 1 if beside else 5, scale, "end", colour=ACCENT
    )
    return drawing


def _annotate(axes: Axes, marks: list[Mark]) -> None:
    """A bar and a label above the page for each, on two lines. A label with no room is left out."""
    taken: list[list[tuple[float, float]]] = [[], []]
    for mark in marks:
        if mark.is_artifact or mark.kind == "sharp_transient":
            axes.shade(mark.start_s, mark.end_s, WARNING_WASH if mark.is_artifact else RULE)
        label = shortened(mark.label, 200, 6)
        across = width_of(label, 6)
        x = min(axes.x(mark.start_s), axes.drawing.width - across)
        free = [n for n in (0, 1) if all(x + across < a or x > b for a, b in taken[n])]
        y = axes.top + 1 + 8 * (free or [0])[0]
        rule(axes.drawing, (axes.x(mark.start_s), y), (axes.x(mark.end_s), y), colour_of(mark), 0.9)
        if mark.kind in ("note", "join", "stimulus"):
            at = axes.x(mark.start_s)
            rule(axes.drawing, (at, axes.bottom), (at, y), colour_of(mark), 0.6, [2, 2])
        if free:
            write(axes.drawing, x, y + 2, label, size=6, colour=colour_of(mark))
            taken[free[0]].append((x - 2, x + across + 2))
