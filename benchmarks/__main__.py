"""Every benchmark, one after another, each in a process of its own."""

import subprocess
import sys

NAMES = (
    "vep", "patients", "averages", "atlas", "episodes", "blinks", "correction", "photic", "reflex",
    "colour", "live_blinks", "speed", "site", "viewer", "soak",
)  # fmt: skip

runs = {name: subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]) for name in NAMES}
if failed := [name for name, run in runs.items() if run.returncode]:
    sys.exit(f"These did not finish: {', '.join(failed)}.")
