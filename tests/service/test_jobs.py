import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from calcarine_service import outcomes
from calcarine_service.store import jobs
from calcarine_service.store.tables import Base, Job, JobState
from calcarine_workers import reporting
from tests.service.support import write_edf


def claim(store, job_id, holder="worker"):
    with store.writing() as session:
        return jobs.claim(session, job_id, holder)


def row(store, job_id):
    with store.reading() as session:
        return session.get_one(Job, job_id)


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


def test_of_many_rivals_one_claims_the_job(store, two_versions):
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda n: claim(store, 1, f"worker {n}"), range(8)))
    assert len(list(filter(None, claims))) == 1


def test_a_worker_that_lost_its_job_cannot_end_it(store, two_versions):
    stale = claim(store, 1, "first")
    outcomes.recover(store)
    claim(store, 1, "second")
    outcomes.succeed(store, stale, b"pdf", b"json")
    assert row(store, 1).state == JobState.RUNNING
    assert names(store.folders.outbox) == []


def test_a_slow_old_version_does_not_replace_a_newer_one(store, two_versions):
    old, new = claim(store, 1), claim(store, 2)
    outcomes.succeed(store, new, b"new", b"{}")
    outcomes.succeed(store, old, b"old", b"{}")
    assert (store.folders.outbox / "a.pdf").read_bytes() == b"new"
    assert store.folders.report(old.study_id, 1, "pdf").read_bytes() == b"old"


def test_a_job_that_is_always_killed_fails_after_three_attempts(store, two_versions):
    for _ in range(3):
        assert claim(store, 1)
        outcomes.recover(store)
    assert row(store, 1).state == JobState.FAILED
    assert "tried 3 times" in (store.folders.rejected / "a.rejected.txt").read_text()


def test_an_orderly_stop_costs_no_attempt(store, two_versions):
    claim(store, 1)
    outcomes.suspend(store)
    assert (row(store, 1).state, row(store, 1).attempts) == (JobState.QUEUED, 0)


def test_a_fault_in_the_analysis_is_a_visible_failure(store, two_versions, monkeypatch):
    monkeypatch.setattr(reporting, "analyse", lambda study: 1 / 0)
    reporting.run_job(store, 1, "worker")
    assert "ZeroDivisionError" in (store.folders.rejected / "a.rejected.txt").read_text()


def test_equal_stems_overwrite_nothing_in_the_outbox(store, inbox):
    for seed, name in enumerate(["monday/a.edf", "tuesday/a.edf", "wednesday/A.edf"]):
        write_edf(inbox.path / name, seed)
    inbox.wait()
    for job_id in (1, 2, 3):
        outcomes.succeed(store, claim(store, job_id), b"%d" % job_id, b"{}")
    pdfs = {pdf.name.lower(): pdf.read_bytes() for pdf in store.folders.outbox.glob("*.pdf")}
    assert sorted(pdfs.values()) == [b"1", b"2", b"3"]


def test_equal_names_overwrite_nothing_in_rejected(store, inbox):
    for job_id in (1, 2):
        (inbox.path / "a.edf").write_text(f"not EDF {job_id}")
        inbox.wait(61)
        outcomes.fail(store, claim(store, job_id), "unreadable")
    copies = sorted(path.read_text() for path in store.folders.rejected.rglob("a.edf"))
    assert copies == ["not EDF 1", "not EDF 2"]


def test_success_clears_rejected_but_for_what_someone_edited(store, inbox):
    write_edf(inbox.path / "a.edf", 1)
    (inbox.path / "a.study.yaml").write_text("eyes: ajar")
    inbox.wait()
    outcomes.fail(store, claim(store, 1), "bad details")
    edited = store.folders.rejected / "a.study.yaml"
    edited.write_text("eyes: open")
    shutil.copy(edited, inbox.path)
    inbox.wait()
    outcomes.succeed(store, claim(store, 2), b"pdf", b"{}")
    assert names(store.folders.rejected) == ["a.study.yaml"]


def test_unreadable_details_with_no_recording_are_rejected(store, inbox):
    (inbox.path / "visit.study.yaml").write_text("recordings: [right.edf, left.edf")
    inbox.wait(61)
    reporting.run_job(store, 1, "worker")
    assert names(store.folders.rejected) == ["visit.rejected.txt", "visit.study.yaml"]
    assert "visit.study.yaml" in row(store, 1).error
