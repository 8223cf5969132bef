"""Driving the real `calcarine serve` as a user would."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
import pyedflib
import pytest

from calcarine_service.accounts.roles import Role
from calcarine_service.accounts.tokens import create_token
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store

CALCARINE = str(Path(sys.executable).with_name("calcarine"))
QUICK = {"CALCARINE_SETTLE_S": "0.2", "CALCARINE_DETAILS_WAIT_S": "0.4"}


def until(condition, limit_s=90):
    """Poll until `condition` gives something true. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + limit_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            pytest.fail("The condition never held.")
        time.sleep(0.02)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def write_edf(path, seed, seconds=12):
    """A short recording of noise, different for each seed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = np.random.default_rng(seed).normal(0, 10, (2, 128 * seconds))
    headers = pyedflib.highlevel.make_signal_headers(["O1", "O2"], sample_frequency=128)
    pyedflib.highlevel.write_edf(str(path), signals, headers, file_type=pyedflib.FILETYPE_EDFPLUS)
    return path


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


class Served:
    def __init__(self, data, database_url=None, broker_url=None, **env):
        self.data = data
        self.inbox, self.outbox, self.rejected = (data / n for n in ("inbox", "outbox", "rejected"))
        self.store = Store(ServiceSettings(data=data, database_url=database_url), pooled=False)
        self.log = data.with_name("serve.log")
        command = [CALCARINE, "serve", "--data", data, "--port", "0", "--workers", "1"]
        if database_url:
            command += ["--database-url", database_url, "--broker-url", broker_url]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                command, stdout=log, stderr=log, env={**os.environ, **QUICK, **env}
            )

    def __enter__(self):
        try:
            self.url = self.until(lambda: re.search(r"http://\S+", self.log.read_text())).group()
        except BaseException:
            self.stop()
            raise
        self.client = httpx.Client(base_url=self.url, timeout=60, trust_env=False)
        self.technician = self.token(Role.TECHNICIAN)
        return self

    def __exit__(self, *_):
        self.client.close()
        self.stop()
        print(self.log.read_text())

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(60)

    def until(self, condition):
        def while_running():
            assert self.process.poll() is None, self.log.read_text()
            return condition()

        return until(while_running)

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def pool(self):
        """The processes that run jobs: below the service come the tether, the worker, then they."""
        tethers = psutil.Process(self.process.pid).children()
        workers = [child for tether in tethers for child in tether.children()]
        return alive(process for worker in workers for process in worker.children())

    def token(self, role):
        with self.store.writing() as session:
            return {"Authorization": f"Bearer {create_token(session, 'test', role)}"}

    def post(self, *files, headers=None):
        """Each file is a path, or a name and its content."""
        parts = [(f.name, f.read_bytes()) if isinstance(f, Path) else f for f in files]
        return self.client.post(
            "/api/v1/studies",
            files=[("files", part) for part in parts],
            headers=headers or self.technician,
        )

    def upload(self, *files, headers=None):
        response = self.post(*files, headers=headers)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def get(self, path, headers=None):
        return self.client.get(f"/api/v1/studies/{path}", headers=headers or self.technician)

    def delivered(self, stem):
        note = self.rejected / f"{stem}.rejected.txt"
        self.until(lambda: (self.outbox / f"{stem}.pdf").exists() or note.exists())
        assert not note.exists(), note.read_text()

    def ended(self, study_id, version=1):
        def status():
            body = self.get(study_id).json()
            return body["version"] == version and body["state"] in ("done", "failed") and body

        return self.until(status)
