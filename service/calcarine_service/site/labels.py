"""Placing a plot's labels so that none lies on another, on a marker, or outside the frame."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from calcarine.outputs.pdf.fonts import BOLD, REGULAR, width_of

LINE = 15
"""The height of a line of text, with its halo."""
_BASELINE = 4
"""Below the middle of a line."""
_MARKER = 7
"""From the middle of the largest marker to its edge."""
_NEAR = 14
"""A label further than this from its marker gets a line to it."""
_STEP = 5

Dot = tuple[str, float, float, str]
"""Its style, x, y and label."""


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def meets(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom

    def nearest(self, x: float, y: float) -> tuple[float, float]:
        return min(max(x, self.left), self.right), min(max(y, self.top), self.bottom)


@dataclass(frozen=True)
class Label:
    text: str
    x: float
    y: float
    minor: bool
    leader: tuple[float, ...]
    """The ends of a line from the marker, or nothing."""


def text_width(text: str, *, bold: bool = False) -> float:
    """In DejaVu Sans, which is wider than the usual fonts of browsers; as site.css sizes it."""
    return (width_of(text, 12, BOLD) if bold else width_of(text, 11, REGULAR)) + 4


def _box(x: float, y: float, half_width: float, half_height: float) -> Box:
    return Box(x - half_width, y - half_height, x + half_width, y + half_height)


def placed(dots: Sequence[Dot], frame: Box) -> list[Label]:
    """The main labels choose first. One is left out only if the whole frame is full."""
    markers = [(x, y) for style, x, y, _ in dots if style != "faint"]
    taken, labels = [_box(x, y, _MARKER, _MARKER) for x, y in markers], []
    for style, x, y, text in sorted(dots, key=lambda dot: dot[0].startswith("hollow")):
        minor = style.startswith("hollow")
        places = _places(x, y, text_width(text, bold=not minor) / 2, "below" in style, frame)
        if text and (box := next((b for b in places if not any(map(b.meets, taken))), None)):
            taken.append(box)
            middle = (box.left + box.right) / 2, (box.top + box.bottom) / 2
            edge = box.nearest(x, y)
            nearest = min(markers, key=lambda marker: math.dist(marker, middle))
            is_clear = math.dist((x, y), edge) <= _NEAR and nearest == (x, y)
            leader = () if is_clear else tuple(round(value, 1) for value in (x, y, *edge))
            at = round(middle[0], 1), round(middle[1] + _BASELINE, 1)
            labels.append(Label(text, *at, minor, leader))
    return labels


def _places(x: float, y: float, half_width: float, below: bool, frame: Box) -> Iterator[Box]:
    """Every place within the frame, from the nearest to just above or below the marker."""
    middles = Box(
        frame.left + half_width,
        frame.top + LINE / 2,
        frame.right - half_width,
        frame.bottom - LINE / 2,
    )
    wanted = x, y + (_MARKER + LINE / 2 + 0.5) * (1 if below else -1)
    yield _box(*middles.nearest(*wanted), half_width, LINE / 2)
    grid = [
        (across, down)
        for across in range(math.ceil(middles.left), math.floor(middles.right) + 1, _STEP)
        for down in range(math.ceil(middles.top), math.floor(middles.bottom) + 1, _STEP)
    ]
    for middle in sorted(grid, key=lambda middle: math.dist(middle, wanted)):
        yield _box(*middle, half_width, LINE / 2)
