"""`calcarine erase`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from calcarine_service.accounts.caller import console_actor
from calcarine_service.cli.options import Data, DatabaseUrl, LabSettings, opened_store
from calcarine_service.errors import ServiceError

if TYPE_CHECKING:
    from calcarine_service.operation.erasure.erasing import Plan

_OUT_OF_REACH = (
    "Backups. Restoring an older one brings the patient back.",
    "The PACS, the record system and mail.",
    "The rig. Remove the patient's details there, or they could name the next recording.",
    "Whatever was downloaded, or taken from the outbox.",
    "With PostgreSQL, its own files, logs, replicas and dumps.",
)


def erase(
    patient: Annotated[str, typer.Option(metavar="ID", help="The patient's id.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the audit log.")],
    study: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="A study in doubt that you know to be the patient's."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False,
    data: Data = None,
    database_url: DatabaseUrl = None,
    file: LabSettings = None,
) -> None:
    """Remove a patient for good, with the service stopped. Exits with 1 if anything stays."""
    from calcarine_service.operation.erasure import erasing
    from calcarine_service.store.names import printable

    def confirm(plan: "Plan") -> None:
        _show(plan)
        if not yes:
            _list("These will stay:", plan.remains)
            if not typer.confirm("Erase? It cannot be undone."):
                raise ServiceError("Nothing was erased.")

    request = erasing.Request(
        printable(patient).strip(), printable(reason), console_actor(), study or ()
    )
    with opened_store(data, database_url, file, existing=True) as store:
        plan = erasing.erase(store, request, confirm)
    if not (plan.removes_anything or plan.was_begun):
        _list("These stay:", plan.remains)
        raise ServiceError("Nothing was erased. A person must decide on what is listed.")
    print("Erased.")
    _list("Erasure cannot reach these:", _OUT_OF_REACH)
    if plan.sent_to:
        print(f"Reports were sent to: {', '.join(sorted(plan.sent_to))}.")
    if plan.remains:
        _list("These stay:", plan.remains)
        raise ServiceError(f"The erasure is not complete. Things that stay: {len(plan.remains)}.")


def _show(plan: "Plan") -> None:
    _list("These studies will be removed, with every recording and report:", plan.studies)
    _list("These are other patients'. They will lose what they say of this one:", plan.others)
    counts = [f"{name}: {count}" for name, count in plan.counts.items()]
    _list("These will be removed:", [*counts, "Scratch files, and unfinished uploads of anyone"])
    _list("Note:", plan.warnings)


def _list(heading: str, lines: Sequence[str]) -> None:
    if lines:
        print(heading, *lines, sep="\n  ")
