"""The command line."""

import io
import logging
import math
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calcarine_agent import __version__
from calcarine_agent.documents import parse_fields, read_fields, read_text
from calcarine_agent.errors import AgentError
from calcarine_agent.push.backlog import status_lines
from calcarine_agent.push.client import Client
from calcarine_agent.push.folder import SETTLE_S, Folder
from calcarine_agent.push.ledger import FolderTaken, open_ledger
from calcarine_agent.push.sender import Sender
from calcarine_agent.stimulus.plan import Eye, Kind, plan_of

if TYPE_CHECKING:
    from calcarine_agent.record.conductor import Conductor
    from calcarine_agent.record.hardware import Hardware

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
log = logging.getLogger("calcarine_agent")

_SERVER = typer.Option(metavar="URL", help="The service. The token is read from CALCARINE_TOKEN.")
Existing = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of recordings.")]
Ca = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Trust only this authority (PEM) for TLS.")
]
DetailsFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Study details that hold wherever nothing else gives them."),
]
HardwareFile = Annotated[Path, typer.Option(metavar="FILE", help="Describes the devices.")]
Seconds = Annotated[int | None, typer.Option(min=1, help="Stop after this long, or on Ctrl-C.")]
Events = Annotated[
    bool, typer.Option("--events", help="Print single and double blinks as JSON lines.")
]
Patient = Annotated[str | None, typer.Option(metavar="ID", help="Or unknown.")]
Glasses = Annotated[str | None, typer.Option(help="worn, not-worn, none or unknown.")]
Lux = Annotated[str | None, typer.Option(help="The room's light, or unknown.")]
Accession = Annotated[
    str | None,
    typer.Option(
        "--accession",
        "--accession-number",
        metavar="NUMBER",
        help="The order, in place of --patient or beside it.",
    ),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def agent(
    version: Annotated[bool, typer.Option("--version", callback=_print_version)] = False,
) -> None:
    """Record on a rig, and send recordings to Calcarine."""


@app.command()
def push(
    folder: Existing,
    server: Annotated[str, _SERVER],
    once: Annotated[bool, typer.Option("--once", help="Send what is there, and exit.")] = False,
    details: DetailsFile = None,
    ca: Ca = None,
) -> None:
    """Watch a folder, and send each finished recording once."""
    rig_details = None
    if details:
        rig_details = read_text(details)
        if "patient" in map(str.lower, parse_fields(rig_details, details.name)):
            raise AgentError(f"{details.name} names a patient, but would go with every recording.")
    with _client(server, ca) as client, _sender(_existing(folder), client, rig_details) as sender:
        if not once:
            log.info("Watching %s.", folder)
            sender.watch()
        elif not sender.once():
            raise typer.Exit(1)


@app.command()
def status(folder: Existing) -> None:
    """Say what waits, and why."""
    watched = Folder(_existing(folder))
    watched.look(0)
    with open_ledger(watched.path) as ledger:
        print("\n".join(status_lines(watched, ledger)))


@app.command()
def record(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the recording is kept.")],
    hardware: HardwareFile,
    server: Annotated[str | None, _SERVER] = None,
    patient: Patient = None,
    glasses: Glasses = None,
    lux: Lux = None,
    seconds: Seconds = None,
    events: Events = False,
    details: DetailsFile = None,
    ca: Ca = None,
    accession: Accession = None,
) -> None:
    """Record from the devices to a file, then send it if --server is given."""
    from calcarine_agent.record.hardware import read_hardware

    flags = {"--patient": patient, "--glasses": glasses, "--lux": lux, "--accession": accession}
    _record_and_send(read_hardware(hardware), folder, details, flags, server, ca, seconds, events)


def _save_sketch(folder: Path | None) -> None:
    if folder:
        from calcarine_agent.reflex.sketch import save_sketch

        print(save_sketch(folder))
        raise typer.Exit


@app.command()
def reflex(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the recording is kept.")],
    hardware: HardwareFile,
    protocol: Annotated[
        str, typer.Option(help="reflex (puffs alone), or delay or trace conditioning.")
    ] = "reflex",
    trials: Annotated[int, typer.Option(help="How many.")] = 30,
    interval_s: Annotated[
        tuple[float, float],
        typer.Option(metavar="LEAST MOST", help="The random wait before each trial."),
    ] = (15, 25),
    puff_ms: Annotated[int, typer.Option(help="How long the valve is open.")] = 50,
    tone_ms: Annotated[int, typer.Option(help="For delay and trace.")] = 500,
    gap_ms: Annotated[int, typer.Option(help="From the tone's end to the puff, for trace.")] = 500,
    seed: Annotated[int, typer.Option(help="Settles the waits and the tone-only trials.")] = 1,
    server: Annotated[str | None, _SERVER] = None,
    patient: Patient = None,
    glasses: Glasses = None,
    lux: Lux = None,
    details: DetailsFile = None,
    ca: Ca = None,
    accession: Accession = None,
    save_sketch: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            callback=_save_sketch,
            is_eager=True,
            help="Write the device's Arduino sketch there, and exit.",
        ),
    ] = None,
) -> None:
    """Give air puffs and tones with the infrared device, and record the blinks."""
    from calcarine_agent.record.hardware import read_hardware
    from calcarine_agent.reflex.conductor import ReflexConductor
    from calcarine_agent.reflex.schedule import Schedule

    schedule = Schedule(protocol, trials, interval_s, tone_ms, gap_ms, puff_ms, seed)
    devices = read_hardware(hardware)
    conductor = ReflexConductor(devices, schedule)
    flags = {"--patient": patient, "--glasses": glasses, "--lux": lux, "--accession": accession}
    _record_and_send(devices, folder, details, flags, server, ca, conductor=conductor)


@app.command()
def stimulus(
    hardware: HardwareFile,
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where the recording is kept.")
    ] = Path("recordings"),
    kind: Annotated[Kind, typer.Option(help="What is shown.")] = Kind.REVERSAL,
    check_arcmin: Annotated[
        list[float] | None,
        typer.Option(
            metavar="N", help="The checks' size. Repeat it for more. 60 and 15 if left out."
        ),
    ] = None,
    eye: Annotated[list[Eye] | None, typer.Option(help="Right and then left if left out.")] = None,
    runs: Annotated[int | None, typer.Option(min=1, max=8, help="For each eye and size.")] = None,
    sweeps: Annotated[int | None, typer.Option(min=1, max=2000, help="In each run.")] = None,
    rate: Annotated[float | None, typer.Option(metavar="N", help="Stimuli a second.")] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Any free one if left out.")] = 0,
    server: Annotated[str | None, _SERVER] = None,
    patient: Patient = None,
    accession: Accession = None,
    glasses: Glasses = None,
    lux: Lux = None,
    details: DetailsFile = None,
    ca: Ca = None,
) -> None:
    """Show patterns, flashes or colours in a browser and record, then send if --server is given."""
    from calcarine_agent.record.hardware import read_hardware
    from calcarine_agent.stimulus.conductor import Stimulation

    devices = read_hardware(hardware)
    if devices.screen is None:
        raise AgentError(
            f"{hardware.name} does not describe the screen. Measure it, and add a line such as "
            "screen: {width_cm: 52.7, distance_cm: 100}."
        )
    plan = plan_of(kind, check_arcmin or (), eye or (), runs, sweeps, rate)
    flags = {"--patient": patient, "--glasses": glasses, "--lux": lux, "--accession": accession}
    conductor = Stimulation(plan, devices.screen, port)
    _record_and_send(devices, folder, details, flags, server, ca, conductor=conductor)


@app.command()
def monitor(hardware: HardwareFile, seconds: Seconds = None, events: Events = False) -> None:
    """Show each channel's quality and the blinks. Nothing is saved."""
    from calcarine_agent.record import session
    from calcarine_agent.record.hardware import read_hardware

    session.monitor(read_hardware(hardware), seconds, events)


def _record_and_send(
    devices: "Hardware",
    folder: Path,
    details: Path | None,
    flags: dict[str, str | None],
    server: str | None,
    ca: Path | None,
    seconds: int | None = None,
    events: bool = False,
    conductor: "Conductor | None" = None,
) -> None:
    from calcarine_agent.record import order, session, visit

    with _client(server, ca) if server else nullcontext() as client:
        given = visit.gather(
            read_fields(details) if details else {},
            flags,
            devices.senses_light,
            conductor is None or conductor.needs_answers,
        )
        given = order.with_ordered_patient(given, client)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise AgentError(f"The folder {folder} cannot be made: {error.strerror}.") from None
        made = session.record(devices, folder.resolve(), given, seconds, events, conductor)
        log.info("%s holds %d s.", made.path, made.seconds)
        for note in made.notes:
            log.warning("%s", note)
        if made.wrong_rate:
            raise AgentError(f"{made.path.name} is kept, but is never sent: its rate is wrong.")
        sent = _send_recorded(made.path, client) if client else True
    if not (sent and made.complete):
        raise typer.Exit(1)


def _send_recorded(path: Path, client: Client) -> bool:
    try:
        with _sender(path.parent, client, None) as sender:
            return sender.once(only=path)
    except FolderTaken:
        log.info("The push that watches this folder will send it.")
        return True


def _client(server: str, ca: Path | None) -> closing[Client]:
    return closing(Client(server, os.environ.get("CALCARINE_TOKEN", "").strip(), ca))


@contextmanager
def _sender(folder: Path, client: Client, rig_details: str | None) -> Iterator[Sender]:
    with open_ledger(folder) as ledger, ledger.sole_sender():
        yield Sender(Folder(folder, _settle_s()), ledger, client, rig_details)


def _existing(folder: Path) -> Path:
    if not folder.is_dir():
        raise AgentError(f"{folder} is not a folder.")
    return folder.resolve()


def _settle_s() -> float:
    text = os.environ.get("CALCARINE_AGENT_SETTLE_S", str(SETTLE_S))
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise AgentError(f"CALCARINE_AGENT_SETTLE_S should be a number of seconds, not '{text}'.")


def main() -> None:
    # A Windows console that is redirected cannot print every file's name.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    log.setLevel(logging.INFO)
    try:
        app()
    except AgentError as error:
        sys.exit(str(error))
