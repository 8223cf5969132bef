import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

from calcarine.study.discovery import studies_among
from calcarine_agent.errors import AgentError
from calcarine_agent.push import formats
from calcarine_agent.push.backlog import identify, status_lines
from calcarine_agent.push.client import Client
from calcarine_agent.push.folder import SHORT_WAIT_S, Folder
from calcarine_agent.push.ledger import SENT, FolderTaken, Outcome, open_ledger
from calcarine_agent.push.sender import pause_s
from tests.support.files import annotations_edf, small_edf
from tests.support.service import write_edf

VHDR = (
    "Brain Vision Data Exchange Header File Version 1.0\n"
    "[Common Infos]\nDataFile=old name.eeg\nMarkerFile=$b.vmrk\n"
)


def seen(path, now_s=0):
    folder = Folder(path)
    folder.look(now_s)
    return folder


def as_sets(studies):
    return {frozenset(study.paths) for study in studies}


def test_files_are_grouped_as_the_service_groups_them(tmp_path):
    for seed, name in enumerate(
        ["right.edf", "LEFT.EDF", "a.edf", "s_eeg.edf", "x/a.edf", "b.rec"]
    ):
        write_edf(tmp_path / name, seed, seconds=1)
    for name, text in {
        "visit.study.yaml": "recordings: [right.edf, left.edf]",
        "A.edf.study.json.txt": "{}",
        "s_events.tsv": "onset\n1",
        "v.vhdr": VHDR,
        "old name.eeg": "samples",
        "v.vmrk": "",
        "v.study.yml": "not: [valid",
        "letter.pdf": "%PDF",
    }.items():
        (tmp_path / name).write_text(text)
    theirs, _ = studies_among(path for path in tmp_path.rglob("*") if path.is_file())
    assert len(theirs) == 6
    assert as_sets(seen(tmp_path).studies) == as_sets(theirs)


@pytest.mark.parametrize("others", [["v.eeg"], ["v.eeg", "old name.vhdr"], ["old name.vhdr"]])
def test_a_renamed_header_is_never_sent_with_only_another_recordings_samples(tmp_path, others):
    for name in ("v.vhdr", "v.vmrk", "old name.eeg", *others):
        (tmp_path / name).write_text(VHDR if name.endswith(".vhdr") else name)
    (study,) = [s for s in seen(tmp_path).studies if s.recordings[0].name == "v.vhdr"]
    assert "v.eeg" in {*study.missing, *(path.name for path in study.paths)}
    assert frozenset(study.paths) in as_sets(studies_among(tmp_path.iterdir())[0])


def test_public_recordings_are_grouped_as_the_service_groups_them(public_data):
    folder = seen(public_data / "formats")
    theirs = as_sets(studies_among(folder.stamps)[0])
    assert theirs
    assert theirs <= as_sets(folder.studies)


def test_a_study_settles_only_when_none_of_its_files_has_changed(tmp_path):
    write_edf(tmp_path / "a.edf", 0)
    folder = seen(tmp_path)
    (tmp_path / "a.study.yaml").write_text("rig: vep-1")
    settled = []
    for now_s in (4, 8, 9):
        folder.look(now_s)
        settled.append(folder.is_settled(*folder.studies))
    assert settled == [False, False, True]


@pytest.mark.parametrize(
    "spoil", [lambda b: b[:-100], lambda b: b[:236] + b"-1      " + b[244:], lambda b: b[:200]]
)
def test_an_unfinished_edf_waits_but_not_for_ever(tmp_path, spoil):
    path = write_edf(tmp_path / "a.edf", 0)
    path.write_bytes(spoil(path.read_bytes()))
    folder = seen(tmp_path)
    assert "unfinished" in folder.lack_of(*folder.studies)
    folder.look(SHORT_WAIT_S)
    assert folder.lack_of(*folder.studies) is None


@pytest.mark.parametrize("hours", [-5, 5])
def test_a_step_of_the_clock_neither_ends_nor_lengthens_that_wait(tmp_path, monkeypatch, hours):
    path = write_edf(tmp_path / "a.edf", 0)
    path.write_bytes(path.read_bytes()[:-100])
    folder, stepped = seen(tmp_path), time.time() + 3600 * hours
    monkeypatch.setattr(time, "time", lambda: stepped)
    folder.look(SHORT_WAIT_S - 10)
    assert "unfinished" in folder.lack_of(*folder.studies)
    folder.look(SHORT_WAIT_S)
    assert folder.lack_of(*folder.studies) is None


def test_a_files_own_time_counts_only_until_it_is_seen_to_grow(tmp_path):
    path = write_edf(tmp_path / "a.edf", 0)
    whole, folder, lacks = path.read_bytes(), Folder(tmp_path), []
    for now_s, size in enumerate([-200, -100]):
        path.write_bytes(whole[:size])
        os.utime(path, (now_s, now_s))  # a share whose clock is far behind
        folder.look(now_s)
        lacks.append(bool(folder.lack_of(*folder.studies)))
    assert lacks == [False, True]


def test_no_file_is_read_while_nothing_changes(tmp_path, monkeypatch):
    path, folder = write_edf(tmp_path / "a.edf", 0), seen(tmp_path)
    folder.look(5)
    with monkeypatch.context() as unread:
        unread.setattr(formats, "_head", lambda *_: pytest.fail("A file was read."))
        revision = folder.revision
        folder.look(6)
    assert folder.revision == revision
    write_edf(path, 1, seconds=1)
    folder.look(7)
    assert folder.stamps[path].size == path.stat().st_size
    assert not folder.is_settled(*folder.studies)


def test_a_locked_header_gets_its_companions_once_it_can_be_read(tmp_path, monkeypatch):
    for name in ("v.vhdr", "v.vmrk", "old name.eeg"):
        (tmp_path / name).write_text(VHDR)

    def refuse(*_, **__):
        raise PermissionError

    with monkeypatch.context() as locked:
        locked.setattr(type(tmp_path), "open", refuse)
        folder = seen(tmp_path)
        folder.look(1000)
    folder.look(1001)
    assert as_sets(folder.studies) == {frozenset(tmp_path.iterdir())}


def test_files_of_annotations_are_grouped_as_the_service_groups_them(tmp_path):
    for seed, name in enumerate(["a", "b"]):
        small_edf(tmp_path / f"{name}.edf", seed, patient=f"P{seed} X X X")
    annotations_edf(tmp_path / "a-events.edf", (3, "Seizure"))
    annotations_edf(tmp_path / "export.edf", (3, "Seizure"), patient="P1 X X X")
    annotations_edf(tmp_path / "c-events.edf", (3, "Seizure"), patient="P2 X X X")
    theirs, _ = studies_among(tmp_path.iterdir())
    assert len(theirs) == 3
    assert as_sets(seen(tmp_path).studies) == as_sets(theirs)


def test_status_says_what_waits_and_why(agent):
    for name, text in {
        "v.vhdr": VHDR,
        "v.vmrk": "",
        "b.fdt": "",
        "c.pdf": "",
        "d.edf.part": "",
    }.items():
        (agent.folder / name).write_text(text)
    write_edf(agent.folder / "a.edf", 0)
    with open_ledger(agent.folder) as ledger:
        assert status_lines(seen(agent.folder), ledger) == [
            "0 sent, 2 waiting, 0 refused",
            "Service: none yet; push is not running",
            "waiting  a.edf: run push",
            "waiting  v.vhdr: old name.eeg has not arrived",
            "alone    b.fdt: its recording has not arrived",
            "ignored  c.pdf: not a recording",
        ]


def test_only_one_agent_sends_a_folder(agent):
    with open_ledger(agent.folder) as first, open_ledger(agent.folder) as second:
        with first.sole_sender(), pytest.raises(FolderTaken), second.sole_sender():
            pass
        assert not second.is_being_sent()


def test_a_newer_or_misplaced_ledger_is_refused(agent):
    with pytest.raises(AgentError, match="in the watched folder"), open_ledger(agent.home):
        pass
    (agent.home / "state").mkdir()
    with closing(sqlite3.connect(agent.home / "state/ledger.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(AgentError, match="format 2"), open_ledger(agent.folder):
        pass


@pytest.mark.parametrize("host", ["service.invalid", "127.0.0.1.invalid", "localhost.invalid"])
def test_no_client_is_made_that_would_send_a_token_in_the_clear(host):
    with pytest.raises(AgentError, match="unencrypted"):
        Client(f"http://{host}", "token")


def test_pauses_grow_up_to_a_minute():
    assert pause_s(1) < pause_s(3) < pause_s(5) < pause_s(5000) <= 60


def test_the_agent_imports_nothing_heavy():
    code = "import sys, calcarine_agent.cli, calcarine_agent.record.session; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    heavy = {"calcarine", "calcarine_service", "mne", "scipy", "celery", "fastapi", "brainflow"}
    assert not heavy & set(loaded.split())


def identities(path, ledger):
    folder = seen(path)
    for file, stamp in folder.stamps.items():
        ledger.learn_checksum(file, stamp)
    return [identify(study, folder, ledger) for study in folder.studies]


def test_empty_recordings_of_different_visits_are_each_sent(agent):
    for name in ("a.edf", "b.edf"):
        (agent.folder / name).touch()
    with open_ledger(agent.folder) as ledger:
        first, second = identities(agent.folder, ledger)
        ledger.add(first, ["a.edf"], Outcome(SENT, "1"))
        assert (ledger.outcome_of(first), ledger.outcome_of(second)) == (Outcome(SENT, "1"), None)

        os.utime(agent.folder / "a.edf", (1, 1))
        next_visit, _ = identities(agent.folder, ledger)
        assert ledger.outcome_of(next_visit) is None
        assert not ledger.is_last_of_its_names(next_visit, ["a.edf"])
