import json
import re
import shutil
import ssl
import zlib
from contextlib import closing

import pytest
import trustme
from sqlalchemy import select

from calcarine_agent.errors import AgentError
from calcarine_agent.push import sender
from calcarine_agent.push.client import CHUNK_BYTES, Client
from calcarine_agent.push.folder import Folder
from calcarine_agent.push.ledger import open_ledger
from calcarine_service.store.roles import Role
from calcarine_service.store.tables import Study
from tests.support.files import annotations_edf, huge_edf, small_edf
from tests.support.service import write_edf


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(sender, "pause_s", lambda failures: 0)


def export(rig, folder=".", chunks=0):
    """A recording named after the rig, so that its studies can be counted."""
    path = rig.folder / folder / f"{rig.name}.edf"
    write_edf(path, zlib.crc32(f"{rig.name}{folder}".encode()))
    with path.open("ab") as file:
        file.write(bytes(chunks * CHUNK_BYTES))
    return path


def studies(service, rig):
    with service.store.reading() as session:
        named = select(Study.id).where(Study.name.startswith(rig.name))
        return list(session.scalars(named.order_by(Study.created_at)))


def sent_names(relay):
    return [[file["name"] for file in json.loads(body)["files"]] for body in relay.bodies("POST")]


def results_text(service, study_id, version=1):
    assert service.ended(study_id, version)["state"] == "done"
    return service.get(f"{study_id}/results.json").text


def test_a_recording_goes_once_with_the_rigs_details_and_is_left_as_it_was(rig, relay, service):
    path, details = export(rig), rig.home / "rig.yaml"
    details.write_text("technician: Sample Technician")
    before = path.read_bytes(), path.stat().st_mtime_ns
    rig.run("push", rig.folder, "--server", relay.start(), "--once", "--details", details)
    assert list(rig.folder.iterdir()) == [path]
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before

    shutil.copy(path, rig.folder / "a copy.edf")
    assert rig.push_once(relay.url)
    assert relay.bodies("PUT") == [before[0]]
    assert len(relay.bodies("POST")) == 1
    (study_id,) = studies(service, rig)
    assert "Sample Technician" in results_text(service, study_id)
    beats = [json.loads(body)["waiting"] for body in relay.bodies("POST", "/heartbeat")]
    assert beats[:2] == [1, 0]


def test_an_upload_cut_halfway_resumes_and_makes_one_study(rig, relay, service):
    path, cuts = export(rig, chunks=2), [True, True]
    relay.before = lambda _, address: f"offset={CHUNK_BYTES}" in address and cuts and cuts.pop()
    assert rig.push_once(relay.start())
    assert not cuts
    assert b"".join(relay.bodies("PUT")) == path.read_bytes()
    assert len(studies(service, rig)) == 1


def test_a_service_that_is_down_for_a_while_gets_one_study(rig, relay, service):
    export(rig)
    rig.start("push", rig.folder, "--server", relay.url)
    rig.until(lambda: "cannot be reached" in rig.said)
    relay.start()
    rig.until(lambda: "is sent" in rig.said)
    assert rig.said.count("cannot be reached") == 1
    assert len(studies(service, rig)) == 1


@pytest.mark.parametrize("moment", ["PUT", "POST"])
def test_an_agent_killed_before_it_hears_the_answer_makes_one_study(rig, relay, service, moment):
    export(rig, chunks=1)

    def kill(method, address):
        if method == moment and "/uploads" in address:
            process.kill()
            return True
        return False

    relay.after = kill
    process = rig.start("push", rig.folder, "--server", relay.start())
    assert process.wait(60) != 0
    assert len(relay.bodies(moment)) == 1
    relay.after = lambda *_: False
    rig.run("push", rig.folder, "--server", relay.url, "--once")
    assert len(studies(service, rig)) == 1


def test_a_file_that_changes_while_it_is_sent_goes_only_when_finished(rig, relay, service):
    path = export(rig)
    finished = path.read_bytes() + bytes(100)
    relay.after = lambda method, _: method == "PUT" and path.write_bytes(finished) and False
    assert not rig.push_once(relay.start())
    assert not studies(service, rig)
    relay.after = lambda *_: False
    assert rig.push_once(relay.url)
    assert relay.bodies("PUT")[-1] == finished


def test_late_details_go_alone_and_so_do_details_that_are_changed_back(rig, relay, service):
    path = export(rig)
    details = path.with_suffix(".study.yaml")
    assert rig.push_once(relay.start())
    for notes in ("SAMPLE-A", "SAMPLE-BB", "SAMPLE-A"):
        details.write_text(f"notes: {notes}")
        assert rig.push_once(relay.url)
    assert sent_names(relay) == [[path.name], *[[details.name]] * 3]
    (study_id,) = studies(service, rig)
    assert "SAMPLE-A" in results_text(service, study_id, version=4)


def test_late_details_never_reach_a_later_recording_of_the_same_name(rig, relay, service):
    first, _ = export(rig, "monday"), export(rig, "tuesday")
    assert rig.push_once(relay.start())
    first.with_suffix(".study.yaml").write_text("patient: {id: SAMPLE-MONDAY}")
    assert rig.push_once(relay.url)
    assert [service.get(each).json()["version"] for each in studies(service, rig)] == [2, 1]


def test_a_refused_file_is_told_once_and_holds_up_nothing(rig, relay, service, caplog):
    export(rig, "a", chunks=5)
    export(rig, "b")
    assert not rig.push_once(relay.start())
    puts = len(relay.bodies("PUT"))
    assert rig.push_once(relay.url)
    assert caplog.text.count("is refused") == 1
    assert len(relay.bodies("PUT")) == puts
    assert len(studies(service, rig)) == 1
    assert json.loads(relay.bodies("POST", "/heartbeat")[-1])["refused"] == 1
    assert f"refused  a/{rig.name}.edf" in rig.run("status", rig.folder)


def test_a_file_that_gets_no_report_is_told_once(rig, service, caplog):
    (rig.folder / f"{rig.name}.edf").write_text("These words are no recording.")
    rig.push_once(service.url)
    error = service.ended(*studies(service, rig))["error"]
    assert [rig.push_once(service.url) for _ in range(2)] == [False, True]
    assert caplog.text.count(error) == 1


def test_a_bad_token_ends_the_watch_with_one_message_that_status_repeats(rig, relay):
    export(rig)
    rig.token = "revoked"
    rig.run("push", rig.folder, "--server", relay.start(), status=1)
    assert rig.said.count("revoked or unknown") == len(relay.passed) == 1
    assert re.search(r"waiting .*\.edf: .*revoked or unknown", rig.run("status", rig.folder))


def test_a_token_of_another_role_is_named_as_the_fault(rig, service):
    rig.token = service.token(Role.QA)["Authorization"].removeprefix("Bearer ")
    with pytest.raises(AgentError, match="does not let this token send as a rig"):
        rig.push_once(service.url)


def test_tls_is_verified_and_a_hospitals_own_authority_can_be_named(rig, relay, service):
    export(rig)
    authority, pem = trustme.CA(), rig.home / "ca.pem"
    authority.cert_pem.write_to_path(pem)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    url = relay.start(tls).replace("http", "https")
    with pytest.raises(AgentError, match=r"not trusted.*--ca"):
        rig.push_once(url)
    assert not relay.passed
    assert rig.push_once(url, ca=pem)
    assert len(studies(service, rig)) == 1


def test_a_recording_of_9_gb_is_refused_unread_and_stays(rig, relay):
    path = huge_edf(rig.folder / "huge.edf")
    rig.run("push", rig.folder, "--server", relay.start(), "--once", status=1)
    assert rig.said.count("holds 9.0 GB, and the limit is 8 GB") == 1
    assert "refused  huge.edf" in rig.run("status", rig.folder)
    assert relay.bodies("PUT") == []
    folder = Folder(rig.folder)
    folder.look(0)
    with open_ledger(rig.folder) as ledger:
        assert ledger.known_checksum(path, folder.stamps[path]) is None


def test_the_ledger_is_not_asked_about_sent_files_at_every_round(rig, service, monkeypatch):
    export(rig)
    with closing(Client(service.url, rig.token)) as client, open_ledger(rig.folder) as ledger:
        pushing = sender.Sender(Folder(rig.folder, 0), ledger, client, None)
        assert pushing.once()
        monkeypatch.setattr(ledger, "outcome_of", lambda _: pytest.fail("It was asked."))
        assert pushing.once()


def recording_and_notes(rig, **header):
    recording = small_edf(rig.folder / f"{rig.name}.edf", zlib.crc32(rig.name.encode()))
    notes = annotations_edf(rig.folder / f"{rig.name}-events.edf", (3, rig.name), **header)
    return recording, notes


def test_a_file_of_annotations_goes_with_its_recording(rig, relay, service):
    recording, notes = recording_and_notes(rig)
    assert rig.push_once(relay.start())
    assert rig.push_once(relay.url)
    assert sent_names(relay) == [[recording.name, notes.name]]
    (study_id,) = studies(service, rig)
    assert f"The annotations in {notes.name} were added" in results_text(service, study_id)


def test_annotations_never_send_a_recording_twice_and_their_loss_shows(rig, relay, service):
    recording, notes = recording_and_notes(rig)
    aside = notes.rename(rig.home / notes.name)
    assert rig.push_once(relay.start())
    aside.rename(notes)
    recording.touch()
    rig.push_once(relay.url)
    assert sent_names(relay) == [[recording.name], [notes.name]]
    assert "holds only annotations" in service.ended(studies(service, rig)[1])["error"]
    assert not rig.push_once(relay.url)
    assert f"refused  {notes.name}" in rig.run("status", rig.folder)


def test_annotations_that_do_not_fit_keep_no_recording_back(rig, relay, service):
    recording, notes = recording_and_notes(rig, time="17.00.00")
    rig.push_once(relay.start())
    rig.push_once(relay.url)
    assert sent_names(relay) == [[recording.name, notes.name], [recording.name], [notes.name]]
    assert [service.ended(each)["state"] for each in studies(service, rig)] == ["done", "failed"]
