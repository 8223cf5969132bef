"""The store behind a real PgBouncer, in session and in transaction pooling."""

import subprocess
import sys
from contextlib import ExitStack, closing

import psycopg
import pytest
from sqlalchemy import func, select, text
from sqlalchemy.exc import DBAPIError

from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store, database, open_store
from calcarine_service.store.tables import Study
from tests.support import servers
from tests.support.reading import run
from tests.support.service import Served, write_edf

pytestmark = pytest.mark.long

MIGRATE = """
import sys
from calcarine_service.store import database
database.migrate(database.connect(database.url_of(sys.argv[1], None), pooled=False))
"""


@pytest.fixture(scope="module")
def server():
    with servers.postgresql() as running:
        yield running


@pytest.fixture(scope="module", params=["session", "transaction"])
def pooler(server, request):
    with servers.pgbouncer(server.url, request.param) as running:
        yield running


@pytest.fixture
def new_url(server, pooler):
    """Gives a function that makes an empty database, and returns its URL at the pooler."""

    def make():
        with psycopg.connect(server.url) as connection:
            (count,) = connection.execute("SELECT count(*) FROM pg_database").fetchone()
        servers.new_database(server, f"lab{count}")
        return pooler.url.removesuffix("postgres") + f"lab{count}"

    return make


@pytest.fixture
def settings(new_url, tmp_path):
    return ServiceSettings(data=tmp_path / "data", database_url=new_url())


def test_a_query_that_is_repeated_works_on_whichever_server_connection_it_gets(settings):
    with closing(open_store(settings)) as store:
        with ExitStack() as stack:
            for _ in range(3):
                stack.enter_context(store.reading()).scalar(select(1))
        for _ in range(40):
            with store.writing() as session:
                assert session.scalar(select(func.count(Study.id))) == 0


def test_every_transaction_has_the_idle_limit_and_leaves_it_to_no_other_client(settings):
    show = "SHOW idle_in_transaction_session_timeout"
    with closing(open_store(settings)) as store:
        for transaction in (store.reading, store.writing) * 3:
            with transaction() as session:
                assert session.scalar(text(show)) == "1min"
    with psycopg.connect(settings.database_url) as other:
        assert other.execute(show).fetchone() == ("0",)


def test_a_client_that_freezes_in_a_transaction_loses_its_locks(settings, monkeypatch):
    monkeypatch.setattr(database, "_LONGEST_IDLE_MS", 500)
    lock = text("SELECT pg_advisory_xact_lock(1)")
    with closing(Store(settings)) as store, store.reading() as frozen:
        frozen.execute(lock)
        with store.writing() as waiting:
            waiting.execute(text("SET LOCAL lock_timeout = '30s'"))
            waiting.execute(lock)
        with pytest.raises(DBAPIError):
            frozen.execute(select(1))


def test_processes_that_start_together_migrate_once_and_leave_no_lock(new_url):
    url = new_url()
    starting = [subprocess.Popen([sys.executable, "-c", MIGRATE, url]) for _ in range(3)]
    assert [process.wait(120) for process in starting] == [0, 0, 0]
    with psycopg.connect(url) as connection:
        assert connection.execute("SELECT count(*) FROM alembic_version").fetchone() == (1,)
        assert not connection.execute("SELECT FROM pg_locks WHERE locktype = 'advisory'").rowcount


def test_the_service_reports_and_is_backed_up_and_restored(new_url, tmp_path, monkeypatch):
    url = new_url()
    with servers.redis() as broker, Served(tmp_path / "data", url, broker.url) as served:
        assert served.ended(served.upload(write_edf(tmp_path / "a.edf", 1)))["state"] == "done"
    monkeypatch.setenv("CALCARINE_DATABASE_URL", url)
    assert run("backup", tmp_path / "backup", "--data", tmp_path / "data")[0] == 0
    monkeypatch.setenv("CALCARINE_DATABASE_URL", new_url())
    assert run("restore", tmp_path / "backup", "--data", tmp_path / "restored")[0] == 0
    assert run("audit", "verify", "--data", tmp_path / "restored")[0] == 0
    restored = ServiceSettings(data=tmp_path / "restored")
    with closing(Store(restored)) as store, store.reading() as session:
        assert session.scalar(select(func.count(Study.id))) == 1
