"""Options that several commands share. One left out is read from its CALCARINE_ variable."""

from pathlib import Path
from typing import Annotated

import typer

Data = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The service's folder.", show_default="calcarine-data"),
]
DatabaseUrl = Annotated[
    str | None,
    typer.Option(metavar="URL", help="postgresql://...", show_default="SQLite in the folder"),
]
