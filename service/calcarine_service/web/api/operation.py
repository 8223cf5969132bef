"""What a supervisor or a monitor asks. No answer here holds anything of a patient."""

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST

from calcarine_service.operation import health, metrics
from calcarine_service.web.api.access import PUBLIC
from calcarine_service.web.api.context import Service

router = APIRouter(tags=["operation"])


@router.get("/healthz", openapi_extra=PUBLIC)
async def healthz() -> dict[str, str]:
    """This process answers."""
    return {"status": "ok"}


@router.get("/readyz", openapi_extra=PUBLIC)
def readyz(service: Service, response: Response) -> dict[str, bool]:
    """503 unless the database, broker, disk, a watcher and a worker are all in order."""
    ready = health.readiness(service.store, service.publisher)
    response.status_code = 200 if all(ready.values()) else 503
    return ready


@router.get("/metrics", openapi_extra=PUBLIC)
def prometheus_metrics(service: Service) -> Response:
    return Response(metrics.exposition(service.store), media_type=CONTENT_TYPE_LATEST)
