"""What an erasure takes, what it leaves to a person, and what it must never touch."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import Engine, event
from sqlalchemy.exc import DBAPIError, OperationalError
from typer.testing import CliRunner

from calcarine.results.document import PatientInfo
from calcarine_service.cli import app
from calcarine_service.delivery import courier
from calcarine_service.errors import ServiceError
from calcarine_service.operation.erasure import rows
from calcarine_service.operation.erasure.locks import without_erasure
from calcarine_service.store import audit, reports
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import AuditRow, Base, Channel
from calcarine_workers import reporting
from tests.service.controls import table
from tests.service.erasure import (
    KIM,
    REASON,
    ZOE,
    details,
    erase,
    files_in,
    is_sound,
    samples_of,
    traces,
)
from tests.support.reading import pages_of, run
from tests.support.samples import sample
from tests.support.service import all_rows


def visit(clinic, recording, patient, stem=None, work=True, **more):
    text = patient and details(patient, **more)
    clinic.send("inbox", recording, text, stem or f"visit-{len(clinic.studies())}", work)
    return clinic.studies()[-1]


def correct(clinic, study, patient, **more):
    edits = clinic.physician.history(study.id)["edits"]
    body = {"edits": edits, "details": {"patient": patient, **more}}
    clinic.physician("PUT", f"studies/{study.id}/details", body)
    clinic.work()


def left(clinic):
    return [study.patient_id for study in clinic.studies()]


def data_of(clinic):
    return clinic.store.settings.data


def test_every_table_is_known_to_erasure():
    assert set(Base.metadata.tables) == rows.OF_A_STUDY | rows.CLEANED_HERE | rows.OF_NO_PATIENT
    for name in rows.OF_NO_PATIENT:
        assert "study_id" not in Base.metadata.tables[name].c


def test_every_folder_is_known_to_erasure(clinic):
    folders = clinic.store.folders
    visit(clinic, 1, ZOE)
    places = {name: getattr(folders, name) for name in {*vars(folders), *vars(Folders)}}
    of_no_patient = {"store", "sqlite", "archives", "erasure_steps", "unfinished_restore"}
    for name, place in places.items():
        if isinstance(place, Path) and name not in of_no_patient:
            place.mkdir(exist_ok=True)
            (place / "left.study.json").write_bytes(details(ZOE))
    named = {place for place in places.values() if isinstance(place, Path)}
    made = [*data_of(clinic).iterdir(), *folders.store.iterdir()]
    assert set(filter(Path.is_dir, made)) <= named
    assert (erase(clinic.store)[0], traces(data_of(clinic))) == (0, [])


def test_it_shows_what_it_will_remove_and_a_no_changes_nothing(clinic):
    study = visit(clinic, 1, ZOE)
    before = all_rows(clinic.store), traces(data_of(clinic))
    command = ["erase", "--patient", ZOE["id"], "--reason", REASON, "--data", str(data_of(clinic))]
    refused = CliRunner().invoke(app, command, input="n\n")
    assert all(text in refused.output for text in (study.id[:8], ZOE["name"], "Erase?"))
    assert (refused.exit_code, all_rows(clinic.store), traces(data_of(clinic))) == (1, *before)
    agreed = CliRunner().invoke(app, command, input="y\n")
    assert all(text in agreed.output for text in ("Backups", "PACS", "mail", "rig", "PostgreSQL"))
    assert (agreed.exit_code, traces(data_of(clinic)), is_sound(clinic.store)) == (0, [], True)


def test_an_unknown_id_or_no_reason_is_refused(clinic):
    visit(clinic, 1, ZOE)
    before = all_rows(clinic.store)
    for unknown in ("SAMPLE-ZQ7", "SAMPLE", "ZQ71", "Erasample", "%"):
        code, output = erase(clinic.store, unknown)
        assert (code, "No patient has the id" in output or "placeholder" in output) == (1, True), (
            output
        )
    assert "placeholder" in erase(clinic.store, " ")[1]
    assert "Give the reason" in erase(clinic.store, reason=" ")[1]
    assert all_rows(clinic.store) == before


def test_a_job_that_waited_brings_nothing_back(clinic):
    visit(clinic, 1, ZOE, work=False)
    assert erase(clinic.store)[0] == 0
    clinic.work()
    assert traces(data_of(clinic), samples=[samples_of(clinic.recording(1))]) == []


@pytest.mark.parametrize("short_id", ["1", "SAMPLE-1"])
def test_ids_and_names_that_only_resemble_the_patients_are_untouched(clinic, short_id):
    visit(clinic, 1, ZOE | {"id": short_id})
    others = [f"{short_id}0", f"{short_id}-B", "SAMPLE-TWIN", "SAMPLE-NAMESAKE"]
    names = [KIM["name"], KIM["name"], "Ida Erasample", ZOE["name"]]
    for seed, (patient_id, name) in enumerate(zip(others, names, strict=True), 2):
        visit(clinic, seed, ZOE | {"id": patient_id, "name": name}, stem=f"{name} {patient_id}")
    first, *_ = clinic.studies()
    theirs = {
        p: c for p, c in files_in(clinic.store.folders.reports).items() if first.id not in str(p)
    }
    code, output = erase(clinic.store, short_id)
    assert (code, left(clinic)) == (0, others), output
    assert files_in(clinic.store.folders.reports) == theirs
    assert len(clinic.outbox()) == 4


def test_one_id_in_two_cases_for_two_people_erases_only_the_one_that_was_typed(clinic):
    visit(clinic, 1, ZOE)
    clinic.decide(visit(clinic, 2, KIM | {"id": "sample-zq71"}))
    assert "Different people have this id" in erase(clinic.store, "Sample-Zq71")[1]
    code, output = erase(clinic.store)
    assert (code, left(clinic), "keeps its id" in output) == (0, ["sample-zq71"], True)
    assert traces(data_of(clinic), ["Erasample"]) == []


def test_of_two_people_with_one_id_a_person_must_say_which(clinic):
    zoes = visit(clinic, 1, ZOE)
    clinic.decide(visit(clinic, 2, KIM | {"id": ZOE["id"]}))
    other = visit(clinic, 3, KIM)
    code, output = erase(clinic.store)
    assert (code, f"--study {zoes.id[:8]}" in output, len(left(clinic))) == (1, True, 3)
    assert "another patient id" in erase(clinic.store, ZOE["id"], "--study", other.id)[1]
    assert erase(clinic.store, ZOE["id"], "--study", zoes.id[:8])[0] == 0
    assert [study.patient_name for study in clinic.studies()] == [KIM["name"]] * 2
    assert traces(data_of(clinic), ["Erasample"]) == []


def test_a_held_study_is_left_until_a_person_has_decided(clinic):
    visit(clinic, 1, ZOE)
    held = visit(clinic, 2, KIM, "x")
    clinic.send("inbox", None, details(ZOE))
    code, output = erase(clinic.store)
    assert (code, clinic.standing()) == (1, [(KIM["id"], True)])
    assert f"Study {held.id[:8]}" in output
    assert "Decide on the site" in output
    assert clinic.technician.history(held.id)["offers"][0]["patient"]["id"] == ZOE["id"]
    clinic.decide(held)
    assert (erase(clinic.store)[0], traces(data_of(clinic))) == (0, [])
    assert (clinic.standing(), is_sound(clinic.store)) == ([(KIM["id"], False)], True)


def test_an_original_that_another_patients_study_has_too_stays(clinic):
    visit(clinic, 1, ZOE)
    for seed in (1, 2):
        (clinic.inbox.path / f"part-{seed}.edf").write_bytes(clinic.recording(seed))
    clinic.send("inbox", None, details(KIM, recordings=["part-1.edf", "part-2.edf"]), "both")
    kims = clinic.studies()[1]
    code, output = erase(clinic.store)
    assert (code, "is held because of it" in output, len(left(clinic))) == (1, True, 2)
    clinic.decide(kims, 0)
    clinic.decide(kims)
    code, output = erase(clinic.store)
    assert (code, "with the same samples" in output, left(clinic)) == (1, True, [KIM["id"]]), output
    assert clinic.recording(1) in clinic.physician("GET", f"studies/{kims.id}/originals.zip")
    assert (traces(data_of(clinic)), is_sound(clinic.store)) == ([], True)


def test_a_study_that_was_given_the_patients_id_by_mistake_keeps_its_own_name(clinic):
    visit(clinic, 1, ZOE)
    mistyped = visit(clinic, 2, KIM | {"id": ZOE["id"]})
    correct(clinic, mistyped, KIM)
    assert (erase(clinic.store)[0], traces(data_of(clinic))) == (0, [])
    (results,) = clinic.outbox().values()
    assert (results["patient"]["name"], left(clinic)) == (KIM["name"], [KIM["id"]])
    assert clinic.physician("POST", "studies/search", {"text": "Keptsample"})["studies"]


def test_a_mismatch_finding_loses_the_patient_and_the_header_is_said_to_stay(clinic):
    study = visit(clinic, clinic.exported_again(1, ZOE["id"]), KIM)
    clinic.decide(study)
    clinic.physician.edit(study.id, "signature", text="Normal.")
    code, output = erase(clinic.store)
    assert (code, "a recording is never changed" in output) == (1, True)
    (original,) = traces(data_of(clinic))
    assert (data_of(clinic) / original).read_bytes() == clinic.recording(f"1 {ZOE['id']}")
    report = " ".join(pages_of(clinic.physician("GET", f"studies/{study.id}/report.pdf")))
    assert f"{KIM['id']} in this report but erased in" in report
    assert (clinic.studies()[0].state, is_sound(clinic.store)) == ("signed", True)


def test_a_last_visit_that_was_the_patients_leaves_the_other_patients_report(clinic, monkeypatch):
    def analyse(study, *_):
        whose = PatientInfo(**study.patient.model_dump())
        own = {"patient": whose, "recorded_on": study.recorded_on}
        return sample("resting-eeg").model_copy(update=own)

    monkeypatch.setattr(reporting, "analyse", analyse)
    misfiled = visit(clinic, 1, KIM, recorded_on="2020-01-01")
    later = visit(clinic, 2, KIM, recorded_on="2021-01-01")
    clinic.physician.edit(later.id, "signature", text="Normal.")
    results = f"studies/{later.id}/results.json"
    assert clinic.physician("GET", results)["last_visit"]["day"] == "2020-01-01"
    correct(clinic, misfiled, ZOE)
    assert erase(clinic.store)[0] == 0
    assert clinic.physician("GET", results)["last_visit"] is None


def test_a_study_without_an_id_is_erased_only_when_a_person_says_so(clinic):
    visit(clinic, 1, ZOE)
    nameless = visit(clinic, 2, None, stem=ZOE["id"])
    code, output = erase(clinic.store)
    assert (code, left(clinic), f"--study {nameless.id[:8]}" in output) == (1, [None], True)
    assert erase(clinic.store, ZOE["id"], "--study", nameless.id[:8])[0] == 0
    assert traces(data_of(clinic)) == []


def test_a_physician_who_is_the_patient_stays_on_what_she_signed(clinic):
    visit(clinic, 1, ZOE | {"name": "Sample physician"})
    kims = visit(clinic, 2, KIM)
    clinic.physician.edit(kims.id, "signature", text="Normal.")
    signed = clinic.physician("GET", f"studies/{kims.id}/report.pdf")
    assert "one of the staff" in erase(clinic.store)[1]
    assert clinic.physician("GET", f"studies/{kims.id}/report.pdf") == signed
    assert traces(data_of(clinic), ["ZQ71"]) == []


def test_a_recording_in_the_inbox_goes_only_if_it_is_surely_the_patients(clinic):
    visit(clinic, 1, ZOE)
    lying = {
        "copy.edf": clinic.recording(1),
        "header.edf": clinic.recording(clinic.exported_again(2, ZOE["id"])),
        "kim.edf": clinic.recording(3),
        "kim.study.json": details(KIM),
        "next.edf": clinic.recording(4),
        "next.study.json": details(ZOE),
    }
    for name, content in lying.items():
        (clinic.inbox.path / name).write_bytes(content)
    (data_of(clinic) / "notes.txt").write_text("Call ERASAMPLE, Zoe", encoding="utf-16")
    code, output = erase(clinic.store)
    assert clinic.inbox.names() == ["kim.edf", "kim.study.json", "next.edf", "next.study.json"]
    assert (code, "next.edf may be" in output, "notes.txt has" in output) == (1, True, True)


def test_a_control_that_a_table_named_leaves_the_atlass_record(clinic):
    lines = table(25, late_ms=60).decode().splitlines()
    first = lines[1].partition(",")[0]
    content = "\n".join(line.replace(f"{first},", f"{ZOE['id']},") for line in lines)
    form = {"params": {"name": "Lab"}, "files": {"files": ("controls.csv", content.encode())}}
    clinic.qa("POST", "atlases/from-table", **form)
    assert traces(data_of(clinic))
    assert (erase(clinic.store)[0], traces(data_of(clinic))) == (0, [])


@pytest.fixture
def erased_log(clinic):
    """The number of a row whose detail was erased, after an erasure that kept the log's hashes."""
    correct(clinic, visit(clinic, 1, KIM), ZOE)
    hashes = [row.sha256 for row in all_rows(clinic.store)["audit_log"]]
    assert erase(clinic.store)[0] == 0
    log = all_rows(clinic.store)["audit_log"]
    assert [row.sha256 for row in log[: len(hashes)]] == hashes
    assert (log[-1].action, log[-1].detail) == ("erased", REASON)
    return next(row.id for row in log if row.detail == audit.ERASED)


def test_after_an_erasure_the_log_still_refuses_and_shows_every_change(store, erased_log):
    with pytest.raises(DBAPIError, match="only be added to"), store.writing() as session:
        session.get_one(AuditRow, 1).detail = ""
    assert "were erased" in run("audit", "verify", "--data", store.settings.data)[1]
    changes = [
        (erased_log, "actor", "someone else"),
        (erased_log, "detail", "something else"),
        (erased_log, "sha256", "0" * 64),
        (1, "detail", audit.ERASED),
    ]
    for number, column, value in changes:
        with store.writing() as session:
            session.connection().exec_driver_sql("DROP TRIGGER audit_log_no_update")
            setattr(session.get_one(AuditRow, number), column, value)
            session.flush()
            assert "has been changed" in audit.verify(session).fault
            session.rollback()


def test_a_broken_log_is_not_vouched_for(clinic):
    visit(clinic, 1, ZOE)
    with closing(sqlite3.connect(clinic.store.folders.sqlite)) as connection, connection:
        connection.execute("DROP TRIGGER audit_log_no_update")
        connection.execute("UPDATE audit_log SET actor = 'someone else' WHERE id = 2")
    assert "row 2 has been changed" in erase(clinic.store)[1]
    assert left(clinic) == [ZOE["id"]]


_KILLED_AT = """
import os, pkgutil, signal, sys
from calcarine_service.cli import main

owner, name = sys.argv.pop(1).rsplit(".", 1)
owner = pkgutil.resolve_name(f"calcarine_service.operation.erasure.{owner}")
step = getattr(owner, name)
setattr(owner, name, lambda *given: (step(*given), os.kill(os.getpid(), signal.SIGKILL)))
main()
"""


@pytest.mark.long
@pytest.mark.parametrize("step", ["save", "_remove", "_write", "_take", "compact"])
def test_an_erasure_that_is_killed_is_finished_by_running_it_again(clinic, step):
    visit(clinic, 1, ZOE, "Erasample")
    kims = visit(clinic, 2, ZOE, "Erasample-2")
    correct(clinic, kims, KIM)
    command = ["erase", "--patient", ZOE["id"], "--reason", REASON, "--yes"]
    script = [sys.executable, "-c", _KILLED_AT, f"journal.{step}"]
    assert subprocess.run([*script, *command, "--data", data_of(clinic)]).returncode == -9
    assert "cut short" in run("doctor", "--data", data_of(clinic))[1]
    if step != "compact":
        with pytest.raises(ServiceError, match="cut short"), without_erasure(clinic.store.folders):
            pass
    assert erase(clinic.store)[0] == 0
    assert traces(data_of(clinic), samples=[samples_of(clinic.recording(1))]) == []
    (results,) = clinic.outbox().values()
    assert (results["patient"]["id"], is_sound(clinic.store)) == (KIM["id"], True)
    assert [row.action for row in all_rows(clinic.store)["audit_log"]].count("erased") == 1


def test_a_disk_that_is_full_gives_a_message_and_the_next_run_erases(clinic):
    visit(clinic, 1, ZOE)

    def fail(_):
        cause = sqlite3.OperationalError("database or disk is full")
        if clinic.store.folders.erasure_steps.exists():
            raise OperationalError(None, None, cause)

    event.listen(Engine, "commit", fail)
    try:
        code, output = erase(clinic.store)
    finally:
        event.remove(Engine, "commit", fail)
    assert (code, "disk is full. Mend that" in output, left(clinic)) == (1, True, [ZOE["id"]])
    assert (erase(clinic.store)[0], traces(data_of(clinic))) == (0, [])


def test_a_short_id_leaves_a_corrected_study_and_its_measurements_stay(clinic):
    study = visit(clinic, 1, ZOE | {"id": "12"}, "12")
    correct(clinic, study, KIM, indication="Spells for 12 weeks")
    before = clinic.physician("GET", f"studies/{study.id}/results.json")
    assert (erase(clinic.store, "12")[0], traces(data_of(clinic))) == (0, [])
    after = clinic.physician("GET", f"studies/{study.id}/results.json")
    assert json.dumps(after) == json.dumps(before).replace("12.edf", "erased.edf")
    assert list(clinic.outbox()) == [f"erased-{study.id[:8]}"]
    assert "No patient has the id" in erase(clinic.store, "12")[1]


def test_a_notice_that_will_never_go_is_named(clinic):
    study = visit(clinic, 1, ZOE)
    clinic.physician.edit(study.id, "void", reason="A sample reason.")
    with clinic.store.writing() as session:
        courier.add(session, reports.newest(session, study.id), Channel.PACS).must_go = True
    code, output = erase(clinic.store)
    assert (code, "has not reached pacs" in output) == (0, True)
    assert all_rows(clinic.store)["deliveries"] == []


def test_what_a_restore_recovered_of_the_patient_goes_or_is_listed(clinic, tmp_path):
    visit(clinic, 1, ZOE)
    assert run("backup", tmp_path / "backup", "--data", data_of(clinic))[0] == 0
    visit(clinic, 2, ZOE, "lost")
    visit(clinic, 3, KIM, "kim")
    new = tmp_path / "new"
    assert run("restore", tmp_path / "backup", "--data", new)[0] == 0
    assert traces(new / "recovered")
    kims = traces(new / "recovered", ["Keptsample"], [samples_of(clinic.recording(3))])
    code, output = run("erase", "--patient", ZOE["id"], "--reason", REASON, "--yes", "--data", new)
    assert (code, "lost.edf may be the patient's" in output, traces(new)) == (1, True, [])
    assert traces(new / "recovered", ["Keptsample"], [samples_of(clinic.recording(3))]) == kims


def test_a_backup_after_an_erasure_lacks_the_patient_and_an_older_one_warns(clinic, tmp_path):
    visit(clinic, 1, ZOE)
    correct(clinic, visit(clinic, 2, ZOE, "Erasample"), KIM)
    before, after, data = tmp_path / "before", tmp_path / "after", data_of(clinic)
    assert run("backup", before, "--data", data)[0] == 0
    assert erase(clinic.store)[0] == 0
    assert run("backup", after, "--since", before, "--data", data)[0] == 0
    assert "calcarine erase" in run("restore", before, "--data", tmp_path / "older")[1]
    assert (traces(after), run("restore", after, "--data", tmp_path / "new")[0]) == ([], 0)
    assert run("doctor", "--data", tmp_path / "new")[0] == 0


def test_every_copy_that_a_person_left_in_the_data_folder_is_listed(clinic):
    visit(clinic, 1, ZOE)
    visit(clinic, 2, KIM)
    data, folders = data_of(clinic), clinic.store.folders
    assert run("backup", data / "backups", "--data", data)[0] == 0
    for copy in (data / "to print.pdf", folders.inbox / "scan.pdf"):
        copy.write_bytes((folders.outbox / "visit-0.pdf").read_bytes())
    (folders.outbox / "export.edf").write_bytes(clinic.recording(1))
    code, output = erase(clinic.store)
    listed = {line.split(" has ")[0].split(" may ")[0].strip() for line in output.splitlines()}
    found = {str(data / name) for name in traces(data, samples=[samples_of(clinic.recording(1))])}
    assert (code, len(found)) == (1, 8)
    assert {line for line in listed if line.startswith(str(data))} == found
