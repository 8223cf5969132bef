"""Stopping, killing and starting again."""

import signal

import pytest
from sqlalchemy import select

from calcarine_service.store.tables import Job, Lane
from tests.support.batches import drop, drop_and_freeze, fates, is_idle, job_states
from tests.support.service import Served, alive, until, write_edf

pytestmark = pytest.mark.long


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


def test_all_of_serve_is_killed_in_mid_batch_and_no_child_outlives_it(tmp_path):
    with Served(tmp_path / "data", CALCARINE_LEASE_S="4") as served:
        hashes = drop(served.store, 4)
        served.until(lambda: job_states(served.store)["running"])
        children = served.descendants()
        served.stop(signal.SIGKILL)
        until(lambda: not alive(children))
    hashes += drop(served.store, 1)
    with Served(served.data) as served:
        served.until(lambda: is_idle(served.store))
    assert fates(served.store, hashes) == {"reported": 5}


def test_a_job_whose_process_is_killed_runs_again(served):
    served.until(lambda: is_idle(served.store))
    (process,) = served.until(served.pool)
    hashes = drop_and_freeze(served.store, process)
    process.kill()
    served.until(lambda: is_idle(served.store))
    assert fates(served.store, hashes) == {"reported": 1}
    assert all_jobs(served.store)[-1].attempts == 2


@pytest.mark.parametrize("child", ["valkey", "calcarine_workers"])
def test_a_dead_child_is_started_again(served, child):
    hashes = drop(served.store, 3)
    served.until(lambda: job_states(served.store)["running"])
    next(p for p in served.children() if child in " ".join(p.cmdline())).kill()
    hashes += drop(served.store, 1)
    served.until(lambda: is_idle(served.store))
    assert fates(served.store, hashes) == {"reported": 4}
    assert "will be started again" in served.log.read_text()


def test_a_worker_that_has_stopped_listening_is_replaced(tmp_path):
    with Served(tmp_path / "data", CALCARINE_LEASE_S="2") as served:
        (process,) = served.until(served.pool)
        process.parent().suspend()
        assert served.ended(served.upload(write_edf(tmp_path / "a.edf", 1)))["state"] == "done"
        assert not alive([process])


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ({"CALCARINE_TIME_LIMIT_S": "0.25"}, "passed the time limit of 0.25 s"),
        ({"CALCARINE_MEMORY_LIMIT_MB": "20"}, "passed the memory limit of 20 MB"),
    ],
    ids=["time", "memory"],
)
def test_a_file_past_a_limit_fails_after_three_attempts_out_of_others_way(tmp_path, limit, cause):
    with Served(tmp_path / "data", **limit) as served:
        study = served.upload(write_edf(tmp_path / "long.edf", 1, seconds=36_000))
        assert cause in served.ended(study)["error"]
        assert [(job.attempts, job.lane) for job in all_jobs(served.store)] == [(3, Lane.SLOW)]
        assert cause in (served.rejected / "long.rejected.txt").read_text()
