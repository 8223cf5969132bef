"""Stopping, killing and starting again."""

import signal
import time

import pytest
from sqlalchemy import select

from calcarine_service.store import jobs
from calcarine_service.store.tables import Job
from tests.service.support import Served, alive, until, write_edf


def all_jobs(store):
    with store.reading() as session:
        return session.scalars(select(Job).order_by(Job.id)).all()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "SIGINT"])
def test_a_signal_stops_every_child(tmp_path, number):
    with Served(tmp_path / "data") as served:
        served.until(served.pool)
        children = served.descendants()
        assert any("valkey" in child.name() for child in children)
        assert served.stop(number) == 0
    assert alive(children) == []
    assert "Traceback" not in served.log.read_text()


def test_unfinished_jobs_run_after_a_start_and_no_child_outlives_a_kill(store, inbox, settings):
    for seed in (1, 2):
        write_edf(inbox.path / f"{seed}.edf", seed)
    inbox.wait()
    with store.writing() as session:
        jobs.claim(session, 1, "a worker of the last run")
    with Served(settings.data) as served:
        assert [served.ended(job.study_id)["state"] for job in all_jobs(store)] == ["done"] * 2
        children = served.descendants()
        served.stop(signal.SIGKILL)
    assert until(lambda: not alive(children))


def test_a_job_whose_process_is_killed_runs_again(served, tmp_path):
    (process,) = served.until(served.pool)
    process.suspend()
    study = served.upload(write_edf(tmp_path / "killed.edf", 401, seconds=7200))

    def has_started():
        # The process runs only in short steps, so the job cannot end unseen.
        process.resume()
        time.sleep(0.005)
        process.suspend()
        return served.get(study).json()["state"] == "running"

    served.until(has_started)
    process.kill()
    assert served.ended(study)["state"] == "done"
    assert [job.attempts for job in all_jobs(served.store) if job.study_id == study] == [2]


def test_the_service_says_so_and_ends_if_its_broker_dies(tmp_path):
    with Served(tmp_path / "data") as served:
        children = served.descendants()
        next(child for child in children if "valkey" in child.name()).kill()
        assert served.process.wait(60) == 1
    assert "The broker stopped unexpectedly" in served.log.read_text()
    assert alive(children) == []
