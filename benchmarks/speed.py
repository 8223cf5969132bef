"""Time and peak memory of whole commands on simulated EDFs, beside an MNE script.

Usage: python -m benchmarks.speed [one] [arrival] [batch] [long] [day]. It needs 4 GB of disk.
"""

import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pyedflib

from benchmarks.common import table
from calcarine.simulation.eeg import TEN_TWENTY, Run, Scenario, simulate
from calcarine.simulation.files import write_edf
from tests.support.service import CALCARINE, Served

SITES = (
    *TEN_TWENTY,
    "Oz",
    "Fpz",
    "FC1",
    "FC2",
    "FC5",
    "FC6",
    "CP1",
    "CP2",
    "CP5",
    "CP6",
    "PO3",
    "PO4",
    "POz",
)
WORK = Scenario(SITES, 500, 1200, runs=(Run("R60", sweeps=200), Run("L60", sweeps=200)))
DETAILS = "stimulus: {kind: pattern_reversal, delay_ms: 0}"
BATCH, RUNS = 50, 5
DEFAULTS = {"CALCARINE_WORKERS": "2", "CALCARINE_SETTLE_S": "", "CALCARINE_DETAILS_WAIT_S": ""}
PEERS = ("usual", "lean")
PEER = [sys.executable, Path(__file__).with_name("mne_script.py")]
# A child inherits its parent's peak memory, so a small process stands between.
_METER = [sys.executable, Path(__file__).with_name("meter.py")]


def measured(*command, what="seconds"):
    env = {**os.environ, "MPLBACKEND": "agg"}
    return float(subprocess.check_output([*_METER, what, *map(str, command)], env=env))


def ours(path, *flags, what="seconds"):
    out = tempfile.mkdtemp(dir=path.parent)
    return measured(CALCARINE, "report", path, "--out", out, *flags, what=what)


def repeated(scenario, times, path):
    """The same stretch again and again, with its stimuli."""
    eeg = simulate(scenario)
    with pyedflib.EdfWriter(str(path), len(scenario.sites)) as writer:
        writer.setSignalHeaders(
            pyedflib.highlevel.make_signal_headers(
                scenario.sites, "uV", scenario.rate_hz, -3276, 3276
            )
        )
        for turn in range(times):
            writer.writeSamples(eeg.values)
            for event in eeg.events:
                writer.writeAnnotation(turn * scenario.duration_s + event.onset_s, -1, event.text)
    if eeg.events:
        path.with_suffix(".study.yaml").write_text(DETAILS)
    return path


def row(name, mine, other, unit, goal):
    return [name, f"{mine:.1f} {unit}", f"{other:.1f} {unit}", f"{mine / other:.2f}", goal]


def one(work):
    def each(what):
        mine = [ours(work, what=what), ours(work, "--jobs", 1, what=what)]
        return [*mine, *(measured(*PEER, kind, work, what=what) for kind in PEERS)]

    mine, alone, *peers = np.median([each("seconds") for _ in range(RUNS)], axis=0)
    my_mb, alone_mb, *peers_mb = each("megabytes")
    result = json.loads(next(work.parent.glob("*/work.json")).read_text(encoding="utf-8"))
    assert [round(r["p100_ms"], -1) for r in result["vep"]["responses"]] == [100, 100]
    assert len({path.read_bytes() for path in work.parent.glob("*/work.pdf")}) == 1
    for kind, peer, peer_mb in zip(PEERS, peers, peers_mb, strict=True):
        yield row(f"one report: time, against the {kind} script", mine, peer, "s", "≤ 0.30")
        yield row("  on one core", alone, peer, "s", "")
        yield row("  memory", my_mb, peer_mb, "MB", "≤ 0.25")
        yield row("  memory on one core", alone_mb, peer_mb, "MB", "")


def copied(work, folder, number):
    """With its details. One sample differs, since equal files are one study."""
    content, paths = work.read_bytes(), [folder / f"{number}.{e}" for e in ("edf", "study.yaml")]
    at = 256 * int(content[252:256])
    folder.mkdir(exist_ok=True)
    paths[0].write_bytes(content[:at] + bytes([number]) + content[at + 1 :])
    paths[1].write_text(DETAILS)
    return paths


def arrival(work):
    """On an idle service with its default waits, after a first report has warmed it."""

    def drop(*paths):
        for path in paths:
            path.rename(served.inbox / path.name)

    def seconds(send, number):
        paths, started = copied(work, work.parent / "arriving", number), time.perf_counter()
        send(*paths)
        served.delivered(str(number))
        return time.perf_counter() - started

    with redirect_stdout(StringIO()), Served(work.parent / "idle", **DEFAULTS) as served:
        ways = {"the start of an upload": served.upload, "a drop in the inbox": drop}
        first = seconds(served.upload, 0)
        numbers = itertools.count(1)
        taken = {
            way: np.median([seconds(send, next(numbers)) for _ in range(RUNS)])
            for way, send in ways.items()
        }
    alone = np.median([ours(work) for _ in range(3)])
    for way, own in (taken | {"the first upload after a start": first}).items():
        yield row(f"from {way} to the PDF, against the command line", own, alone, "s", "")


def batch(work):
    folder = work.parent / "clinic"
    for number in range(BATCH):
        copied(work, folder, number)
    two, single = (60 * BATCH / ours(folder, "--jobs", jobs) for jobs in (2, 1))
    files = sorted(folder.glob("*.edf"))
    for kind in PEERS:  # its pace over five files, less its start-up
        peer = 60 * 5 / (measured(*PEER, kind, *files[:6]) - measured(*PEER, kind, files[0]))
        yield row(f"batch of {BATCH} on 2 cores, against the {kind} loop", two, peer, "/min", "≥ 4")
    yield row("the batch, against --jobs 1", two, single, "/min", "≥ 1.8")
    with redirect_stdout(StringIO()), Served(work.parent / "data", **DEFAULTS) as served:
        served.until(served.pool)
        started = time.perf_counter()
        folder.rename(served.inbox / "clinic")
        while len(list(served.outbox.glob("*.pdf"))) < BATCH and not any(served.rejected.iterdir()):
            time.sleep(0.2)
        service = 60 * len(list(served.outbox.glob("*.pdf"))) / (time.perf_counter() - started)
    shutil.rmtree(served.data)
    yield row("through the service, against the command line", service, two, "/min", "≥ 0.85")


def long(work):
    path = repeated(WORK, 10, work.with_name("long.edf"))
    usual = np.median([ours(work) for _ in range(3)])
    yield row("10 times the length: time", ours(path), usual, "s", "≤ 11")
    memory = (ours(each, what="megabytes") for each in (path, work))
    yield row("10 times the length: memory", *memory, "MB", "≤ 2")


def day(work):
    from pypdf import PdfReader

    path = repeated(Scenario(SITES[:21], 256, 1200), 72, work.with_name("day.edf"))
    seconds, memory = ours(path), ours(path, what="megabytes")
    pages = len(PdfReader(next(work.parent.glob("*/day.pdf"))).pages)
    yield row(f"24 hours, 21 channels ({seconds:.0f} s, {pages} pages)", memory, 600, "MB", "< 1")


def main(*names):
    parts = [
        part for part in (one, arrival, batch, long, day) if part.__name__ in names or not names
    ]
    with tempfile.TemporaryDirectory() as folder:
        write_edf(simulate(WORK), work := Path(folder, "work.edf"))
        work.with_suffix(".study.yaml").write_text(DETAILS)
        rows = [line for part in parts for line in part(work)]
    table(
        "Speed: 20 minutes, 32 channels, 500 Hz, 400 sweeps",
        ["", "ours", "other", "ratio", "goal"],
        rows,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
