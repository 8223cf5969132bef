"""`calcarine atlas ...`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calcarine import InputError
from calcarine_service.cli.options import (
    Data,
    DatabaseUrl,
    LabSettings,
    Manifest,
    StudyDetails,
    opened_store,
)

if TYPE_CHECKING:
    from calcarine.assessment.atlas.controls import Control

app = typer.Typer(no_args_is_help=True, help="The lab's normal limits.")

AtlasFile = Annotated[Path, typer.Argument(metavar="FILE", help="An atlas.")]
Controls = Annotated[
    list[Path], typer.Argument(metavar="PATH...", help="Healthy controls: a table, or recordings.")
]


def _controls(
    paths: list[Path], study: Path | None, manifest: Path | None, settings: Path | None
) -> "list[Control]":
    from calcarine.batch.controls import read_controls
    from calcarine.settings import in_use, read_settings

    controls = read_controls(paths, in_use(read_settings(settings)), study, manifest)
    for remark in controls.remarks:
        print(remark)
    if not controls.rows:
        raise InputError("No control could be read.")
    return controls.rows


def _save(path: Path, content: bytes) -> None:
    from calcarine.fileio.files import write_whole

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    print(f"\nWrote {path}")


@app.command()
def build(
    paths: Controls,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The atlas to write (JSON).")],
    name: Annotated[
        str | None, typer.Option(help="What reports call it.", show_default="the file's stem")
    ] = None,
    outside_percent: Annotated[
        float, typer.Option(min=0.05, max=10, help="The share of healthy eyes beyond each limit.")
    ] = 1.0,
    study: StudyDetails = None,
    manifest: Manifest = None,
    settings: LabSettings = None,
) -> None:
    """Build an atlas from healthy controls."""
    from calcarine.assessment.atlas.build import OUTLIER_ADVICE, build_atlas
    from calcarine.assessment.atlas.describe import describe_atlas

    if out.resolve() in map(Path.resolve, paths):
        raise InputError(f"{out} is one of the inputs. Give the atlas another name.")
    built = build_atlas(
        _controls(paths, study, manifest, settings), name or out.stem, outside_percent / 100
    )
    _save(out, built.atlas.to_json().encode())
    outliers = [
        f"Outlier, kept: {o.subject}, {o.measured}. {OUTLIER_ADVICE}" for o in built.outliers
    ]
    print(*built.remarks, *outliers, *describe_atlas(built.atlas), sep="\n")


@app.command()
def show(
    file: AtlasFile,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The plot.", show_default="FILE.pdf")
    ] = None,
) -> None:
    """Print an atlas's limits, and plot its controls by age."""
    from calcarine.assessment.atlas.describe import describe_atlas
    from calcarine.assessment.atlas.model import read_atlas
    from calcarine.outputs.pdf.atlas_pages import render_atlas

    atlas = read_atlas(file)
    _save(out or file.with_name(f"{file.name}.pdf"), render_atlas(atlas))
    print(*describe_atlas(atlas), sep="\n")


@app.command()
def verify(
    file: AtlasFile,
    paths: Controls,
    study: StudyDetails = None,
    manifest: Manifest = None,
    settings: LabSettings = None,
) -> None:
    """Check an atlas against 20 or more new controls. Exits with 1 if it does not hold."""
    from calcarine.assessment.atlas.model import read_atlas
    from calcarine.assessment.atlas.verify import verify_atlas

    checks = verify_atlas(read_atlas(file), _controls(paths, study, manifest, settings))
    for check in checks:
        mark = "FAILED"
        if check.passed:
            mark = "ok"
        elif check.has_too_few:
            mark = "few"
        print(f"{mark:<6}  {check.stimulus}: {check.message}")
    if {check.has_too_few for check in checks if not check.passed} == {True}:
        print("There are too few controls to decide whether the atlas holds.")
        raise typer.Exit(1)
    if not all(check.passed for check in checks):
        print("The atlas is not verified for these controls.")
        raise typer.Exit(1)
    print("The atlas is verified for these controls.")


@app.command()
def add(
    file: AtlasFile,
    rig: Annotated[
        str | None,
        typer.Option(help="The rig to use it for.", show_default="its own rig, else every rig"),
    ] = None,
    data: Data = None,
    database_url: DatabaseUrl = None,
    settings: LabSettings = None,
) -> None:
    """Give the service an atlas, for the reports that it makes from now on."""
    from calcarine.assessment.atlas.model import read_atlas
    from calcarine_service.accounts.caller import console_actor
    from calcarine_service.quality.atlas_reach import of_activating
    from calcarine_service.store import atlases

    atlas = read_atlas(file)
    with opened_store(data, database_url, settings) as store, store.writing() as session:
        row = atlases.keep(session, atlas, rig)
        others = [other for other in atlases.all_in_force(session) if other is not row]
        effects = list(of_activating(others, row))
        atlases.activate(session, row, console_actor())
    print(
        f"{atlas.name}, version {atlas.version}, is now the atlas "
        f"for {row.rig or 'every rig without its own'}."
    )
    print(*effects, "No report that exists is changed.", sep="\n")
