"""Driving the real `calcarine serve` as a user would."""

import itertools
import os
import re
import signal
import socket
import ssl
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import httpx
import numpy as np
import psutil
import pyedflib
import pytest
from argon2 import PasswordHasher

from calcarine_service.accounts import users
from calcarine_service.accounts.tokens import create_token
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store
from calcarine_service.store.roles import Role
from calcarine_service.store.tables import Base

CALCARINE = str(Path(sys.executable).with_name("calcarine"))
PASSWORD = "a sample password"
_numbers = itertools.count()
QUICK = {"CALCARINE_SETTLE_S": "0.2", "CALCARINE_DETAILS_WAIT_S": "0.4"}


@cache
def _password_hash():
    """A hash names its own cost, so the service checks this one quickly."""
    return PasswordHasher(time_cost=1, memory_cost=8, parallelism=1).hash(PASSWORD)


def until(condition, limit_s=90):
    """Poll until `condition` gives something true. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + limit_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            pytest.fail("The condition never held.")
        time.sleep(0.02)
    return result


def client_of(url):
    """For plain HTTP, so it does not wait for the certificate authorities to load."""
    trusts_nobody = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    return httpx.Client(base_url=url, timeout=60, trust_env=False, verify=trusts_nobody)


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


def all_rows(store):
    with store.reading() as session:
        return {
            table.name: session.execute(table.select().order_by(*table.primary_key)).all()
            for table in Base.metadata.sorted_tables
            if table.name != "parts"
        }


class Service:
    """What a test asks of a service that works by itself, through its `store` and `client`."""

    def until(self, condition):
        return until(condition)

    def token(self, role, name="test"):
        with self.store.writing() as session:
            return {"Authorization": f"Bearer {create_token(session, name, role, 'test')}"}

    def user(self, role):
        """A new account with `PASSWORD`."""
        with self.store.writing() as session:
            user = users.add_user(
                session, f"{role}-{next(_numbers)}", f"Sample {role}", role, "test"
            )
            user.password_hash = _password_hash()
        return user.login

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

    def ended(self, study_id, version=1):
        def status():
            body = self.get(study_id).json()
            return body["version"] == version and body["state"] in ("done", "failed") and body

        return self.until(status)


class Served(Service):
    def __init__(self, data, database_url=None, broker_url=None, part="serve", port=0, **env):
        self.data = data
        self.inbox, self.outbox, self.rejected = (data / n for n in ("inbox", "outbox", "rejected"))
        self.store = Store(ServiceSettings(data=data, database_url=database_url), pooled=False)
        self.log = data.with_name(f"{part}-{next(_numbers)}.log")
        command = [CALCARINE, part, "--data", data]
        command += ["--port", str(port)] * (part in ("serve", "api"))
        command += ["--workers", "1"] * (
            part in ("serve", "worker") and "CALCARINE_WORKERS" not in env
        )
        if database_url:
            command += ["--database-url", database_url, "--broker-url", broker_url]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                command, stdout=log, stderr=log, env={**os.environ, **QUICK, **env}
            )

    def __enter__(self):
        try:
            self.until(lambda: "Ctrl-C" in self.log.read_text())
        except BaseException:
            self.stop()
            raise
        self.url = "".join(re.findall(r"listening on (\S+)", self.log.read_text()))
        self.client = client_of(self.url)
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

    def children(self):
        """The Celery workers and the embedded broker, each of which is below a parent watch."""
        watches = psutil.Process(self.process.pid).children()
        return alive(child for watch in watches for child in watch.children())

    def pool(self):
        """The processes that run the usual lane's jobs."""
        with suppress(psutil.NoSuchProcess):
            workers = [child for child in self.children() if "usual" in child.cmdline()]
            return alive(process for worker in workers for process in worker.children())
        return []

    def delivered(self, stem):
        note = self.rejected / f"{stem}.rejected.txt"
        self.until(lambda: (self.outbox / f"{stem}.pdf").exists() or note.exists())
        assert not note.exists(), note.read_text()
