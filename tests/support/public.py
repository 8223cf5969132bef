"""The public recordings, which are kept outside the project."""

import os
import sys
from functools import cache
from pathlib import Path

from calcarine.readers import read_recording

_BESIDE_THE_PROJECT = Path(__file__).parents[3] / "shared" / "data"
FOLDER = Path(os.environ.get("CALCARINE_PUBLIC_DATA", _BESIDE_THE_PROJECT))


def public_data():
    if not FOLDER.is_dir():
        sys.exit("This benchmark needs the public recordings: set CALCARINE_PUBLIC_DATA.")
    return FOLDER


@cache
def real_eeg(name):
    """({site: µV}, rate) of a public recording, by default a resting one, less its last second."""
    folder = public_data() / ("" if "/" in name else "resting")
    recording = read_recording(folder / f"{name}.edf")
    rate_hz = recording.channels[0].rate_hz
    sites = [index for index, channel in enumerate(recording.channels) if channel.site]
    values = recording.samples.read(sites, 0, int((recording.duration_s - 1) * rate_hz))
    return {recording.channels[i].site: row for i, row in zip(sites, values, strict=True)}, rate_hz


HOSPITAL = {
    "SZ1": ("spike and wave", 21.5, 50),
    "SZ2": ("spike and wave", 0, 50),
    "GPD1": ("periodic", 0, 50),
    "GPD2": ("periodic", 0, 50),
    "LPD1": ("periodic", 0, 50),
    "LPD2": ("periodic", 0, 50),
    "LRDA1": ("rhythmic delta", 0, 50),
    "LRDA2": ("rhythmic delta", 17, 32),
    "GRDA1": ("rhythmic delta", 0, 50),
    "GRDA2": ("rhythmic delta", 0, 50),
}
"""The study's experts voted on the middle 10 s. The spans are model-labelled, from plots."""
