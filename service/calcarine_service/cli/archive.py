"""`calcarine archive`."""

from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from calcarine_service.cli.options import Data, DatabaseUrl, LabSettings, opened_store
from calcarine_service.errors import ServiceError

_CENTURY_DAYS = 36_525


def archive(
    to: Annotated[Path, typer.Option(metavar="DIR", help="A folder on the other disk.")],
    older_than: Annotated[
        int,
        typer.Option(
            metavar="DAYS", min=0, max=_CENTURY_DAYS, help="Days since a recording last arrived."
        ),
    ],
    data: Data = None,
    database_url: DatabaseUrl = None,
    file: LabSettings = None,
) -> None:
    """Move old recordings to another disk. The service can go on running, and still reads them."""
    from calcarine_service.operation.archive import move_old

    with opened_store(data, database_url, file, existing=True) as store:
        moved = move_old(store, to, timedelta(days=older_than))
    size = f"{moved.size_bytes / 10**6:,.1f} MB"
    print(f"Files: {moved.files}, {size}, moved to {to}.", *moved.faults, sep="\n")
    if moved.is_same_disk:
        print(
            f"{to} is on the store's own disk, so no room was freed. If another disk belongs "
            "there, move this folder onto it, and then mount it."
        )
    if moved.faults:
        raise ServiceError(f"Files not moved: {len(moved.faults)}. Run `calcarine doctor`.")
