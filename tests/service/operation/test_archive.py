"""Moving old recordings to another disk."""

import errno
import shutil
import subprocess
import sys

import pytest

from calcarine_service.jobs import archived
from calcarine_service.operation import archive
from tests.service.erasure import KIM, ZOE, details, erase, is_sound, samples_of, traces
from tests.service.operation.test_erasing import correct, data_of, visit
from tests.support.reading import run
from tests.support.service import Served, write_edf


@pytest.fixture
def disk(tmp_path):
    return tmp_path / "disk"


def move(clinic, disk, days=0):
    return run("archive", "--to", disk, "--older-than", days, "--data", data_of(clinic))


def holders(folder, recording):
    """The files that hold the recording themselves, and not by a link."""
    found = traces(folder, [], [samples_of(recording)])
    return [name for name in found if not (folder / name).is_symlink()]


def test_only_old_recordings_move_and_everything_still_reaches_them(clinic, disk, tmp_path):
    old = visit(clinic, 1, ZOE)
    clinic.wait(days=100)
    visit(clinic, 2, KIM)
    assert move(clinic, disk, 30)[1].startswith("Files: 1,")
    assert move(clinic, disk, 30)[1].startswith("Files: 0,")
    where = [len(holders(f, clinic.recording(n))) for n in (1, 2) for f in (data_of(clinic), disk)]
    assert where == [0, 1, 1, 0]
    clinic.physician("GET", f"studies/{old.id}/eeg")
    assert clinic.recording(1) in clinic.physician("GET", f"studies/{old.id}/originals.zip")
    correct(clinic, old, ZOE, room_lux=5)
    assert (clinic.studies()[0].state, is_sound(clinic.store)) == ("done", True)
    assert run("backup", tmp_path / "backup", "--data", data_of(clinic))[0] == 0
    shutil.rmtree(disk)
    assert run("restore", tmp_path / "backup", "--data", tmp_path / "new")[0] == 0
    assert len(holders(tmp_path / "new", clinic.recording(1))) == 1


def test_without_the_disk_each_use_says_so_and_a_new_version_waits_for_it(clinic, disk, tmp_path):
    study = visit(clinic, 1, ZOE)
    move(clinic, disk)
    disk.rename(tmp_path / "unplugged")
    disk.mkdir()
    for part in ("eeg", "originals.zip"):
        assert "Connect that disk" in str(
            clinic.qa("GET", f"studies/{study.id}/{part}", status=503)
        )
    assert ZOE["name"] in clinic.physician.page(f"/studies/{study.id}")
    for command in (["doctor"], ["backup", tmp_path / "backup"]):
        code, output = run(*command, "--data", data_of(clinic))
        assert (code, "Connect that disk" in output) == (1, True)
    assert "Connect its disk" in move(clinic, disk)[1]
    assert "Connect its disk" in erase(clinic.store)[1]
    correct(clinic, study, ZOE, room_lux=5)
    archived.resume(clinic.store)
    assert visit(clinic, 2, KIM).state == "done"
    (waiting,) = [line for line in clinic.physician("GET", "queue") if line["id"] == study.id]
    assert (waiting["state"], waiting["attempts"]) == ("queued", 0)
    assert "Connect that disk" in waiting["error"]
    (tmp_path / "unplugged").replace(disk)
    archived.resume(clinic.store)
    clinic.work()
    history = clinic.physician.history(study.id)
    assert (history["state"], history["version"], history["error"]) == ("done", 2, None)


def test_without_the_disk_a_recording_under_an_old_name_is_still_taken(clinic, disk):
    for seed, seconds in ((1, 60), (2, 90)):
        write_edf(clinic.home / f"recordings/{seed}.edf", seed, seconds)
    visit(clinic, 1, ZOE, "x", work=False)
    move(clinic, disk)
    shutil.rmtree(disk)
    clinic.send("inbox", 2, details(ZOE), "x", work=False)
    assert len(clinic.studies()) == 2


def test_an_erasure_finds_the_copy_of_a_recording_that_has_come_again(clinic, disk):
    visit(clinic, 1, ZOE)
    move(clinic, disk)
    visit(clinic, 1, ZOE)
    assert holders(data_of(clinic), clinic.recording(1))
    assert erase(clinic.store)[0] == 0
    assert holders(disk, clinic.recording(1)) == holders(data_of(clinic), clinic.recording(1)) == []


@pytest.mark.parametrize("is_full", [True, False], ids=["full", "faulty"])
def test_a_full_or_faulty_disk_leaves_the_original_in_place(clinic, disk, monkeypatch, is_full):
    def copy_badly(source, target):
        target.write_bytes(source.read_bytes()[:-1])
        if is_full:
            raise OSError(errno.ENOSPC, "No space left on device")

    visit(clinic, 1, ZOE)
    monkeypatch.setattr(archive.shutil, "copyfile", copy_badly)
    code, output = move(clinic, disk)
    assert (code, "No space left" in output, "differs" in output) == (1, is_full, not is_full)
    assert holders(disk, clinic.recording(1)) == []
    assert holders(data_of(clinic), clinic.recording(1))


def test_an_archive_on_the_stores_own_disk_is_said_to_free_no_room(clinic, disk):
    visit(clinic, 1, ZOE)
    assert "no room was freed" in move(clinic, disk)[1]


def test_an_archive_in_the_data_folder_is_refused(clinic):
    assert "a folder of its own" in move(clinic, clinic.inbox.path / "old")[1]


_KILLED_AFTER = """
import os, signal, sys
from calcarine_service.cli import main
from calcarine_service.operation import archive

name = sys.argv.pop(1)
step = getattr(archive, name)
setattr(archive, name, lambda *given: (step(*given), os.kill(os.getpid(), signal.SIGKILL)))
main()
"""


@pytest.mark.long
@pytest.mark.parametrize("step", ["_forget_cached", "_checked_copy", "_move"])
def test_a_move_that_is_killed_loses_nothing_and_goes_on(clinic, disk, step):
    visit(clinic, 1, ZOE)
    visit(clinic, 2, KIM)
    command = ["archive", "--to", disk, "--older-than", "0", "--data", data_of(clinic)]
    assert subprocess.run([sys.executable, "-c", _KILLED_AFTER, step, *command]).returncode == -9
    assert is_sound(clinic.store)
    assert (move(clinic, disk)[0], is_sound(clinic.store)) == (0, True)
    assert [len(holders(disk, clinic.recording(seed))) for seed in (1, 2)] == [1, 1]


@pytest.mark.long
def test_a_running_service_makes_the_version_when_the_disk_is_back(tmp_path, disk):
    with Served(tmp_path / "data") as served:
        study = served.upload(write_edf(tmp_path / "visit.edf", 1))
        served.ended(study)
        assert run("archive", "--to", disk, "--older-than", 0, "--data", served.data)[0] == 0
        disk.rename(tmp_path / "unplugged")
        served.upload(("visit.study.json", b'{"room_lux": 5}'))
        served.until(lambda: "Connect that disk" in (served.get(study).json()["error"] or ""))
        (tmp_path / "unplugged").rename(disk)
        assert served.ended(study, version=2)["state"] == "done"
