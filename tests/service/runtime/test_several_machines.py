"""The parts run apart on real Redis and PostgreSQL, and each is killed in mid-batch."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from types import SimpleNamespace

import psutil
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import select

from calcarine.fileio.files import sha256_of
from calcarine_service.operation.backup import Backup, back_up
from calcarine_service.operation.restore import restore
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store, audit
from calcarine_service.store.tables import Base, Job
from tests.support import servers
from tests.support.batches import drop, drop_and_freeze, fates, is_idle, job_states
from tests.support.service import Served, all_rows, until, write_edf

pytestmark = pytest.mark.long
BATCH = 4


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    data = tmp_path_factory.mktemp("several") / "data"
    with servers.postgresql() as database, servers.redis() as broker, ExitStack() as stack:

        def start(part):
            return Served(data, database.url, broker.url, part, CALCARINE_LEASE_S="5")

        parts = [start(part) for part in ("api", "watcher", "watcher", "worker", "worker")]
        api, *_ = parts = [stack.enter_context(part) for part in parts]
        yield SimpleNamespace(
            api=api,
            store=api.store,
            workers=parts[3:],
            database=database,
            broker=broker,
            start=lambda part: stack.enter_context(start(part)),
        )


@pytest.fixture
def batch(lab):
    """The test runs while a job does. After it, each recording must have exactly one report."""
    hashes = drop(lab.store, BATCH)
    until(lambda: job_states(lab.store)["running"])
    yield hashes
    until(lambda: is_idle(lab.store))
    assert fates(lab.store, hashes) == {"reported": len(hashes)}


def unready(lab):
    return [part for part, ready in lab.api.client.get("/readyz").json().items() if not ready]


def test_two_watchers_and_two_workers_race_and_each_job_runs_once(lab):
    until(lambda: all(worker.pool() for worker in lab.workers) and not unready(lab))
    hashes = drop(lab.store, 12)
    until(lambda: is_idle(lab.store))
    assert fates(lab.store, hashes) == {"reported": 12}
    with lab.store.reading() as session:
        jobs = session.scalars(select(Job)).all()
        assert (
            compare_metadata(MigrationContext.configure(session.connection()), Base.metadata) == []
        )
    for page in ("worklist", "queue", "flags", "trends", "audit"):
        assert lab.api.client.get(f"/{page}", headers=lab.api.token("qa")).status_code == 200
    assert [job.attempts for job in jobs] == [1] * 12
    assert len({job.holder.split()[0] for job in jobs}) == 2


def test_the_same_file_by_folder_and_upload_at_once(lab, tmp_path):
    recording = write_edf(tmp_path / "both.edf", 1)
    (lab.api.inbox / "both.edf").write_bytes(recording.read_bytes())

    def upload_until_taken(_):
        ids = {lab.api.upload(recording)}
        while (lab.api.inbox / "both.edf").exists():
            ids.add(lab.api.upload(recording))
        return ids

    with ThreadPoolExecutor(3) as pool:
        assert len(set().union(*pool.map(upload_until_taken, range(3)))) == 1
    until(lambda: is_idle(lab.store))
    assert fates(lab.store, [sha256_of(recording)]) == {"reported": 1}


def test_pool_processes_are_killed(lab, batch):
    processes = [process for worker in lab.workers for process in worker.pool()]
    assert len(processes) == 2
    for process in processes:
        process.kill()


def test_whole_workers_are_killed(lab, batch):
    for worker in lab.workers:
        servers.kill_tree(worker.process)
    assert not is_idle(lab.store)
    lab.workers = [lab.start("worker")]


def test_the_broker_is_killed_and_comes_back_empty(lab, batch, tmp_path):
    lab.broker.kill()
    batch.append(sha256_of(recording := write_edf(tmp_path / "no-broker.edf", 2)))
    lab.api.upload(recording)
    assert "broker" in unready(lab)
    lab.broker.start()


def test_the_broker_freezes(lab, batch, tmp_path):
    lab.broker.process.send_signal(signal.SIGSTOP)
    batch.append(sha256_of(recording := write_edf(tmp_path / "frozen.edf", 3)))
    lab.api.upload(recording)
    assert "broker" in unready(lab)
    lab.broker.process.send_signal(signal.SIGCONT)


def test_the_database_is_killed(lab, batch, tmp_path):
    lab.database.kill()
    batch += drop(lab.store, 1)
    refusal = lab.api.post(write_edf(tmp_path / "no-database.edf", 4))
    assert (refusal.status_code, "nothing was saved" in refusal.text) == (503, True)
    assert "database" in unready(lab)
    assert any(lab.api.inbox.iterdir())
    lab.database.start()


def test_a_frozen_worker_loses_its_job_and_cannot_commit_when_it_wakes(lab):
    (process,) = until(lab.workers[0].pool)
    hashes = drop_and_freeze(lab.store, process)
    until(lambda: job_states(lab.store)["queued"])
    with suppress(psutil.NoSuchProcess):
        process.resume()
    until(lambda: is_idle(lab.store))
    assert fates(lab.store, hashes) == {"reported": 1}


def test_a_restore_on_postgresql_equals_its_backup_and_can_be_added_to(lab, tmp_path):
    hashes = drop(lab.store, 1)
    until(lambda: is_idle(lab.store))
    assert back_up(lab.store, tmp_path / "backup").faults == []
    url = servers.new_database(lab.database, "restored")
    with closing(Store(ServiceSettings(data=tmp_path / "data", database_url=url))) as store:
        store.folders.create()
        assert (
            restore(
                Backup.at(tmp_path / "backup"), store, "test", lab.store.folders.store.parent
            ).faults
            == []
        )
        restored, before = all_rows(store), all_rows(lab.store)
        changed = {name for name in before if restored[name] != before[name]}
        assert changed == {"restores", "audit_log", "chain_end", "links"}
        assert restored["audit_log"][: len(before["audit_log"])] == before["audit_log"]
        assert sha256_of(store.folders.original(hashes[0])) == hashes[0]
        with store.writing() as session:
            session.add(Job(study_id=all_rows(store)["jobs"][0].study_id, arrival_id=1, version=9))
            audit.record(session, "test", "view")
            assert audit.verify(session).fault is None
