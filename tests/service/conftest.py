import shutil

import pytest

from calcarine_service.intake.accept import Intake
from calcarine_service.intake.watcher import Watcher
from calcarine_service.jobs.broker import Publisher
from calcarine_service.runtime.valkey import embedded_valkey
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import open_store
from calcarine_service.store.folders import Folders
from tests.service.clinic import Clinic
from tests.service.threaded import api_of
from tests.support.service import Served


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """One real service for all tests that leave it running, at a path too long for a socket."""
    parent = tmp_path_factory.mktemp("served") / ("a long name with spaces, 100% " * 4).strip()
    parent.mkdir()
    with Served(parent / "data", CALCARINE_MAX_UPLOAD_BYTES="20000000") as service:
        yield service


@pytest.fixture(scope="session")
def idle_broker():
    """A real broker that no worker listens to, so jobs stay where a test puts them."""
    with embedded_valkey() as url:
        yield url


@pytest.fixture
def settings(tmp_path, request):
    return ServiceSettings(data=tmp_path / "data", **getattr(request, "param", {}))


@pytest.fixture(scope="session")
def new_database(tmp_path_factory):
    store = open_store(ServiceSettings(data=tmp_path_factory.mktemp("new")))
    store.close()
    return store.folders.sqlite


@pytest.fixture
def store(settings, new_database):
    folders = Folders.of(settings)
    folders.create()
    shutil.copyfile(new_database, folders.sqlite)
    store = open_store(settings)
    yield store
    store.close()


@pytest.fixture
def publisher(store, idle_broker):
    publisher = Publisher(store, idle_broker)
    yield publisher
    publisher.close()


@pytest.fixture
def intake(store, publisher):
    return Intake(store, publisher)


class Inbox:
    """A watcher with its default waits, on a clock that the test moves."""

    def __init__(self, intake, settings):
        self.path = intake.store.folders.inbox
        self.restart = lambda: setattr(self, "_watcher", Watcher(intake, settings))
        self.restart()
        self._now_s = 0

    def wait(self, seconds=6):
        self._watcher.poll(self._now_s)
        self._now_s += seconds
        self._watcher.poll(self._now_s)

    def names(self):
        return sorted(path.name for path in self.path.rglob("*") if path.is_file())


@pytest.fixture
def inbox(intake, settings):
    return Inbox(intake, settings)


@pytest.fixture
def clinic(intake, publisher, inbox, tmp_path, monkeypatch):
    with api_of(intake, publisher) as client:
        yield Clinic(intake.store, client, inbox, tmp_path, monkeypatch)
