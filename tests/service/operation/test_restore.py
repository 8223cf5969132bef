"""Yesterday's backup, restored today."""

import json
import shutil
from contextlib import closing

import pytest
from sqlalchemy import select

from calcarine_agent.errors import AgentError
from calcarine_agent.push import sender
from calcarine_agent.push.backlog import status_lines
from calcarine_agent.push.folder import Folder
from calcarine_agent.push.ledger import open_ledger
from calcarine_service.accounts import sign_in, tokens, users
from calcarine_service.intake.accept import Intake
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import open_store, restores
from calcarine_service.store.roles import Role
from calcarine_service.store.tables import AuditRow, Token
from calcarine_service.web.api.context import Context
from tests.service import threaded
from tests.service.clinic import details_of
from tests.service.delivery.test_hl7 import course
from tests.service.delivery.test_void import edit
from tests.support.agent import Agent
from tests.support.hl7 import record_system
from tests.support.reading import run
from tests.support.service import Served, all_rows, free_port, write_edf


@pytest.fixture
def settings(tmp_path):
    return ServiceSettings(data=tmp_path / "data", hl7_host="127.0.0.1", hl7_port=free_port())


@pytest.fixture(autouse=True)
def received(settings, monkeypatch):
    monkeypatch.setattr(sender, "pause_s", lambda failures: 0)
    with record_system(settings.hl7_port) as received:
        yield received


class Admin:
    """Backs the clinic up and restores it. Its address stays, as a real service's would."""

    def __init__(self, clinic, publisher):
        self._clinic, self._publisher = clinic, publisher
        self.backup, self.data = clinic.home / "backup", clinic.store.settings.data

    def run(self, *command):
        code, said = run(*command, "--data", self.data)
        assert code == 0, said
        return said

    def back_up(self):
        self.run("backup", self.backup)

    def restore(self, lost="database"):
        old = self._clinic.store
        old.close()
        if lost == "database":
            old.folders.sqlite.unlink()
        elif lost == "disk":
            shutil.rmtree(self.data)
        else:
            self.data = self.data.with_name("new")
        said = self.run("restore", self.backup)
        store = self._clinic.store = open_store(old.settings.model_copy(update={"data": self.data}))
        self._publisher._store = store
        intake = Intake(store, self._publisher)
        threaded._app().state.context = Context(store.settings, store, intake, self._publisher)
        return said

    def confirm_tokens(self):
        with self._clinic.store.writing() as session:
            for number in session.scalars(select(Token.id)).all():
                tokens.confirm_token(session, number, "test")


@pytest.fixture
def admin(clinic, publisher):
    yield Admin(clinic, publisher)
    clinic.store.close()


def arrivals(clinic):
    return [row.stem_key for row in all_rows(clinic.store)["arrivals"] if row.way != "derived"]


def waiting(clinic):
    return clinic.technician("GET", "deliveries/failed")["deliveries"]


@pytest.mark.parametrize("lost", ["database", "nothing"])
def test_a_restore_names_what_the_old_folder_saw_and_keeps_its_files(clinic, admin, lost):
    clinic.send("upload", 1, details_of(1), "monday")
    admin.back_up()
    clinic.send("upload", 2, details_of(2), "tuesday")
    monday, tuesday = (study.id for study in clinic.studies())
    edit(clinic, monday, "signature", text="Normal.")
    signed = clinic.physician("GET", f"studies/{monday}/report.pdf")

    said = admin.restore(lost)
    rows_at = json.loads((admin.backup / "backup.json").read_text())["rows_at"]
    assert f"knows nothing of what happened after {rows_at[:19]}" in said
    assert f"Study {monday}: signed" in said
    assert f"Study {tuesday} (the whole study): arrived" in said
    recovered = clinic.store.folders.recovered
    assert next(recovered.rglob(f"{tuesday}/tuesday.edf")).read_bytes() == clinic.recording(2)
    assert signed in [path.read_bytes() for path in recovered.rglob(f"{monday}/*.pdf")]
    actions = [row["action"] for row in clinic.qa("POST", "audit/search", {})["rows"]]
    assert (actions.count("restored"), actions.count("lost_in_restore")) == (1, 2)
    assert "warn   After the restore" in admin.run("doctor")


def test_the_agent_sends_again_what_is_lacking_and_only_that(clinic, admin):
    clinic.send("agent", 1, details_of(1), "kept")
    clinic.send("agent", 2, details_of(2), "edited")
    admin.back_up()
    clinic.send("agent", None, details_of(2, notes="Later."), "edited")
    clinic.send("agent", 3, details_of(3), "lost")
    clinic.send("agent", 4, details_of(4), "removed")
    for path in (clinic.home / "export").glob("removed.*"):
        path.unlink()
    ids_before = {study.id for study in clinic.studies()}

    admin.restore()
    for _ in range(2):
        clinic.push()
        assert arrivals(clinic) == ["kept", "edited", "edited", "lost"]
    clinic.work()
    assert clinic.standing() == [(f"SAMPLE-{number}", False) for number in (1, 2, 3)]
    assert "Later." in json.dumps(clinic.outbox()["edited"])
    assert clinic.studies()[-1].id not in ids_before
    folder = Folder(clinic.home / "export")
    folder.look(0)
    with open_ledger(folder.path) as ledger:
        lost = [line for line in status_lines(folder, ledger) if line.startswith("lost")]
    assert [line.split()[1] for line in lost] == ["removed.edf:"]


def test_details_that_were_changed_back_after_the_backup_count_as_lost(clinic, store):
    for notes in ("A", "BB"):
        clinic.send("agent", 1, details_of(1, notes=notes), work=False)
    with open_ledger(clinic.home / "export") as ledger, store.reading() as session:
        ((study, sent),) = ledger.sendings().items()
        first, second = (each.details for each in sent)
        assert restores.sendings_held(session, study, [first, second, first]) == 2


def test_lone_details_never_reach_the_earlier_recording_of_a_lost_ones_name(clinic, admin):
    clinic.send("upload", 1)
    admin.back_up()
    clinic.send("upload", 2)
    admin.restore()
    clinic.send("upload", None, details_of(2))
    assert arrivals(clinic) == ["x"]
    assert clinic.standing() == [(None, False)]


def test_access_that_was_ended_after_the_backup_stays_ended(clinic, admin):
    with clinic.store.writing() as session:
        leaver, forgetful, stayer = (
            users.add_user(session, login, "", Role.PHYSICIAN, "test") for login in "abc"
        )
        forgetful.password_hash = "a leaked password's"
        link = users.issue_link(session, forgetful, "test").removeprefix("/welcome/")
        cookie = sign_in.start(session, stayer, "127.0.0.1")
    admin.back_up()
    admin.run("token", "revoke", 1)
    admin.run("user", "change", leaver.login, "--disable")
    with clinic.store.writing() as session:
        users.use_link(session, link, "a new password's", "", "")

    assert "calcarine user link b" in admin.restore()
    clinic.technician("GET", "queue", status=401)
    clinic.physician("GET", "queue", status=200)
    assert sign_in.signed_in(clinic.store, cookie, active=False) is None
    rows = all_rows(clinic.store)
    assert [(user.disabled, user.password_hash) for user in rows["users"]] == [
        (True, None),
        (False, None),
        (False, None),
    ]
    assert rows["links"] == []


@pytest.mark.parametrize("lost", ["disk", "a line of the trail"])
def test_without_a_whole_trail_all_access_waits_for_an_admin_and_rigs_then_resend(
    clinic, admin, lost
):
    admin.run("user", "add", "sample", "--role", "physician")
    admin.back_up()
    admin.run("token", "revoke", 1)
    clinic.send("agent", 1, details_of(1))
    if lost == "disk":
        said = admin.restore("disk")
    else:
        trail = clinic.store.trail.path
        trail.write_text(trail.read_text().replace('"token_revoked"', "damaged"))
        said = admin.restore()
    assert all(words in said for words in ("token confirm NUMBER", "5 agent, rig", "sample, phys"))
    assert "(disabled)" in admin.run("user", "list")
    clinic.technician("GET", "queue", status=401)
    with pytest.raises(AgentError, match=r"cannot take it now.*calcarine token confirm 5"):
        clinic.push()
    admin.run("token", "confirm", 5)
    clinic.push()
    assert len(clinic.studies()) == 1
    assert admin.run("token", "list").count("(suspended)") == 4


def test_a_folder_that_the_service_has_left_does_not_vouch_for_a_second_restore(clinic, admin):
    admin.back_up()
    admin.restore("nothing")
    admin.run("token", "revoke", 1)
    admin.restore("disk")
    clinic.technician("GET", "queue", status=401)


@pytest.mark.parametrize("erased", ["before the backup", "after the backup"])
def test_an_erased_patients_recording_is_not_sent_again(clinic, admin, erased):
    if erased == "after the backup":
        admin.back_up()
    clinic.send("agent", 1, details_of(1))
    admin.run("erase", "--patient", "SAMPLE-1", "--reason", "A request.", "--yes")
    if erased == "before the backup":
        admin.back_up()
    assert ("erase` again" in admin.restore()) == (erased == "after the backup")
    clinic.push()
    assert clinic.studies() == []


def test_an_erasure_reaches_what_a_restore_has_recovered(clinic, admin):
    admin.back_up()
    clinic.send("agent", 1, details_of(1), "resent")
    clinic.send("upload", 2, details_of(1), "only-copy")
    clinic.send("upload", 3, details_of(3), "another")
    admin.restore()
    clinic.push()
    clinic.work()
    flags = ("--patient", "SAMPLE-1", "--reason", "A request.", "--yes", "--data", admin.data)
    assert "only-copy.edf may be the patient's" in run("erase", *flags)[1]
    left = [path for path in clinic.store.folders.recovered.rglob("*") if path.is_file()]
    assert not any(b"SAMPLE-1" in path.read_bytes() for path in left)
    assert {path.name for path in left if path.suffix == ".edf"} == {"only-copy.edf", "another.edf"}


@pytest.mark.parametrize("lost", ["database", "disk"])
def test_no_second_result_goes_out_without_a_persons_word(clinic, admin, received, lost):
    clinic.send("agent", 1, details_of(1), "monday")
    admin.back_up()
    clinic.send("agent", 2, details_of(2), "tuesday")
    for study in clinic.studies():
        edit(clinic, study.id, "signature", text="Normal.")
    assert len(received) == 4

    admin.restore(lost)
    admin.confirm_tokens()
    clinic.push()
    clinic.work()
    for study in clinic.studies():
        edit(clinic, study.id, "signature", text="Signed again.")
    clinic.wait(days=1)
    assert len(received) == 4
    assert clinic.technician.page("/queue").count("It is there<") == 2

    monday, tuesday = waiting(clinic)
    clinic.technician("POST", f"deliveries/{monday['id']}/withholding")
    clinic.technician("POST", f"deliveries/{monday['id']}/retry", status=409)
    clinic.technician("POST", f"deliveries/{tuesday['id']}/retry")
    clinic.deliver()
    assert [each[:2] for each in course(received)[4:]] == [("SAMPLE-2", "F")]
    assert len({oru["MSH-10"] for oru in received}) == 5
    assert waiting(clinic) == []
    assert "found there" in clinic.physician.page(f"/studies/{monday['study']['id']}")


def test_a_delivery_that_waited_in_the_backup_is_held_and_a_void_still_follows_it(
    clinic, admin, received, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(clinic, "deliver", lambda: None)
        clinic.send("upload", 1, details_of(1))
        study = clinic.studies()[0].id
        edit(clinic, study, "signature", text="Normal.")
    admin.back_up()
    clinic.deliver()
    admin.restore()
    clinic.wait(hours=1)
    assert [each[1] for each in course(received)] == ["F"]
    edit(clinic, study, "void", reason="The wrong montage.")
    assert [each[1] for each in course(received)] == ["F", "W"]


def test_studies_that_nobody_touched_after_the_backup_are_delivered_as_ever(
    clinic, admin, received
):
    clinic.send("upload", 1, details_of(1))
    admin.back_up()
    assert "saw no later work" in admin.restore("nothing")
    edit(clinic, clinic.studies()[0].id, "signature", text="Normal.")
    clinic.send("upload", 2, details_of(2), "new")
    assert [each[1] for each in course(received)] == ["P", "F", "P"]
    assert not clinic.store.folders.recovered.exists()


def test_a_newer_report_in_the_outbox_is_moved_and_named_before_its_name_is_used(
    clinic, admin, caplog
):
    admin.back_up()
    clinic.send("upload", 1, details_of(1))
    newer = {path.name: path.read_bytes() for path in clinic.store.folders.outbox.iterdir()}
    assert "Reports in the outbox that the database lacks: 1." in admin.restore()
    clinic.send("upload", 2, details_of(2))
    (folder,) = clinic.store.folders.recovered.glob("outbox/*")
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == newer
    assert str(folder) in caplog.text
    assert clinic.outbox()["x"]["patient"]["id"] == "SAMPLE-2"


@pytest.mark.long
def test_a_running_agent_notices_the_restore_of_a_real_service(tmp_path):
    data, port = tmp_path / "data", free_port()
    with Agent(tmp_path) as rig:
        with Served(data, port=port) as served:
            rig.token = served.token(Role.RIG)["Authorization"].removeprefix("Bearer ")
            write_edf(rig.folder / "monday.edf", 1)
            rig.start("push", rig.folder, "--server", served.url)
            served.delivered("monday")
            assert run("backup", tmp_path / "backup", "--data", data)[0] == 0
            write_edf(rig.folder / "tuesday.edf", 2)
            served.delivered("tuesday")
        shutil.rmtree(data)
        assert run("restore", tmp_path / "backup", "--data", data)[0] == 0
        with Served(data, port=port) as served:
            assert run("token", "confirm", 2, "--data", data)[0] == 0
            served.delivered("tuesday")
    with closing(open_store(ServiceSettings(data=data))) as store, store.reading() as session:
        assert len(session.scalars(select(AuditRow).filter_by(action="arrived")).all()) == 2
