"""A service that works by itself, as `Served` does, with threads in place of its processes."""

from contextlib import ExitStack, contextmanager
from functools import cache

from calcarine_service.delivery import courier
from calcarine_service.jobs import states
from calcarine_service.runtime.http import listen, serving, url_of
from calcarine_service.runtime.repeating import repeating
from calcarine_service.store.roles import Role
from calcarine_service.store.tables import Lane
from calcarine_service.web.api.context import Context
from calcarine_service.web.app import create_app
from calcarine_workers.reporting import run_job
from tests.support.service import Service, client_of

_EVERY_S = 0.1


@cache
def _app():
    """One serves each test in turn, since building its routes takes longer than many a test."""
    return create_app(None)


@contextmanager
def api_of(intake, publisher):
    """A client of the API, which a thread serves."""
    _app().state.context = Context(intake.store.settings, intake.store, intake, publisher)
    with (
        listen("127.0.0.1", 0) as listener,
        serving(_app(), listener),
        client_of(url_of(listener)) as client,
    ):
        yield client


class Threaded(Service):
    """It spares each test the imports of two new processes. Nothing watches its inbox."""

    def __init__(self, intake, publisher):
        self.store, self.outbox = intake.store, intake.store.folders.outbox
        self._api = api_of(intake, publisher)

    def __enter__(self):
        with ExitStack() as stack:
            self.client = stack.enter_context(self._api)
            stack.enter_context(repeating("worker", self._work, _EVERY_S))
            self.url = str(self.client.base_url)
            self.technician = self.token(Role.TECHNICIAN)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def _work(self):
        with self.store.reading() as session:
            has_jobs = bool(states.waiting(session))
        for lane in Lane if has_jobs else ():
            run_job(self.store, lane, "worker")
        for channel in courier.channels(self.store.settings):
            courier.deliver_due(self.store, channel)
