"""`calcarine demo`."""

from pathlib import Path
from typing import Annotated

import typer


def demo(
    data: Annotated[Path, typer.Option(metavar="DIR", help="The demo's folder.")] = Path(
        "calcarine-demo"
    ),
) -> None:
    """Start the service, report on a few simulated studies, and stop."""
    from calcarine_service.cli.demo_run import run_demo

    run_demo(data)
