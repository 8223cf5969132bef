"""Finding a plot's labels a place where they cover no trace, no marker and no other label.

The PDF's figures and the site's plots share it, each in its own units. Either way may be up.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from calcarine.recording import Floats

Point = tuple[float, float]
Cells = NDArray[np.bool_]

_STEP = 0.5
"""Between the points at which a line is followed; a cell is one unit wide."""
_DETOUR_LINES = 1.5
"""How much further a label goes, in its own heights, to keep off a faint line too."""


class Box(NamedTuple):
    """`top` is the lesser y, as on a screen."""

    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, middle: Point, width: float, height: float) -> "Box":
        x, y = middle
        return cls(x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    @property
    def middle(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    @property
    def size(self) -> tuple[float, float]:
        return self.right - self.left, self.bottom - self.top

    def nearest(self, x: float, y: float) -> Point:
        return min(max(x, self.left), self.right), min(max(y, self.top), self.bottom)


@dataclass(frozen=True)
class Place:
    box: Box
    leader: Point | None
    """Where a line from the marker meets the label, if it is not plain whose label it is."""


class Space:
    """What is still free within a frame, as a grid of cells."""

    def __init__(self, frame: Box, markers: Sequence[Point], marker_radius: float) -> None:
        self._corner = math.ceil(frame.left), math.ceil(frame.top)
        shape = (
            math.floor(frame.right) - self._corner[0],
            math.floor(frame.bottom) - self._corner[1],
        )
        self._taken, self._faint = np.zeros(shape, bool), np.zeros(shape, bool)
        self._markers, self._radius = markers, marker_radius
        for marker in markers:
            self.take(Box.around(marker, 2 * marker_radius, 2 * marker_radius))

    def take(self, box: Box) -> None:
        """No label may touch this box."""
        x, y = self._corner
        across = slice(max(0, math.floor(box.left - x)), max(0, math.ceil(box.right - x)))
        along = slice(max(0, math.floor(box.top - y)), max(0, math.ceil(box.bottom - y)))
        self._taken[across, along] = True

    def add_line(self, points: Sequence[Point] | Floats, *, faint: bool = False) -> None:
        """A faint line is covered only where the way round it is long, and any other never."""
        if len(points) < 2:
            return
        corners = np.asarray(points, float) - self._corner
        reached = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
        steps = np.r_[np.arange(0, reached[-1], _STEP), reached]
        xs, ys = (np.floor(np.interp(steps, reached, own)).astype(int) for own in corners.T)
        cells = self._faint if faint else self._taken
        inside = (xs >= 0) & (xs < cells.shape[0]) & (ys >= 0) & (ys < cells.shape[1])
        cells[xs[inside], ys[inside]] = True

    def place(self, marker: Point, width: float, height: float, side: int) -> Place | None:
        """Take the free place nearest to just beside the marker, where y has the sign of `side`.

        None if the whole frame has no room.
        """
        size = math.ceil(width), math.ceil(height)
        xs, ys = np.nonzero(~_touched(self._taken, size))
        if not len(xs):
            return None
        middles = np.column_stack([xs, ys]) + self._corner + np.divide(size, 2)
        wanted = marker[0], marker[1] + side * (self._radius + height / 2)
        cost = np.hypot(*(middles - wanted).T)
        cost += _DETOUR_LINES * height * _touched(self._faint, size)[xs, ys]
        box = Box.around(tuple(middles[np.argmin(cost)].tolist()), *size)
        self.take(box)
        edge = box.nearest(*marker)
        nearest = min(self._markers, key=lambda other: math.dist(other, box.middle))
        if nearest == marker and math.dist(marker, edge) <= 2 * self._radius:
            return Place(box, None)
        self.add_line([marker, edge], faint=True)
        return Place(box, edge)


def _touched(cells: Cells, size: tuple[int, int]) -> Cells:
    """For each corner that a box of this size can have, whether it holds a marked cell."""
    width, height = size
    sums = np.pad(cells.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    counts = sums[width:, height:] - sums[:-width, height:]
    counts += sums[:-width, :-height] - sums[width:, :-height]
    return np.asarray(counts > 0)
