"""A pair of labelled axes on a ReportLab drawing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from reportlab.graphics.shapes import Circle, Drawing, Group, Line, Rect, String
from reportlab.lib.colors import Color
from reportlab.pdfbase.pdfmetrics import stringWidth

from calcarine.outputs.pdf.figures.trace import Trace
from calcarine.outputs.pdf.fonts import BOLD, REGULAR, register_fonts, runs, width_of
from calcarine.outputs.pdf.palette import INK, MUTED, RULE, WHITE
from calcarine.recording import Floats

Anchor = Literal["start", "middle", "end"]
Values = Sequence[float] | Floats
SMALL = 6.5


def new_drawing(width: float, height: float) -> Drawing:
    register_fonts()
    # Otherwise each drawing declares Times, a font that the PDF would not embed.
    return Drawing(width, height, initialFontName=REGULAR)


def write(
    drawing: Drawing | Group,
    x: float,
    y: float,
    text: str,
    anchor: Anchor = "start",
    size: float = SMALL,
    colour: Color = MUTED,
    bold: bool = False,
) -> None:
    font = BOLD if bold else REGULAR
    x -= {"start": 0, "middle": 0.5, "end": 1}[anchor] * width_of(text, size, font)
    for part, name in runs(text, font):
        drawing.add(String(x, y, part, fontName=name, fontSize=size, fillColor=colour))
        x += stringWidth(part, name, size)


def rule(
    drawing: Drawing,
    start: tuple[float, float],
    end: tuple[float, float],
    colour: Color = RULE,
    weight: float = 0.4,
    dash: list[float] | None = None,
) -> None:
    drawing.add(
        Line(*start, *end, strokeColor=colour, strokeWidth=weight, strokeDashArray=dash or [])
    )


def box(drawing: Drawing, x: float, y: float, width: float, height: float, colour: Color) -> None:
    shape = Rect(x, y, width, height)
    shape.fillColor, shape.strokeColor = colour, None
    drawing.add(shape)


def round_steps(low: float, high: float, most: int) -> list[float]:
    """Round values from `low` to `high`, no more than `most` of them."""
    rough = (high - low) / max(1, most - 1)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


def number(value: float) -> str:
    return f"{round(value, 9) + 0:g}".replace("-", "−")


@dataclass(frozen=True)
class Axes:
    drawing: Drawing
    left: float
    bottom: float
    width: float
    height: float
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    @property
    def top(self) -> float:
        return self.bottom + self.height

    @property
    def right(self) -> float:
        return self.left + self.width

    def x(self, value: float) -> float:
        return float(np.interp(value, self.x_range, (self.left, self.right)))

    def y(self, value: float) -> float:
        return float(np.interp(value, self.y_range, (self.bottom, self.top)))

    def x_axis(self, label: str, ticks: dict[float, str] | None = None) -> None:
        ticks = ticks or {v: number(v) for v in round_steps(*self.x_range, int(self.width / 26))}
        rule(self.drawing, (self.left, self.bottom), (self.right, self.bottom), MUTED)
        for value, text in ticks.items():
            rule(
                self.drawing, (self.x(value), self.bottom), (self.x(value), self.bottom - 2), MUTED
            )
            write(self.drawing, self.x(value), self.bottom - 9, text, "middle")
        write(self.drawing, self.left + self.width / 2, self.bottom - 18, label, "middle")

    def y_axis(self, label: str, ticks: dict[float, str] | None = None, grid: bool = True) -> None:
        if ticks is None:
            ticks = {
                v: number(v) for v in round_steps(*self.y_range, max(3, int(self.height / 15)))
            }
        rule(self.drawing, (self.left, self.bottom), (self.left, self.top), MUTED)
        for value, text in ticks.items():
            end = self.right if grid else self.left
            rule(self.drawing, (self.left - 2, self.y(value)), (end, self.y(value)), RULE, 0.25)
            write(self.drawing, self.left - 4, self.y(value) - 2.2, text, "end")
        turned = Group(transform=(0, 1, -1, 0, self.left - 24, self.bottom + self.height / 2))
        write(turned, 0, 0, label, "middle")
        self.drawing.add(turned)

    def line(
        self,
        xs: Values,
        ys: Values,
        colour: Color = INK,
        weight: float = 1.0,
        dash: list[float] | None = None,
    ) -> None:
        if len(points := self.points(xs, ys)) > 1:
            self.drawing.add(Trace(points, colour, weight, dash))

    def points(self, xs: Values, ys: Values) -> Floats:
        """Points beyond the x range are left out; those beyond the y range are flattened."""
        x, y = np.asarray(xs, float), np.asarray(ys, float)
        shown = (x >= self.x_range[0]) & (x <= self.x_range[1])
        across = np.interp(x[shown], self.x_range, (self.left, self.right))
        up = np.interp(y[shown], self.y_range, (self.bottom, self.top))
        return np.column_stack([across, up])

    def shade(self, low: float, high: float, colour: Color) -> None:
        box(self.drawing, self.x(low), self.bottom, self.x(high) - self.x(low), self.height, colour)

    def dot(
        self, x: float, y: float, colour: Color = INK, radius: float = 1.8, hollow: bool = False
    ) -> None:
        fill = WHITE if hollow else colour
        self.drawing.add(
            Circle(
                self.x(x), self.y(y), radius, fillColor=fill, strokeColor=colour, strokeWidth=0.7
            )
        )


def time_axis(axes: Axes, what: str) -> None:
    """In seconds, minutes or hours, whichever suits the length."""
    total_s = axes.x_range[1]
    unit, seconds = (
        ("s", 1) if total_s <= 300 else ("min", 60) if total_s <= 14_400 else ("h", 3600)
    )
    ticks = {value * seconds: number(value) for value in round_steps(0, total_s / seconds, 13)}
    axes.x_axis(f"{unit} {what}", ticks)
