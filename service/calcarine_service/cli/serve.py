"""`calcarine serve`."""

from pathlib import Path
from typing import Annotated

import typer

from calcarine_service.cli.options import Data, DatabaseUrl


def serve(
    data: Data = None,
    host: Annotated[
        str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", help="0 picks a free port.", show_default="8420")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Studies analysed at once.", show_default="cores, up to 4"),
    ] = None,
    inbox: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder to take from.", show_default="DIR/inbox"),
    ] = None,
    broker_url: Annotated[
        str | None, typer.Option(metavar="URL", help="redis://...", show_default="embedded Valkey")
    ] = None,
    database_url: DatabaseUrl = None,
) -> None:
    """Run the service: watch the inbox, take uploads and write reports, until Ctrl-C."""
    from calcarine_service.logs import log_to_stderr
    from calcarine_service.runtime.service import running
    from calcarine_service.runtime.signals import StopRequest
    from calcarine_service.settings import load_settings

    settings = load_settings(
        data=data,
        host=host,
        port=port,
        workers=workers,
        inbox=inbox,
        broker_url=broker_url,
        database_url=database_url,
    )
    log_to_stderr()
    with StopRequest() as stop, running(settings) as service:
        print(
            f"Calcarine is listening on {service.url}",
            f"  Drop recordings in   {service.store.folders.inbox}",
            f"  Reports appear in    {service.store.folders.outbox}",
            f"  Unreadable files in  {service.store.folders.rejected}",
            "Press Ctrl-C to stop.",
            sep="\n",
            flush=True,
        )
        while not stop.wait():
            service.check()
