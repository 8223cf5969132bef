"""Readiness, metrics, backups and the doctor."""

from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families

from calcarine.fileio.files import sha256_of
from calcarine_service.operation import health
from calcarine_service.operation.metrics import exposition
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import open_store
from tests.service.delivery.test_delivery import report_on_one
from tests.support.batches import drop, is_idle
from tests.support.reading import run
from tests.support.service import Served, all_rows, write_edf


def samples(text):
    families = text_string_to_metric_families(text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_a_whole_service_is_ready(served):
    served.until(lambda: served.client.get("/readyz").status_code == 200)
    assert samples(served.client.get("/metrics").text)["calcarine_parts_alive", "worker"] == 1


def test_readiness_names_the_parts_that_do_not_run(store, publisher):
    def unready():
        return [part for part, ready in health.readiness(store, publisher).items() if not ready]

    with closing(health.Presence(store, "watcher")) as watcher:
        watcher.show()
        assert unready() == ["worker"]
    assert unready() == ["watcher", "worker"]


def test_metrics_count_what_waits_and_what_has_ended(store, inbox):
    report_on_one(store, inbox)
    drop(store, 2)
    inbox.wait()
    found = samples(exposition(store).decode())
    assert found["calcarine_jobs_waiting", "usual"] == 2
    assert found["calcarine_job_seconds_bucket", "+Inf"] == 1
    assert found["calcarine_jobs_failed_total",] == 0
    assert found["calcarine_oldest_job_seconds",] > 0


def test_a_running_service_is_backed_up_and_the_restore_equals_the_backup(served, tmp_path):
    study = served.upload(write_edf(tmp_path / "backed-up.edf", 801))
    served.ended(study)
    drop(served.store, 2)
    assert run("backup", tmp_path / "one", "--data", served.data)[0] == 0
    served.until(lambda: is_idle(served.store))
    assert run("restore", tmp_path / "one", "--data", tmp_path / "new")[0] == 0
    assert run("backup", tmp_path / "two", "--data", tmp_path / "new")[0] == 0

    def content(folder):
        files = [path for path in folder.glob("*/**/*") if path.is_file()]
        return {path.relative_to(folder): sha256_of(path) for path in files}

    assert content(tmp_path / "one") == content(tmp_path / "two")
    assert sha256_of(served.outbox / "backed-up.pdf") in content(tmp_path / "two").values()
    assert run("doctor", "--data", tmp_path / "new")[0] == 0


def test_a_restore_has_every_row_and_never_overwrites(store, inbox, settings, tmp_path):
    report_on_one(store, inbox)
    run("backup", tmp_path / "backup", "--data", settings.data)
    assert run("restore", tmp_path / "backup", "--data", tmp_path / "new")[0] == 0
    with closing(open_store(ServiceSettings(data=tmp_path / "new"))) as restored:
        before, after = all_rows(store), all_rows(restored)
    assert after["audit_log"][:-1] == before["audit_log"]
    assert {name for name in before if after[name] != before[name]} == {
        "audit_log",
        "chain_end",
        "restores",
    }
    assert "has been used" in run("restore", tmp_path / "backup", "--data", settings.data)[1]
    assert "not empty" in run("backup", tmp_path / "backup", "--data", settings.data)[1]
    (tmp_path / "backup" / "backup.json").unlink()
    assert "not a finished" in run("restore", tmp_path / "backup", "--data", tmp_path / "3")[1]


@pytest.mark.parametrize("command", ["doctor", "backup"])
def test_changed_and_missing_files_are_named(store, inbox, settings, tmp_path, command):
    study = report_on_one(store, inbox)
    next(store.folders.store.rglob("*.pdf")).write_bytes(b"another")
    next(store.folders.store.glob("originals/*/*")).unlink()
    folder = [tmp_path / "backup"] if command == "backup" else []
    code, output = run(command, *folder, "--data", settings.data)
    assert (code, output.count(study) >= 2) == (1, True)
    assert "1.0.pdf: it has been changed" in output
    assert "No such file" in output


def test_a_full_disk_is_refused_and_the_source_stays(tmp_path):
    with Served(tmp_path / "data", CALCARINE_KEEP_FREE_MB=str(10**12)) as served:
        recording = write_edf(served.inbox / "a.edf", 1)
        response = served.post(recording)
        assert (response.status_code, "disk is full" in response.text) == (507, True)
        served.until(lambda: "inbox (the service's disk is full" in served.log.read_text())
        assert served.client.get("/readyz").json()["disk"] is False
    assert recording.exists()
