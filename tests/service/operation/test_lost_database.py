"""A database that is lost, or files that are, must not pass for a healthy service."""

import shutil
import sqlite3
from contextlib import closing

import psycopg
import pytest
from sqlalchemy.exc import DBAPIError

from calcarine.fileio.files import sha256_of
from calcarine_service.operation import health
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import audit, open_store
from tests.service.clinic import details_of
from tests.support import servers
from tests.support.reading import run
from tests.support.service import Served, write_edf


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and "scratch" not in path.parts)
    return {path: sha256_of(path) for path in found if ".sqlite-" not in path.name}


def remove_database(store):
    store.close()
    for path in store.folders.store.glob("calcarine.sqlite*"):
        path.unlink()


@pytest.fixture
def older(clinic, store, tmp_path):
    """A copy of the database from between the service's two studies."""
    clinic.send("upload", 1, details_of(1), "monday")
    with (
        closing(sqlite3.connect(store.folders.sqlite)) as source,
        closing(sqlite3.connect(tmp_path / "older.sqlite")) as copy,
    ):
        source.backup(copy)
    clinic.send("upload", 2, details_of(2), "tuesday")
    return tmp_path / "older.sqlite"


@pytest.mark.parametrize("has_trail", [True, False], ids=["", "of an earlier release"])
def test_every_command_stops_at_a_lost_database_and_changes_nothing(
    store, settings, older, new_database, tmp_path, has_trail
):
    if not has_trail:
        store.trail.path.unlink()
    contents = {
        "is missing": None,
        "sqlite is empty": b"",
        "new and empty": new_database.read_bytes(),
        "older than the files": older.read_bytes(),
        "not a database": b"something else" * 100,
    }
    for cause, content in contents.items():
        remove_database(store)
        if content is not None:
            store.folders.sqlite.write_bytes(content)
        before = files_in(settings.data)
        for command in (
            ["serve", "--port", 0],
            ["doctor"],
            ["backup", tmp_path / "backup"],
            ["token", "create", "vep-1", "--role", "rig"],
            ["user", "add", "sample", "--role", "admin"],
        ):
            code, said = run(*command, "--data", settings.data)
            assert (code, cause in said, "calcarine restore" in said) == (1, True, True), said
        assert files_in(settings.data) == before
    assert not (tmp_path / "backup").exists()


def test_an_outbox_whose_whole_store_is_gone_is_not_taken_for_new(store, settings, older):
    store.close()
    shutil.rmtree(store.folders.store)
    assert "is missing" in run("serve", "--port", 0, "--data", settings.data)[1]
    assert not store.folders.store.exists()


def test_a_folder_with_only_settings_and_an_inbox_is_new(tmp_path):
    write_edf(tmp_path / "inbox/visit.edf", 1)
    (tmp_path / "calcarine.toml").write_text("")
    assert run("token", "create", "vep-1", "--role", "rig", "--data", tmp_path)[0] == 0


def test_a_folder_without_a_database_is_never_backed_up_as_empty(tmp_path):
    (tmp_path / "data/store").mkdir(parents=True)
    code, said = run("backup", tmp_path / "backup", "--data", tmp_path / "data")
    assert (code, "has no database" in said) == (1, True)


@pytest.mark.parametrize("gone", ["originals", "reports"])
def test_a_database_whose_files_are_gone_stops_until_that_is_accepted(
    store, settings, older, tmp_path, gone
):
    shutil.rmtree(store.folders.store / gone)
    for command in (["serve", "--port", 0], ["doctor"], ["backup", tmp_path / "backup"]):
        code, said = run(*command, "--data", settings.data)
        assert (code, "their files are gone" in said) == (1, True), said
    assert "No such file" in run("restore", "--accept-database", "--data", settings.data)[1]
    said = run("doctor", "--data", settings.data)[1]
    assert ("No such file" in said, "their files are gone" in said) == (True, False)


def test_a_damaged_database_is_neither_backed_up_nor_found_well(store, settings, older, tmp_path):
    store.close()
    with closing(sqlite3.connect(store.folders.sqlite)) as database:
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'ix_original_files_name_key'"
        (page,), (size,) = (database.execute(q).fetchone() for q in (query, "PRAGMA page_size"))
    with store.folders.sqlite.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(bytes(size))
    for command in (["doctor"], ["backup", tmp_path / "backup"]):
        code, said = run(*command, "--data", settings.data)
        assert (code, "The database is damaged" in said) == (1, True), said


def test_no_upload_is_accepted_into_a_database_that_has_been_deleted(clinic, store, publisher):
    store.folders.sqlite.unlink()
    files = {"files": ("visit.edf", clinic.recording(1))}
    answer = clinic.client.post("/api/v1/studies", files=files, headers=clinic.rig.headers)
    assert answer.status_code == 503
    assert not health.readiness(store, publisher)["database"]
    assert not store.folders.sqlite.exists()


def test_nothing_is_committed_to_a_database_that_has_gone_back_in_place(store, older):
    with (
        closing(sqlite3.connect(older)) as source,
        closing(sqlite3.connect(store.folders.sqlite)) as live,
    ):
        source.backup(live)
    with pytest.raises(DBAPIError, match="older"), store.writing() as session:
        audit.record(session, "test", "view")


def test_a_line_of_the_trail_that_a_crash_cut_off_is_made_good(store, settings, older):
    whole = list(store.trail.lines())
    store.trail.path.write_bytes(store.trail.path.read_bytes()[:-20])
    open_store(settings).close()
    assert list(store.trail.lines()) == whole


def test_an_older_database_can_be_accepted_and_then_says_what_it_lacks(store, settings, older):
    remove_database(store)
    shutil.copyfile(older, store.folders.sqlite)
    code, said = run("restore", "--accept-database", "--data", settings.data)
    assert (code, "(the whole study): arrived" in said) == (0, True), said
    assert len(list(store.folders.recovered.rglob("tuesday.edf"))) == 1
    assert run("doctor", "--data", settings.data)[0] == 0


@pytest.mark.long
def test_a_running_service_stops_when_its_database_is_deleted(tmp_path):
    with Served(tmp_path / "data") as served:
        served.ended(served.upload(write_edf(tmp_path / "visit.edf", 1)))
        remove_database(served.store)
        assert served.process.wait(60) == 1
    assert "is missing" in served.log.read_text().splitlines()[-1]
    assert "Traceback" not in served.log.read_text()
    assert not served.store.folders.sqlite.exists()


@pytest.mark.long
def test_an_emptied_postgresql_stops_every_part_and_is_restored_in_place(tmp_path):
    data = tmp_path / "data"
    with servers.postgresql() as database, servers.redis() as broker:
        where = ("--data", data, "--database-url", database.url)
        with Served(data, database.url, broker.url) as served:
            served.ended(served.upload(write_edf(tmp_path / "monday.edf", 1)))
            assert run("backup", tmp_path / "backup", *where)[0] == 0
            lost = served.upload(write_edf(tmp_path / "tuesday.edf", 2))
            served.ended(lost)
            with psycopg.connect(database.url, autocommit=True) as connection:
                connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
            assert served.process.wait(60) == 1
        for part in ("serve", "worker", "watcher"):
            flags = ["--port", 0] * (part == "serve")
            code, said = run(part, *flags, *where, "--broker-url", broker.url)
            assert (code, "the database is empty" in said) == (1, True), said
        assert run("backup", tmp_path / "empty", *where)[0] == 1
        code, said = run("restore", tmp_path / "backup", *where)
        assert (code, f"Study {lost} (the whole study)" in said) == (0, True), said
        assert run("doctor", *where)[0] == 0
        elsewhere = ServiceSettings(data=tmp_path / "unmounted", database_url=database.url)
        code, said = run("worker", "--data", elsewhere.data, *where[2:], "--broker-url", broker.url)
        assert (code, "their files are gone" in said) == (1, True), said
