"""The page on which a technician says what a study's channels, markers and columns are."""

from dataclasses import dataclass
from itertools import groupby

from fastapi import APIRouter, Request, Response

from calcarine.recording.electrodes import site_named
from calcarine.study.choices import Choices
from calcarine.study.contents import Glimpse
from calcarine_service.store import rigs
from calcarine_service.web.api import signals
from calcarine_service.web.api.access import CLINIC, Asker
from calcarine_service.web.api.context import Service
from calcarine_service.web.site.details_form import STIMULUS_KINDS
from calcarine_service.web.site.rendering import page

_WIDTH, _HEIGHT, _MARGIN = 240, 44, 3
_OF_A_VEP = ("Oz", "O1", "O2", "Fz", "Fpz", "Cz", "Pz", "POz", "A1", "A2", "M1", "M2")
_ROWS = ("Fp", "AF", "F", "FT", "FC", "T", "C", "TP", "CP", "P", "PO", "O", "I")
_OTHERS = dict.fromkeys(site_named(f"{row}{n}") for row in _ROWS for n in ("z", *range(1, 11)))
_SITES = [*_OF_A_VEP, *(site for site in _OTHERS if site and site not in _OF_A_VEP)]

router = APIRouter()


@dataclass(frozen=True)
class Picture:
    lines: list[str]
    """A missing sample breaks the line."""
    span: float


def picture(glimpse: Glimpse) -> Picture:
    """Scaled to its own range, since channels may differ a thousandfold."""
    known = [value for value in glimpse.values if value is not None]
    low, high = min(known, default=0), max(known, default=0)
    step, scale = (
        _WIDTH / max(1, len(glimpse.values) - 1),
        (_HEIGHT - 2 * _MARGIN) / (high - low or 1),
    )
    points = [
        None
        if value is None
        else f"{n * step:.1f},{_HEIGHT / 2 - (value - (low + high) / 2) * scale:.1f}"
        for n, value in enumerate(glimpse.values)
    ]
    runs = (run for is_known, run in groupby(points, bool) if is_known)
    return Picture([" ".join(filter(None, run)) for run in runs], high - low)


@router.get("/studies/{study_id}/signals", openapi_extra=CLINIC)
def signals_page(study_id: str, request: Request, service: Service, caller: Asker) -> Response:
    return _page(study_id, request, service, caller, None)


@router.post("/studies/{study_id}/signals", openapi_extra=CLINIC)
def signals_as_chosen(
    study_id: str, tried: Choices, request: Request, service: Service, caller: Asker
) -> Response:
    """Nothing is saved. The page takes its markers from this when a channel becomes a trigger."""
    return _page(study_id, request, service, caller, tried)


def _page(
    study_id: str, request: Request, service: Service, caller: Asker, tried: Choices | None
) -> Response:
    found = signals.shown(study_id, service, caller, tried)
    with service.store.reading() as session:
        in_use, own = rigs.in_use(session), rigs.find(session, found.details.rig)
    return page(
        request,
        "intake/signals",
        found=found,
        rigs=in_use,
        own_rig=own,
        picture=picture,
        sites=_SITES,
        kinds=STIMULUS_KINDS,
    )
