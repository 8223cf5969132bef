"""What the service and the agent cost while nothing arrives, beside a year's leftovers.

The figures are CPU time, of all of a program's processes together.
"""

import io
import tempfile
import time
from contextlib import redirect_stdout, suppress
from pathlib import Path

import psutil

from benchmarks.common import table
from calcarine.details.files import parse_details
from calcarine_agent.push.backlog import identify
from calcarine_agent.push.folder import Folder
from calcarine_agent.push.ledger import DONE, Outcome, open_ledger
from calcarine_service.settings import ServiceSettings
from calcarine_service.store.roles import Role
from tests.support.agent import Agent
from tests.support.service import Served, write_edf

LEFTOVERS, SENT_FILES = 2000, 3000
START_S = 25
"""Long enough for every file to settle, and for the workers to have started."""
IDLE_S = 60
"""Holds the moment at which leftovers expire, and two of the agent's heartbeats."""
DEFAULT_WAITS = {
    f"CALCARINE_{name.upper()}": str(ServiceSettings.model_fields[name].default)
    for name in ("settle_s", "details_wait_s")
}
DETAILS = """\
patient: {{id: SAMPLE-{0}, name: Sample Person, birth_date: 1980-01-01, sex: F}}
indication: Blurred vision in the left eye
referrer: Sample Referrer
"""


def cpu_s(pid):
    parent, total_s = psutil.Process(pid), 0.0
    for process in (parent, *parent.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            times = process.cpu_times()
            total_s += times.user + times.system
    return total_s


def costs(pid):
    """CPU seconds until all has settled, and the share of a core from then on."""
    time.sleep(START_S)
    start_s, began = cpu_s(pid), time.monotonic()
    time.sleep(IDLE_S)
    return f"{start_s:.1f} s", f"{(cpu_s(pid) - start_s) / (time.monotonic() - began):.1%}"


def seconds_until(wait, condition):
    began = time.monotonic()
    wait(condition)
    return f"{time.monotonic() - began:.1f} s"


def of_service(home, leftovers):
    inbox = home / "data" / "inbox"
    inbox.mkdir(parents=True)
    parse_details(DETAILS.format(0), "The leftover")  # else they would be rejected, and not stay
    for number in range(leftovers):
        (inbox / f"visit-{number}.study.yaml").write_text(DETAILS.format(number))
    with Served(home / "data", CALCARINE_WORKERS="2", **DEFAULT_WAITS) as service:
        used = costs(service.process.pid)
        new = write_edf(inbox / "new.edf", 0)
        return *used, seconds_until(service.until, lambda: not new.exists())


def note_as_sent(path, server):
    """Fill the ledger as sending would, without the wait for thousands of reports."""
    folder = Folder(path)
    folder.look(0)
    with open_ledger(path) as ledger:
        ledger.note(server, "")
        for study in folder.studies:
            (recording,) = study.paths
            ledger.learn_checksum(recording, folder.stamps[recording])
            ledger.add(identify(study, folder, ledger), [recording.name], Outcome(DONE))


def of_agent(home):
    with Served(home / "data") as service, Agent(home) as agent:
        content = write_edf(home / "first.edf", 0, seconds=1).read_bytes()
        for number in range(SENT_FILES):
            (agent.folder / f"visit-{number}.edf").write_bytes(content + b"%d" % number)
        note_as_sent(agent.folder, service.url)
        agent.token = service.token(Role.RIG, "rig")["Authorization"].removeprefix("Bearer ")
        push = ("push", agent.folder, "--server", service.url)
        used = costs(agent.start(*push, CALCARINE_AGENT_SETTLE_S="5").pid)
        write_edf(agent.folder / "visit-7.edf", 1)
        return *used, seconds_until(agent.until, lambda: "is sent" in agent.said)


def main():
    cases = {
        "the service, with an empty inbox": lambda home: of_service(home, 0),
        f"the service, with {LEFTOVERS:,} details files": lambda home: of_service(home, LEFTOVERS),
        f"the agent, beside {SENT_FILES:,} sent files": of_agent,
    }
    rows = []
    for name, measure in cases.items():
        with tempfile.TemporaryDirectory() as home, redirect_stdout(io.StringIO()):
            rows.append([name, *measure(Path(home).resolve())])
    header = ["", "CPU to start", "of a core, idle", "a recording is taken in"]
    table("Idle (the aim is under 2%)", header, rows)


if __name__ == "__main__":
    main()
