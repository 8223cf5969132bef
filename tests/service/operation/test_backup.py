"""Backups that share files, checking one, and disks that fill."""

import os
import shutil
import subprocess
from functools import partial

import pytest

from tests.service.clinic import details_of
from tests.service.operation.test_lost_database import files_in
from tests.support.reading import run
from tests.support.service import CALCARINE, write_edf


@pytest.fixture
def calcarine(settings):
    return lambda *command: run(*command, "--data", settings.data)


@pytest.fixture
def monday(clinic, calcarine, tmp_path):
    clinic.send("upload", 1, details_of(1))
    assert calcarine("backup", tmp_path / "monday")[0] == 0
    return tmp_path / "monday"


def test_a_backup_copies_only_what_is_new_and_outlasts_the_earlier_one(
    clinic, calcarine, monday, tmp_path
):
    clinic.send("upload", 2, details_of(2), "y")
    tuesday = tmp_path / "tuesday"
    code, said = calcarine("backup", tuesday, "--since", monday)
    assert (code, f"Copied: 4. Shared with {monday}: 4." in said) == (0, True), said
    for path in monday.glob("originals/*/*"):
        assert path.samefile(tuesday / path.relative_to(monday))
    shutil.rmtree(monday)
    assert run("backup", tuesday, "--verify")[0] == 0
    assert run("restore", tuesday, "--data", tmp_path / "new")[1].startswith("Studies: 2.")
    assert run("doctor", "--data", tmp_path / "new")[0] == 0


def test_damage_to_a_backup_is_named_and_not_handed_on(calcarine, monday, tmp_path):
    next(monday.rglob("*.pdf")).write_bytes(b"another")
    before = files_in(monday)
    code, said = run("backup", monday, "--verify")
    assert (code, "1.0.pdf: it has been changed" in said) == (1, True)
    assert "Copied: 1." in calcarine("backup", tmp_path / "tuesday", "--since", monday)[1]
    assert run("backup", tmp_path / "tuesday", "--verify")[0] == 0
    assert files_in(monday) == before


def test_a_file_that_the_store_has_lost_is_named_and_its_last_copy_is_kept(
    clinic, calcarine, monday, tmp_path
):
    lost = next(clinic.store.folders.originals.glob("*/*"))
    lost.unlink()
    code, said = calcarine("backup", tmp_path / "tuesday", "--since", monday)
    assert (code, lost.name in said) == (1, True)
    shutil.rmtree(monday)
    assert run("backup", tmp_path / "tuesday", "--verify")[0] == 0


def test_only_a_finished_backup_is_built_on(calcarine, monday, tmp_path):
    (monday / "backup.json").unlink()
    code, said = calcarine("backup", tmp_path / "tuesday", "--since", monday)
    assert (code, "not a finished" in said) == (1, True)


@pytest.mark.long
def test_a_full_disk_gives_a_message_and_leaves_the_last_backup_whole(
    clinic, settings, monday, tmp_path
):
    """On a real file system, in a mount namespace of its own."""
    disk = tmp_path / "disk"
    disk.mkdir()
    in_namespace = partial(subprocess.run, capture_output=True, text=True, check=False, cwd=disk)
    mount = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    if (
        not shutil.which("unshare")
        or in_namespace([*mount, f"mount -t tmpfs tmpfs {disk}"]).returncode
    ):
        pytest.skip("No small file system can be mounted here.")
    write_edf(tmp_path / "recordings/2.edf", 2, seconds=6000)
    clinic.send("upload", 2, details_of(2), "long", work=False)
    assert run("backup", tmp_path / "tuesday", "--data", settings.data)[0] == 0
    script = f"""
        mount -t tmpfs -o size=8m tmpfs {disk}; cd {disk}; cp -r {monday} good
        for room_kb in 40 2000; do
            rm -f filler
            head -c $(($(df -k --output=avail . | tail -1) - room_kb))K /dev/zero > filler
            {CALCARINE} backup next --since good --data {settings.data} || echo "exit $?"
            test ! -e next
            {CALCARINE} restore {tmp_path / "tuesday"} --data new || echo "exit $?"
        done
        {CALCARINE} doctor --data new || echo "exit $?"
        rm filler
        {CALCARINE} backup good --verify
        {CALCARINE} restore {tmp_path / "tuesday"} --data new
    """
    done = in_namespace([*mount, script], env=os.environ | {"LC_ALL": "C"})
    assert (done.returncode, done.stdout.count("exit 1")) == (0, 5), done.stdout + done.stderr
    causes = ["No backup was made", "Nothing was restored"] * 2 + ["has not finished"]
    for line, cause in zip(done.stderr.splitlines(), causes, strict=True):
        assert cause in line
    assert done.stderr.count("No space left on device") >= 2
