"""The command line. Each command imports what it needs when it runs, so `--help` is quick."""

import sys
from io import TextIOWrapper
from typing import Annotated

import typer

from calcarine import InputError, __version__
from calcarine_service.cli import atlas, people
from calcarine_service.cli.archive import archive
from calcarine_service.cli.demo import demo
from calcarine_service.cli.erase import erase
from calcarine_service.cli.inspect import inspect
from calcarine_service.cli.operation import backup, doctor, restore
from calcarine_service.cli.report import report
from calcarine_service.cli.serve import api, serve, watcher, worker
from calcarine_service.cli.simulate import simulate
from calcarine_service.errors import ServiceError
from calcarine_service.runtime.process_settings import tune_process

# Plain tracebacks: the pretty ones print local variables, which hold patients' details.
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(demo)
app.command()(report)
app.command()(inspect)
app.command()(serve)
app.command()(simulate)
for command in (api, watcher, worker, backup, restore, doctor, archive, erase):
    app.command(rich_help_panel="Operation")(command)
app.add_typer(atlas.app, name="atlas")
app.add_typer(people.token, name="token")
app.add_typer(people.user, name="user")
app.add_typer(people.audit, name="audit")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"calcarine {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Clinical reports for EEG and visual evoked potentials."""


def main() -> None:
    tune_process()
    if isinstance(sys.stdout, TextIOWrapper):
        # A terminal that lacks a letter of a file's name must not stop a batch.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="calcarine")
    except (InputError, ServiceError) as error:
        print("calcarine:", *str(error).splitlines(), file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        print("calcarine:", error, file=sys.stderr)
        sys.exit(1)
