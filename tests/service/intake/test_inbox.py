import os
import shutil
from pathlib import Path
from unittest.mock import Mock

import pytest
from sqlalchemy import select

from calcarine import InputError
from calcarine.fileio.files import sha256_of
from calcarine.study.discovery import studies_among
from calcarine_service.intake import watcher
from calcarine_service.intake.accept import Intake
from calcarine_service.intake.submission import Origin
from calcarine_service.intake.upload import accept_upload
from calcarine_service.jobs import states
from calcarine_service.jobs.broker import Publisher
from calcarine_service.store.opening import Originals
from calcarine_service.store.tables import Job
from tests.support.files import annotations_edf, small_edf
from tests.support.service import write_edf

GROUP = "recordings: [right.edf, left.edf]\n"


def queued(store):
    """Each job's version and the names of its files."""
    with store.reading() as session:
        return [
            (job.version, *sorted(file.name for file in job.arrival.files))
            for job in session.scalars(select(Job).order_by(Job.id))
        ]


def test_the_original_is_kept_under_its_hash_and_leaves_the_inbox(inbox, store):
    sha256 = sha256_of(write_edf(inbox.path / "monday" / "a.edf", 1))
    inbox.wait()
    assert sha256_of(store.folders.original(sha256)) == sha256
    assert queued(store) == [(1, "a.edf")]
    assert inbox.names() == []


def test_a_file_with_an_old_date_is_still_given_time_to_settle(inbox, store):
    os.utime(write_edf(inbox.path / "a.edf", 1), (0, 0))
    inbox.wait(1)
    assert queued(store) == []


def test_a_recording_waits_a_moment_for_its_details(inbox, store):
    write_edf(inbox.path / "a.edf", 1)
    inbox.wait(3)
    (inbox.path / "a.study.yaml").write_text("rig: one")
    inbox.wait(3)
    assert queued(store) == [(1, "a.edf", "a.study.yaml")]


def test_a_paused_copy_is_taken_only_when_it_agrees_with_its_header(inbox, store, tmp_path):
    whole = write_edf(tmp_path / "a.edf", 1).read_bytes()
    (inbox.path / "a.edf").write_bytes(whole[:-2000])
    inbox.wait(50)
    assert queued(store) == []
    (inbox.path / "a.edf").write_bytes(whole)
    inbox.wait()
    assert queued(store) == [(1, "a.edf")]


def test_a_file_copied_slowly_is_taken_once_and_whole(inbox, store, tmp_path):
    source = write_edf(tmp_path / "slow.edf", 1)
    with source.open("rb") as whole, (inbox.path / "slow.edf").open("wb", buffering=0) as copy:
        while piece := whole.read(700):
            assert queued(store) == []
            copy.write(piece)
            inbox.wait(20)
    assert queued(store) == [(1, "slow.edf")]
    assert store.folders.original(sha256_of(source)).exists()


def test_a_file_that_stays_short_is_taken_with_a_warning(inbox, store, caplog):
    path = write_edf(inbox.path / "a.edf", 1)
    path.write_bytes(path.read_bytes()[:-2000])
    inbox.wait(61)
    assert queued(store) == [(1, "a.edf")]
    assert "still incomplete after 60 s" in caplog.text


def test_hidden_and_temporary_files_and_links_are_left_alone(inbox, store, tmp_path):
    for name in (".a.edf", "a.edf.part", "a.TMP", "~$a.edf", "Thumbs.db", ".sync/a.edf"):
        write_edf(inbox.path / name, 1)
    (inbox.path / "link.edf").symlink_to(write_edf(tmp_path / "a.edf", 1))
    inbox.wait(1000)
    assert queued(store) == []
    assert len(inbox.names()) == 7


def test_a_file_that_changes_while_it_is_copied_stays(inbox, store, monkeypatch):
    def copy_while_it_grows(workspace, path):
        copy = shutil.copyfile(path, workspace / path.name)
        path.write_bytes(path.read_bytes() + b"more")
        return copy

    monkeypatch.setattr(watcher, "copy_to", copy_while_it_grows)
    write_edf(inbox.path / "a.edf", 1)
    inbox.wait()
    assert queued(store) == []
    assert inbox.names() == ["a.edf"]


def test_a_file_stays_if_its_rows_cannot_be_committed(inbox, store, caplog):
    with store.engine.begin() as connection:
        connection.exec_driver_sql("ALTER TABLE jobs RENAME TO elsewhere")
    write_edf(inbox.path / "a.edf", 1)
    inbox.wait()
    assert inbox.names() == ["a.edf"]
    assert "Cannot take a file" in caplog.text


def test_a_file_that_cannot_be_removed_is_taken_once(inbox, store, monkeypatch, caplog):
    def refuse(path, missing_ok):
        raise PermissionError(13, "Permission denied")

    write_edf(inbox.path / "a.edf", 1)
    monkeypatch.setattr(Path, "unlink", refuse)
    inbox.wait()
    inbox.wait()
    assert caplog.text.count("stays in the inbox") == 1


def test_a_name_that_is_not_utf8_is_taken(inbox, store, tmp_path):
    write_edf(tmp_path / "a.edf", 1).rename(inbox.path / os.fsdecode(b"M\xfcller.edf"))
    inbox.wait()
    assert queued(store) == [(1, "M_ller.edf")]


def test_a_bare_copy_under_another_name_adds_nothing(inbox, store, tmp_path):
    original = write_edf(tmp_path / "a.edf", 1)
    shutil.copy(original, inbox.path)
    (inbox.path / "a.study.yaml").write_text("rig: one")
    inbox.wait()
    shutil.copy(original, inbox.path / "b.edf")
    inbox.wait()
    assert queued(store) == [(1, "a.edf", "a.study.yaml")]
    assert inbox.names() == []


@pytest.mark.parametrize("name", ["a.study.yaml", "A.study.json", "a.edf.study.yaml"])
def test_late_details_make_a_new_version_even_after_a_restart(inbox, store, name):
    write_edf(inbox.path / "a.edf", 1)
    inbox.wait()
    inbox.restart()
    for _ in range(2):
        (inbox.path / name).write_text('{"rig": "one"}')
        inbox.wait()
    assert queued(store) == [(1, "a.edf"), (2, *sorted(["a.edf", name]))]
    assert inbox.names() == []


def test_details_never_go_to_a_namesake_in_another_folder(inbox, store):
    write_edf(inbox.path / "monday" / "a.edf", 1)
    inbox.wait()
    (inbox.path / "a.study.yaml").write_text("rig: one")
    inbox.wait(1000)
    assert queued(store) == [(1, "a.edf")]
    assert inbox.names() == ["a.study.yaml"]


def test_details_wait_for_a_recording_that_is_on_its_way(inbox, store):
    write_edf(inbox.path / "a.edf", 1)
    inbox.wait()
    (inbox.path / "a.study.yaml").write_text("rig: one")
    draft = write_edf(inbox.path / "a.edf.part", 2)
    inbox.wait(1000)
    draft.rename(inbox.path / "a.edf")
    inbox.wait()
    assert queued(store) == [(1, "a.edf"), (1, "a.edf", "a.study.yaml")]


def test_a_group_waits_for_its_last_recording(inbox, store):
    (inbox.path / "visit.study.yaml").write_text(GROUP)
    write_edf(inbox.path / "right.edf", 1)
    inbox.wait(30)
    write_edf(inbox.path / "left.edf", 2)
    inbox.wait()
    assert queued(store) == [(1, "left.edf", "right.edf", "visit.study.yaml")]


@pytest.mark.parametrize("early", [["right.edf"], ["right.edf", "left.edf"]])
def test_a_group_gathers_recordings_that_came_ahead_of_it(inbox, store, early):
    for seed, name in enumerate(early):
        write_edf(inbox.path / name, seed)
    inbox.wait()
    if "left.edf" not in early:
        write_edf(inbox.path / "left.edf", 9)
    (inbox.path / "visit.study.yaml").write_text(GROUP)
    inbox.wait()
    assert queued(store)[-1] == (1, "left.edf", "right.edf", "visit.study.yaml")


def test_a_group_is_never_completed_from_an_earlier_visit(inbox, store):
    for seed, names in enumerate([["right.edf", "left.edf"], ["right.edf"]]):
        (inbox.path / "visit.study.yaml").write_text(GROUP)
        for index, name in enumerate(names):
            write_edf(inbox.path / name, [seed, index])
        inbox.wait(61)
    assert queued(store)[-1] == (1, "right.edf", "visit.study.yaml")


def test_jobs_wait_in_the_database_while_the_broker_is_down(store, settings, intake, tmp_path):
    down = Publisher(store, f"redis+socket://{tmp_path}/nobody")
    write_edf(store.folders.inbox / "a.edf", 1)
    cut_off = watcher.Watcher(Intake(store, down), settings)
    cut_off.poll(0)
    cut_off.poll(10)
    down.close()
    with store.reading() as session:
        assert states.waiting(session) == {"usual": 1}
    assert not any(store.folders.inbox.iterdir())


@pytest.mark.long
@pytest.mark.parametrize("way", ["inbox", "agent"])
@pytest.mark.parametrize("vendor", ["curry", "vamp", "espion"])
def test_a_vendors_files_arrive_as_the_studies_that_a_batch_sees(clinic, public_data, way, vendor):
    source = public_data / "vendors" / vendor
    folder = clinic.inbox.path if way == "inbox" else clinic.home / "export"
    shutil.copytree(source, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    clinic.send(way)
    assert clinic.outbox().keys() == {files.stem for files in studies_among(source.iterdir())[0]}


def test_annotations_wait_for_their_recording_and_are_taken_with_it(inbox, store):
    annotations_edf(inbox.path / "a-events.edf", (3, "Seizure"))
    inbox.wait(30)
    small_edf(inbox.path / "a.edf")
    inbox.wait()
    assert queued(store) == [(1, "a-events.edf", "a.edf")]
    with store.reading() as session:
        arrival = session.scalars(select(Job)).one().arrival
        (recording,) = Originals(store, arrival).study().recordings
    assert [event.text for event in recording.events] == ["Seizure"]


def test_annotations_that_stay_alone_are_taken_in_the_end(inbox, store):
    annotations_edf(inbox.path / "a-events.edf", (3, "Seizure"))
    inbox.wait(61)
    assert queued(store) == [(1, "a-events.edf")]


def test_an_upload_with_another_patients_annotations_is_refused(tmp_path):
    notes = annotations_edf(tmp_path / "a-events.edf", (3, "Seizure"), patient="P2 X X X")
    paths = [small_edf(tmp_path / "a.edf", patient="P1 X X X"), notes]
    with pytest.raises(InputError, match="holds only annotations"):
        accept_upload(Mock(), Origin(), paths)
