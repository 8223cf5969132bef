"""The web application."""

from fastapi import FastAPI

from calcarine import __version__
from calcarine_service.api import studies
from calcarine_service.api.context import Context


def create_app(context: Context) -> FastAPI:
    # The generated documentation pages load scripts from outside, so they stay off.
    app = FastAPI(title="Calcarine", version=__version__, openapi_url=None)
    app.state.context = context
    app.add_api_route("/healthz", healthz)
    app.include_router(studies.router, prefix="/api/v1")
    return app


async def healthz() -> dict[str, str]:
    return {"status": "ok"}
