"""One pass over the unrejected scalp, which keeps what the searches need."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Any, TypeVar

import numpy as np

from calcarine.analysis.episodes.discharges import Discharges, find_discharges
from calcarine.analysis.episodes.rhythmicity import Rhythmicity, measure_rhythmicity
from calcarine.analysis.episodes.voltage import Swings, measure_swings
from calcarine.analysis.signals.leads import Block
from calcarine.analysis.signals.scalp import Scalp

T = TypeVar("T", Discharges, Rhythmicity, Swings)


@dataclass(frozen=True)
class ScalpScan:
    scalp: Scalp
    rhythmicity: Rhythmicity
    discharges: Discharges
    swings: Swings


Seen = tuple[Rhythmicity, Discharges, Swings]
"""In one block."""


def look_at(scalp: Scalp, block: Block) -> Seen:
    page = scalp.page(block)
    return measure_rhythmicity(page), find_discharges(page), measure_swings(page)


def scan_scalp(scalp: Scalp, seen: list[Seen] | None = None) -> ScalpScan:
    """`seen` is given where another pass has looked at each block already."""
    rhythms, discharges, swings = zip(
        *seen or scalp.leads.each_block(partial(look_at, scalp)), strict=True
    )
    return ScalpScan(scalp, _joined(rhythms, -1), _joined(discharges, 0), _joined(swings, -1))


def _joined(parts: tuple[T, ...], axis: int) -> T:
    arrays: dict[str, Any] = {
        field.name: np.concatenate([getattr(part, field.name) for part in parts], axis)
        for field in fields(parts[0])
    }
    return type(parts[0])(**arrays)
