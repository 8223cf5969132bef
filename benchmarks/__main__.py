"""Every benchmark, each in a process of its own."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

TIMED = ("speed", "site", "viewer", "idle")
"""These run one at a time, with nothing else on the machine."""
COUNTED = (
    "patients", "episodes", "failed_tests", "doubts", "colour", "soak", "vep", "blinks",
    "correction", "averages", "real_averages", "atlas", "vep_discharges", "background", "photic",
    "reflex", "live_blinks", "fingerprints", "routine", "heart", "live_averages",
)  # fmt: skip
"""These run two at a time, the longest first."""
# On small matrices more threads only wait for each other.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def finishes(name):
    started = time.monotonic()
    env = os.environ | (ONE_THREAD if name in COUNTED else {})
    run = subprocess.run(
        [sys.executable, "-m", f"benchmarks.{name}"], env=env, stdout=subprocess.PIPE
    )
    sys.stdout.buffer.write(run.stdout)
    print(f"\n{name} took {(time.monotonic() - started) / 60:.1f} minutes.", flush=True)
    return run.returncode == 0


finished = list(map(finishes, TIMED))
with ThreadPoolExecutor(2) as pool:
    finished += pool.map(finishes, COUNTED)
if failed := [name for name, done in zip(TIMED + COUNTED, finished, strict=True) if not done]:
    sys.exit(f"These did not finish: {', '.join(failed)}.")
