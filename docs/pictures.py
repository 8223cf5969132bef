"""The manual's pictures. They need Chromium and poppler, and no test compares their pixels."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from calcarine import analyse, load_study, render_pdf
from calcarine.simulation.controls import simulated_atlas
from calcarine.simulation.samples import write_sample
from docs.follow import DOCS, follow


def renew() -> None:
    with TemporaryDirectory() as folder:
        follow(Path(folder), DOCS)
        _first_page(Path(folder))
    for path in DOCS.rglob("*.png"):
        with Image.open(path) as picture:
            small = picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
        small.save(path, optimize=True)


def _first_page(folder: Path) -> None:
    recording, _ = write_sample("myope-without-glasses", folder)
    pdf = render_pdf(analyse(load_study([recording]), atlas=simulated_atlas()))
    command = ["pdftoppm", "-png", "-r", "100", "-singlefile", "-", str(DOCS / "page-1")]
    subprocess.run(command, input=pdf, check=True)
