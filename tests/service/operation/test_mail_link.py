"""TLS to a real mail server, its refusals, and what `doctor` makes of them."""

import ssl
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from calcarine_service.errors import Undelivered
from calcarine_service.hospital import mail
from calcarine_service.settings import ServiceSettings
from calcarine_service.store.tables import Report
from tests.support.servers import ELSEWHERE, certificate
from tests.support.service import free_port

# aiosmtpd warns of an attribute that it sets itself at each login.
pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data:DeprecationWarning")


@contextmanager
def mail_server(login="", host=ELSEWHERE, sender_answer="250 OK", **options):
    """Yields the settings that reach it, whether each mail came over TLS, and the logins."""
    port, encrypted, logins = free_port(), [], []

    class Mailbox:
        async def handle_MAIL(self, _server, _session, envelope, address, _options):
            if sender_answer.startswith("250"):
                envelope.mail_from = address
            return sender_answer

        async def handle_DATA(self, server, _session, _envelope):
            encrypted.append(server.transport.get_extra_info("ssl_object") is not None)
            return "250 OK"

    def authenticate(_server, _session, _envelope, _mechanism, given):
        logins.append(given.login)
        return AuthResult(success=True)

    server = Controller(Mailbox(), "127.0.0.1", port, authenticator=authenticate, **options)
    settings = {
        "smtp_url": f"{'smtps' if 'ssl_context' in options else 'smtp'}://{login}{host}:{port}",
        "mail_from": "eeg@example.org",
        "mail_to": "one@example.org",
    }
    server.start()
    try:
        yield SimpleNamespace(settings=settings, encrypted=encrypted, logins=logins)
    finally:
        server.stop()


def send(settings):
    report = Report(study_id="a", version=1, revision=0, pdf_sha256="0" * 64)
    mail.send(ServiceSettings(**settings), report)


@pytest.fixture
def untrusted(hospital, tmp_path):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate(tmp_path, hospital.authority))
    return context


@pytest.fixture
def trusted(untrusted, hospital, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(hospital.pem))
    return untrusted


@pytest.mark.parametrize("login", ["", "lab:sample@"])
@pytest.mark.parametrize("insists", [False, True])
def test_starttls_is_used_wherever_it_is_offered(trusted, doctor, login, insists):
    with mail_server(login, tls_context=trusted, require_starttls=insists) as server:
        send(server.settings)
        assert "ok     Mail server" in doctor(**server.settings)[1]
    assert server.encrypted == [True]


def test_smtps_checks_the_certificate(untrusted, hospital, monkeypatch):
    with mail_server(ssl_context=untrusted) as server:
        with pytest.raises(Undelivered, match="certificate is not trusted"):
            send(server.settings)
        monkeypatch.setenv("SSL_CERT_FILE", str(hospital.pem))
        send(server.settings)
    assert server.encrypted == [True]


@pytest.mark.parametrize("cause", ["offers no STARTTLS", "certificate is not trusted"])
def test_mail_without_tls_goes_on_with_a_warning_until_the_lab_forbids_it(untrusted, doctor, cause):
    with mail_server(tls_context=untrusted if "certificate" in cause else None) as server:
        send(server.settings)
        status, said = doctor(**server.settings)
        assert (status, "warn   Mail server" in said, cause in said) == (0, True, True)
        strict = server.settings | {"smtp_require_tls": True}
        with pytest.raises(Undelivered, match=cause):
            send(strict)
        assert doctor(**strict)[0] == 1
    assert server.encrypted == [False]


def test_a_password_never_leaves_the_machine_in_plain_text(untrusted):
    server = mail_server("lab:sample@", tls_context=untrusted, auth_require_tls=False)
    with server as seen, pytest.raises(Undelivered, match="certificate is not trusted"):
        send(seen.settings)
    assert seen.logins == []


def test_a_relay_on_this_machine_needs_no_trusted_certificate(untrusted, doctor):
    with mail_server(host="127.0.0.1", tls_context=untrusted) as server:
        send(server.settings)
        assert "ok     Mail server" in doctor(**server.settings)[1]
    assert server.encrypted == [False]


def test_a_server_that_insists_on_tls_but_is_not_trusted_is_a_fault(untrusted, doctor):
    with mail_server(tls_context=untrusted, require_starttls=True) as server:
        status, said = doctor(**server.settings)
    assert (status, "certificate is not trusted" in said) == (1, True)


@pytest.mark.parametrize(("answer", "status"), [("550 Not our domain", 1), ("451 Greylisted", 0)])
def test_a_refused_sender_is_named_with_the_servers_answer(doctor, answer, status):
    refusal = f"refused the sender eeg@example.org ({answer})"
    with mail_server(sender_answer=answer) as server:
        with pytest.raises(Undelivered) as raised:
            send(server.settings)
        examined, said = doctor(**server.settings)
    assert refusal in str(raised.value)
    assert (examined, refusal in said) == (status, True)


def test_an_address_that_smtp_cannot_carry_is_a_fault(doctor):
    with mail_server() as server:
        status, said = doctor(**server.settings | {"mail_to": "one@blå.example.org"})
    assert (status, "must be in ASCII" in said) == (1, True)
