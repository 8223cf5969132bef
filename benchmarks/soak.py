"""500 simulated recordings under random kills, on one machine and in separate parts.

Each set-up is bounded in time. What has not ended by then counts as lost.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, redirect_stdout, suppress
from io import StringIO
from pathlib import Path

import psutil

from benchmarks.common import table
from tests.support import servers
from tests.support.batches import drop, fates, is_idle, job_states
from tests.support.service import Served

LIMIT_S = 900
MEAN_PAUSE_S = 5
DAYS = 20
FATES = ("reported", "failed visibly", "lost", "twice")


def kill_one(processes):
    for process in processes[:1]:
        with suppress(psutil.NoSuchProcess):
            process.kill()


class Parts:
    """The service's commands, each of which is started again after its kill."""

    def __init__(self, stack, data, names, *urls):
        def start(name):
            return stack.enter_context(
                Served(data, *urls or (None, None), name, CALCARINE_WORKERS="2")
            )

        self._start, self.running = start, {name: start(name) for name in names}
        self.store = self.running[names[0]].store

    def restart(self, name):
        servers.kill_tree(self.running[name].process)
        self.running[name] = self._start(name)

    def kill_pool_process(self, name):
        kill_one(self.running[name].pool())

    def kill_child(self, name, word):
        kill_one(
            [child for child in self.running[name].children() if word in " ".join(child.cmdline())]
        )


def one_machine(stack, data):
    parts = Parts(stack, data, ["serve"])
    return parts.store, [
        lambda: parts.restart("serve"),
        lambda: parts.kill_pool_process("serve"),
        lambda: parts.kill_child("serve", "valkey"),
        lambda: parts.kill_child("serve", "calcarine_workers"),
    ]


def separate_parts(stack, data):
    database, broker = (
        stack.enter_context(servers.postgresql()),
        stack.enter_context(servers.redis()),
    )
    parts = Parts(stack, data, ["watcher", "worker"], database.url, broker.url)
    return parts.store, [
        lambda: parts.restart("watcher"),
        lambda: parts.restart("worker"),
        lambda: parts.kill_pool_process("worker"),
        lambda: (broker.kill(), broker.start()),
        lambda: (database.kill(), database.start()),
    ]


def soak(set_up, count):
    rng, hashes, kills, started = random.Random(1), [], Counter(), time.monotonic()
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(StringIO()), ExitStack() as stack:
        store, blows = set_up(stack, Path(folder, "data"))
        while time.monotonic() - started < LIMIT_S and (len(hashes) < count or not is_idle(store)):
            hashes += drop(store, min(50, count - len(hashes)), seconds=12)
            time.sleep(rng.expovariate(1 / MEAN_PAUSE_S))
            # Once only leases are waited for, a kill would test nothing new.
            if len(hashes) < count or job_states(store)["queued"] > 2:
                kills[blow := rng.randrange(len(blows))] += 1
                blows[blow]()
        found = fates(store, hashes)
    row = [len(hashes), kills.total(), *(found[fate] for fate in FATES)]
    return [set_up.__name__.replace("_", " "), *row, f"{time.monotonic() - started:.0f} s"]


def main(count=500):
    rows = [soak(set_up, count) for set_up in (one_machine, separate_parts)]
    table("Soak, with kill -9 at random", ["set-up", "recordings", "kills", *FATES, "took"], rows)
    print(f"\n{DAYS} random days at a rig that uses its file names again, each way in", flush=True)
    tests = Path(__file__).parents[1] / "tests/service/identity"
    days = [tests / "test_orders_of_arrival.py", tests / "test_reused_names.py"]
    env = os.environ | {"CALCARINE_TEST_DAYS": str(DAYS)}
    subprocess.run([sys.executable, "-m", "pytest", "--quiet", *days], env=env, check=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
