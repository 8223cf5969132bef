"""Child processes that cannot outlive the service."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from calcarine_service.runtime import tether

Child = subprocess.Popen[bytes]


@contextmanager
def tethered(command: list[str], env: Mapping[str, str] | None = None) -> Iterator[Child]:
    """In a session of its own, so that Ctrl-C reaches only the service, which stops in order."""
    child = subprocess.Popen(
        [sys.executable, "-I", "-S", tether.__file__, *command],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,  # Celery's banners; the log goes to stderr
        env=env,
        start_new_session=True,
    )
    try:
        yield child
    finally:
        with suppress(subprocess.TimeoutExpired):
            child.communicate(timeout=tether.GRACE_S + 2)  # closes the pipe, then waits
        _end_group(child)


def _end_group(child: Child) -> None:
    """Covers a tether that was itself killed, and waits a moment for the last process to go."""
    with suppress(ProcessLookupError, PermissionError):
        for _ in range(20):
            os.killpg(child.pid, signal.SIGKILL)
            child.wait()
            time.sleep(0.05)
