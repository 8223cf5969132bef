"""Options that several commands share. One left out is read from its CALCARINE_ variable."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from calcarine_service.store import Store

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


@contextmanager
def opened_store(
    data: Path | None, database_url: str | None, settings: Path | None, existing: bool = False
) -> "Iterator[Store]":
    """With `existing`, a mistyped folder is refused rather than taken for an empty service."""
    from sqlalchemy.exc import OperationalError

    from calcarine_service.errors import ServiceError
    from calcarine_service.settings import load_settings
    from calcarine_service.store import database, open_store

    loaded = load_settings(data=data, database_url=database_url, settings=settings)
    if existing and not (loaded.data / "store").is_dir():
        raise ServiceError(f"{loaded.data} is not the folder of a Calcarine service. Give --data.")
    with closing(open_store(loaded)) as store:
        try:
            yield store
        except OperationalError as error:
            raise ServiceError(
                f"The database failed: {database.cause_of(error)}. Mend that, and run the same "
                "command again."
            ) from None
