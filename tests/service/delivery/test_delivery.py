"""Delivery to the outbox, and to a real PACS and mail server on loopback."""

import email
import gc
from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller
from pydicom.uid import EncapsulatedPDFStorage
from pynetdicom import AE, evt
from pynetdicom.sop_class import Verification
from sqlalchemy import select, update

from calcarine_service.accounts.caller import Caller
from calcarine_service.delivery import courier
from calcarine_service.errors import ServiceError, Undelivered
from calcarine_service.hospital.mail import send as send_mail
from calcarine_service.hospital.pacs import check as check_pacs
from calcarine_service.jobs import outcomes, states
from calcarine_service.review.edits import Editing
from calcarine_service.settings import ServiceSettings, load_settings
from calcarine_service.store.tables import Channel, Delivery, Lane, Report, Study, now
from tests.service.jobs.test_jobs import RESULTS
from tests.support.reading import run
from tests.support.service import Served, free_port, write_edf


@contextmanager
def pacs(port, status=0):
    received = []

    def store(event):
        received.append(event.dataset)
        return status

    archive = AE("ARCHIVE")
    archive.require_called_aet = True
    for service in (EncapsulatedPDFStorage, Verification):
        archive.add_supported_context(service)
    handlers = [(evt.EVT_C_STORE, store)]
    server = archive.start_server(("127.0.0.1", port), block=False, evt_handlers=handlers)
    try:
        yield received
    finally:
        server.shutdown()


@contextmanager
def mail_server(port):
    received = []

    class Mailbox:
        async def handle_RCPT(self, _server, _session, envelope, address, _options):
            if address.startswith("gone@"):
                return "550 No such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, _server, _session, envelope):
            received.append(envelope)
            return "250 OK"

    server = Controller(Mailbox(), hostname="127.0.0.1", port=port)
    server.start()
    try:
        yield received
    finally:
        server.stop()


@pytest.mark.long
def test_a_pacs_and_a_mail_server_that_are_down_get_the_report_when_they_come_back(tmp_path):
    data, pacs_port, mail_port = tmp_path / "data", free_port(), free_port()
    data.mkdir()
    (data / "calcarine.toml").write_text(f"""
        [service]
        public_url = "https://eeg.example.org"
        pacs_host = "127.0.0.1"
        pacs_port = {pacs_port}
        pacs_ae_title = "ARCHIVE"
        smtp_url = "smtp://127.0.0.1:{mail_port}"
        mail_from = "eeg@example.org"
        mail_to = "one@example.org, two@example.org"
    """)
    with Served(data) as served:
        details = ("Sampleton.study.yaml", b"patient: {id: P-0042, name: Sampleton}")
        study = served.upload(write_edf(tmp_path / "Sampleton.edf", 1), details)

        def page():
            return served.client.get(f"/studies/{study}", headers=served.technician).text

        served.until(lambda: page().count("not yet delivered") == 2)
        assert "The PACS does not answer" in page()
        assert run("doctor", "--data", data)[0] == 1
        with pacs(pacs_port) as stored, mail_server(mail_port) as mails:
            served.until(lambda: "not yet delivered" not in page())
            assert run("doctor", "--data", data)[0] == 0
    ((dataset,), (mail,)) = stored, mails
    pdf = dataset.EncapsulatedDocument[: dataset.EncapsulatedDocumentLength]
    assert (dataset.PatientID, pdf) == ("P-0042", (served.outbox / "Sampleton.pdf").read_bytes())
    assert mail.rcpt_tos == ["one@example.org", "two@example.org"]
    text = email.message_from_bytes(mail.content).get_payload(decode=True).decode()
    assert f"https://eeg.example.org/studies/{study}" in text
    everything = mail.content.decode() + served.log.read_text()
    assert "Sampleton" not in everything
    assert "P-0042" not in everything


@pytest.fixture
def settings(tmp_path, request):
    own = {"pacs_host": "127.0.0.1", "pacs_port": free_port(), "pacs_ae_title": "ARCHIVE"}
    return ServiceSettings(data=tmp_path / "data", **own | getattr(request, "param", {}))


def report_on_one(store, inbox):
    write_edf(inbox.path / "a.edf", 1)
    inbox.wait()
    with store.writing() as session:
        job = states.claim(session, Lane.USUAL, "worker", 60)
    outcomes.succeed(store, job, RESULTS, b"%PDF draft", None)
    return job.study_id


def sign(store, study_id):
    with store.reading() as session:
        edits = session.get_one(Study, study_id).edits
    doctor = Caller("test", "Sample Physician", "physician")
    Editing(store, store.settings.lab, doctor, study_id, edits).sign("Normal.")


def deliver(store, channel):
    """Try at once whatever waits, and return each delivery's state and error."""
    with store.writing() as session:
        session.execute(update(Delivery).values(due_at=now()))
    courier.deliver_due(store, channel)
    with store.reading() as session:
        found = select(Delivery.state, Delivery.error).filter_by(channel=channel)
        return session.execute(found.order_by(Delivery.id)).all()


@pytest.mark.parametrize("settings", [{"deliver_drafts": False}], indirect=True)
def test_a_lab_can_send_only_signed_reports(store, inbox, settings):
    study = report_on_one(store, inbox)
    with pacs(settings.pacs_port) as stored:
        assert not any(deliver(store, channel) for channel in Channel)
        assert not any(store.folders.outbox.iterdir())
        sign(store, study)
        assert (
            deliver(store, Channel.PACS) == deliver(store, Channel.OUTBOX) == [("delivered", None)]
        )
    assert [dataset.VerificationFlag for dataset in stored] == ["VERIFIED"]
    assert "Sample Physician" in (store.folders.outbox / "a.json").read_text()


def test_a_refusal_is_shown_and_a_draft_never_follows_its_signed_report(store, inbox, settings):
    study = report_on_one(store, inbox)
    with pacs(settings.pacs_port, status=0xA700):
        assert deliver(store, Channel.PACS) == [
            ("waiting", "The PACS refused, with status 0xA700.")
        ]
    sign(store, study)
    with pacs(settings.pacs_port) as stored:
        assert [state for state, _ in deliver(store, Channel.PACS)] == ["superseded", "delivered"]
    assert [dataset.VerificationFlag for dataset in stored] == ["VERIFIED"]


def test_an_outbox_that_cannot_be_written_is_filled_later(store, inbox):
    outbox = store.folders.outbox
    outbox.rmdir()
    outbox.touch()
    report_on_one(store, inbox)
    assert deliver(store, Channel.OUTBOX) == [
        ("waiting", "The outbox cannot be written: File exists.")
    ]
    outbox.unlink()
    assert deliver(store, Channel.OUTBOX) == [("delivered", None)]
    assert (outbox / "a.pdf").read_bytes() == b"%PDF draft"


def test_one_refused_address_does_not_have_the_others_mailed_at_every_attempt():
    port = free_port()
    settings = ServiceSettings(
        smtp_url=f"smtp://127.0.0.1:{port}",
        mail_from="EEG lab <eeg@example.org>",
        mail_to="one@example.org, gone@example.org",
    )
    with mail_server(port) as mails, pytest.raises(Undelivered, match="refused gone@"):
        send_mail(settings, Report(study_id="a", version=1, revision=0, pdf_sha256="0" * 64))
    assert mails == []


@pytest.mark.parametrize(
    "line", ["lease_s = inf", "settle_s = inf", 'smtp_url = "smtp://h:x"', 'pacs_host = "a..b"']
)
def test_a_setting_that_could_only_fail_later_is_refused_at_the_start(tmp_path, line):
    (tmp_path / "calcarine.toml").write_text(f"[service]\n{line}")
    with pytest.raises(ServiceError, match=line.split()[0] + "(:| must| is)"):
        load_settings(data=tmp_path)


def test_a_pacs_that_is_down_leaves_no_socket_open():
    with pytest.raises(Undelivered, match="does not answer"):
        check_pacs(ServiceSettings(pacs_host="127.0.0.1", pacs_port=free_port()))
    gc.collect()  # warns of one that was not closed
