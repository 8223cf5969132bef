"""A prefork worker. `calcarine serve` starts it, with the log level as its one argument."""

import sys
import warnings

from celery import signals
from celery.exceptions import SecurityWarning

from calcarine_service.logs import log_to_stderr
from calcarine_service.settings import load_settings
from calcarine_service.store import Store
from calcarine_workers.app import create_app


def main(log_level: int) -> None:
    settings = load_settings()
    if settings.broker_url is None:
        sys.exit("A worker needs CALCARINE_BROKER_URL.")
    # While this signal has a receiver, Celery leaves logging alone.
    signals.setup_logging.connect(lambda **_: log_to_stderr(log_level), weak=False)
    # Celery's advice to root names an option that `calcarine serve` does not have.
    warnings.simplefilter("ignore", SecurityWarning)
    app = create_app(Store(settings, pooled=False), settings.broker_url)
    app.set_default()
    worker = app.Worker(
        pool_cls="prefork",
        concurrency=settings.workers,
        quiet=True,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    worker.start()
    sys.exit(worker.exitcode)


if __name__ == "__main__":
    main(int(sys.argv[1]))
