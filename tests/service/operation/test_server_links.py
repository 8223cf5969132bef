"""TLS and URL options, to a real PostgreSQL and a real Redis."""

import os
import re
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from kombu.exceptions import OperationalError

from calcarine_service.jobs.broker import Publisher
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store, open_store
from calcarine_workers.app import create_app
from tests.support import servers
from tests.support.service import Served, free_port, write_edf

UNIT = Path(__file__).parents[3] / "deploy/systemd/calcarine@.service"
# Root may read any folder, so it becomes nobody once all is imported.
IS_ENCRYPTED = """
import os, sys, psycopg
if os.geteuid() == 0:
    os.setuid(65534)
print(psycopg.connect(sys.argv[1]).pgconn.ssl_in_use)
"""


@pytest.fixture(scope="module")
def database(hospital):
    with servers.postgresql(hospital.authority) as server:
        yield server


@pytest.fixture(scope="module")
def broker(hospital):
    with servers.redis(hospital.authority) as server:
        yield server


def elsewhere(url):
    return url.replace("127.0.0.1", servers.ELSEWHERE)


def ask(folder, url, query):
    settings = ServiceSettings(data=folder / "data", database_url=url)
    with closing(open_store(settings)) as store, store.engine.begin() as connection:
        result = connection.exec_driver_sql(query)
        return result.scalars().all() if result.returns_rows else None


def test_the_units_home_lets_postgresqls_client_use_tls(database):
    """The unit's view of the disk is played in a folder, with /home barred as by ProtectHome."""

    def is_encrypted(home):
        command = [sys.executable, "-c", IS_ENCRYPTED, database.url]
        return subprocess.check_output(command, env={**os.environ, "HOME": root + home}).strip()

    with tempfile.TemporaryDirectory() as root:
        Path(root).chmod(0o755)
        Path(root, "home").mkdir(mode=0)
        assert is_encrypted("/home/calcarine") == b"False"
        (home,) = re.findall(r"(?m)^Environment=.*\bHOME=(\S+)", UNIT.read_text())
        assert is_encrypted(home) == b"True"


def test_doctor_warns_of_plain_text_only_to_a_database_on_another_host(database, doctor):
    plain = f"{database.url}?sslmode=disable"
    status, said = doctor(database_url=elsewhere(plain))
    assert (status, "warn   Database" in said, "plain text" in said) == (0, True, True)
    for url in (plain, elsewhere(database.url)):
        assert "ok     Database" in doctor(database_url=url)[1]


def test_the_database_urls_options_are_used_beside_our_own(database, tmp_path):
    url = f"{database.url}?options=-c%20lock_timeout%3D7s"
    assert ask(tmp_path, url, "SHOW lock_timeout") == ["7s"]
    assert ask(tmp_path, url, "SHOW idle_in_transaction_session_timeout") == ["1min"]


def test_the_urls_own_limit_on_an_idle_transaction_wins_over_ours(database, tmp_path):
    url = f"{database.url}?options=--idle-in-transaction-session-timeout%3D7s"
    assert ask(tmp_path, url, "SHOW idle_in_transaction_session_timeout") == ["7s"]


def test_options_in_the_environment_are_not_used(database, tmp_path, monkeypatch):
    monkeypatch.setenv("PGOPTIONS", "-c search_path=elsewhere")
    assert ask(tmp_path, database.url, "SELECT current_schema()") == ["public"]


WHERE_TABLES_ARE = "SELECT schemaname FROM pg_tables WHERE tablename = 'studies'"


def test_a_new_service_makes_its_tables_on_the_urls_search_path(database, tmp_path, doctor):
    url = servers.new_database(database, "fresh", schema="eeg") + "?options=-csearch_path%3Deeg"
    assert ask(tmp_path, url, WHERE_TABLES_ARE) == ["eeg"]
    assert "ok     Database" in doctor(database_url=url)[1]


def test_tables_made_while_the_search_path_was_dropped_stay_in_use(database, tmp_path, doctor):
    url = servers.new_database(database, "older", schema="eeg")
    assert ask(tmp_path, url, WHERE_TABLES_ARE) == ["public"]
    url += "?options=-csearch_path%3Deeg"
    assert ask(tmp_path, url, WHERE_TABLES_ARE) == ["public"]
    status, said = doctor(database_url=url)
    assert (status, "options in database_url are not used" in said) == (0, True)


def connect_as(who, store, url):
    if who == "publisher":
        with (
            closing(Publisher(store, url)) as publisher,
            publisher._app.connection_for_write() as c,
        ):
            c.ensure_connection(max_retries=0)
    else:
        worker = Store(store.settings.model_copy(update={"broker_url": url}))
        with create_app(worker, "sample") as app, app.connection_for_read() as connection:
            connection.ensure_connection(max_retries=0)


@pytest.mark.parametrize("who", ["publisher", "worker"])
def test_a_bare_rediss_url_checks_the_certificate(broker, store, hospital, monkeypatch, who):
    with pytest.raises(OperationalError, match="CERTIFICATE_VERIFY_FAILED"):
        connect_as(who, store, broker.url)
    monkeypatch.setenv("SSL_CERT_FILE", str(hospital.pem))
    connect_as(who, store, broker.url)
    with pytest.raises(OperationalError, match="Hostname mismatch"):
        connect_as(who, store, broker.url.replace("127.0.0.1", "localhost"))


@pytest.mark.parametrize(
    ("query", "status", "said"),
    [
        ("ssl_cert_reqs=CERT_REQUIRED&ssl_ca_certs={pem}", 0, "ok     Broker"),
        ("ssl_cert_reqs=CERT_REQUIRED", 1, "certificate verify failed"),
        ("ssl_cert_reqs=CERT_NONE", 0, "certificate is not checked"),
        ("ssl_cert_reqs=none", 0, "certificate is not checked"),
        ("ssl_cert_reqs=yes", 1, "must be required, optional or none"),
    ],
)
def test_doctor_reads_either_spelling_of_the_check(broker, hospital, doctor, query, status, said):
    found = doctor(broker_url=f"{broker.url}?{query.format(pem=hospital.pem)}")
    assert (found[0], said in found[1]) == (status, True)


def test_tls_options_on_a_plain_broker_url_are_refused(broker, doctor):
    status, said = doctor(broker_url=broker.url.replace("rediss", "redis") + "?ssl_cert_reqs=none")
    assert (status, "must start with rediss://" in said) == (1, True)


@pytest.mark.long
def test_a_service_with_unsafe_links_warns_of_each_at_the_start_and_reports(
    database, broker, tmp_path
):
    database_url = elsewhere(servers.new_database(database, "unsafe")) + "?sslmode=disable"
    mail = {
        "CALCARINE_SMTP_URL": f"smtp://{servers.ELSEWHERE}:{free_port()}",
        "CALCARINE_MAIL_FROM": "eeg@example.org",
        "CALCARINE_MAIL_TO": "one@example.org",
    }
    broker_url = f"{broker.url}?ssl_cert_reqs=CERT_NONE"
    with Served(tmp_path / "data", database_url, broker_url, **mail) as served:
        start = served.log.read_text()
        assert served.ended(served.upload(write_edf(tmp_path / "a.edf", 1)))["state"] == "done"
    for warning in ("The database on", "The broker's certificate", "Mail goes in plain text"):
        assert f"WARNING {warning}" in start
