"""One lane's prefork worker. The service starts it, with the log level, the lane and a name."""

import os
import sys
import warnings

from celery import signals
from celery.exceptions import SecurityWarning

from calcarine_service.jobs.broker import WORKER_SETTINGS, queue_of
from calcarine_service.logs import log_to_stderr
from calcarine_service.runtime.process_settings import tune_process
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store
from calcarine_service.store.tables import Lane

_SLOW_NICENESS = 15


def main(log_level: int, lane: Lane, name: str) -> None:
    tune_process()
    from calcarine.outputs.formats import prepare
    from calcarine_workers.app import create_app

    settings = ServiceSettings.model_validate_json(os.environ[WORKER_SETTINGS])
    # While this signal has a receiver, Celery leaves logging alone.
    signals.setup_logging.connect(lambda **_: log_to_stderr(log_level), weak=False)
    # Celery's advice to root names an option that `calcarine serve` does not have.
    warnings.simplefilter("ignore", SecurityWarning)
    if lane == Lane.SLOW:
        os.nice(_SLOW_NICENESS)
    # Once, before the pool forks, so that no process's first report waits for it.
    prepare(("pdf",), settings.lab)
    app = create_app(Store(settings, pooled=False), name)
    app.set_default()
    worker = app.Worker(
        pool_cls="prefork",
        queues=[queue_of(lane)],
        concurrency=settings.workers if lane == Lane.USUAL else 1,
        quiet=True,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    worker.start()
    sys.exit(worker.exitcode)


if __name__ == "__main__":
    main(int(sys.argv[1]), Lane(sys.argv[2]), sys.argv[3])
