"""A step that a thread takes again and again."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy.exc import DBAPIError

_STOP_LIMIT_S = 5
_PAUSE_AFTER_ERROR_S = 2

log = logging.getLogger(__name__)


@contextmanager
def repeating(name: str, step: Callable[[], None], every_s: float) -> Iterator[None]:
    stop = threading.Event()

    def repeat() -> None:
        while not stop.wait(every_s):
            try:
                step()
            except DBAPIError:
                log.warning("The %s cannot use the database, and will go on trying", name)
                stop.wait(_PAUSE_AFTER_ERROR_S)
            except Exception:
                log.exception("The %s met an error, and will go on", name)
                stop.wait(_PAUSE_AFTER_ERROR_S)

    # A daemon, so that a share that hangs cannot keep the service from stopping.
    thread = threading.Thread(target=repeat, name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(_STOP_LIMIT_S)
