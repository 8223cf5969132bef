"""The service on real Redis and PostgreSQL servers, which the test starts on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from calcarine_service.store.tables import Base
from tests.service.support import Served, free_port, until, write_edf


def program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    if found := shutil.which(name) or next(iter(debian), None):
        return Path(found).resolve()
    stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    return stop(f"{name} is not installed")


@contextmanager
def server(command, log, ready, **options):
    with log.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file, **options)
    try:
        until(lambda: ready in log.read_text().lower() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(60)


@pytest.fixture
def broker_url(tmp_path):
    port = free_port()
    command = [program("redis-server"), "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    executable, command[0] = command[0], "redis-server"  # one binary, which goes by its name
    with server(command, tmp_path / "redis.log", "ready to accept", executable=executable):
        yield f"redis://127.0.0.1:{port}/0"


@pytest.fixture
def database_url(tmp_path):
    initdb, port = program("initdb"), free_port()
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        options = {"user": user, "cwd": folder, "env": {**os.environ, "LC_ALL": "C"}}
        create = [initdb, "-D", "db", "-U", "lab", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run(create, check=True, capture_output=True, **options)
        run = [
            initdb.with_name("postgres"),
            "-D",
            "db",
            "-h",
            "127.0.0.1",
            "-p",
            str(port),
            "-k",
            "",
        ]
        with server(run, tmp_path / "postgres.log", "ready to accept", **options):
            yield f"postgresql://lab@127.0.0.1:{port}/postgres"


def test_the_service_runs_on_redis_and_postgresql(tmp_path, database_url, broker_url):
    with Served(tmp_path / "data", database_url, broker_url) as served:
        recording = write_edf(tmp_path / "a.edf", 1)
        with ThreadPoolExecutor(4) as pool:
            (study,) = set(pool.map(served.upload, [recording] * 4))
        assert served.ended(study)["state"] == "done"

        served.upload(("a.study.yaml", b"eyes: ajar"))
        assert served.ended(study, version=2)["state"] == "failed"
        (served.inbox / "a.study.yaml").write_text("patient: {id: P-0042}")
        assert served.ended(study, version=3)["state"] == "done"
        assert "P-0042" in (served.outbox / "a.json").read_text()

        assert not served.store.folders.sqlite.exists()
        assert not any("valkey" in child.name() for child in served.descendants())
        with served.store.engine.connect() as connection:
            assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
