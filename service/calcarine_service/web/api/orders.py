"""The orders in the hospital's worklist."""

from datetime import date

from fastapi import APIRouter, HTTPException
from pydantic import Field

from calcarine.fileio.text import tidy
from calcarine_service.hospital import lookup
from calcarine_service.hospital.orders import Orders
from calcarine_service.store.names import printable
from calcarine_service.store.roles import Role
from calcarine_service.store.tables import now
from calcarine_service.web.api.access import UPLOADERS, Asker
from calcarine_service.web.api.context import Body, Service

router = APIRouter(tags=["orders"])


class Wanted(Body):
    accession_number: str | None = Field(None, min_length=1, max_length=300)
    day: date | None = Field(None, ge=date(1900, 1, 1), description="Today, if neither is given.")


@router.post("/orders/search", openapi_extra=UPLOADERS)
def search_orders(wanted: Wanted, service: Service, caller: Asker) -> Orders:
    """A day's orders, or the one of a number. A rig must give the number."""
    if wanted.accession_number:
        number = printable(tidy(wanted.accession_number))
        service.note(caller, "view_orders", detail=number)
        return lookup.numbered(service.store, number)
    if caller.role == Role.RIG:
        raise HTTPException(403, "A rig must name an accession number.")
    day = wanted.day or now().astimezone(service.settings.lab.report.zone).date()
    service.note(caller, "view_orders", detail=str(day))
    return lookup.of_the_day(service.store, day)
