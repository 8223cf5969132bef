"""`calcarine report`."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calcarine import InputError
from calcarine_service.cli.options import LabSettings, Manifest, StudyDetails

if TYPE_CHECKING:
    from calcarine.batch.plan import Plan
    from calcarine.batch.run import Outcome


def report(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH...", help="Recordings or folders.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where reports go.")] = Path("reports"),
    study: StudyDetails = None,
    manifest: Manifest = None,
    atlas: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The lab's normal limits.")
    ] = None,
    settings: LabSettings = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Studies at once.", show_default="all cores"),
    ] = None,
    format: Annotated[
        str, typer.Option(metavar="LIST", help="Any of pdf, json, dicom, hl7, edf.")
    ] = "pdf,json",
    confirm_patient: Annotated[
        list[str] | None,
        typer.Option(metavar="STUDY", help="Report a held study as its details say."),
    ] = None,
) -> None:
    """Report recordings, with no server. Goes on past a bad file, and then exits with 1."""
    paths = paths or []
    if not paths and not manifest:
        raise typer.BadParameter("name a recording, a folder or a manifest")
    from calcarine import cores
    from calcarine.assessment.atlas.model import read_atlas
    from calcarine.batch.ledger import Ledger
    from calcarine.batch.plan import plan_batch
    from calcarine.batch.run import Options, run_batch
    from calcarine.batch.tables import Tables
    from calcarine.outputs.formats import parse_formats
    from calcarine.settings import in_use, read_settings

    options = Options(
        out,
        parse_formats(format),
        in_use(read_settings(settings)),
        read_atlas(atlas) if atlas else None,
        tuple(confirm_patient or ()),
    )
    ledger, tables = Ledger(out), Tables(out)
    plan = plan_batch(
        paths,
        study,
        manifest,
        skip={
            out.resolve(),
            *(path.resolve() for path in tables.paths().values()),
            *ledger.written,
        },
    )
    if not plan.tasks:
        raise InputError(f"No recording was found in {', '.join(map(str, paths)) or manifest}.")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {out} cannot be made: {error.strerror}.") from None
    outcomes = []
    with _progress(len(plan.tasks)) as advance:
        for outcome in run_batch(plan.tasks, options, ledger, jobs or cores.count()):
            outcomes.append(outcome)
            _tell(outcome, out)
            advance()
    stamps = {source: stamp for source, stamp in ledger.stamps.items() if stamp.row}
    stamps |= {outcome.stamp.source: outcome.in_tables for outcome in outcomes}
    summary = tables.write(list(stamps.values()))
    plan.remarks += tables.remarks
    _conclude(outcomes, plan, summary)


@contextmanager
def _progress(total: int) -> Iterator[Callable[[], None]]:
    """Gives a function to call as each study ends."""
    if total == 1 or not sys.stdout.isatty():
        yield lambda: None
        return
    from rich.progress import Progress

    with Progress(auto_refresh=False, transient=True) as progress:
        bar = progress.add_task("Reporting", total=total)
        yield lambda: progress.update(bar, advance=1, refresh=True)


def _tell(outcome: "Outcome", out: Path) -> None:
    if outcome.error:
        print(f"failed    {outcome.error}", file=sys.stderr)
    elif outcome.status == "reported":
        first = max(outcome.stamp.files, key=lambda name: name.endswith(".pdf"))
        warnings = outcome.row["warnings"]
        print(f"reported  {out / first}" + (f"  (warnings: {warnings})" if warnings else ""))


def _conclude(outcomes: "list[Outcome]", plan: "Plan", summary: Path) -> None:
    from calcarine.fileio.text import listed

    for remark in plan.remarks:
        print(remark)
    if plan.ignored:
        print(f"Not part of any study: {listed(path.name for path in plan.ignored)}")
    counts = Counter(outcome.status for outcome in outcomes)
    parts = [f"{count} {status}" for status, count in sorted(counts.items(), reverse=True)]
    print(f"{', '.join(parts)}. Summary: {summary}")
    if counts["failed"]:
        raise typer.Exit(1)
