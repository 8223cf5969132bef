"""`calcarine simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from calcarine import InputError


def simulate(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Which studies.", show_default="all"),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where they go.")] = Path("simulated"),
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")] = 0,
    p100_ms: Annotated[
        float | None,
        typer.Option("--p100-ms", min=60, max=300, help="The latency of every response."),
    ] = None,
) -> None:
    """Write simulated studies. Each details file opens with the truth that was simulated."""
    from calcarine.fileio.text import suggestion
    from calcarine.simulation.samples import SAMPLES, write_sample

    for name in names or ():
        if name not in SAMPLES:
            raise InputError(f"There is no simulated study '{name}'. {suggestion(name, SAMPLES)}")
    for name in names or SAMPLES:
        try:
            recording, *_ = write_sample(name, out, seed, p100_ms)
        except OSError as error:
            raise InputError(f"{out} cannot be written to: {error.strerror or error}.") from None
        print(f"{recording}  {SAMPLES[name].description}")
