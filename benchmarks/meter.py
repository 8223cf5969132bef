"""Print what a command takes. Usage: seconds|megabytes COMMAND...

Memory is the peak of its resident size plus all that its children hold of their own. Watching that
slows the command, so one run measures only one of the two.
"""

import resource
import subprocess
import sys
import time
from contextlib import suppress

import psutil


def held_bytes(process):
    with suppress(psutil.Error):
        children = process.children(recursive=True)
        return process.memory_info().rss + sum(c.memory_full_info().uss for c in children)
    return 0


what, *command = sys.argv[1:]
started, peak = time.perf_counter(), 0
with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
    while what == "megabytes" and process.poll() is None:
        peak = max(peak, held_bytes(process))
        time.sleep(0.005)
    if process.wait():
        sys.exit(f"{command} failed.")
peak = max(peak, 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
print(peak / 1e6 if what == "megabytes" else time.perf_counter() - started)
