import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from calcarine_service.jobs import outcomes, states
from calcarine_service.jobs.leases import Leases
from calcarine_service.review.studies import mark_urgent
from calcarine_service.store.tables import Base, Job, JobState, Lane, now
from calcarine_workers import reporting
from tests.support.eeg import results_of
from tests.support.files import noise
from tests.support.service import write_edf

RESULTS = results_of({"O1": noise(1, 400)[0]}, 100, details={"patient": {"id": "SAMPLE-1"}})


def claim(store, holder="worker", lease_s=60, lane=Lane.USUAL):
    with store.writing() as session:
        return states.claim(session, lane, holder, lease_s)


def succeed(store, job, pdf=b"pdf"):
    outcomes.succeed(store, job, RESULTS, pdf, None)


def row(store, job_id):
    with store.reading() as session:
        return session.get_one(Job, job_id)


class Reconciler:
    """Takes jobs back, by a steady clock that the test moves."""

    def __init__(self, store):
        self._store, self._now_s = store, 0
        self._leases = Leases(store, lambda: self._now_s)

    def wait(self, seconds):
        outcomes.reclaim(self._store, self._leases)
        self._now_s += seconds
        outcomes.reclaim(self._store, self._leases)


def renew(store, job):
    with store.writing() as session:
        return states.renew(session, job, 60)


def names(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


@pytest.fixture
def two_versions(inbox):
    write_edf(inbox.path / "a.edf", 1)
    inbox.wait()
    (inbox.path / "a.study.yaml").write_text("rig: one")
    inbox.wait()


def test_the_migrations_build_exactly_the_tables(store):
    with store.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_of_many_rivals_one_claims_each_job(store, two_versions):
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda n: claim(store, f"worker {n}"), range(8)))
    assert sorted(job.id for job in claims if job) == [1, 2]


def test_an_urgent_job_goes_ahead_of_a_batch(store, inbox):
    for seed in range(3):
        write_edf(inbox.path / f"{seed}.edf", seed)
    inbox.wait()
    with store.writing() as session:
        mark_urgent(session, row(store, 3).study_id, True, "test")
    assert [claim(store).id for _ in range(3)] == [3, 1, 2]


def test_a_worker_whose_job_was_taken_back_can_neither_renew_nor_commit(store, two_versions):
    stale = claim(store, "first")
    Reconciler(store).wait(61)
    assert not renew(store, stale)
    succeed(store, stale)
    assert claim(store, "second").id == 1
    succeed(store, stale)
    assert row(store, 1).state == JobState.RUNNING
    assert names(store.folders.store / "reports") == []


def test_a_lease_lasts_as_long_as_its_own_worker_was_told(store, two_versions):
    claim(store, lease_s=10 * store.settings.lease_s)
    Reconciler(store).wait(9 * store.settings.lease_s)
    assert row(store, 1).state == JobState.RUNNING


@pytest.mark.parametrize("hours", [-5, 5])
def test_a_step_of_the_clock_costs_no_worker_its_job(store, two_versions, monkeypatch, hours):
    job, reconciler = claim(store), Reconciler(store)
    reconciler.wait(15)
    monkeypatch.setattr(states, "now", lambda: now() + timedelta(hours=hours))
    for _ in range(10):
        reconciler.wait(15)
        assert renew(store, job)
    succeed(store, job)
    assert (row(store, 1).state, row(store, 1).attempts) == (JobState.DONE, 1)
    assert row(store, 1).seconds >= 0


@pytest.mark.parametrize("hours", [-5, 5])
def test_a_dead_workers_lease_lapses_on_time_whatever_its_clock_said(
    store, two_versions, monkeypatch, hours
):
    with monkeypatch.context() as other_machine:
        other_machine.setattr(states, "now", lambda: now() + timedelta(hours=hours))
        claim(store)
    reconciler = Reconciler(store)
    reconciler.wait(59)
    assert row(store, 1).state == JobState.RUNNING
    reconciler.wait(2)
    assert row(store, 1).state == JobState.QUEUED


def test_a_slow_old_version_does_not_replace_a_newer_one(store, two_versions):
    old, new = claim(store), claim(store)
    succeed(store, new, b"new")
    succeed(store, old, b"old")
    assert (store.folders.outbox / "a.pdf").read_bytes() == b"new"
    assert next(store.folders.store.rglob("1.0.pdf")).read_bytes() == b"old"


def test_a_job_that_is_always_killed_fails_after_three_attempts(store, two_versions):
    for lane in (Lane.USUAL, Lane.USUAL, Lane.SLOW):
        assert claim(store, lane=lane).id == 1
        Reconciler(store).wait(61)
    assert row(store, 1).state == JobState.FAILED
    assert "tried 3 times" in (store.folders.rejected / "a.rejected.txt").read_text()


def test_an_orderly_stop_costs_no_attempt_and_leaves_other_workers_jobs(store, two_versions):
    claim(store, "one/task")
    claim(store, "two/task")
    outcomes.suspend(store, "one/")
    assert (row(store, 1).state, row(store, 1).attempts) == (JobState.QUEUED, 0)
    assert row(store, 2).state == JobState.RUNNING


def test_a_fault_in_the_analysis_is_a_visible_failure(store, two_versions, monkeypatch):
    monkeypatch.setattr(reporting, "analyse", lambda *_: 1 / 0)
    reporting.run_job(store, Lane.USUAL, "worker")
    assert "ZeroDivisionError" in (store.folders.rejected / "a.rejected.txt").read_text()


def test_equal_stems_overwrite_nothing_in_the_outbox(store, inbox):
    for seed, name in enumerate(["monday/a.edf", "tuesday/a.edf", "wednesday/A.edf"]):
        write_edf(inbox.path / name, seed)
    inbox.wait()
    for job_id in (1, 2, 3):
        succeed(store, claim(store), b"%d" % job_id)
    pdfs = {pdf.name.lower(): pdf.read_bytes() for pdf in store.folders.outbox.glob("*.pdf")}
    assert sorted(pdfs.values()) == [b"1", b"2", b"3"]


def test_equal_names_overwrite_nothing_in_rejected(store, inbox):
    for job_id in (1, 2):
        (inbox.path / "a.edf").write_text(f"not EDF {job_id}")
        inbox.wait(61)
        outcomes.fail(store, claim(store), "unreadable")
    copies = sorted(path.read_text() for path in store.folders.rejected.rglob("a.edf"))
    assert copies == ["not EDF 1", "not EDF 2"]


def test_success_clears_rejected_but_for_what_someone_edited(store, inbox):
    write_edf(inbox.path / "a.edf", 1)
    (inbox.path / "a.study.yaml").write_text("eyes: ajar")
    inbox.wait()
    outcomes.fail(store, claim(store), "bad details")
    edited = store.folders.rejected / "a.study.yaml"
    edited.write_text("eyes: open")
    shutil.copy(edited, inbox.path)
    inbox.wait()
    succeed(store, claim(store))
    assert names(store.folders.rejected) == ["a.study.yaml"]


def test_unreadable_details_with_no_recording_are_rejected(store, inbox):
    (inbox.path / "visit.study.yaml").write_text("recordings: [right.edf, left.edf")
    inbox.wait(61)
    reporting.run_job(store, Lane.USUAL, "worker")
    assert names(store.folders.rejected) == ["visit.rejected.txt", "visit.study.yaml"]
    assert "visit.study.yaml" in row(store, 1).error
