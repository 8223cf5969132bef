"""A plot's labels: none lies on another, on a marker, on the main line, or outside the frame."""

from collections.abc import Sequence
from dataclasses import dataclass

from calcarine.outputs.labels import Box, Point, Space
from calcarine.outputs.pdf.fonts import BOLD, REGULAR, width_of

LINE = 15
"""The height of a line of text, with its halo."""
_BASELINE = 4
"""Below the middle of a line."""
_MARKER = 7
"""From the middle of the largest marker to its edge."""

Dot = tuple[str, float, float, str]
"""Its style, x, y and label."""
Line = tuple[str, list[Point]]
"""Its style and its points."""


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


def placed(dots: Sequence[Dot], lines: Sequence[Line], frame: Box) -> list[Label]:
    """The main labels choose first. One is left out only if the whole frame is full."""
    named = [dot for dot in dots if dot[3]]
    if not named:
        return []
    space = Space(frame, [(x, y) for style, x, y, _ in dots if style != "faint"], _MARKER)
    for style, points in lines:
        space.add_line(points, faint=style != "heavy")
    labels = []
    for style, x, y, text in sorted(named, key=lambda dot: dot[0].startswith("hollow")):
        minor, side = style.startswith("hollow"), 1 if "below" in style else -1
        if place := space.place((x, y), text_width(text, bold=not minor), LINE, side):
            across, down = place.box.middle
            leader = (x, y, *place.leader) if place.leader else ()
            labels.append(Label(text, across, down + _BASELINE, minor, leader))
    return labels
