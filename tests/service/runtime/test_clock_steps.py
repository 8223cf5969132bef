"""The waits of deliveries across a step of the time of day. Only the service's view is stepped."""

from datetime import timedelta

import pytest
from sqlalchemy import select

from calcarine_service.delivery import courier
from calcarine_service.runtime import clock_steps
from calcarine_service.runtime.clock_steps import Waits
from calcarine_service.store.tables import Channel, Delivery, Study, now
from tests.service.jobs.test_jobs import claim, succeed
from tests.support.service import write_edf


@pytest.fixture
def step(monkeypatch):
    def by(**amount):
        for module in (clock_steps, courier):
            monkeypatch.setattr(module, "now", lambda: now() + timedelta(**amount))

    return by


@pytest.fixture
def quiet_report(store, inbox):
    """A report that is kept back for two minutes, in case its details are the next patient's."""
    write_edf(inbox.path / "a.edf", 1)
    inbox.wait()
    with store.writing() as session:
        session.scalars(select(Study)).one().quiet_until = now() + timedelta(seconds=120)
    succeed(store, claim(store))


def has_gone(store, waits):
    waits.keep_true()
    courier.deliver_due(store, Channel.OUTBOX)
    return (store.folders.outbox / "a.pdf").exists()


@pytest.mark.parametrize("hours", [-5, 5])
def test_a_step_neither_ends_a_reports_wait_nor_adds_to_it(store, quiet_report, step, hours):
    waits = Waits(store)
    assert not has_gone(store, waits)
    step(hours=hours)
    assert not has_gone(store, waits)
    step(hours=hours, seconds=121)
    courier.deliver_due(store, Channel.OUTBOX)
    assert (store.folders.outbox / "a.pdf").exists()


def test_a_step_back_while_the_service_was_stopped_stalls_no_report(store, quiet_report, step):
    step(hours=-5)
    assert not has_gone(store, Waits(store))
    step(hours=-5, seconds=121)
    courier.deliver_due(store, Channel.OUTBOX)
    assert (store.folders.outbox / "a.pdf").exists()


@pytest.mark.parametrize("hours", [-5, 5])
def test_a_courier_keeps_its_delivery_across_a_step(store, quiet_report, step, hours):
    with store.writing() as session:
        delivery = session.scalars(select(Delivery)).one()
        delivery.taken, delivery.due_at = True, now() + timedelta(seconds=10)
    waits = Waits(store)
    step(hours=hours)
    waits.keep_true()
    with store.reading() as session:
        left = session.scalars(select(Delivery)).one().due_at - courier.now()
    assert 0 < left.total_seconds() <= store.settings.lease_s
