"""Real Redis and PostgreSQL servers on loopback, which can be killed and started again."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import psycopg

from tests.support.service import alive, free_port, until
from tests.support.tools import program, system_program

# The resolver reads this as 127.0.0.1, but by its name it passes for another machine.
ELSEWHERE = "127.1"


def certificate(folder, authority):
    """One file with a key and its certificate, good for this machine under both its names."""
    path = Path(folder, "server.pem")
    issued = authority.issue_cert("127.0.0.1", ELSEWHERE)
    issued.private_key_and_cert_chain_pem.write_to_path(path)
    path.chmod(0o600)
    return path


def kill_tree(process):
    """kill -9 of a process that we started, and of all below it."""
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()
    until(lambda: not alive(family))


class Server:
    READY = "ready to accept"

    def __init__(self, url, command, folder, **options):
        self.url, self._command, self._log = url, command, Path(folder, "log")
        self._options = {"cwd": folder, **options}
        self.start()

    def start(self):
        with self._log.open("w") as file:
            self.process = subprocess.Popen(
                self._command, stdout=file, stderr=file, **self._options
            )
        until(lambda: self.READY in self._log.read_text().lower() or self.process.poll())
        assert self.process.poll() is None, self._log.read_text()

    def kill(self):
        kill_tree(self.process)

    def stop(self):
        self.process.send_signal(signal.SIGCONT)
        self.process.send_signal(signal.SIGINT)
        self.process.wait(60)


@contextmanager
def redis(authority=None):
    """It saves nothing, so it is empty after each start. With an authority it speaks only TLS."""
    port = free_port()
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with tempfile.TemporaryDirectory() as folder:
        url = f"{'rediss' if authority else 'redis'}://127.0.0.1:{port}/0"
        if authority:
            pem = certificate(folder, authority)
            command += ["--port", "0", "--tls-port", str(port), "--tls-auth-clients", "no"]
            command += ["--tls-cert-file", pem, "--tls-key-file", pem]
        server = Server(url, command, folder, executable=program("redis-server"))
        try:
            yield server
        finally:
            server.stop()


@contextmanager
def postgresql(authority=None):
    """With an authority it offers TLS."""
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
        if authority:
            pem = certificate(folder, authority)
            if user:
                shutil.chown(pem, user)
            run += ["-l", f"--ssl_cert_file={pem}", f"--ssl_key_file={pem}"]
        url = f"postgresql://lab@127.0.0.1:{port}/postgres"
        server = Server(url, [*run, "-k", ""], folder, **options)
        try:
            yield server
        finally:
            server.stop()


class Pooler(Server):
    READY = "process up"


_POOLER = """\
[databases]
* = host=127.0.0.1 port={server_port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = trust
auth_file = users
pool_mode = {mode}
server_round_robin = 1
"""


@contextmanager
def pgbouncer(database_url, mode):
    """With its default settings, except that it changes server connections whenever it can."""
    executable, port = system_program("pgbouncer"), free_port()
    server_port = urlsplit(database_url).port
    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        Path(folder, "users").write_text('"lab" ""\n')
        Path(folder, "ini").write_text(
            _POOLER.format(server_port=server_port, port=port, mode=mode)
        )
        url = database_url.replace(f":{server_port}/", f":{port}/")
        pooler = Pooler(url, [executable, "ini"], folder, user=user)
        try:
            yield pooler
        finally:
            pooler.kill()


def new_database(server, name, schema=None):
    url = server.url.removesuffix("postgres") + name
    with psycopg.connect(server.url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    if schema:
        with psycopg.connect(url) as connection:
            connection.execute(f"CREATE SCHEMA {schema}")
    return url
