"""A recording of 9 GB is refused at every door before it is read, and stays where it was."""

import hashlib
import shutil

import pytest

from calcarine.batch.ledger import Ledger
from calcarine.batch.plan import plan_batch
from calcarine.batch.run import Options, run_batch
from calcarine.readers.oversize import LARGE_BYTES
from calcarine.settings import Settings
from tests.service.intake.test_inbox import queued
from tests.service.threaded import Threaded
from tests.support.files import huge_edf
from tests.support.service import write_edf

CAUSE = "it holds 9.0 GB, and the limit is 8 GB"


@pytest.fixture(autouse=True)
def never_read_whole(monkeypatch):
    def guarded(work):
        def on_small_files(file, *others):
            assert "huge" not in str(file).rpartition("/")[2]
            return work(file, *others)

        return on_small_files

    monkeypatch.setattr(hashlib, "file_digest", guarded(hashlib.file_digest))
    monkeypatch.setattr(shutil, "copyfile", guarded(shutil.copyfile))


@pytest.fixture
def start(tmp_path):
    """The first two chunks' worth of it."""
    with huge_edf(tmp_path / "huge.edf").open("rb") as file:
        return file.read(2 * LARGE_BYTES)


def test_a_batch_refuses_it_and_reports_the_rest(tmp_path):
    paths, out = [huge_edf(tmp_path / "huge.edf"), write_edf(tmp_path / "a.edf", 1)], tmp_path / "o"
    out.mkdir()
    tasks = plan_batch(paths, None, None, skip=set()).tasks
    outcomes = run_batch(tasks, Options(out, ("json",), Settings()), Ledger(out), jobs=1)
    errors = {outcome.stamp.stem: outcome.error for outcome in outcomes}
    assert errors["a"] is None
    assert f"huge.edf cannot be read: {CAUSE}" in errors["huge"]


def test_it_stays_in_the_inbox_with_one_note_for_as_long_as_it_is_there(inbox, store):
    path = huge_edf(inbox.path / "huge.edf")
    (inbox.path / "huge.study.yaml").write_text("rig: one")
    inbox.wait()
    inbox.restart()
    inbox.wait(100)
    (note,) = store.folders.rejected.iterdir()
    assert note.name == "huge.rejected.txt"
    assert CAUSE in note.read_text()
    assert (inbox.names(), queued(store)) == (["huge.edf", "huge.study.yaml"], [])
    path.unlink()
    inbox.wait()
    assert not note.exists()


def test_its_details_never_go_to_an_earlier_recording_of_that_name(inbox, store):
    write_edf(inbox.path / "a.edf", 1)
    inbox.wait()
    path = huge_edf(inbox.path / "a.edf")
    (inbox.path / "a.study.yaml").write_text("patient: {id: SAMPLE-2}")
    inbox.wait()
    path.unlink()
    inbox.wait(100)
    assert queued(store) == [(1, "a.edf")]


def test_an_upload_is_refused_once_its_header_has_come(intake, publisher, start):
    with Threaded(intake, publisher) as service:
        whole = service.post(("huge.edf", start))
        address = f"/api/v1/uploads/{'0' * 64}?offset=0"
        chunk = service.client.put(address, content=start[:LARGE_BYTES], headers=service.technician)
    for response in (whole, chunk):
        assert response.status_code == 422
        assert CAUSE in response.json()["detail"]
    assert not any(intake.store.folders.partial.iterdir())
