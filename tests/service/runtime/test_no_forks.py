"""A job runs in one of Celery's processes, and starts no other."""

import os

import pytest

from calcarine import analyse, cores, load_study, render_pdf
from tests.support.service import Served, write_edf

# Python imports this at its start, in every process of the service.
NOTES_CHILDREN = """
import os, sys

def note(event, arguments):
    if event in ("os.fork", "os.posix_spawn", "os.system", "subprocess.Popen"):
        with open(os.environ["CHILDREN_NOTED_IN"], "a") as file:
            print(os.getpid(), event, file=file)

sys.addaudithook(note)
"""


@pytest.mark.long
@pytest.mark.skipif(cores.count() < 2, reason="this machine has one core")
def test_a_lone_study_starts_no_process_and_gets_the_bytes_of_two_cores(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(NOTES_CHILDREN)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    noted, path = tmp_path / "children", write_edf(tmp_path / "long.edf", 1, seconds=7200)
    with Served(tmp_path / "data", CHILDREN_NOTED_IN=str(noted)) as service:
        service.until(service.pool)
        at_start = noted.read_text()
        assert "os.fork" in at_start  # Celery's own
        assert service.ended(service.upload(path))["state"] == "done"
        assert noted.read_text() == at_start

    forks, fork = [], os.fork
    monkeypatch.setattr(os, "fork", lambda: forks.append(1) or fork())
    with cores.second_core():
        results = analyse(load_study([path]))
    assert forks
    assert render_pdf(results) == (service.outbox / "long.pdf").read_bytes()
