"""`calcarine serve`, and its parts as commands of their own."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calcarine_service.cli.options import Data, DatabaseUrl, LabSettings

if TYPE_CHECKING:
    from calcarine_service.runtime.service import Part, RunningService

Host = Annotated[
    str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")
]
Port = Annotated[
    int | None, typer.Option(metavar="N", help="0 picks a free port.", show_default="8420")
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Studies analysed at once.", show_default="cores, up to 4"),
]
Inbox = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The folder to take from.", show_default="DIR/inbox"),
]
BrokerUrl = Annotated[str | None, typer.Option(metavar="URL", help="redis://...")]


def serve(
    data: Data = None,
    host: Host = None,
    port: Port = None,
    workers: Workers = None,
    inbox: Inbox = None,
    broker_url: BrokerUrl = None,
    database_url: DatabaseUrl = None,
    file: LabSettings = None,
) -> None:
    """Run the service: watch the inbox, take uploads and write reports, until Ctrl-C."""
    _run(
        None,
        data,
        broker_url,
        database_url,
        file,
        host=host,
        port=port,
        workers=workers,
        inbox=inbox,
    )


def api(
    data: Data = None,
    host: Host = None,
    port: Port = None,
    broker_url: BrokerUrl = None,
    database_url: DatabaseUrl = None,
    file: LabSettings = None,
) -> None:
    """Run only the API and the site, on Redis and PostgreSQL."""
    _run("api", data, broker_url, database_url, file, host=host, port=port)


def watcher(
    data: Data = None,
    inbox: Inbox = None,
    broker_url: BrokerUrl = None,
    database_url: DatabaseUrl = None,
    file: LabSettings = None,
) -> None:
    """Run only the inbox's watcher, on Redis and PostgreSQL."""
    _run("watcher", data, broker_url, database_url, file, inbox=inbox)


def worker(
    data: Data = None,
    workers: Workers = None,
    broker_url: BrokerUrl = None,
    database_url: DatabaseUrl = None,
    file: LabSettings = None,
) -> None:
    """Run only the analysis and delivery, on Redis and PostgreSQL."""
    _run("worker", data, broker_url, database_url, file, workers=workers)


def _run(
    only: "Part | None",
    data: Path | None,
    broker_url: str | None,
    database_url: str | None,
    file: Path | None,
    **flags: Any,
) -> None:
    from calcarine_service.logs import log_to_stderr
    from calcarine_service.runtime.service import running
    from calcarine_service.runtime.signals import StopRequest
    from calcarine_service.settings import load_settings

    settings = load_settings(
        settings=file, data=data, broker_url=broker_url, database_url=database_url, **flags
    )
    log_to_stderr()
    with StopRequest() as stop, running(settings, only) as service:
        print(*_greeting(service, only), "Press Ctrl-C to stop.", sep="\n", flush=True)
        while not stop.wait():
            service.check()


def _greeting(service: "RunningService", only: "Part | None") -> list[str]:
    from calcarine_service.accounts import users

    store = service.store
    if not service.url:
        return [f"Calcarine's {only} is running on {store.folders.store.parent}"]
    lines = [
        f"Calcarine is listening on {service.url}",
        f"  Drop recordings in   {store.folders.inbox}",
        f"  Reports appear in    {store.folders.outbox}",
        f"  Unreadable files in  {store.folders.rejected}",
    ][: 1 if only else None]
    with store.writing() as session:
        if users.has_admin(session):
            return lines
        link = users.issue_link(session, None, "first start")
    site = (store.settings.public_url or service.url).rstrip("/")
    return [
        *lines,
        "The site has no admin yet. Become it at this link, which works once:",
        f"  {site}{link}",
    ]
