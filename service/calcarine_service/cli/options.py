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
StudyDetails = Annotated[
    Path | None,
    typer.Option("--study", metavar="FILE", help="Details (YAML or JSON) for every recording."),
]
Manifest = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A CSV or XLSX with a row for each recording.")
]
LabSettings = Annotated[
    Path | None,
    typer.Option(
        "--settings", metavar="FILE", envvar="CALCARINE_SETTINGS", help="The lab's settings (TOML)."
    ),
]
