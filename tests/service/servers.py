"""Real Redis and PostgreSQL servers on loopback, which can be killed and started again."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

from tests.service.support import alive, free_port, until
from tests.support.tools import program


def kill_tree(process):
    """kill -9 of a process that we started, and of all below it."""
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()
    until(lambda: not alive(family))


class Server:
    def __init__(self, url, command, folder, **options):
        self.url, self._command, self._log = url, command, Path(folder, "log")
        self._options = {"cwd": folder, **options}
        self.start()

    def start(self):
        with self._log.open("w") as file:
            self.process = subprocess.Popen(
                self._command, stdout=file, stderr=file, **self._options
            )
        until(lambda: "ready to accept" in self._log.read_text().lower() or self.process.poll())
        assert self.process.poll() is None, self._log.read_text()

    def kill(self):
        kill_tree(self.process)

    def stop(self):
        self.process.send_signal(signal.SIGCONT)
        self.process.send_signal(signal.SIGINT)
        self.process.wait(60)


@contextmanager
def redis():
    """It saves nothing, so it is empty after each start."""
    port = free_port()
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with tempfile.TemporaryDirectory() as folder:
        url = f"redis://127.0.0.1:{port}/0"
        server = Server(url, command, folder, executable=program("redis-server"))
        try:
            yield server
        finally:
            server.stop()


@contextmanager
def postgresql():
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb, port = Path(debian[-1] if debian else program("initdb")).resolve(), free_port()
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        options = {"user": user, "env": {**os.environ, "LC_ALL": "C"}}
        create = [initdb, "-D", "db", "-U", "lab", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run(create, check=True, capture_output=True, cwd=folder, **options)
        run = [initdb.with_name("postgres"), "-D", "db", "-h", "127.0.0.1", "-p", str(port)]
        url = f"postgresql://lab@127.0.0.1:{port}/postgres"
        server = Server(url, [*run, "-k", ""], folder, **options)
        try:
            yield server
        finally:
            server.stop()


def new_database(server, name):
    with psycopg.connect(server.url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return server.url.removesuffix("postgres") + name
