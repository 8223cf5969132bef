"""Prometheus metrics. They are read from the database, so any API process gives the whole."""

import shutil
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calcarine_service.jobs import states
from calcarine_service.operation.health import parts_alive
from calcarine_service.store import Store
from calcarine_service.store.tables import (
    Channel,
    Delivery,
    DeliveryState,
    Job,
    JobState,
    Lane,
    Study,
    now,
)

_BUCKETS_S = (1, 2, 5, 10, 30, 60, 300, 1800)


def exposition(store: Store) -> bytes:
    class FromDatabase(Collector):
        def collect(self) -> Iterator[Metric]:
            with store.reading() as session:
                yield from _queue(session)
                yield from _ended(session)
                yield from _surroundings(session, store)

    registry = CollectorRegistry()
    registry.register(FromDatabase())
    return generate_latest(registry)


def _gauge(name: str, meaning: str, label: str, values: dict[str, int]) -> Metric:
    gauge = GaugeMetricFamily(f"calcarine_{name}", meaning, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge


def _queue(session: Session) -> Iterator[Metric]:
    waiting = states.waiting(session)
    depths: dict[str, int] = {lane: waiting.get(lane, 0) for lane in (Lane.USUAL, Lane.SLOW)}
    yield _gauge("jobs_waiting", "Queue depth.", "lane", depths)
    unfinished = Job.state.in_([JobState.QUEUED, JobState.RUNNING])
    oldest = session.scalar(select(Job.created_at).where(unfinished).order_by(Job.id).limit(1))
    age_s = (now() - oldest).total_seconds() if oldest else 0
    yield GaugeMetricFamily("calcarine_oldest_job_seconds", "Of those not yet ended.", age_s)


def _ended(session: Session) -> Iterator[Metric]:
    done = Job.state == JobState.DONE
    buckets = [func.count().filter(done, Job.seconds <= limit) for limit in _BUCKETS_S]
    failed, retried, total_s, *counts = session.execute(
        select(
            func.count().filter(Job.state == JobState.FAILED),
            func.sum(Job.attempts - 1).filter(Job.attempts > 1),
            func.sum(Job.seconds),
            *buckets,
            func.count().filter(done),
        )
    ).one()
    yield CounterMetricFamily("calcarine_jobs_failed", "Jobs that gave no report.", failed)
    yield CounterMetricFamily("calcarine_job_retries", "Attempts after the first.", retried or 0)
    limits = [*map(str, _BUCKETS_S), "+Inf"]
    yield HistogramMetricFamily(
        "calcarine_job_seconds",
        "From a worker's claim to the finished report.",
        buckets=list(zip(limits, counts, strict=True)),
        sum_value=total_s or 0,
    )


def _surroundings(session: Session, store: Store) -> Iterator[Metric]:
    counts = select(Delivery.channel, func.count()).filter_by(
        state=DeliveryState.WAITING, waits_for=None
    )
    waiting = dict(session.execute(counts.group_by(Delivery.channel)).all())
    undelivered = {str(channel): waiting.get(channel, 0) for channel in Channel}
    yield _gauge("deliveries_waiting", "Reports not yet delivered.", "channel", undelivered)
    held = session.scalar(select(func.count()).select_from(Study).where(Study.held)) or 0
    yield GaugeMetricFamily("calcarine_studies_held", "Until a person decides whose.", held)
    alive = parts_alive(session, store.settings.lease_s)
    yield _gauge("parts_alive", "Watchers and workers that run.", "kind", alive)
    free = shutil.disk_usage(store.folders.store).free
    yield GaugeMetricFamily("calcarine_disk_free_bytes", "On the data folder's disk.", free)
