"""The section of whichever protocol a study follows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from reportlab.platypus import Flowable

from calcarine.outputs.pdf.sections import colour, photic, reflex, vep
from calcarine.outputs.pdf.sheet import Room, Sheet
from calcarine.results.protocols import ProtocolKey


@dataclass(frozen=True)
class Section:
    """Both parts are given the protocol's own results, and the room that page 1 had for them."""

    overview: Callable[[Sheet, Any, Room], list[Flowable]]
    """For page 1."""
    evidence: Callable[[Sheet, Any, Room], Iterable[Flowable]]


SECTIONS: dict[ProtocolKey, Section] = {
    "vep": Section(vep.overview, vep.evidence),
    "photic": Section(photic.overview, photic.evidence),
    "reflex": Section(reflex.overview, reflex.evidence),
    "colour": Section(colour.overview, colour.evidence),
}


def overview(sheet: Sheet, room: Room) -> list[Flowable]:
    key = sheet.results.measured
    return SECTIONS[key].overview(sheet, getattr(sheet.results, key), room) if key else []


def evidence(sheet: Sheet, room: Room) -> Iterable[Flowable]:
    """The protocol's, and that of any flashes besides."""
    results = sheet.results
    if key := results.measured:
        if key != results.on_page_1:
            yield from overview(sheet, room)
        yield from SECTIONS[key].evidence(sheet, getattr(results, key), room)
    if (flashes := results.flashes_besides) and any(r.frequency_hz for r in flashes.responses):
        yield from photic.overview(sheet, flashes, room)
        yield from photic.evidence(sheet, flashes, room)
