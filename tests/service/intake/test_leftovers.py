"""Details that lie in the inbox cost next to nothing, and are still heard when their time comes."""

import os

import pytest
from sqlalchemy import event

from calcarine.details import files
from calcarine_service.intake.submission import Origin
from calcarine_service.intake.upload import accept_upload
from calcarine_service.jobs import outcomes
from tests.service.intake.test_inbox import queued
from tests.service.jobs.test_jobs import claim
from tests.support.service import write_edf

MANY = 100


@pytest.fixture
def reads(monkeypatch):
    """The name of each details file, as often as it is read."""
    names, text_of = [], files._text_of
    monkeypatch.setattr(files, "_text_of", lambda path: names.append(path.name) or text_of(path))
    return names


@pytest.fixture
def leftovers(inbox, reads):
    for number in range(MANY):
        (inbox.path / f"old-{number}.study.yaml").write_text("rig: one")
    inbox.wait()


def test_a_leftover_is_read_once_whatever_else_arrives(inbox, store, leftovers, reads):
    inbox.wait(100)
    write_edf(inbox.path / "a.edf", 1)
    inbox.wait()
    inbox.wait(100)
    assert queued(store) == [(1, "a.edf")]
    assert len(reads) == MANY


def test_leftovers_cost_one_query_at_each_poll(inbox, store, leftovers):
    statements = []
    event.listen(store.engine, "before_cursor_execute", lambda *given: statements.append(given[2]))
    inbox.wait(100)
    assert sum(statement.startswith("SELECT") for statement in statements) == 2


def test_a_leftover_goes_with_its_recording_when_that_comes(inbox, store, leftovers):
    write_edf(inbox.path / "OLD-7.edf", 1)
    inbox.wait()
    assert queued(store) == [(1, "OLD-7.edf", "old-7.study.yaml")]


def test_an_overwritten_leftover_is_read_again_though_no_time_shows_it(inbox, store, leftovers):
    path = inbox.path / "old-7.study.yaml"
    times = {each: each.stat() for each in (path, inbox.path)}
    path.write_text("recordings: [a.edf]")
    for each, status in times.items():
        os.utime(each, ns=(status.st_atime_ns, status.st_mtime_ns))
    inbox.wait()
    write_edf(inbox.path / "a.edf", 1)
    inbox.wait()
    assert queued(store) == [(1, "a.edf", "old-7.study.yaml")]


def test_a_leftover_mends_an_upload_that_fails_later(inbox, store, intake, leftovers, tmp_path):
    accept_upload(intake, Origin(), [write_edf(tmp_path / "old-7.edf", 1)])
    inbox.wait()
    assert len(inbox.names()) == MANY
    outcomes.fail(store, claim(store), "It needs its details.")
    inbox.wait()
    assert queued(store)[-1] == (2, "old-7.edf", "old-7.study.yaml")


@pytest.mark.parametrize("settings", [{"details_come": "before"}], indirect=True)
def test_details_for_the_next_visit_are_not_weighed_again_at_each_arrival(inbox, reads):
    write_edf(inbox.path / "a.edf", 1)
    inbox.wait()
    (inbox.path / "a.study.yaml").write_text("rig: one")
    inbox.wait()
    reads.clear()
    write_edf(inbox.path / "b.edf", 2)
    inbox.wait()
    inbox.wait()
    assert (inbox.names(), reads) == (["a.study.yaml"], [])


def test_a_heap_of_unreadable_details_is_rejected_a_few_at_a_time(inbox):
    for number in range(25):
        (inbox.path / f"{number}.study.yaml").write_text(f"recordings: [{number}.edf")
    inbox.wait(61)
    assert 0 < len(inbox.names()) < 25
    inbox.wait()
    assert inbox.names() == []
